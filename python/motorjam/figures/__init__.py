"""The figures of Ciandrini et al., Phys. Biol. 11, 056006 (2014), from the files in `sweeps`."""
