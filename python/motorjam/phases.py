"""The phase boundaries and critical values of the paper's well-mixed mean-field theory.

Every argument is a parameter of `Model`, and those that a function takes are what it holds fixed.
The `critical_*` functions and `jam_supply` broadcast their arguments, and give a float for numbers.
"""

from motorjam.theory.boundaries import (
    Boundary,
    critical_beta,
    critical_K,
    critical_m,
    jam_supply,
    kappa_K_boundaries,
    rho_beta_boundaries,
)

__all__ = [
    "Boundary",
    "critical_K",
    "critical_beta",
    "critical_m",
    "jam_supply",
    "kappa_K_boundaries",
    "rho_beta_boundaries",
]
