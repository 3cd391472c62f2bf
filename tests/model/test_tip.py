"""What `Tip` and `tip=` refuse."""

from dataclasses import replace

import pytest

import motorjam as mj
from exact import reference

GENERAL = reference("general")
BISTABLE = mj.Model(**GENERAL["stationary_lengths"][1]["model"])
TIP = mj.Tip(growth=0.12, tubulin=2000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mj.Tip(-1), "growth = -1"),
        (lambda: mj.Tip(1, 2.5), "tubulin = 2.5"),
        (lambda: mj.Tip(1, 10, 11), "start = 11, tubulin = 10"),
        (lambda: mj.Tip(1, start=0), "start = 0"),
        (lambda: mj.solve(BISTABLE, tip=0.1), "motorjam.Tip"),
        (lambda: mj.solve(BISTABLE, tip=TIP, box=mj.Box((99, 1))), "box with tip"),
        (lambda: mj.solve(BISTABLE, tip=TIP, filaments=[mj.Filament()]), "tip with filaments"),
        (lambda: mj.simulate(replace(BISTABLE, footprint=2), tip=TIP), "tip with footprint"),
        (lambda: mj.kymograph(replace(BISTABLE, excluded_volume=0.1), tip=TIP), "excluded_volume"),
        (lambda: mj.sweep({"model": BISTABLE, "tip": {"tubulin": 5}}), "needs growth"),
    ],
)
def test_what_is_not_defined_is_refused_by_name(call, message):
    with pytest.raises(mj.InputError, match=message):
        call()
