"""Speed as ratios, each measured beside its baseline. `make bench` runs them all."""
