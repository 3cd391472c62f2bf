"""How the older formats differ. They do not record their variables, and format 1 lacks some."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motorjam.model.features import CONTINUUM
from motorjam.model.variables import DONE
from motorjam.simulation.plan import AMPLE, BURN_IN, DURATION
from motorjam.support.arrays import Ints
from motorjam.sweeping.file.grid import page
from motorjam.sweeping.file.spec import Spec
from motorjam.sweeping.store.chunks import Region
from motorjam.sweeping.store.layout import Layout, dtype

FORMAT_2 = """
    mean_density K free_share end_current jam_length length density length_distribution K_local
    concentration_x concentration_y concentration_z
    mean_density_err K_err free_share_err end_current_err jam_length_err length_err density_err
    length_distribution_err K_local_err concentration_x_err concentration_y_err concentration_z_err
    wall_height phase bistable other_length threshold_length
    theory_mean_density theory_K theory_free_share theory_end_current theory_jam_length
    theory_wall_height theory_phase theory_length theory_bistable theory_other_length
    theory_threshold_length
    converged burn_in duration stream motor_count K_inf_realised K_inf kappa_inf Omega_D beta
    failure status
"""
"""All that a store of format 2 can hold. It never changes."""

ADDED = ("free_share", "free_share_err", "theory_free_share", "stream")
"""Those of them that format 1 lacks."""

SPARSE = ("converged", "concentration_z", "concentration_z_err")
"""In format 1, a chunk of these that is rightly all false or NaN has no file."""


def recorded(attrs: Mapping[str, Any]) -> list[str]:
    """The names of the variables that a store may hold."""
    return attrs.get("stored_variables", FORMAT_2).split()


def sweep_in(attrs: Mapping[str, Any], spec: Spec) -> Spec:
    """A sweep as this store runs it. One that records no method has only continuum theory."""
    if "method" in recorded(attrs) or "method" in spec.fixed:
        return spec
    return replace(spec, fixed=spec.fixed | {"method": CONTINUUM})


def derive(layout: Layout, name: str, region: Region, read: Callable[..., Any]) -> NDArray[Any]:
    """One of `ADDED`, from the others. `read` takes a name and a region."""
    spec = layout.spec

    def held(name: str) -> NDArray[Any]:
        if name in layout.variables:
            return read(name, region)
        mesh = dict(zip(spec.axes, np.ix_(*spec.axes.values()), strict=True))
        return np.broadcast_to((spec.fixed | mesh)[name], spec.shape)[region]

    if name == "stream":
        return np.asarray((held("status") == DONE) * layout.attrs["stream_version"], dtype(name))
    supply = held("K_inf_realised" if spec.has_sites else "K_inf")
    depletes, K = (supply > 0) & (held("kappa_inf") > 0), held(name.replace("free_share", "K"))
    share = K / np.where(depletes, supply, 1)
    if name.endswith("_err"):
        return np.where(depletes, share, 0 * K)  # NaN where the point is not done
    return np.where(depletes, np.minimum(share, 1), 0 * K + 1)


def surely_set(spec: Spec, name: str, index: Ints) -> NDArray[np.bool_]:
    """Which of these done points cannot be blank in a variable of `SPARSE`."""
    sure = np.zeros(len(index), bool)
    for group in page(spec, index):
        place, box = np.searchsorted(index, group.points), group.process.box
        if name == "converged":
            plan = group.plan(spec)
            times = np.minimum(plan.burn_in / BURN_IN, plan.duration / DURATION)
            sure[place] = times >= plan.ample / AMPLE
        else:
            sure[place] = box is not None and len(box.size) == 3
    return sure
