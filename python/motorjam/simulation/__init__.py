"""Exact simulation: what to run, how long, and what the compiled engines found."""
