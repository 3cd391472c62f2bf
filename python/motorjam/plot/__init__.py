"""Pictures of results. Each function draws on `ax`, or on a new figure, and returns the axes."""

from motorjam.plot.boxes import box
from motorjam.plot.courses import evolution
from motorjam.plot.curves import depletion
from motorjam.plot.fits import fit
from motorjam.plot.kymographs import kymograph
from motorjam.plot.maps import phase_diagram
from motorjam.plot.motion import velocity
from motorjam.plot.networks import network
from motorjam.plot.populations import population
from motorjam.plot.profiles import profile
from motorjam.plot.reservoir import concentration
from motorjam.plot.style import PHASE_COLOURS
from motorjam.plot.tips import lengths

__all__ = [
    "PHASE_COLOURS",
    "box",
    "concentration",
    "depletion",
    "evolution",
    "fit",
    "kymograph",
    "lengths",
    "network",
    "phase_diagram",
    "population",
    "profile",
    "velocity",
]
