"""Taking over the finished points of another store."""

import pickle
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from motorjam.model.features import CONTINUUM, SITE_WISE
from motorjam.model.table import STATED
from motorjam.model.variables import DONE, Values, variable
from motorjam.support.arrays import Ints, partition
from motorjam.support.errors import warn
from motorjam.support.progress import Progress
from motorjam.sweeping.file import grid
from motorjam.sweeping.file.spec import Spec
from motorjam.sweeping.store.damage import find_damage
from motorjam.sweeping.store.folder import Store
from motorjam.sweeping.store.layout import Outcome
from motorjam.theory import theories

if TYPE_CHECKING:
    from motorjam.sweeping.store.memory import Memory
    from motorjam.sweeping.store.writer import Writer

BATCH_VALUES = 2**23

Columns = dict[str, NDArray[Any]]

_METHODS = "method", "theory_method"
"""A store that lacks them has only continuum theory."""


def take_over(old: Store, new: "Memory | Writer", *, progress: bool) -> None:
    """Give `new` each point that it lacks and that `old` holds whole, and say how many."""
    theirs = np.flatnonzero(find_damage(old, progress=progress).sound)
    if not theirs.size:
        return warn(f"no point was taken from {old.path}: it has no finished point that is whole")
    spec = new.spec.rounded_like(old.spec.settings)
    here, there = _identities(spec, np.arange(spec.size), old.spec, theirs)
    if not (spec.simulated or old.spec.simulated):  # what counts is the method that serves
        here["method"] = _methods(spec) == SITE_WISE
        served = old.read("method") if "method" in old.layout.variables else _methods(old.spec)
        there["method"] = served[theirs] == SITE_WISE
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
    absent = [name for name in new.layout.variables if name not in old.layout.variables]
    if needed := [name for name in absent if not _needs_no_run(name, spec)]:
        return warn(f"no point was taken from {old.path}: it does not hold {', '.join(needed)}")

    lacking = np.flatnonzero(shared & (new.read("status") != DONE))
    widest = max(old.layout.values_per_point, new.layout.values_per_point, spec.breadth)
    batch = max(BATCH_VALUES // widest, 1)
    by_source = lacking[np.argsort(match[lacking], kind="stable")]

    def read(start: int) -> Outcome:
        bar.update(start / lacking.size)
        index = np.sort(by_source[start : start + batch])
        values = {name: here[name][index] for name in STATED}  # either sweep may lack them
        values |= {name: np.zeros(index.size) for name in absent if name.startswith("advised_")}
        values |= {name: np.full(index.size, CONTINUUM) for name in _METHODS if name in absent}
        if any(name.startswith("theory_") and name not in _METHODS for name in absent):
            values |= _theory(new.spec, index)
        return Outcome(index, values | _copy(old, theirs[match[index]], new))

    with Progress("reuse", enabled=progress) as bar:
        batches: Iterator[Outcome] = map(read, range(0, lacking.size, batch))
        if isinstance(new, Store) and lacking.size > batch and np.any(by_source != lacking):
            batches = _regrouped(batches, batch, new.path)
        for outcome in batches:
            new.add([outcome])
    had = int(shared.sum()) - lacking.size
    print(
        f"Took {lacking.size:,} of {new.spec.size:,} points from {old.path}"
        + (f"; {had:,} that it shares were done already." if had else "."),
        file=sys.stderr,
    )


def _needs_no_run(name: str, spec: Spec) -> bool:
    """Whether a variable that the old store lacks can be had without running its points again."""
    # These stay blank: every old box is flat, or had no map, or no site-wise theory.
    is_blank = variable(name).along in ("box_z", "box_x box_y") or name == "doubt"
    is_advice = name.startswith("advised_")
    is_quick = name.startswith("theory_") and not spec.has_box
    return name in (*STATED, *_METHODS) or is_blank or is_advice or is_quick


def _methods(spec: Spec) -> NDArray[np.str_]:
    methods = np.empty(spec.size, "U9")
    for group in grid.groups(spec):
        methods[group.points] = theories.methods(group.process)
    return methods


def _theory(spec: Spec, index: Ints) -> Values:
    groups = list(grid.page(spec, index))
    found = [theories.scalars_or_blanks(group.process) for group in groups]
    order = np.argsort(np.concatenate([group.points for group in groups]))
    return {f"theory_{k}": np.concatenate([each[k] for each in found])[order] for k in found[0]}


def _regrouped(batches: Iterator[Outcome], size: int, folder: Path) -> Iterator[Outcome]:
    """The same points in runs of `size` of their own grid, by way of a scratch file.

    Where two grids are ordered differently, each batch of one touches every chunk of the other.
    """
    offsets = defaultdict(list)
    with TemporaryFile(dir=folder) as file:
        for batch in batches:
            for part in partition(batch.points // size):
                offsets[batch.points[part[0]] // size].append(file.tell())
                pickle.dump(batch.take(part), file)
        for run in sorted(offsets):
            parts = []
            for offset in offsets[run]:
                file.seek(offset)
                parts.append(pickle.load(file))
            rows = {k: np.concatenate([part.values[k] for part in parts]) for k in batch.values}
            yield Outcome(np.concatenate([part.points for part in parts]), rows)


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
