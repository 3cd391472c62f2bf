"""What is done, failed and unconverged in a sweep's result."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam.model.variables import DONE, FAILED
from motorjam.simulation.convergence import remedy
from motorjam.sweeping.file.spec import Spec

if TYPE_CHECKING:
    from motorjam.sweeping.store.folder import Store
    from motorjam.sweeping.store.memory import Memory


class Counts(NamedTuple):
    points: int
    done: int
    failed: int
    unconverged: int
    problems: list[str]
    """At most one message on failures, and one on convergence."""


def count_points(results: "Memory | Store") -> Counts:
    # `status` is read first, so a point that a running sweep has marked done has its other values.
    spec, status = results.spec, results.read("status")
    done, failed = status == DONE, np.flatnonzero(status == FAILED)
    unconverged = done & ~results.read("converged") if spec.simulated else np.zeros(0, bool)
    counts = Counts(spec.size, int(done.sum()), failed.size, int(unconverged.sum()), [])
    if counts.failed:
        reasons = results.read("failure")
        examples = "".join(f"\n  {_name(spec, i)}: {reasons[i]}" for i in failed[:3])
        counts.problems.append(
            f"{counts.failed} of {spec.size} points failed. Their reasons are in `failure`, and "
            f"running the sweep again retries them.{examples}"
        )
    if counts.unconverged:
        burn_in, duration = _advised_times(results, unconverged)
        advice = remedy(burn_in, duration)
        counts.problems.append(
            f"{counts.unconverged} of {spec.size} points have not converged, and their errors are "
            f"too small: {advice}"
        )
    return counts


def _advised_times(results: "Memory | Store", points: NDArray[np.bool_]) -> list[float]:
    """Points of an older format have no advice of their own, and are told to go far further."""
    names, held = ("burn_in", "duration"), results.layout.variables
    used = np.array([results.read(name)[points] for name in names])
    advised = np.zeros_like(used)
    if "advised_burn_in" in held:
        advised[:] = [results.read(f"advised_{name}")[points] for name in names]
    return np.where(advised.any(axis=0), advised, 16 * used.max(axis=0)).max(axis=1).tolist()


def _name(spec: Spec, index: int) -> str:
    places = zip(spec.axes.items(), np.unravel_index(index, spec.shape), strict=True)
    return ", ".join(f"{name} = {values[place]}" for (name, values), place in places) or "the point"
