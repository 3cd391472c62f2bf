"""Taking over the finished points of another store."""

import sys
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from motorjam.model.table import STATED
from motorjam.model.variables import DONE
from motorjam.support.arrays import Ints
from motorjam.support.checks import Floats
from motorjam.support.errors import warn
from motorjam.support.progress import Progress
from motorjam.sweeping.file import grid
from motorjam.sweeping.file.spec import Spec
from motorjam.sweeping.store.damage import find_damage
from motorjam.sweeping.store.folder import Store
from motorjam.sweeping.store.layout import Outcome

if TYPE_CHECKING:
    from motorjam.sweeping.store.memory import Memory
    from motorjam.sweeping.store.writer import Writer

BATCH_VALUES = 2**23

Columns = dict[str, Floats]


def take_over(old: Store, new: "Memory | Writer", *, progress: bool) -> None:
    """Give `new` each point that it lacks and that `old` holds whole, and say how many."""
    theirs = np.flatnonzero(find_damage(old, progress=progress).sound)
    if not theirs.size:
        return warn(f"no point was taken from {old.path}: it has no finished point that is whole")
    here, there = _identities(new.spec, np.arange(new.spec.size), old.spec, theirs)
    known, wanted = _rows(there), _rows(here)
    order = np.argsort(known)
    match = order[np.searchsorted(known, wanted, sorter=order).clip(max=len(known) - 1)]
    shared = known[match] == wanted
    if not shared.any():
        # A parameter that neither sweep names only repeats what the others say.
        apart = [name for name in here if not np.isin(here[name], there[name]).any()]
        words = new.spec.differences(old.spec)
        reasons = [words[name] for name in apart if name in words] or words.values()
        reason = "; ".join(reasons) or "none of its finished points is in this sweep"
        return warn(f"no point was taken from {old.path}: {reason}")

    lacking = np.flatnonzero(shared & (new.read("status") != DONE))
    batch = max(BATCH_VALUES // max(each.layout.values_per_point for each in (old, new)), 1)
    with Progress("reuse", enabled=progress) as bar:
        for start in range(0, lacking.size, batch):
            index = lacking[start : start + batch]
            values = {name: here[name][index] for name in STATED}  # either sweep may lack them
            new.add([Outcome(index, values | _copy(old, theirs[match[index]], new))])
            bar.update(start / lacking.size)
    had = int(shared.sum()) - lacking.size
    print(
        f"Took {lacking.size:,} of {new.spec.size:,} points from {old.path}"
        + (f"; {had:,} that it shares were done already." if had else "."),
        file=sys.stderr,
    )


def _identities(a: Spec, of_a: Ints, b: Spec, of_b: Ints) -> list[Columns]:
    """All that shapes these points of two sweeps, as numbers that are equal where it is.

    The model counts by its values, under whatever names they were given. Any other setting counts
    as it stands, so a new kind of setting needs no word here.
    """
    codes: dict[Any, int] = {None: 0}
    both: list[dict[str, Any]] = []
    for spec, index in ((a, of_a), (b, of_b)):
        places, settings = grid.locate(spec, index)
        nominal, sites = grid.parameters(spec, settings)
        columns = vars(nominal) | {"sites": sites, "replica": settings.get("replica", 0)}
        if spec.has_tip:
            columns["start"] = settings.get("start", np.minimum(sites, settings["tubulin"]))
        unused = () if spec.simulated else ("seed",)
        for name in settings.keys() - {*columns, *grid.model_names(spec), *unused}:
            values = spec.axes[name] if name in places else [spec.fixed[name]]
            coded = np.array([codes.setdefault(value, len(codes)) for value in values])
            columns["size" if name == "box" else name] = coded[places.get(name, 0)]
        both.append(columns)
    names = sorted({*both[0], *both[1]})
    return [
        {name: np.broadcast_to(columns.get(name, 0), index.shape) for name in names}
        for columns, index in zip(both, (of_a, of_b), strict=True)
    ]


def _rows(columns: Columns) -> NDArray[np.void]:
    """Each point as one value that can be sorted."""
    table = np.ascontiguousarray(np.stack(list(columns.values()), axis=1, dtype=float))
    return table.view(f"V{table[0].nbytes}").ravel()


def _copy(old: Store, index: Ints, new: "Memory | Writer") -> dict[str, NDArray[Any]]:
    """The old points' variables, without more padding than the new result has room for."""
    return {
        name: old.points(name, index)[:, *map(slice, new.layout.tail(name))]
        for name in (old.layout.variables.keys() & new.layout.variables.keys()) - {"failure"}
    }
