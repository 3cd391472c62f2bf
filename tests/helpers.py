"""What several test modules share."""

import time

import numpy as np
import pytest

import motorjam as mj
from motorjam._engine import Engine
from motorjam.model.model import parameters_of
from motorjam.model.process import Process
from motorjam.simulation.native import average, described
from motorjam.simulation.observables import with_pool

ENGINES = ("alone", "lanes")
POOLS = [
    mj.Model(K_inf=2, m=1, Omega_D=0.8, beta=0.3, alpha_inf=0.4),
    mj.Model(K_inf=2, m=1, Omega_D=1, beta=1.5, excluded_volume=0.4, alpha_inf=2.5),
    mj.Model(Omega_D=0, m=1, beta=0.4, alpha_inf=0.7),
    mj.Model(K_inf=0.7, Omega_D=3, beta=4),
]
"""Each kind of rate and of pool, with whole motors on any number of sites."""


def slow(*values):
    """A case of a parametrised test that is left to `make validate`."""
    return pytest.param(*values, marks=pytest.mark.slow)


def unwatched(_):
    pass


def parts(case):
    """The model, the sites and the filaments of a reference case."""
    filaments = [mj.Filament(**table) for table in case.get("filaments", [{}])]
    return mj.Model(**case["model"]), case["sites"], filaments


def process(model, sites, box=None):
    return Process.of(parameters_of(model), {"sites": sites, **(vars(box) if box else {})})


def point(model, sites, geometry=None, plain_walk=False):
    """As the compiled engines take it. A geometry is (edges, D/p, a)."""
    names = "edges", "diffusion", "site_length", "plain_walk", "places"
    centred = [{"offset": (0, 0, 0), "reverse": False}]
    box = geometry and dict(zip(names, (*geometry, plain_walk, centred), strict=True))
    return described(process(model, sites)) | {"geometry": box}


def tries(points):
    """The least with which lanes can run these points."""
    p = points.by_filament()[0]
    anywhere = np.maximum(points.p.Omega_A_inf, points.p.Omega_D) * points.all_sites / points.sites
    return 2 * max(anywhere.max(), 0.1), 2 * max(p.alpha_inf.max(), p.beta.max(), 0.1)


def measure(engine, model, sites, burn_in, duration, seed, box=None):
    """Run a chosen engine, or that number of staggered lanes. By name: (means, errors)."""
    geometry = box and (box.size, box.diffusion / box.hop_rate, box.site_length)
    given = point(model, sites, geometry, plain_walk=engine == "plain"), (seed, 0)
    if isinstance(engine, int):
        run = Engine(*given, replicas=engine)
    elif engine == "lanes":
        run = Engine(*given, tries=tries(process(model, sites)))
    else:
        run = Engine(*given)
    found = average(run, (burn_in, duration, 1, False), unwatched)
    found = {k: np.array(v[:2])[:, 0] for k, v in with_pool(found, process(model, sites)).items()}
    if box:  # one cell of the map sees too few motors for an error bar, so 25 are pooled
        means, errors = found["concentration_xy"].reshape(2, 10, 5, 10, 5)
        found["concentration_xy"] = means.sum((1, 3)), np.sqrt((errors**2).sum((1, 3)))
    return found


def measured(result, name):
    """The means and errors of a variable, without padding."""
    found = np.array([result[name], result[f"{name}_err"]]).reshape(2, -1)
    return found[:, ~np.isnan(found[0])]


def distance(result, expected):
    """The largest `worst_z` among the variables that `expected` names, which are padded alike."""
    flat = {name: np.ravel(value) for name, value in expected.items() if name != "K"}
    return max(worst_z(measured(result, k), v[~np.isnan(v)]) for k, v in flat.items())


def worst_z(found, expected, expected_error=0.0):
    """The largest distance of (means, errors) from `expected`, in standard errors."""
    mean, error = found
    scale = np.hypot(np.hypot(error, expected_error), 1e-12)  # a constant has only its rounding
    return np.max(np.abs(mean - np.asarray(expected)) / scale)


def mean_and_error(samples):
    samples = np.asarray(samples, dtype=float)
    return samples.mean(axis=0), samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def wait_until(condition, seconds=90):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
