"""Exact simulation and mean-field theory of motor traffic with a finite pool.

The names below are the public interface, with the modules `motorjam.plot` and `motorjam.phases`.
Each is imported on first use, so that a worker or `--help` pays only for what it needs.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from motorjam.model.box import Box
from motorjam.model.filament import Filament
from motorjam.model.model import Model
from motorjam.model.tip import Tip
from motorjam.support.errors import InputError, MotorjamWarning, SweepError
from motorjam.support.version import __version__

if TYPE_CHECKING:
    from motorjam import phases, plot
    from motorjam.fitting.fit import fit
    from motorjam.fitting.result import fitted_model
    from motorjam.lab.assay import Assay
    from motorjam.lab.profiles import read_profile
    from motorjam.simulation.evolve import evolve
    from motorjam.simulation.kymograph import kymograph
    from motorjam.simulation.simulate import simulate
    from motorjam.simulation.stepping import Simulation
    from motorjam.sweeping.sweep import sweep
    from motorjam.theory.solve import solve

__all__ = [
    "Assay",
    "Box",
    "Filament",
    "InputError",
    "Model",
    "MotorjamWarning",
    "Simulation",
    "SweepError",
    "Tip",
    "__version__",
    "evolve",
    "fit",
    "fitted_model",
    "kymograph",
    "phases",
    "plot",
    "read_profile",
    "simulate",
    "solve",
    "sweep",
]

sys.modules["motorjam.box"] = sys.modules[Box.__module__]  # where older pickles look for Box

_HOMES = {
    "Assay": "lab.assay",
    "Simulation": "simulation.stepping",
    "evolve": "simulation.evolve",
    "fit": "fitting.fit",
    "fitted_model": "fitting.result",
    "kymograph": "simulation.kymograph",
    "read_profile": "lab.profiles",
    "simulate": "simulation.simulate",
    "solve": "theory.solve",
    "sweep": "sweeping.sweep",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"motorjam.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"motorjam.{name}")
    raise AttributeError(f"module 'motorjam' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
