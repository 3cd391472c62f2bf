"""Fitting the theory to measured intensity profiles."""
