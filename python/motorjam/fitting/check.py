"""Whether an exact simulation at the fitted values gives the fitted curve."""

import warnings

import numpy as np

from motorjam.fitting import image
from motorjam.fitting.problem import Problem
from motorjam.model.model import Model, parameters_of
from motorjam.model.process import Process
from motorjam.simulation.simulate import simulate
from motorjam.simulation.timescales import pace
from motorjam.support.checks import Floats
from motorjam.support.errors import MotorjamWarning, warn

_BURN_IN, _DURATION = 5, 20
"""In relaxation times."""

_MOST_OMITTED = 0.015
"""Of the peak. The errors allow for larger omissions, but a user should hear of them."""

_FIRST_LOOK, _SECOND_LOOK, _MOST_HOPS = 1e6, 3e7, 3e8
"""In hops of motors, of which a second takes some 5·10⁷."""


def check(problem: Problem, theta: Floats, profile: int, model: Model, sites: int) -> None:
    """Warn if a pixel of the simulated image is over two errors from the fitted one.

    Those errors are the pixel's noise and the theory's known omissions. A short run settles most
    cases, and a longer one follows only if that leaves a doubt.
    """
    experiment, values = problem.experiment, problem.unknowns.unpack(theta)
    which = f"of profile {profile}" if len(experiment.scans) > 1 else "of the profile"
    speed = pace(Process.of(parameters_of(model), {"sites": sites}))
    relaxation, hops = speed.relaxation.item(), sites * speed.hops.item() + 1e-3
    duration = max(_DURATION * relaxation, _FIRST_LOOK / hops)
    if hops * duration > _MOST_HOPS:
        warn(
            f"the fitted curve {which} is too slow to simulate here, so it may not be the model's; "
            "compare it with a simulation of fitted_model"
        )
        return

    own = image.of_profile(values, profile)
    fitted = image.predict(experiment, values)[0][profile][0] - own["background"].item()
    omitted = np.linalg.norm(image.deviations(experiment, values, profile).omitted, axis=0)
    omitted = np.minimum(omitted, _MOST_OMITTED * fitted.max())
    allowed = 2 * np.hypot(problem.noise[profile].sigma, omitted)
    _, cells = image.filaments(experiment.alone(profile), own)
    edges = np.append(0, np.cumsum(cells.width)) * sites / cells.width.sum()

    def seen(density: Floats) -> Floats:
        motors = np.interp(edges, np.arange(sites + 1), np.append(0, np.cumsum(density[::-1])))
        return image.signal(experiment, profile, own, cells, np.diff(motors) / np.diff(edges))[0]

    longer = np.clip(_SECOND_LOOK / hops, duration, 10 * duration)
    burn_in = _BURN_IN * relaxation
    for seed, time in enumerate((duration, longer)):
        with warnings.catch_warnings(action="ignore", category=MotorjamWarning):
            run = simulate(
                model, sites=sites, burn_in=burn_in, duration=time, seed=seed, progress=False
            )
        miss, error = np.abs(seen(run.density.values) - fitted), seen(run.density_err.values)
        if np.all(miss < allowed + (2 + seed / 2) * error):
            return
    warn(
        f"simulate at the fitted values would not reproduce the fitted curve {which}: it is up to "
        f"{miss.max() / fitted.max():.0%} of the peak away. The fit's theory fails for these "
        "rates, so do not trust them; fix what you know, such as the gain or the run length"
    )
