"""The state that a run starts from."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import Engine
from motorjam.model.process import Process
from motorjam.simulation import convergence, native
from motorjam.simulation.plan import Request, make_plan
from motorjam.simulation.runs import with_times
from motorjam.support import checks
from motorjam.support.arrays import Ints
from motorjam.support.errors import InputError, warn
from motorjam.support.progress import Progress, Watch

NAMES = ("empty", "full", "steady")


class Start(NamedTuple):
    label: str
    """What a result records: one of `NAMES`, or the digits of each copy's occupancy."""
    occupancy: bytes | None = None
    burn_in: float = 0

    @classmethod
    def of(cls, initial: Any, process: Process) -> "Start":
        """Check what a user gave. A steady start still has to be `measured`."""
        if initial is None or isinstance(initial, str):
            if (name := "empty" if initial is None else initial) not in NAMES:
                raise checks.unknown("initial state", name[:40], NAMES)
            return cls(name, _full(process).tobytes() if name == "full" else None)
        copies = _checked_occupancy(initial, process)
        label = " ".join((copy + ord("0")).tobytes().decode() for copy in copies)
        return cls(
            label, np.concatenate(copies).tobytes() + bytes(len(process.lattice.junctions.names))
        )

    def measured(self, process: Process, request: Request, progress: bool) -> "Start":
        """With the burn-in of `simulate`, if it is steady."""
        if self.label != "steady":
            return self
        with Progress("measuring the relaxation", enabled=progress) as bar:
            plan = with_times(process, make_plan(process, request), request, bar.update)
        if advised := plan.advised_burn_in.item():
            reason = convergence.TRAPPED if advised == np.inf else "it relaxes too slowly"
            warn(f"the start is not known to be steady: {reason}")
        return self._replace(burn_in=plan.burn_in.item())

    def engine(self, process: Process, seed: int, stream: int, watch: Watch, **kind: Any) -> Engine:
        """`kind` has the keywords of `Engine`."""
        engine = native.start(process, seed, stream, initial=self.occupancy, **kind)
        if self.burn_in:
            native.advance(engine, self.burn_in, watch)
        return engine


def _lengths(process: Process) -> Ints:
    """Of each copy, at the start."""
    sites = process.tips.start.astype(int) if process.tips else process.site_counts
    return sites.repeat(process.lattice.counts)


def _full(process: Process) -> NDArray[np.bool_]:
    lengths, width = _lengths(process), process.footprint
    places = -(-lengths // width)
    motors = _shares(min(process.motors.item(), places.sum()), lengths, places)
    from_tip = lengths.cumsum().repeat(lengths) - 1 - np.arange(lengths.sum())
    taken = (from_tip % width == 0) & (from_tip < width * motors.repeat(lengths))
    junctions = np.arange(len(process.lattice.junctions.names))
    return np.append(taken, junctions < process.motors.item() - motors.sum())


def _shares(total: float, weights: Ints, most: Ints) -> Ints:
    """Whole numbers in proportion to `weights`, by largest remainder, and none above its `most`."""
    total, full = int(total), np.zeros(len(most), bool)
    while True:
        rest, weight = total - most[full].sum(), max(weights[~full].sum(), 1)
        shares, remainders = np.where(full, [most, 0 * most], np.divmod(rest * weights, weight))
        if not (reached := ~full & (shares >= most)).any():
            break
        full |= reached
    shares[np.argsort(-remainders, kind="stable")[: total - shares.sum()]] += 1
    return shares


def _checked_occupancy(given: Any, process: Process) -> list[NDArray[np.uint8]]:
    lengths, several = _lengths(process), process.lattice.is_several
    if not checks.is_list(given):
        raise InputError(f"initial must be one of {', '.join(NAMES)}, or an occupancy")
    if several and (len(given) != len(lengths) or not all(map(checks.is_list, given))):
        raise InputError(f"initial must be a list of {len(lengths)} occupancies, one for each copy")
    copies = []
    for number, (own, sites) in enumerate(zip(given if several else [given], lengths, strict=True)):
        name = f"initial[{number}]" if several else "initial"
        try:
            values = np.asarray(own)
        except ValueError:  # ragged
            values = np.asarray(own, object)
        if values.shape != (sites,):
            raise InputError(f"{name} has shape {values.shape}: the filament has {sites} sites")
        if values.dtype.kind not in "biuf" or not np.isin(values, (0, 1)).all():
            raise InputError(f"{name} must hold only 0 and 1, or False and True")
        if (np.diff(np.flatnonzero(values)) < process.footprint).any():
            raise InputError(f"{name} has motors that overlap: footprint = {process.footprint}")
        copies.append(values.astype(np.uint8))
    if (bound := sum(map(np.count_nonzero, copies))) > process.motors.item():
        raise InputError(f"initial has {bound} motors, and the pool only {process.motors[0]:.0f}")
    return copies
