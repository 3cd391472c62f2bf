"""Random processes that relax slowly and have exact answers, asked for in every way."""

import re
import warnings
from typing import NamedTuple

import numpy as np

import motorjam as mj
from exact import closed_end_law, derrida_profile, master_equation


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def open_tasep(rng, most_sites):
    alpha, sites = spread(rng, 0.003, 1), round(spread(rng, 10, most_sites))
    beta = (
        max(alpha * spread(rng, 0.7, 1.4), 0.003) if rng.random() < 0.4 else spread(rng, 0.003, 1)
    )
    profile = derrida_profile(alpha, beta, sites)
    return (
        mj.Model(Omega_D=0, alpha_inf=alpha, beta=beta),
        {"sites": sites},
        profile.mean(),
        profile,
    )


def slow_exchange(rng, most_sites, pool=(0.1, 5)):
    sites = round(spread(rng, 10, most_sites))
    m = max(round(spread(rng, *pool) * sites), 1) / sites
    model = mj.Model(K_inf=spread(rng, 0.1, 20), m=m, Omega_D=spread(rng, 1e-3, 1), beta=0)
    return (
        model,
        {"sites": sites},
        closed_end_law(model, sites) @ np.arange(sites + 1) / sites,
        None,
    )


def solved(model, hop, count=1):
    filament = mj.Filament(hop=hop, count=count)
    exact = master_equation(model, len(hop) + 1, filament)
    return model, {"filaments": filament}, exact["mean_density"], exact["density"]


def slow_bonds(rng, _):
    hop = np.ones(8)
    hop[rng.integers(8, size=2)] = spread(rng, 1e-4, 0.1) * np.array([1, spread(rng, 0.7, 1.4)])
    m = rng.choice([np.inf, 4 / 9, 6 / 9])
    gates = {"alpha_inf": hop.min() * spread(rng, 0.5, 100), "beta": spread(rng, 0.01, 1)}
    return solved(mj.Model(Omega_D=0, m=m, **gates), hop)


def dead_end(rng, most_sites):
    if rng.random() < 0.5:  # that only detachment empties
        hop = np.where(np.arange(7) == rng.integers(7), 0, 1)
        rates = {"Omega_D": spread(rng, 1e-4, 0.1), "beta": rng.choice([0, 0.5])}
        return solved(mj.Model(K_inf=spread(rng, 0.1, 10), m=0.75, **rates), hop)
    sites = round(spread(rng, 10, most_sites))
    motors, gate = rng.integers(1, 2 * sites), rng.choice(["alpha_inf", "Omega_A_inf"])
    model = mj.Model(Omega_D=0, beta=0, m=motors / sites, **{gate: spread(rng, 0.003, 1)})
    profile = 1.0 * (np.arange(sites) >= sites - motors)
    return model, {"sites": sites}, profile.mean(), profile


def nearly_empty_pool(rng, most_sites):
    if rng.random() < 0.5:
        return slow_exchange(rng, most_sites, pool=(0.005, 0.1))
    stall = [1, 1, 1, spread(rng, 1e-3, 0.1)]
    model = mj.Model(Omega_D=0, alpha_inf=spread(rng, 0.1, 3), beta=1, m=rng.integers(1, 7) / 10)
    return solved(model, stall, count=2)


KINDS = (open_tasep, slow_exchange, slow_bonds, dead_end, nearly_empty_pool)
WAYS = {
    "defaults": lambda rng: {},
    "given times": lambda rng: {
        "burn_in": spread(rng, 1e2, 1e6),
        "duration": spread(rng, 1e3, 1e7),
    },
    "long replicas": lambda rng: {"replicas": int(rng.choice([3, 20, 64]))},
    "short replicas": lambda rng: {"replicas": 64, "duration": spread(rng, 1, 1e4)},
    "both short": lambda rng: {
        "replicas": int(rng.choice([16, 256])),
        "burn_in": spread(rng, 1e2, 1e6),
        "duration": spread(rng, 10, 1e4),
    },
    "precision": lambda rng: {"precision": spread(rng, 5e-4, 1e-2)},
    "sweep": lambda rng: {},
    "timed sweep": lambda rng: {
        "burn_in": spread(rng, 1e2, 1e5),
        "duration": spread(rng, 1e4, 1e6),
    },
}
AT_DEFAULT_TIMES = ("defaults", "long replicas", "precision", "sweep")


class Trial(NamedTuple):
    kind: str
    way: str
    converged: bool
    mean: float
    """The distance of the mean density from the exact one, in errors."""
    profile: np.ndarray
    advice_worked: bool | None


def ask(way, model, where, options, seed):
    """The result, and the times that its warning advises."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if "sweep" in way:
            run = options | {"sites": where.get("sites")}
            tables = {"seed": seed, "model": model, "run": run}
            tables |= {"filament": where["filaments"]} if "filaments" in where else {}
            result = mj.sweep(tables, workers=None, progress=False)
        else:
            result = mj.simulate(model, **where, **options, seed=seed, progress=False)
    said = " ".join(str(warning.message) for warning in caught)
    return result, {k: float(v) for k, v in re.findall(r"(\w+) to at least ([\d.e+-]+)", said)}


def trial(number, most_sites):
    rng = np.random.default_rng(number)
    kind, way = KINDS[number % len(KINDS)], list(WAYS)[number % len(WAYS)]
    (model, where, mean, profile), options = kind(rng, most_sites), WAYS[way](rng)
    result, advice = ask(way, model, where, options, number)

    def distance(name, exact):
        return np.abs(result[name].values - exact) / (result[f"{name}_err"].values + 1e-12)

    sites = np.zeros(0) if profile is None else distance("density", profile)
    worked = None
    if not result.converged:
        worked = bool(advice and ask(way, model, where, options | advice, number)[0].converged)
    return Trial(
        kind.__name__, way, bool(result.converged), distance("mean_density", mean), sites, worked
    )


def shares(trials):
    """Of converged runs: the coverage of means and of profiles, and the worst mean."""
    converged = [each for each in trials if each.converged]
    means = np.array([each.mean for each in converged])
    profiles = [np.mean(each.profile < 2) for each in converged if each.profile.size]
    return np.mean(means < 2), np.mean(profiles or np.nan), means.max()
