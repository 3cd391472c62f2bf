"""The points of a sweep, numbered in C order and handled a page at a time to bound memory."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam.model import box as boxes
from motorjam.model import tip
from motorjam.model.box import Box
from motorjam.model.parameters import Parameters, resolve
from motorjam.model.process import Process
from motorjam.model.table import TABLE
from motorjam.model.tip import Tips
from motorjam.simulation.engines import require_runnable
from motorjam.simulation.plan import Plan, make_plan
from motorjam.support.progress import Progress
from motorjam.sweeping.file.spec import Spec
from motorjam.theory.variables import require_theory

Ints = NDArray[np.int64]

PAGE = 2**14


class Group(NamedTuple):
    """Points that share one `Process`."""

    points: Ints
    """Their numbers in the grid."""
    process: Process
    replica: Ints

    def take(self, which: Ints) -> "Group":
        return Group(self.points[which], self.process.take(which), self.replica[which])

    def plan(self, spec: Spec) -> Plan:
        burn_in, duration, precision = map(spec.fixed.get, ("burn_in", "duration", "precision"))
        return make_plan(self.process, burn_in, duration, precision, allow_lanes=True)


def groups(spec: Spec, wanted: NDArray[np.bool_] | None = None) -> Iterator[Group]:
    """All points, or those that the flat mask `wanted` selects."""
    step = max(16 * PAGE // max(spec.breadth, 16), 1)
    for start in range(0, spec.size, step):
        index = np.arange(start, min(start + step, spec.size))
        if wanted is not None:
            index = index[wanted[start : start + step]]
        if index.size:
            yield from page(spec, index)


def locate(spec: Spec, index: Ints) -> tuple[dict[str, Ints], dict[str, Any]]:
    """Where these points lie on each axis, and all their settings."""
    places, rest = {}, index
    for name in reversed(spec.axes):  # several times quicker than `np.unravel_index`
        whole = rest // len(spec.axes[name])
        places[name], rest = rest - whole * len(spec.axes[name]), whole
    return places, spec.fixed | {name: spec.axes[name][place] for name, place in places.items()}


def page(spec: Spec, index: Ints) -> Iterator[Group]:
    places, settings = locate(spec, index)
    nominal, sites = parameters(spec, settings)
    nominal, sites = nominal.flat(index.shape), np.broadcast_to(sites, index.shape)
    replica = np.broadcast_to(settings.get("replica", 0), index.shape)

    box_axes = [name for name in places if spec.has_box and name in ("box", *boxes.NAMES)]
    for members in partition(sites, nominal.footprint, *(places[name] for name in box_axes)):
        first, box = members[0], None
        if spec.has_box:
            chosen = spec.fixed | {name: settings[name][first] for name in box_axes}
            box = Box(
                chosen.get("box") or chosen["size"], **{k: chosen[k] for k in boxes.NAMES[1:]}
            )
        reference, tips = int(sites[first]), None
        if spec.has_tip:
            given = {
                k: np.broadcast_to(settings[k], index.shape) for k in tip.NAMES if k in settings
            }
            tips = Tips.of(reference, **{name: column[members] for name, column in given.items()})
        process = Process.of(nominal.take(members), reference, box, spec.population, tips)
        yield Group(index[members], process, replica[members])


def model_names(spec: Spec) -> tuple[str, ...]:
    """The settings that `parameters` turns into the model."""
    if spec.in_laboratory_units:
        from motorjam.lab.assay import NAMES  # pint is slow to load

        return tuple(NAMES)
    return tuple(TABLE)


def parameters(spec: Spec, settings: Mapping[str, Any]) -> tuple[Parameters, Ints]:
    """The model and the sites, or 0 for none, at settings that broadcast against each other."""
    given = {name: settings[name] for name in model_names(spec) if name in settings}
    if spec.in_laboratory_units:
        from motorjam.lab.assay import convert

        converted, sites = convert(given)
        return converted, sites * spec.has_sites
    return resolve(given), np.asarray(settings.get("sites", 0))


def partition(*keys: NDArray[Any]) -> list[Ints]:
    """The positions that share each combination of `keys`, in their original order."""
    if all((key == key[:1]).all() for key in keys):
        return [np.arange(len(keys[0]))]
    order = np.lexsort(keys)
    changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def _corners(spec: Spec) -> Spec:
    """The least and greatest value on each axis. A grid that passes a limit does so there."""
    axes = {
        name: values if name == "box" else np.unique([values.min(), values.max()])
        for name, values in spec.axes.items()
    }
    return replace(spec, axes=axes)


def check(spec: Spec, *, progress: bool = False) -> float:
    """Validate every point. Returns the largest `Process.rounding` among them."""
    shift = 0.0
    # The corners come first: they refuse at once, where a huge grid takes many seconds in full.
    with Progress("checking the points", enabled=progress) as bar:
        for group in chain(groups(_corners(spec)), groups(spec)):
            (require_runnable if spec.simulated else require_theory)(group.process)
            shift = max(shift, group.process.rounding)
            bar.update(group.points[0] / spec.size)
    return shift
