"""Mean field with a density for each site, on any fixed lattice and in any box."""
