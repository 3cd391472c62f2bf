"""What a fit refuses."""

import numpy as np
import pytest

import motorjam as mj
from photographs import photograph

ENDS = {"minus_end": "1 um", "plus_end": "9 um"}


def in_unit(profile, unit):
    return profile.assign_coords(position=profile.position.assign_attrs(units=unit))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda p: p.values, {}, "read_profile"),
        (lambda p: p[:10], {}, "10 points"),
        (lambda p: 0 * p, {}, "same intensity"),
        (lambda p: p.where(p < 900, np.inf), {}, "intensity.*finite"),
        (lambda p: p.assign_coords(position=p.position**2), {}, "evenly spaced"),
        (lambda p: [], {}, "0 profiles"),
        (lambda p: "p.csv", {}, "read_profile"),
        (lambda p: (p.position.values, p.values[1:]), {}, "one length"),
        (lambda p: p.assign_coords(error=-p), {}, "error = -"),
        (lambda p: p.clip(max=201), {}, "saturated.*too few"),
        (lambda p: in_unit(p, "s"), {}, "unit of position"),
        (lambda p: p, {"pixel_size": "65 nm"}, "but pixel_size is"),
        (lambda p: in_unit(p, "px"), {}, "pixel_size"),
        (lambda p: p, {"free": ["alpha"]}, "did you mean 'alpha_inf'"),
        (lambda p: p, {"free": ["beta"]}, "free unless fixed"),
        (lambda p: p, {"free": ["alpha_inf"], "fixed": {"alpha_inf": 1}}, "both free and fixed"),
        (lambda p: p, {"fixed": {"Omega_D": 0, "K": 1}}, "fix omega_A_inf"),
        (lambda p: p, {"fixed": {"omega_A_inf": 0}}, "no motor binds"),
        (lambda p: p, {"fixed": {"motor_count": 2.5}}, "whole number"),
        (lambda p: p, {"fixed": {"plus_end": "9 mm"}}, "check its unit"),
        (lambda p: [p] * 3, {"fixed": {"plus_end": ["9 um"] * 2}}, "2 values"),
        (lambda p: [p] * 3, {"motors": ["1 nM", "2 nM", "3 nM"], "free": "alpha_inf"}, "titration"),
        (lambda p: [p] * 3, {"motors": ["1 nM", "2 nM"]}, "2 concentrations"),
        (lambda p: [p] * 3, {"motors": [1, 2, 3]}, "no unit.*nM"),
        (lambda p: [p] * 3, {"motors": ["1 nM"] * 3}, "3 different"),
        (lambda p: p, {"motors": "1 nM"}, "must be a list"),
        (lambda p: p, {"blur": None}, "blur is missing"),
        (lambda p: p, {"blur": 0.1}, "no unit.*µm"),
        (lambda p: p, {"blur": "100 um"}, "Check the units"),
        (lambda p: p, {"site_length": "8 um"}, "site_length"),
        (lambda p: p, {"fixed": {"omega_d": 1}}, "did you mean 'Omega_D'"),
        (lambda p: p, {"fixed": {"kappa_inf": 1}}, "single profile"),
        (lambda p: p, {"fixed": {"Omega_D": -1}}, "Omega_D = -1"),
        (lambda p: p, {"fixed": {"run_length": 12}}, "no unit"),
        (lambda p: p, {"fixed": {"Omega_D": 1, "run_length": "8 um"}}, "fix one"),
        (lambda p: p, {"duration": 0}, "duration = 0"),
        (lambda p: p, {"polarity": "left"}, "polarity = 'left'.*'minus-to-plus' or"),
        (lambda p: p, {"polarity": 1}, "polarity = 1"),
        (lambda p: [p] * 2, {"polarity": ["minus-to-plus", None]}, "polarity = None"),
        (lambda p: [p] * 2, {"polarity": ["minus-to-plus"] * 3}, "polarity has 3 values"),
        (lambda p: p, {"polarity": "plus-to-minus", "fixed": ENDS}, "polarity puts the ends"),
        (lambda p: p, {"fixed": {"length": 8}}, "length = 8 has no unit"),
        (lambda p: p, {"fixed": {"length": "-8 um"}}, "length = -8"),
        (lambda p: p, {"fixed": {"length": "inf"}}, "length = inf"),
        (lambda p: p, {"fixed": {"length": "8 mm"}}, "length = 8000.*check its unit"),
        (lambda p: p, {"fixed": {"length": "8 nm"}}, "length = 0.008.*check its unit"),
        (lambda p: [p] * 3, {"fixed": {"length": ["8 um"] * 2}}, "length has 2 values"),
        (lambda p: p, {"fixed": ENDS | {"length": "8 um"}}, "length follows from"),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    with pytest.raises(mj.InputError, match=message):
        mj.fit(
            change(photograph(np.linspace(0, 0.8, 1000), 1)),
            **{"blur": "0.1 um", "fixed": {"Omega_D": 0.35}} | options,
        )
