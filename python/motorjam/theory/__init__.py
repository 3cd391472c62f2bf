"""Mean-field theory, in the continuum limit, of a well-mixed pool and of a box."""
