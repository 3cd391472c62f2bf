"""What `Filament` and `filaments=` refuse or warn of."""

import math
from dataclasses import replace

import pytest
import xarray as xr
from matplotlib.figure import Figure

import motorjam as mj
from motorjam.plot.overview import overview

MODEL = mj.Model(Omega_A_inf=0.6, Omega_D=0.4, alpha_inf=0.2, beta=0.3, m=0.5)
CHAMBER = [mj.Filament(), mj.Filament(0.5, count=2, beta=0.05, alpha_inf=0)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mj.solve(replace(MODEL, beta=None)), "beta is missing"),
        (lambda: mj.simulate(replace(MODEL, beta=None), filaments=CHAMBER), "beta is missing"),
        (lambda: mj.sweep({"model": replace(MODEL, beta=None)}), "beta is missing"),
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
        (lambda: mj.simulate(MODEL, filaments=CHAMBER, box=mj.Box((99, 1))), "count = 2"),
        (lambda: mj.solve(replace(MODEL, footprint=2)), "no mean-field theory for footprint"),
        (
            lambda: mj.solve(MODEL, filaments=mj.Filament(hop=[1]), method="continuum"),
            "no continuum theory for hop rates: leave out method",
        ),
    ],
)
def test_what_is_not_defined_is_refused_by_name(call, message):
    with pytest.raises(mj.InputError, match=message):
        call()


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


def test_beta_may_be_left_out_where_every_filament_has_its_own(tmp_path):
    model, own = replace(MODEL, beta=None), [mj.Filament(beta=0.7), CHAMBER[1]]
    assert model.beta is None and model == eval(repr(model), {"Model": mj.Model})
    theory = mj.solve(model, filaments=own)
    xr.testing.assert_equal(theory, mj.solve(MODEL, filaments=own))
    given = {"engine": "mean-field", "model": vars(model) | {"Omega_D": [1, 2]}, "filament": own}
    run = mj.simulate(model, sites=8, filaments=own, seed=1)
    for result in (theory, run, mj.sweep(given, store=tmp_path)):
        assert "beta" not in {*result.attrs, *result.variables}
        overview(Figure(), result)
