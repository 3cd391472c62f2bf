"""An assay in place of a model, in every verb."""

import pickle
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pint
import pytest
import xarray as xr

import motorjam as mj

ASSAY = mj.Assay(
    speed="3 um/min",  # 6.25 steps a second
    run_length="0.8 um",
    landing_rate="400 /(nM um min)",
    end_detachment="1.25 /s",
    motors="2 nM",
    tubulin="2 nM",
    length="0.4 um",
)
MODEL, WASHED = {"model": ASSAY.model, "sites": 50}, replace(ASSAY, motors="0 nM")


def test_each_verb_answers_as_to_lab_does():
    def same(verb, own, plain, **both):
        xr.testing.assert_identical(
            verb(ASSAY, **own, **both), ASSAY.to_lab(verb(**MODEL, **plain, **both))
        )

    same(mj.solve, {}, {}, motion=True)
    times = {"burn_in": "4 min", "duration": "1 h"}, {"burn_in": 1500, "duration": 22_500}
    same(mj.simulate, *times, motion=True, seed=1)
    same(mj.evolve, {"times": ["0 s", "2 min"]}, {"times": [0, 750]}, initial="full", seed=1)
    same(mj.kymograph, *times, frames=4, seed=1)


def test_a_lone_motor_has_the_assays_speed_and_run_length():
    dilute = replace(ASSAY, motors="1e-4 nM", tubulin="0 nM", length="800 um")
    result = mj.solve(dilute, motion=True)
    assert [result[k].units for k in ("velocity", "current", "mean_run_time")] == [
        "µm/s",
        "1/s",
        "s",
    ]
    found = result.velocity[100], result.mean_run_length, result.mean_run_time
    np.testing.assert_allclose(found, [0.05, 0.8, 16], rtol=2e-3)
    assert mj.plot.velocity(result).get_ylabel() == "velocity (µm/s)"


@pytest.mark.parametrize(
    "times",
    [
        ["30 s", "2 min"],
        pint.Quantity([0.5, 2], "min"),
        [timedelta(seconds=30), timedelta(minutes=2)],
        np.array([30, 120], "timedelta64[s]"),
        xr.DataArray([0.5, 2], attrs={"units": "min"}),
    ],
)
def test_times_come_in_any_unit(times):
    assert mj.evolve(ASSAY, times=times, replicas=2).time.values.tolist() == [30, 120]


def test_each_time_has_the_concentration_of_its_own_assay():
    changes = {
        "1 min": WASHED,
        "2 min": replace(ASSAY, motors="4 nM", landing_rate="1e-9 /(nM um s)"),
    }
    course = mj.evolve(ASSAY, times=["0 s", "1 min", "9 min"], changes=changes, seed=1)
    np.testing.assert_allclose(course.free_motors, [2, 0, 4])
    assert course.change_times_s == [60, 120]
    film = mj.kymograph(ASSAY, duration="3 min", frames=4, changes=changes)
    dashed = [line for line in mj.plot.kymograph(film).lines if line.get_linestyle() == "--"]
    assert [line.get_ydata()[0] for line in dashed] == [60, 120]
    plain = mj.evolve(**MODEL, times=1, changes={0: changes["2 min"].model})
    with pytest.raises(mj.InputError, match="give the verb the assays"):
        ASSAY.to_lab(plain)


def test_a_simulation_counts_seconds_micrometres_and_nanomolar():
    run = mj.Simulation(ASSAY, seed=1)
    assert (run.length, run.free_motors, run.motor_count) == (0.4, 2, 50)
    run.advance("5 min")
    assert run.free_motors == pytest.approx(2 * (1 - run.occupancy.mean())) and run.occupancy.any()
    run.change(WASHED)
    run = pickle.loads(pickle.dumps(run))
    run.advance("1 h")
    assert (run.time, run.free_motors, run.model, run.occupancy.any()) == (3900, 0, WASHED, False)


def test_the_assay_sets_the_steps_of_a_box():
    for box in (replace(mj.Box((1, 0.1)), diffusion=2), mj.Box((1, 0.1), site_length=0.008)):
        run = mj.Simulation(ASSAY, box=box, sites=50)
        assert (run.box.site_length, run.box.hop_rate) == (0.008, 6.25)


def test_advice_is_in_seconds():
    with pytest.warns(mj.MotorjamWarning, match=r"raise duration to at least \d+ s$") as caught:
        mj.simulate(ASSAY, duration="5 s", seed=1)
    assert mj.simulate(ASSAY, duration=str(caught[0].message).split("least ")[1], seed=1).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [0, 60]}, "times = 0 has no unit"),
        ({"times": "3 um"}, "wrong unit"),
        ({"times": "-3 s"}, "times in seconds = -3"),
        ({"times": [["1 s"]]}, "one list of times"),
        ({"changes": {30: WASHED}}, "the time of a change = 30 has no unit"),
        ({"changes": {"1 s": WASHED.model}}, "must be a motorjam.Assay"),
        ({"changes": {"1 s": replace(ASSAY, speed="4 um/min")}}, "keeps the speed"),
        ({"changes": {"1 s": replace(ASSAY, length="1 um")}}, "keeps the length"),
        ({"model": ASSAY.model, "times": 9, "changes": {1: WASHED}}, "must be a Model too"),
        ({"sites": 1000}, "the assay's length makes 50"),
        ({"box": mj.Box((1, 0.1), site_length=0.01)}, "the box has site_length = 0.01"),
        ({"box": mj.Box((1, 0.1), hop_rate=50)}, "the box has hop_rate = 50"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(mj.InputError, match=message):
        mj.evolve(**{"model": ASSAY, "times": "1 min", **options})
