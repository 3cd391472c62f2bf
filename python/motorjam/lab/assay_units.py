"""An assay in place of a model: times with units go in, and µm, s and nM come out."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from motorjam.lab import units
from motorjam.lab.converting import Scales, in_lab_units
from motorjam.model.box import Box, Default
from motorjam.model.model import Model
from motorjam.model.process import site_count
from motorjam.model.units import Units
from motorjam.support import checks
from motorjam.support.arrays import as_meant
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_AXIS_LENGTH, MAX_TIME

if TYPE_CHECKING:
    from motorjam.lab.assay import Assay


class AssayUnits(Units):
    time_unit = " s"

    def __init__(self, assay: "Assay", scales: Scales) -> None:
        self.assay, self.scales, self.second = assay, scales, scales.hop_rate

    def model(self, given: Any) -> Model:
        checks.instance("a change from an Assay", given, type(self.assay))
        for name in ("speed", "length", "site_length"):
            new, own = getattr(given, name), getattr(self.assay, name)
            if new != own:
                raise InputError(f"a change keeps the {name}, which is {own:g~}, and not {new:g~}")
        return given.model

    def setting(self, given: Any, sites: Any, box: Any) -> tuple[Model, int, Box | None]:
        own = self.assay.sites
        if sites is not None and site_count(sites) != own:
            raise InputError(f"sites = {sites}: the assay's length makes {own}; leave sites out")
        if box is not None:
            checks.instance("box", box, Box)
            steps = {"site_length": self.assay.site_length.m_as("µm"), "hop_rate": self.second}
            for name, step in steps.items():
                stated = getattr(box, name)
                if not isinstance(stated, Default) and not math.isclose(stated, step, rel_tol=1e-6):
                    raise InputError(
                        f"the box has {name} = {stated:g}, and the assay makes it {step:g}; "
                        "leave it out of the box"
                    )
            box = replace(box, **steps)
        return self.model(given), own, box

    def time(self, name: str, value: Any) -> Any:
        if value is None:
            return None
        seconds = np.asarray(_seconds(name, value))
        checks.require_range(f"{name} in seconds", seconds, most=MAX_TIME / self.second)
        return as_meant(seconds * self.second)[()]

    def result(self, result: xr.Dataset, stages: Sequence[Any] = ()) -> xr.Dataset:
        scales = self.scales
        if each := [stage._units.scales for stage in stages]:
            # Where the binding constant changes, K is no concentration, and the free share serves.
            constants = {stage.binding_constant for stage in each}
            scales = scales._replace(
                binding_constant=constants.pop() if len(constants) == 1 else math.nan,
                motors=xr.DataArray([stage.motors for stage in each], dims="time"),
                tubulin=xr.DataArray([stage.tubulin for stage in each], dims="time"),
            )
        return in_lab_units(result, scales).assign_attrs(assay=repr(self.assay))

    def measure(self, name: str, count: Any, motors: float = 1) -> Any:
        if name == "length":
            return (np.asarray(count) * self.scales.length / self.assay.sites).tolist()
        return self.scales.motors * (count / max(motors, 1) if motors < math.inf else 1)


def _seconds(name: str, value: Any) -> Any:
    if checks.is_list(value) and len(value) > MAX_AXIS_LENGTH:
        raise InputError(f"{name} has {len(value):,} values: the limit is {MAX_AXIS_LENGTH:,}")
    if isinstance(value, timedelta):
        return value.total_seconds()
    if getattr(getattr(value, "dtype", None), "kind", "") == "m":
        return np.asarray(value) / np.timedelta64(1, "s")
    if not checks.is_list(value := checks.spelled_out(value)):
        return units.in_unit(name, value, "s")
    if any(map(checks.is_list, value)):
        raise InputError(f"{name} must be one list of times, not {value!r:.80}")
    return [_seconds(name, item) for item in value]
