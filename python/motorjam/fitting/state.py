"""What a fit's parameters imply: every quantity that is reported, and the model behind a curve."""

import numpy as np
from numpy.typing import NDArray

from motorjam.fitting import image
from motorjam.fitting.experiment import Experiment, Values
from motorjam.model.parameters import resolve
from motorjam.support.checks import Floats
from motorjam.theory.well_mixed import stationary

_SCALES = {"gain", "K", "binding_constant", "omega_A_inf", "alpha_inf", "motor_count"}
_LEAST_DEPLETION = 0.05
"""A pool that was not asked for, and is less depleted than this, counts as unlimited."""


def quantities(experiment: Experiment, values: Values) -> tuple[Values, NDArray[np.int8]]:
    """All that is reported, and the index of each phase. Both are laid out as `Values` are."""
    found = image.rates(experiment, values)
    omega_A, omega_D = found["omega_A"], found["omega_D"]
    found.setdefault("Omega_D", omega_D * found["sites"])
    if experiment.detaches:
        found.setdefault("K", omega_A / omega_D)
        found.setdefault("run_length", experiment.site_length / omega_D)
    if "alpha_inf" in experiment.free and "gain" not in experiment.fixed:
        found["alpha_inf_times_gain"] = found["alpha_inf"] * found["gain"]

    shape = (len(omega_A), len(experiment.scans))
    state = stationary(resolve(_parameters(found, found["sites"])).flat(shape))
    found["jam_length"] = state.jam_length.reshape(shape)
    if not experiment.has("motor_count"):
        del found["free_share"]
    return found, state.phase.reshape(shape)


def has_scale(experiment: Experiment, values: Values) -> bool:
    """Whether anything tells density from gain: a fixed parameter, or a wall that can be seen.

    Without one, only a slight bend of the ramp does. Uneven illumination bends it as much.
    """
    if any(experiment.fixed[name].all() for name in _SCALES & experiment.fixed.keys()):
        return True
    found, _ = quantities(experiment, values)
    jam = found["jam_length"]
    inside = np.minimum(jam, 1 - jam) if experiment.has("alpha_inf") else jam
    return bool(np.any(inside * found["length"] > found["blur"]))


def models(experiment: Experiment, values: Values) -> tuple[Values, Floats]:
    """The keywords of the `Model` behind each curve, and its sites, for one trial."""
    found = image.rates(experiment, values)
    sites = np.round(found["sites"])
    if "motor_count" in found:
        found["motor_count"] = np.round(found["motor_count"])
    elif "stiffness" in found:
        depletion, (_, bound) = found["stiffness"] - 1, image.predict(experiment, values)
        is_finite = depletion > _LEAST_DEPLETION
        motors = np.ceil(bound + bound / np.maximum(depletion, _LEAST_DEPLETION))
        found["motor_count"] = np.where(is_finite, motors, np.inf)
        found["omega_A_inf"] = found["omega_A"] / (1 - bound / found["motor_count"])
    return _parameters(found, sites), sites


def _parameters(found: Values, sites: Floats) -> dict[str, Floats]:
    return {
        "Omega_A_inf": found.get("omega_A_inf", found["omega_A"]) * sites,
        "Omega_D": found["omega_D"] * sites,
        "m": found.get("motor_count", np.inf) / sites,
        "alpha_inf": found.get("alpha_inf", 0 * found["beta"]),
        "beta": found["beta"],
    }
