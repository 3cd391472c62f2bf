"""Starting states, and changes of the model in mid-run."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import linalg

import motorjam as mj
from exact import Process, reference
from helpers import measured, worst_z
from motorjam.simulation import engines, native

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

JAM = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2)
WASHED = mj.Model(K_inf=0, kappa_inf=3, Omega_D=1, beta=0.2)
BOX = {"sites": 20, "box": mj.Box((0.4, 0.05))}
SETTINGS = {
    "one": {"sites": 20},
    "box": BOX,
    "tip": {"sites": 20, "tip": mj.Tip(0.3, 40)},
    "gene": {"filaments": mj.Filament(hop=[1, 300, 0.01, 2] * 5, alpha_inf=0.3)},
    "lagging": {"sites": 20, "filaments": [mj.Filament(count=2000)]},
}


@pytest.mark.parametrize("in_lanes", [True, False])
@pytest.mark.parametrize("case", reference("experiments")["courses"], ids=lambda c: c["name"])
def test_courses_obey_the_master_equation(case, in_lanes, monkeypatch):
    monkeypatch.setattr(engines, "lanes_can_run", lambda *_: np.array([in_lanes]))
    # The default burn-in has a floor that suits long averages, and is far above what these need.
    monkeypatch.setattr("motorjam.simulation.plan.BURN_IN", 0.25)

    changes = [(time, mj.Model(**given)) for time, given in case["changes"]]

    def distance(factor):
        course = mj.evolve(
            mj.Model(**case["model"]),
            **{name: case[name] for name in ("sites", "initial", "times")},
            changes={time: replace(new, beta=factor * new.beta) for time, new in changes},
            replicas=16_000 if in_lanes else 600,
            seed=1,
        )
        return max(worst_z(measured(course, k), np.ravel(v)) for k, v in case["expected"].items())

    assert distance(1) < 4.5 < distance(1.3 if in_lanes else 3)


def test_a_change_reaches_wide_motors_on_several_filaments():
    """Entry begins, so that the first sites must be watched from then on."""
    before = mj.Model(Omega_A_inf=0.5, Omega_D=0.3, beta=0.1, footprint=2)
    after, kinds = replace(before, alpha_inf=2, beta=1), [mj.Filament(), mj.Filament(hop=[2, 0.5])]
    start = ((0, 1, 0, 1), (1, 0, 0))
    states, first = Process(before, 4, kinds).generator()
    process = Process(after, 4, kinds)
    order, second = process.generator()
    chance = linalg.expm(2 * first.toarray())[states.index(start)]
    chance = chance[[states.index(state) for state in order]]
    options = {"initial": list(start), "changes": {2: after}, "times": 5, "replicas": 1500}
    found = measured(mj.evolve(before, sites=4, filaments=kinds, **options, seed=1), "density")

    def distance(time):
        exact = process.averages(order, chance @ linalg.expm(time * second.toarray()))["density"]
        return worst_z(found, exact[~np.isnan(exact)])

    assert distance(3) < 4.5 < distance(1.5)


def test_after_a_wash_out_the_middle_empties_at_the_detachment_rate():
    model = mj.Model(K_inf=0.2, m=1, Omega_D=20, beta=1)
    washed, times = replace(model, K_inf=0), np.array([10, 30, 60])
    course = mj.evolve(
        model, sites=400, initial="steady", changes={10: washed}, times=times, seed=1
    )
    middle = course.density.sel(x=slice(0.6, 0.9)).mean("x")
    np.testing.assert_allclose(middle / middle[0], np.exp(-(times - 10) / 20), rtol=0.1)
    assert course.K.values.tolist() == course.motor_count.values.tolist() == [0, 0, 0]
    assert (course.initial, course.change_times) == ("steady", [10])
    assert [mj.Model(**each) for each in json.loads(course.changes)] == [washed]


def test_lanes_know_each_pool_that_has_shrunk_below_its_bound_count(monkeypatch):
    def shares(in_lanes):
        monkeypatch.setattr(engines, "lanes_can_run", lambda *_: np.array([in_lanes]))
        changes = {20: mj.Model(K_inf=1.5, m=0.5, Omega_D=1, beta=0.2)}
        course = mj.evolve(JAM, sites=10, times=20, changes=changes, replicas=600, seed=1)
        return measured(course, "free_share"), 1 - 2 * course.mean_density.item()

    (found, if_linear), (alone, _) = shares(True), shares(False)
    assert worst_z(found, *alone) < 4 < worst_z(found, max(if_linear, 0))


@pytest.mark.parametrize("where", SETTINGS.values(), ids=SETTINGS)
def test_a_changed_simulation_keeps_its_motors_and_pickles(where):
    run, faster = mj.Simulation(JAM, **where, initial="full", seed=1), replace(JAM, beta=9)
    run.advance(7)
    labels = np.hstack(run.labels)
    run.change(faster)
    assert (run.time, run.model) == (7, faster) and np.array_equal(np.hstack(run.labels), labels)
    copy = pickle.loads(pickle.dumps(run))
    for each in (run, copy):
        each.advance(30)
    assert np.array_equal(np.hstack(run.labels), np.hstack(copy.labels))
    assert np.hstack(run.labels).max() > labels.max()
    assert np.hstack(run.occupancy).sum() + run.free_motors == run.motor_count


def test_a_change_in_a_box_changes_how_its_motors_bind():
    weak = mj.Model(K_inf=0.03, m=1, Omega_D=1, beta=0.2)
    course = mj.evolve(weak, **BOX, changes={200: JAM}, times=[200, 600], replicas=64, seed=1)
    for found, model in zip(measured(course, "mean_density").T, (weak, JAM), strict=True):
        steady = mj.simulate(model, **BOX, seed=1)
        assert worst_z(found, *measured(steady, "mean_density")) < 4


def test_a_full_start_shares_the_motors_by_sites_as_far_as_they_fit():
    def bound(motors, footprint, *sites):
        model = mj.Model(K_inf=1, m=motors / sum(sites), Omega_D=1, beta=1, footprint=footprint)
        kinds = [mj.Filament(each / 10) for each in sites]
        run = mj.Simulation(model, sites=10, filaments=kinds, initial="full")
        return ["".join(str(int(site)) for site in copy) for copy in run.occupancy]

    assert bound(5, 1, 5, 3, 2) == ["00111", "001", "01"]
    assert bound(4, 1, 5, 3, 2) == ["00011", "001", "01"]
    assert bound(99, 3, 7, 1) == ["1001001", "1"]
    assert bound(4, 3, 6, 1, 1) == ["001001", "1", "1"]


def test_a_steady_start_is_at_time_0_and_a_film_has_its_own_clock():
    run = mj.Simulation(JAM, sites=200, initial="steady", seed=1)
    assert run.time == 0 and run.occupancy.mean() == pytest.approx(0.5, abs=0.15)
    options = {"sites": 200, "duration": 4000, "frames": 5, "changes": {1000: WASHED}, "seed": 1}
    film = mj.kymograph(JAM, initial=run.occupancy, **options)
    assert film.burn_in == 0 and np.array_equal(film.occupancy[0], run.occupancy)
    bound = mj.kymograph(JAM, burn_in=3000, **options).occupancy.mean("x")
    assert bound[0] > 0.3 and bound[1] > 0.3 and bound[-1] == 0


def test_a_result_with_changes_can_be_saved(tmp_path):
    course = mj.evolve(JAM, sites=5, times=[1, 2], initial=[1, 0, 0, 1, 1], changes={1.5: WASHED})
    course.to_netcdf(tmp_path / "course.nc")
    saved = xr.load_dataset(tmp_path / "course.nc")
    assert (saved.initial, saved.change_times) == ("10011", 1.5)
    assert "change at $t$ = 1.5/$p$" in mj.plot.evolution(saved).get_legend_handles_labels()[1]


def test_what_has_no_effect_or_no_steady_state_is_warned_of():
    with pytest.warns(mj.MotorjamWarning, match="1 of the changes come after the last time"):
        mj.evolve(JAM, sites=5, times=1, changes={2: WASHED})
    trap = mj.Model(Omega_A_inf=1, Omega_D=0, beta=0, m=0.3)
    with pytest.warns(mj.MotorjamWarning, match="not known to be steady.*dead ends"):
        mj.Simulation(trap, sites=10, filaments=mj.Filament(count=2), initial="steady")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": "ful"}, "did you mean 'full'"),
        ({"initial": 1}, "or an occupancy"),
        ({"initial": [1, 0]}, r"shape \(2,\): the filament has 4 sites"),
        ({"initial": [1, [0], 0, 0]}, "only 0 and 1"),
        ({"initial": [2, 0, 0, math.nan]}, "only 0 and 1"),
        (
            {"initial": [1, 1, 1, 0], "model": replace(JAM, K_inf=1.5)},
            "3 motors, and the pool only 2",
        ),
        ({"initial": [1, 1, 0, 0], "model": replace(JAM, footprint=2)}, "overlap"),
        ({"initial": [1, 0, 0, 0], "filaments": mj.Filament(count=2)}, "list of 2 occupancies"),
        ({"changes": [WASHED]}, "must be a dict"),
        ({"changes": {-1: WASHED}}, "the time of a change"),
        ({"changes": {"30 s": WASHED}}, "the time of a change"),
        ({"changes": {1: {"beta": 1}}}, "must be a motorjam.Model"),
        ({"changes": {1: replace(JAM, footprint=2)}}, "keeps the footprint"),
        ({"changes": {1: replace(JAM, K_inf=6)}, **BOX}, "keeps its 20 motors"),
        ({"changes": {0.3: WASHED, 0.1 + 0.2: JAM}}, "two changes at once"),
        ({"changes": dict.fromkeys(range(1001), JAM)}, "the limit is 1,000"),
    ],
)
@pytest.mark.parametrize("verb", ["evolve", "kymograph"])
def test_bad_input_is_named_before_any_work(verb, options, message, monkeypatch):
    monkeypatch.delattr(native, "Engine")
    own = {"times": 1e4} if verb == "evolve" else {}
    with pytest.raises(mj.InputError, match=message):
        getattr(mj, verb)(**{"model": JAM, "sites": 4, **own, **options})
