"""Mean-field theory: of a long filament, of a network, and site by site."""
