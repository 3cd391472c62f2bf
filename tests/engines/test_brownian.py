"""The Brownian engine against exact results, a reference, and plainer versions of itself."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import motorjam as mj
from exact import closed_end_law, reference
from helpers import mean_and_error, measure, point, slow, unwatched, worst_z
from motorjam._engine import Engine
from twins import stepped
from validation.brownian import z_scores


def test_the_quick_reference_case():
    case = reference("brownian")[0]
    assert np.abs(z_scores(case, duration=1e5)).max() < 4
    wrong = case | {"box": {**case["box"], "diffusion": 7.5}}
    assert np.abs(z_scores(wrong, duration=1e5)).max() > 4


@pytest.mark.parametrize(
    "size", [(0.02, 0.03), (0.8, 0.6), (0.02, 0.01, 0.03), slow((0.2, 0.3, 0.1))]
)
def test_one_site_with_a_closed_end_has_the_well_mixed_statistics(size):
    model = mj.Model(K_inf=1.5, kappa_inf=0.5, Omega_D=1, beta=0)
    found = mj.simulate(model, sites=1, box=mj.Box(size), duration=3e4, seed=1)
    density = found.mean_density.item(), found.mean_density_err.item()
    assert worst_z(density, closed_end_law(model, 1)[1]) < 4
    assert worst_z(density, closed_end_law(replace(model, K_inf=2.1, kappa_inf=0.7), 1)[1]) > 4
    # In equilibrium the free motors are uniform, also in the site's own disk.
    assert worst_z((found.K_local.item(), found.K_local_err.item()), found.K.item()) < 4
    uniform = (3 - density[0]) / np.prod(size)
    for axis in "xyz"[: len(size)]:
        along, error = (found[f"concentration_{axis}{end}"].values for end in ("", "_err"))
        assert worst_z((along, error), uniform) < 5
        assert worst_z((along.mean(), np.hypot.reduce(error) / len(error)), uniform) < 4


def idle_engine(size, kappa_inf):
    """Free motors whose clocks ring at a rate set by κ∞, around a site too small to find."""
    model = mj.Model(kappa_inf=kappa_inf, m=20_000, Omega_D=1, beta=1)
    return Engine(point(model, 1, (size, 0.1, 1e-7)), (2, 0))


@pytest.mark.parametrize("size", [(40, 30), (40, 30, 50)])
@pytest.mark.parametrize("kappa_inf", [1e-30, 1e-9], ids=["no rings", "skipping"])
@pytest.mark.parametrize("time", [5, 600])
def test_free_motors_have_the_exact_mean_square_displacement(size, kappa_inf, time):
    engine = idle_engine(size, kappa_inf)
    start = engine.positions().reshape(-1, len(size))
    for part in (0.25, 0.75):
        engine.advance(part * time, unwatched)
    found = mean_and_error((engine.positions().reshape(-1, len(size)) - start) ** 2)

    def exact(diffusion):
        edge, n = np.array(size), np.arange(1, 4000, 2)[:, None]
        modes = np.exp(-diffusion * time * (n * np.pi / edge) ** 2) / n**4
        return edge**2 * (1 / 6 - 16 / np.pi**4 * modes.sum(axis=0))

    assert worst_z(found, exact(0.1)) < 4
    assert worst_z(found, exact(0.11)) > 4


@pytest.mark.parametrize("size", [(1, 0.3), (1, 0.3, 0.1)])
@pytest.mark.parametrize("time", [0.1, 20, 1e12])
def test_free_motors_stay_uniform_however_often_a_step_crosses_the_box(size, time):
    model = mj.Model(kappa_inf=1e-30, m=20_000, Omega_D=1, beta=1)  # nothing binds
    run = mj.Simulation(model, sites=1, box=mj.Box(size), seed=3)
    start = run.positions()
    run.advance(time)
    for before, after in zip((start / size).T, (run.positions() / size).T, strict=True):
        assert stats.kstest(after, "uniform").pvalue > 1e-4
        assert time < 1 or abs(np.corrcoef(before, after)[0, 1]) < 4 / np.sqrt(len(after))


def test_looking_does_not_change_the_trajectory():
    model = mj.Model(K_inf=2, m=1, Omega_D=1, beta=0.3)
    watched, unseen = (mj.Simulation(model, sites=20, box=mj.Box((3, 2)), seed=4) for _ in "ab")
    for _ in range(20):
        watched.advance(5)
        watched.positions()
        unseen.advance(5)
    assert np.array_equal(watched.positions(), unseen.positions())


SKIPPED = [
    (mj.Box((1.6, 1.2), diffusion=0.5, site_length=0.05), 6e4),
    (mj.Box((0.9, 0.55, 0.5), diffusion=0.5, site_length=0.05), 2e4),
]


@pytest.mark.parametrize(("box", "duration"), [SKIPPED[0], slow(*SKIPPED[1])])
def test_skipping_far_motors_changes_no_average(box, duration):
    model = mj.Model(K_inf=4, m=2, Omega_D=1, beta=0.5)
    plain = measure("plain", model, 8, 500, duration, 5, box)
    skipping = measure("alone", model, 8, 500, 4 * duration, 6, box)
    assert not np.array_equal(measure("alone", model, 8, 500, duration, 5, box)["K"], plain["K"])
    for name in plain:
        assert worst_z(skipping[name], *plain[name]) < 4.5, name
    wrong = measure("alone", model, 8, 500, 4 * duration, 6, replace(box, diffusion=0.65))
    assert worst_z(wrong["density"], *plain["density"]) > 4.5


@pytest.mark.parametrize("size", [slow((1.2, 0.8)), (0.8, 0.4, 0.3)])
def test_skipping_far_motors_changes_no_position(size):
    box = mj.Box(size, diffusion=0.5, site_length=0.05)

    def distances(seed, skip_far, diffusion=box.diffusion):
        """From the filament's axis, while a fast exit builds up a cloud around the tip."""
        geometry = (box.size, diffusion / box.hop_rate, box.site_length)
        model, found = mj.Model(kappa_inf=40, m=0.5, Omega_D=1, beta=2), []
        given = point(model, 8, geometry, plain_walk=not skip_far)
        for replica in range(12_000):
            engine = Engine(given, (seed, replica))
            engine.advance(1.5, unwatched)
            engine.advance(1.5, unwatched)
            at = engine.positions().reshape(-1, len(box.size)) - np.divide(box.size, 2)
            found += list(np.hypot.reduce(at[:, 1:], axis=1, initial=0))
        return found

    plain = distances(7, skip_far=False)
    assert stats.ks_2samp(distances(8, skip_far=True), plain).pvalue > 1e-3
    assert stats.ks_2samp(distances(8, skip_far=True, diffusion=5), plain).pvalue < 1e-3


@pytest.mark.parametrize("size", [slow((3, 1.5)), (2, 1, 1.2)])
def test_a_time_stepped_twin_converges_to_the_engine(size):
    model = mj.Model(K_inf=3, m=1, Omega_D=1, beta=1)
    box, copies = mj.Box(size, diffusion=0.3, site_length=1, hop_rate=1), 10_000
    given = point(model, 2, (size, 0.3, 1))
    engines = [Engine(given, (9, i)) for i in range(5 * copies)]
    for engine in engines:
        engine.advance(3, unwatched)
    exact = mean_and_error([engine.occupancy() for engine in engines])
    rng = np.random.default_rng(9)
    coarse, medium, fine = (
        worst_z(mean_and_error(stepped(model, 2, box, step, 3, copies, rng)), *exact)
        for step in (0.75, 0.25, 0.01)
    )
    assert coarse > medium > 4 > fine


def test_the_default_burn_in_allows_for_the_box():
    model, box = mj.Model(K_inf=1, m=0.2, Omega_D=1, beta=0.5), mj.Box((20, 0.02))
    result = mj.simulate(model, sites=10, box=box, seed=1)
    assert result.converged
    assert result.burn_in >= box.hop_rate * 20**2 / box.diffusion
    # These motors nearly all bind, once they have found their way from the far ends.
    model = mj.Model(K_inf=50, m=0.5, Omega_D=1, beta=0)
    for seed in range(5):
        with pytest.warns(mj.MotorjamWarning, match="raise burn_in"):
            mj.simulate(model, sites=100, box=box, burn_in=300, duration=1e4, seed=seed)
