"""What fits into a box."""

import pytest

import motorjam as mj

MODEL = mj.Model(K_inf=2, m=1, Omega_D=1, beta=0.3)
BOX = mj.Box((1, 0.1))
VERBS = (
    mj.solve,
    mj.simulate,
    mj.Simulation,
    lambda model, sites, box, filaments: mj.sweep(
        {"model": model, "run": {"sites": sites}, "box": box, "filament": filaments}
    ),
)


def at(x, y, *z, **others):
    return mj.Filament(center=(x, y, *z), **others)


@pytest.mark.parametrize(
    ("filaments", "said"),
    [
        ([at(0.05, 0.05)], "filament 0 .* outside the box: along x it reaches from -0.05 to 0.15"),
        ([at(0.5, 0.05), at(0.5, 0.096)], "filament 1 .* outside the box: along y"),
        ([at(0.5, 0.05), at(0.55, 0.058)], "filament 0 .* and filament 1 .* overlap"),
        ([at(0.3, 0.05), at(0.499, 0.05, reverse=True)], "overlap"),
        ([mj.Filament(), mj.Filament(0.5)], "overlap"),
        ([mj.Filament(count=2)], "count = 2: copies would overlap"),
        ([at(0.5, 0.05, 0.05)], "a coordinate for each edge"),
        ([mj.Filament(start="a", end="a")], "a box with junctions"),
        ([mj.Filament()] * 10_001, "limit of 10,000 in a box"),
    ],
)
@pytest.mark.parametrize("verb", VERBS)
def test_what_does_not_fit_is_refused_by_name(verb, filaments, said):
    with pytest.raises(mj.InputError, match=said):
        verb(MODEL, sites=20, box=BOX, filaments=filaments)


def test_disks_may_touch_walls_and_each_other():
    nested = at(0.105, 0.005 + 0.01 * 3**0.5 / 2)
    touching = [at(0.1, 0.005), at(0.3, 0.005), nested, at(0.9, 0.095)]
    assert mj.Simulation(MODEL, sites=20, box=BOX, filaments=touching).motor_count == 80


@pytest.mark.parametrize("center", [0.5, (0.5,), (0.5, -1), (0.5, float("nan")), "ab"])
def test_a_center_is_two_or_three_coordinates(center):
    with pytest.raises(mj.InputError, match="center"):
        mj.Filament(center=center)
