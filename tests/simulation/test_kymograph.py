"""`kymograph`."""

import motorjam as mj
from exact import reference

JAM = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2)


def test_a_kymograph_follows_labelled_motors_at_exact_times():
    film = mj.kymograph(JAM, sites=50, burn_in=200, duration=99, frames=100, labelled=1, seed=1)
    assert film.time.values.tolist() == list(range(100))
    for frame in (0, 40, 99):
        seen = film.isel(time=frame)
        assert sorted(seen.track.dropna("motor").values) == seen.x[seen.occupancy].values.tolist()
    assert not (film.track.diff("time") < 0).any()
    few = mj.kymograph(JAM, sites=50, burn_in=200, duration=99, frames=100, labelled=0.2, seed=1)
    assert few.occupancy.equals(film.occupancy)
    assert 0 < few.sizes["motor"] < film.sizes["motor"] / 2


MODEL = mj.Model(Omega_A_inf=0.6, Omega_D=0.4, alpha_inf=0.2, beta=0.3, m=0.5)
CHAMBER = [mj.Filament(), mj.Filament(0.5, count=2, beta=0.05, alpha_inf=0)]


def test_a_kymograph_films_the_first_copy_of_each():
    film = mj.kymograph(MODEL, sites=20, filaments=CHAMBER, frames=30, labelled=1, seed=1)
    assert film.occupancy.dims == ("time", "filament", "site")
    assert film.track.count("motor").equals(film.occupancy.sum("site"))
    assert film.occupancy[:, 1, :10].any() and not film.occupancy[:, 1, 10:].any()
    assert film.track.max() == 1


GENERAL = reference("general")
BISTABLE = mj.Model(**GENERAL["stationary_lengths"][1]["model"])


def test_a_kymograph_is_padded_to_the_greatest_length():
    film = mj.kymograph(
        BISTABLE, tip=mj.Tip(0.12, 2000, 5), burn_in=0, frames=50, labelled=1, seed=1
    )
    assert film.length[0] == 5 and film.sizes["site"] == film.length.max() > 20
    assert not film.occupancy.where(film.site > film.length, False).any()
    assert film.track.count("motor").equals(film.occupancy.sum("site"))


def test_a_kymograph_of_a_filament_that_shrinks_away_starts_at_once():
    film = mj.kymograph(mj.Model(K_inf=3, Omega_D=0.5, beta=0.2), sites=200, tip=mj.Tip(0), seed=1)
    assert film.length[0] == 200 > film.length[-1]
