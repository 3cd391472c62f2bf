"""How format 1 differs: the variables that it lacks, and the chunks that it left out."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from motorjam.sweeping.file.grid import Ints, page
from motorjam.sweeping.store.chunks import Region
from motorjam.sweeping.store.layout import DONE, dtype

if TYPE_CHECKING:
    from motorjam.sweeping.store.folder import Store

ADDED = ("free_share", "free_share_err", "theory_free_share", "stream")

SPARSE = ("converged", "concentration_z", "concentration_z_err")
"""These are rightly false or NaN at some points, and a chunk with nothing else has no file."""


def derive(store: "Store", name: str, region: Region) -> NDArray[Any]:
    """One of `ADDED`, from what the store holds."""
    if name == "stream":
        done = store.block("status", region) == DONE
        return np.asarray(done * store.layout.attrs["stream_version"], dtype(name))
    supply = _supply_or_demand(store, "K_inf_realised" if store.spec.has_sites else "K_inf", region)
    depletes = (supply > 0) & (_supply_or_demand(store, "kappa_inf", region) > 0)
    K = store.block(name.replace("free_share", "K"), region)
    share = K / np.where(depletes, supply, 1)
    if name.endswith("_err"):
        return np.where(depletes, share, 0 * K)  # NaN where the point is not done
    return np.where(depletes, np.minimum(share, 1), 0 * K + 1)


def _supply_or_demand(store: "Store", name: str, region: Region) -> NDArray[Any]:
    spec = store.spec
    if name in store.layout.variables:
        return store.block(name, region)
    mesh = dict(
        zip(spec.axes, np.meshgrid(*spec.axes.values(), indexing="ij", sparse=True), strict=True)
    )
    return np.broadcast_to((spec.fixed | mesh)[name], spec.shape)[region]


def surely_set(store: "Store", name: str, index: Ints) -> NDArray[np.bool_]:
    """Which of these done points cannot be blank in a variable of `SPARSE`."""
    sure = np.zeros(len(index), bool)
    for group in page(store.spec, index):
        place, box = np.searchsorted(index, group.points), group.process.box
        if name == "converged":
            plan = group.plan(store.spec)  # with a margin, since the rule may have changed since
            ample = (
                plan.burn_in >= 2 * plan.needed_burn_in,
                plan.duration >= 2 * plan.needed_duration,
            )
            sure[place] = np.all(ample, axis=0)
        else:
            sure[place] = box is not None and len(box.size) == 3
    return sure
