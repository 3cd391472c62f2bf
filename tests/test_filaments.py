"""Populations, uneven tracks and footprints: in the engine, in theory and in every verb."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import motorjam as mj
from exact import Process, closed_end_law, master_equation, reference
from support import distance, mean_and_error, measured, worst_z
from twins import gillespie

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

GENERAL = reference("general")
MODEL = mj.Model(Omega_A_inf=0.6, Omega_D=0.4, alpha_inf=0.2, beta=0.3, m=0.5)
CHAMBER = [mj.Filament(), mj.Filament(0.5, count=2, beta=0.05, alpha_inf=0)]
CASES = [c for c in GENERAL["lattices"] if "footprint" in c["model"]] + GENERAL["populations"]
QUICK = {"burn_in": 1e3, "duration": 2e5, "seed": 1}


def parts(case):
    filaments = [mj.Filament(**table) for table in case.get("filaments", [{}])]
    return mj.Model(**case["model"]), case["sites"], filaments


@pytest.mark.parametrize("case", CASES)
def test_the_master_equation_solver_matches_the_reference(case):
    solved = master_equation(*parts(case))
    for name, value in case["expected"].items():
        found = np.ravel(solved[name])
        np.testing.assert_allclose(
            found[~np.isnan(found)],
            np.hstack([*np.array(value, object, ndmin=1)]).astype(float),
            atol=1e-10,
        )


EXTREME = {
    "rare bonds": (MODEL, 6, [mj.Filament(hop=[1, 1e3, 0.01, 1, 1], count=1)]),
    "a closed bond": (MODEL, 5, [mj.Filament(hop=[1, 0, 2, 1]), mj.Filament(0.2)]),
    "rare bonds, wide": (
        replace(MODEL, footprint=2),
        7,
        [mj.Filament(hop=[200, 1, 1, 0.02, 1, 1])],
    ),
    "fast landing": (mj.Model(K_inf=100, Omega_D=1, beta=1, footprint=3), 7, [mj.Filament()]),
    "wider than a filament": (replace(MODEL, footprint=4), 6, [mj.Filament(), mj.Filament(0.5)]),
    "excluded volume": (
        mj.Model(K_inf=2, m=0.5, Omega_D=1, beta=1, excluded_volume=0.4),
        4,
        CHAMBER,
    ),
}


@pytest.mark.parametrize("case", [*map(parts, CASES), *EXTREME.values()])
def test_short_filaments_obey_the_master_equation(case):
    model, sites, filaments = case
    run = mj.simulate(model, sites=sites, filaments=filaments, **QUICK)
    expected = master_equation(model, sites, filaments)
    assert distance(run, expected) < 4.5
    wrong = [replace(f, beta=1.1 * (f.beta or model.beta)) for f in filaments]
    assert distance(run, master_equation(model, sites, wrong)) > 4.5


@pytest.mark.parametrize(
    ("count", "hop", "footprint"),
    [(5000, None, 1), (4000, [1, 0.5, 2, 1], 2), (60, [1, 0.5, 2, 1], 1)],
)
def test_many_copies_obey_it_too(count, hop, footprint):
    """Thousands lag, and the hops of dozens are tried. In an unlimited pool each is as if alone."""
    model = mj.Model(Omega_A_inf=0.6, Omega_D=0.4, alpha_inf=0.5, beta=0.3, footprint=footprint)
    one, times = mj.Filament(hop=hop), {"burn_in": 40, "duration": max(5e5 / count, 250)}
    with warnings.catch_warnings(action="ignore"):  # so many copies need no long run
        run = mj.simulate(model, sites=5, filaments=[replace(one, count=count)], **times, seed=1)
    assert distance(run, master_equation(model, 5, [one])) < 4.5
    assert distance(run, master_equation(replace(model, beta=0.315), 5, [one])) > 4.5


def test_the_gillespie_twin_agrees():
    model, sites, filaments = parts(GENERAL["populations"][2])
    rng = np.random.default_rng(2)
    twin = mean_and_error(
        [gillespie(Process(model, sites, filaments), 600, rng) for _ in range(16)]
    )
    for alpha, agrees in ((model.alpha_inf, True), (2 * model.alpha_inf, False)):
        run = mj.simulate(replace(model, alpha_inf=alpha), filaments=filaments, **QUICK)
        assert (worst_z(measured(run, "density"), *twin) < 4.5) == agrees


def test_evolve_follows_the_master_equation():
    model = replace(MODEL, footprint=2)
    course = mj.evolve(model, sites=4, filaments=CHAMBER, times=[1, 6], replicas=1500, seed=3)
    assert course.density.dims == ("time", "filament", "site")

    def exact(time):
        found = Process(model, 4, CHAMBER).at(time)
        return {name: found[name] for name in ("density", "mean_density", "free_share")}

    assert max(distance(course.sel(time=time), exact(time)) for time in (1, 6)) < 4.5
    assert distance(course.sel(time=1), exact(1.5)) > 4.5


arrangements = st.lists(
    st.builds(mj.Filament, st.sampled_from([0.2, 1, 1.4]), count=st.integers(1, 3))
    | st.builds(mj.Filament, hop=st.lists(st.floats(0.01, 5) | st.just(0), max_size=6)),
    min_size=1,
    max_size=4,
)


@given(arrangements)
def test_the_law_at_a_closed_end_holds_for_any_arrangement(filaments):
    model = mj.Model(K_inf=2, kappa_inf=2, Omega_D=5, beta=0)
    run = mj.simulate(model, sites=5, filaments=filaments, burn_in=50, duration=2e3, seed=1)
    sites = round(run.motor_count.item())

    def free_share(model):
        return 1 - closed_end_law(model, sites) @ np.arange(sites + 1) / sites

    assert worst_z(measured(run, "free_share"), free_share(model)) < 5
    assert (
        worst_z(measured(run, "free_share"), free_share(replace(model, K_inf=3, kappa_inf=3))) > 2
    )


@given(arrangements, st.integers(1, 4), st.lists(st.floats(0, 20), max_size=4), st.integers(0, 99))
def test_motors_are_conserved_and_keep_their_distance(filaments, footprint, steps, seed):
    run = mj.Simulation(
        replace(MODEL, footprint=footprint), sites=5, filaments=filaments, seed=seed
    )
    for step in steps:
        run.advance(step)
    assert [len(row) for row in run.occupancy] == run.length
    assert len(run.occupancy) == sum(filament.count for filament in filaments)
    assert sum(row.sum() for row in run.occupancy) + run.free_motors == run.motor_count
    assert all(np.diff(np.flatnonzero(row)).min(initial=9) >= footprint for row in run.labels)


@pytest.mark.parametrize(("alpha", "current"), [(0.1, 0.1 * 0.9 / 1.3), (2, 1 / 9)])
def test_the_currents_of_a_long_lattice_with_footprints(alpha, current):
    model = mj.Model(Omega_D=0, alpha_inf=alpha, beta=2, footprint=4)
    run = mj.simulate(model, sites=200, seed=1)
    finite_size = 4 / 200 * current * (alpha > 1)  # the maximal current is approached from above
    assert abs(run.end_current - current - finite_size) < 4 * run.end_current_err + finite_size


def test_a_roadblock_starts_no_jam_at_the_tip_and_a_slow_exit_does():
    hop = np.ones(99)
    hop[49] = 0.1
    model = mj.Model(Omega_D=0, alpha_inf=0.3, beta=0.9)
    blocked = mj.simulate(model, filaments=mj.Filament(hop=hop), seed=1)
    assert blocked.converged and blocked.density[10:40].min() > 0.8 and blocked.jam_length == 0
    assert blocked.sites == 100 and "filament" not in blocked.dims
    assert mj.simulate(replace(model, beta=0.05, footprint=3), sites=60, seed=1).jam_length > 0.95


def test_default_times_wait_for_what_no_estimate_foresees():
    """Behind this bond the jam is barely favoured, so it fills slowly and its wall wanders."""
    track = mj.Filament(hop=[1] * 58 + [0.25])
    model = mj.Model(Omega_D=0, alpha_inf=0.25, beta=50)
    run = mj.simulate(model, filaments=track, seed=1)
    assert run.converged and run.duration > 64 * 0.3 * 60**2
    with pytest.warns(mj.MotorjamWarning, match="not converged"):
        assert not mj.simulate(model, filaments=track, burn_in=1e3, duration=2e4, seed=1).converged


@pytest.mark.parametrize(
    "filaments", [[mj.Filament(count=2)], mj.Filament(hop=[1, 1, 0, 1, 1] * 2)]
)
def test_a_final_state_that_chance_decides_is_not_converged(filaments):
    model = mj.Model(Omega_A_inf=1, Omega_D=0, beta=0, m=0.3)
    with pytest.warns(mj.MotorjamWarning, match="dead ends"):
        run = mj.simulate(model, sites=10, filaments=filaments, seed=1)
    assert not run.converged and run.free_share == 0


def test_a_final_state_that_is_unique_is_converged():
    model = mj.Model(Omega_D=0, alpha_inf=0.3, beta=0, m=0.5)
    run = mj.simulate(model, filaments=mj.Filament(hop=[1, 1, 0, 1, 1, 1, 0, 1, 1]), seed=1)
    assert run.converged and run.mean_density == pytest.approx(0.3)
    run = mj.simulate(replace(model, footprint=9), sites=20, filaments=mj.Filament(count=2), seed=1)
    assert run.converged and run.mean_density == pytest.approx(3 / 20)


def test_copies_of_a_bare_filament_are_kept_apart():
    run = mj.Simulation(MODEL, sites=20, filaments=mj.Filament(count=3), seed=1)
    assert run.length == [len(copy) for copy in run.occupancy] == [20] * 3


def test_a_frozen_track_with_footprints_takes_no_work():
    run = mj.Simulation(mj.Model(Omega_A_inf=5, Omega_D=0, beta=0, footprint=3), sites=30, seed=1)
    run.advance(1e15)
    assert run.occupancy.sum() == 10


@pytest.mark.parametrize("case", [c for c in GENERAL["mean_field"] if c["filaments"] != [{}]])
def test_the_theory_of_a_population(case):
    filaments = [mj.Filament(**table) for table in case["filaments"]]
    result = mj.solve(mj.Model(**case["model"]), x=case["x"], filaments=filaments)
    expected = dict(case["expected"])
    assert result.phase.values.tolist() == expected.pop("phase")
    for name, value in expected.items():
        np.testing.assert_allclose(result[name], value, atol=1e-9)


def test_a_population_approaches_its_theory():
    model = mj.Model(K_inf=3, m=0.5, Omega_D=0.5, alpha_inf=0.05, beta=0.2)
    chamber = [mj.Filament(2), mj.Filament(0.5, count=2, beta=0.05, alpha_inf=0)]
    run = mj.simulate(model, sites=200, filaments=chamber, seed=1)
    theory = mj.solve(model, sites=200, filaments=chamber)
    assert run.converged and run.density.dims == ("filament", "site") and run.K.dims == ()
    assert run.density.count("site").values.tolist() == [400, 100] and run.x[1, 99] == 1
    assert run.motor_count == theory.motor_count == 300
    for name in ("mean_density", "free_share", "jam_length"):
        assert abs(run[name] - theory[name]).max() < 0.02, name


def test_one_filament_of_twice_the_length_is_a_model_of_its_own():
    model, longer = mj.Model(K_inf=3, m=1, Omega_D=0.5, beta=0.2), mj.Filament(2)
    twice = mj.solve(replace(model, Omega_D=1))
    xr.testing.assert_allclose(mj.solve(model, filaments=longer), twice)
    halves = mj.solve(model, filaments=[longer, longer]).isel(filament=1, drop=True)
    xr.testing.assert_allclose(halves, twice)


def test_pinned_filaments_get_one_jam_and_a_warning():
    model = mj.Model(Omega_D=0, alpha_inf=0.6, beta=0.2, m=0.75)
    with pytest.warns(mj.MotorjamWarning, match="only a simulation can divide"):
        result = mj.solve(model, filaments=[mj.Filament(), mj.Filament(3)])
    assert result.jam_length.values == pytest.approx([0.5, 0.5])
    other = mj.solve(model, filaments=[mj.Filament(), mj.Filament(0.1, beta=0.4)])
    assert other.phase.values.tolist() == ["LD-HD", "LDs"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mj.Filament(0), "length = 0"),
        (lambda: mj.Filament(count=1.5), "count"),
        (lambda: mj.Filament(2, hop=[1]), "no length"),
        (lambda: mj.Filament(hop=[1, -1]), "hop = -1"),
        (lambda: mj.Filament(hop=[1, math.nan]), "hop = nan"),
        (lambda: mj.Filament(hop=1), "a rate for each bond"),
        (lambda: mj.Filament(alpha=1), "did you mean 'alpha_inf'"),
        (lambda: replace(MODEL, footprint=1.5), "footprint = 1.5"),
        (lambda: mj.simulate(MODEL, filaments=[]), "a list of them"),
        (lambda: mj.simulate(MODEL, filaments=[2]), "motorjam.Filament"),
        (lambda: mj.simulate(MODEL, filaments=mj.Filament(1e-4)), "no site"),
        (lambda: mj.simulate(MODEL, filaments=mj.Filament(count=10**5)), "limit of 10,000,000"),
        (lambda: mj.simulate(MODEL, filaments=mj.Filament(1e30)), "limit"),
        (lambda: mj.simulate(MODEL, filaments=CHAMBER, box=mj.Box((99, 1))), "box with filaments"),
        (lambda: mj.solve(replace(MODEL, footprint=2)), "no mean-field theory for footprint"),
        (lambda: mj.solve(MODEL, filaments=mj.Filament(hop=[1])), "no mean-field theory for hop"),
    ],
)
def test_what_is_not_defined_is_refused_by_name(call, message):
    with pytest.raises(mj.InputError, match=message):
        call()


def test_a_kymograph_films_the_first_copy_of_each():
    film = mj.kymograph(MODEL, sites=20, filaments=CHAMBER, frames=30, labelled=1, seed=1)
    assert film.occupancy.dims == ("time", "filament", "site")
    assert film.track.count("motor").equals(film.occupancy.sum("site"))
    assert film.occupancy[:, 1, :10].any() and not film.occupancy[:, 1, 10:].any()
    assert film.track.max() == 1


@pytest.mark.parametrize(
    "text",
    [
        "2\n0\n0.5\n3\n",
        "rate\r\n2\r\n0\r\n0.5\r\n3",
        "2\n\n0\n\n0.5\n\n3\n",
        "# my gene\nATG  2\nACT  0\n\nTTG  5e-1\nGCT  3\n",
        "codon;rate\nATG;2\nACT;0\nTTG;0,5\nGCT;3\n",
        ",0\n0,2.0\n1,0.0\n2,0.5\n3,3.0\n",
        "site,rate\n1,2\n2,0\n3,0.5\n4,3\n",
    ],
)
def test_a_file_of_rates(tmp_path, text):
    (file := tmp_path / "gene.dat").write_text(text)
    assert mj.Filament.read(file) == mj.Filament(hop=[2, 0, 0.5], beta=3)
    assert mj.Filament.read(file, count=2, beta=1) == mj.Filament(hop=[2, 0, 0.5], beta=1, count=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\n-1\n3\n4\n", "line 2: the rate -1 is negative"),
        ("2\n1\n\n3\n4\n", "line 3: the rate is missing"),
        ("2\nNaN\n3\n4\n", "line 2: the rate is missing"),
        ("NA\n2\n3\n4\n", "line 1: the rate is missing"),
        ("2x\n2\n3\n4\n", "line 1: the rate is missing"),
        ("ATG\nACT 1\nTTG 2\nGCT 3\n", "line 1: the rate is missing"),
        ("ATG,1\nACT,\nTTG,2\nGCT,3\n", "line 2: the rate is missing"),
        ("ATG 1\nACT 1\nTTG 2\nGCT\n", "line 4: the rate is missing"),
        ("ATG 1\nACT fast\nTTG 2\nGCT 3\n", "line 2"),
        ("ATG,about 1.5\nACT,1\nTTG,2\nGCT,3\n", "line 1: the rate is missing"),
        ("ATG,1\nACT,1\nTTG,2\nTotal,4\n", "line 4: 'Total' is no site"),
        ('rate\n""\n2.0\n3.0\n', "line 2: the rate is missing"),
        ('rate\n2.0\n3.0\n""\n', "line 4: the rate is missing"),
        ("1\n\n3\n", "line 2: the rate is missing"),
        ("1 AUG\n2 CCC\n3 UAA\n", "line 1: the site has a number, but no rate"),
        ("1,\n2,\n3,\n", "line 1: the site has a number, but no rate"),
        ("1 2\n2 1\n4 3\n5 3\n", "line 3: give one rate a line"),
        ("6,5\n1,25\n3,5\n", "line 2: give one rate a line, with a decimal point"),
    ],
)
def test_a_bad_rate_is_named_by_its_line(tmp_path, text, message):
    (file := tmp_path / "gene.dat").write_text(text)
    with pytest.raises(mj.InputError, match=message):
        mj.Filament.read(file)


def test_a_first_rate_that_may_be_a_heading_is_warned_of(tmp_path):
    (file := tmp_path / "gene.csv").write_text("0\n1.5\n2.0\n")
    with pytest.warns(mj.MotorjamWarning, match="if it is a heading"):
        assert mj.Filament.read(file).hop == (0, 1.5)
    with pytest.raises(mj.InputError, match="unknown argument 'hop'"):
        mj.Filament.read(file, hop=[1])


def test_a_pool_that_the_model_cannot_count_is_warned_of():
    given, entering = (
        {"K_inf": 0, "Omega_D": 0.1, "beta": 0.2, "m": 0.1},
        mj.Filament(alpha_inf=0.3),
    )
    with pytest.warns(mj.MotorjamWarning, match="pool is unlimited"):
        mj.solve(mj.Model(**given), filaments=entering)
    with pytest.warns(mj.MotorjamWarning, match="pool is unlimited"):
        mj.sweep({"engine": "mean-field", "model": given, "filament": entering})
    assert mj.solve(mj.Model(**given, alpha_inf=0), filaments=entering).mean_density < 0.1


def test_a_sweep_of_a_population_matches_the_verbs(tmp_path):
    model = {"Omega_A_inf": 0.6, "Omega_D": 0.4, "alpha_inf": 0.2, "beta": 0.3, "m": [0.25, 0.5]}
    given = {"model": model, "filament": CHAMBER, "run": {"sites": [8, 16]}, "seed": 1}
    result = mj.sweep(given, store=tmp_path / "s")
    point = result.sel(m=0.5, sites=8)
    alone = mj.simulate(MODEL, sites=8, filaments=CHAMBER, seed=1)
    np.testing.assert_array_equal(point.density[:, :8], alone.density)
    np.testing.assert_array_equal(point.x[:, :8], alone.x)
    theory = mj.solve(MODEL, sites=8, filaments=CHAMBER, x=[0.5])
    np.testing.assert_array_equal(point.theory_jam_length, theory.jam_length)
    solved = mj.sweep(given | {"engine": "mean-field", "run": {"sites": 8, "x": [0.5]}}).sel(m=0.5)
    np.testing.assert_array_equal(solved.density, theory.density)
    with pytest.raises(mj.InputError, match=r"holds another sweep.*filament is Filament"):
        mj.sweep(given | {"filament": CHAMBER[:1]}, store=tmp_path / "s")


def test_a_store_outlives_its_file_of_rates(tmp_path):
    (tmp_path / "gene.dat").write_text("2\n1\n0.5\n3\n")
    (file := tmp_path / "gene.toml").write_text(
        "seed = 1\n[model]\nOmega_D = 0\nalpha_inf = 0.5\nbeta = 1\nfootprint = [1, 2]\n"
        '[[filament]]\nfile = "gene.dat"\n'
    )
    result = mj.sweep(file, store=tmp_path / "s")
    assert not [name for name in result if "theory" in name] and result.sites == 4
    gene, model = (
        [mj.Filament.read(tmp_path / "gene.dat")],
        mj.Model(Omega_D=0, alpha_inf=0.5, beta=1, footprint=2),
    )
    np.testing.assert_array_equal(
        result.density.sel(footprint=2), mj.simulate(model, filaments=gene, seed=1).density
    )
    (tmp_path / "gene.dat").unlink()
    file.write_text(result.sweep_file)
    xr.testing.assert_identical(mj.sweep(file, store=tmp_path / "s"), result)
    xr.testing.assert_equal(mj.sweep(file, reuse=tmp_path / "s"), result)
    with pytest.raises(mj.InputError, match="no mean-field theory"):
        mj.sweep({"engine": "mean-field", "model": model})
