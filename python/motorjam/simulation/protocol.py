"""Changes of the model in mid-run, and running through them."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from motorjam._engine import Engine
from motorjam.model.model import Model, parameters_of, stated
from motorjam.model.process import Process
from motorjam.model.units import Units
from motorjam.simulation import native
from motorjam.support import checks
from motorjam.support.arrays import Ints, as_meant
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn
from motorjam.support.limits import MAX_CHANGES, MAX_TIME
from motorjam.support.progress import Watch, within


class Stage(NamedTuple):
    """What holds from one time on."""

    time: float
    given: Any
    """The user's `Model` or `Assay`."""
    model: Model
    process: Process


def changed(process: Process, model: Model) -> Process:
    """The process of another model, on the same lattice and in the same box."""
    nominal = parameters_of(model)
    if (footprint := nominal.footprint.item()) != process.footprint:
        raise InputError(f"a change keeps the footprint of {process.footprint}, not {footprint:g}")
    new = process.with_parameters(nominal)
    if process.box and new.motors != process.motors:
        raise InputError(
            f"a box is closed, so a change keeps its {process.motors.item():.0f} motors; this one "
            f"has {new.motors.item():.0f}"
        )
    return new


class Protocol:
    """The stages of a run, in order. The first is that of the start."""

    def __init__(self, first: Stage, changes: Any, units: Units) -> None:
        changes = {} if changes is None else changes
        if not isinstance(changes, Mapping):
            raise InputError(f"changes must be a dict from times to models, not {changes!r:.80}")
        checks.integer("the number of changes", len(changes), least=0, most=MAX_CHANGES)
        later = []
        for when, given in changes.items():
            name, model = "the time of a change", units.model(given)
            time = as_meant(np.array(checks.number(name, units.time(name, when), most=MAX_TIME)))
            later.append(Stage(time.item(), given, model, changed(first.process, model)))
        self.stages = [first, *sorted(later, key=lambda stage: stage.time)]
        self.times = np.array([stage.time for stage in self.stages[1:]])
        checks.require(np.diff(self.times) > 0, "two changes at once", time=self.times[1:])

    @property
    def rounding(self) -> float:
        return max(stage.process.rounding for stage in self.stages)

    def at(self, times: Floats) -> Ints:
        """The number of the stage that holds at each time."""
        return np.searchsorted(self.times, times, side="right")

    def given_at(self, times: Floats) -> list[Any]:
        """As `Units.result` takes them."""
        return [self.stages[number].given for number in self.at(times)] if self.times.size else []

    def warn_if_past(self, end: float) -> None:
        if late := np.count_nonzero(self.times > end):
            warn(f"{late} of the changes come after the last time, and have no effect")

    def record(self, initial: str | None) -> dict[str, Any]:
        """The attributes of a result, with the label of a start that was given."""
        attrs: dict[str, Any] = {"initial": initial} if initial else {}
        if models := [stated(stage.model) for stage in self.stages[1:]]:
            attrs |= {"change_times": self.times.tolist(), "changes": json.dumps(models)}
        return attrs

    def follow(self, engine: Engine, times: Floats, watch: Watch) -> Iterator[None]:
        """Stop at each of the `times`, which count from now, after any change that is due."""
        now, end, ahead = 0.0, times[-1] or 1, self.stages[:0:-1]

        def run_to(time: float) -> float:
            native.advance(engine, time - now, within(watch, now / end, (time - now) / end))
            watch(time / end)
            return time

        for time in times:
            while ahead and ahead[-1].time <= time:
                now = run_to(ahead[-1].time)
                engine.change(native.described(ahead.pop().process))
            now = run_to(time)
            yield
