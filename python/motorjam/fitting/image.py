"""From a fit's parameters to its filaments, and to their images."""

import numpy as np

from motorjam.fitting.experiment import TITRATION, Experiment, Values, length_of
from motorjam.fitting.microscope import distinct_rows, record
from motorjam.support.checks import Floats
from motorjam.theory import finite
from motorjam.theory.finite import Cells, Deviations, Pool, SiteRates

LONG_AVERAGE = 1e5
"""In 1/p: an average of unknown duration is taken to be this long, or shorter if it may be."""

_ASIDE = ("gain", "background", "blur", "polarity", *TITRATION)


def rates(experiment: Experiment, values: Values) -> dict[str, Floats]:
    """`values`, with the lengths and the rates of one site that follow from them."""
    # The length stays above 0 even if a trial step joins the ends.
    length = np.maximum(length_of(values), experiment.site_length)
    sites = length / experiment.site_length
    if "Omega_D" in values:
        omega_D = values["Omega_D"] / sites if experiment.detaches else values["Omega_D"]
    else:
        omega_D = experiment.site_length / values["run_length"]
    share = 1 / (1 + values["depletion"]) if "depletion" in values else np.ones((len(length), 1))
    return {
        **values,
        "length": length,
        "sites": sites,
        "free_share": share,
        "omega_A": values["K"] * omega_D if "K" in values else share * values["omega_A_inf"],
        "omega_D": omega_D,
        "alpha": share * values.get("alpha_inf", 0),
    }


def of_profile(values: Values, profile: int) -> Values:
    return {name: rows[:, [profile % rows.shape[1]]] for name, rows in values.items()}


def predict(experiment: Experiment, values: Values) -> tuple[list[Floats], Floats]:
    """Each profile's intensities, and the numbers of bound motors, with a row for each trial."""
    # A trial that differs from the first only in how it is seen takes the first's densities.
    traffic = {name: rows for name, rows in values.items() if name not in _ASIDE}
    distinct, source = distinct_rows(np.hstack(list(traffic.values())))
    shapes, cells = filaments(experiment, {name: rows[distinct] for name, rows in traffic.items()})
    density, count = finite.density(shapes, cells), len(experiment.scans)
    images = []
    for profile in range(count):
        own, rows = of_profile(values, profile), source * count + profile
        own_cells = Cells(cells.depth[rows], cells.width[rows])
        light = signal(experiment, profile, own, own_cells, density[rows])
        images.append(light + own["background"])
    return images, cells.total(density).reshape(-1, count)[source]


def deviations(experiment: Experiment, values: Values, profile: int) -> Deviations:
    """`finite.deviations` as intensities, for one trial."""
    own = of_profile(values, profile)
    one, cells = filaments(experiment.alone(profile), own)
    both = finite.deviations(one, cells, experiment.duration or LONG_AVERAGE)
    return Deviations(*(signal(experiment, profile, own, cells, rows) for rows in both))


def filaments(experiment: Experiment, values: Values) -> tuple[SiteRates, Cells]:
    """With a row for each profile of the first trial, then for each of the second, and so on."""
    known = rates(experiment, values)
    shape = (len(known["sites"]), len(experiment.scans))

    def column(rows: Floats) -> Floats:
        return np.broadcast_to(rows, shape).reshape(-1, 1)

    pool = None
    if "depletion" in known:
        bound = known["motor_count"] * known["free_share"] * known["depletion"]
        pool = Pool(column(known["depletion"]), column(bound))
    elif "stiffness" in known:
        pool = Pool(column(known["stiffness"] - 1), None)
    omega_A, omega_D, alpha, beta, sites = (
        column(known[name]) for name in ("omega_A", "omega_D", "alpha", "beta", "sites")
    )
    cells = Cells.of(experiment.cell_count, sites)
    return SiteRates(omega_A, omega_D, alpha, beta, sites, pool), cells


def signal(
    experiment: Experiment, profile: int, own: Values, cells: Cells, density: Floats
) -> Floats:
    """The intensities above the background. The cells are stretched between the profile's ends."""
    span, sites = own["minus_end"] - own["plus_end"], cells.width.sum(axis=1, keepdims=True)
    place = own["plus_end"] + span * cells.depth / sites
    light = own["gain"] * np.abs(span) * cells.width / sites * density
    return record(experiment.scans[profile], place, light, own["blur"])
