"""The points of a sweep, numbered in C order and handled a page at a time to bound memory."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam.model import box as boxes
from motorjam.model.features import SITE_WISE
from motorjam.model.parameters import Parameters, resolve
from motorjam.model.process import Process, warn_of_idle_input, warn_of_rounding
from motorjam.model.table import TABLE
from motorjam.simulation.engines import require_runnable
from motorjam.simulation.plan import Plan, make_plan
from motorjam.support.arrays import Ints, partition
from motorjam.support.errors import InputError, warn
from motorjam.support.progress import Progress
from motorjam.sweeping.file.spec import Spec
from motorjam.theory.theories import caveat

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
        return make_plan(self.process, spec.request, self.replica)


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

    shared = [name for name in places if spec.has_box and name in ("box", *boxes.NAMES)]
    back = nominal.back * spec.simulated  # lanes share their hops
    for members in partition(sites, nominal.footprint, back, *(places[name] for name in shared)):
        own = {name: settings[name][members[0] if name in shared else members] for name in places}
        own |= {"sites": sites[members[0]]} | ({"size": own["box"]} if "box" in own else {})
        process = Process.of(nominal.take(members), spec.fixed | own)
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


def corners(spec: Spec) -> list[Group]:
    """The least and greatest value on each axis. A grid that passes a limit does so there."""
    axes = {
        name: values if name == "box" else np.unique([values.min(), values.max()])
        for name, values in spec.axes.items()
    }
    return list(groups(replace(spec, axes=axes)))


def has_theory(spec: Spec) -> bool:
    return all(group.process.theories for group in corners(spec))


def require_method(spec: Spec, process: Process) -> None:
    if spec.simulated:
        require_runnable(process)
    if not spec.simulated or process.method == SITE_WISE:
        process.require_theory()


def check(spec: Spec, *, resuming: bool = False, progress: bool = False) -> float:
    """Validate every point, and warn of what may mislead. Returns the largest `rounding`."""
    ends = corners(spec)  # they refuse at once, where a huge grid takes many seconds in full
    for message in _idle_axes(spec, ends):
        if not resuming:
            raise InputError(message)
        warn(f"{message}, in a new store; this one goes on as it was written")
    may_mislead = spec.has_box or spec.lattice.copies > 1 or (spec.has_tip and not spec.simulated)
    shift, doubt = 0.0, None
    with Progress("checking the points", enabled=progress) as bar:
        for group in groups(spec):
            require_method(spec, group.process)
            shift = max(shift, group.process.rounding)
            if may_mislead and not doubt:
                doubt = caveat(group.process)
            bar.update(group.points[0] / spec.size)
    if spec.notes:
        warn("; ".join(spec.notes))
    warn_of_rounding(shift)
    warn_of_idle_input(ends[0].process.nominal, spec.lattice, spec.has_box)
    if doubt:
        warn(f"at some points of this sweep, {doubt}")
    return shift


def _idle_axes(spec: Spec, ends: list[Group]) -> Iterator[str]:
    """A message for each axis that the filaments override."""
    sets = {"beta": "beta", "end_detachment": "beta"}
    sets |= {"alpha_inf": "alpha_inf", "entry_rate": "alpha_inf"}
    if not any(np.any(end.process.p.Omega_D + end.process.p.Omega_A_inf) for end in ends):
        sets["sites"] = "sites"  # which would otherwise set the rates of each site
    for axis, own in sets.items():
        if len(spec.axes.get(axis, ())) > 1 and spec.lattice.all_have(own):
            hint = " (a file's last rate is one; hop = [...] has none)" if own == "beta" else ""
            hint = ", or a junction there" if spec.lattice.junctions.names else hint
            yield (
                f"the axis {axis} changes nothing, since every filament has its own {own}{hint}: "
                "leave out one or the other"
            )
