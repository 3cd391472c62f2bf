"""A result of an assay's model, read in µm, s and nM."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from motorjam.model.results import settings_in
from motorjam.model.variables import stem, variable
from motorjam.support.arrays import as_meant

_RENAMED = {"x": "position", "K": "free_motors", "K_local": "free_motors_local"}


class Scales(NamedTuple):
    """What the model's units are in the laboratory's."""

    length: float
    """Of the reference filament, in µm."""
    hop_rate: float
    """In 1/s."""
    binding_constant: float
    """In 1/nM. It is 0, infinite or NaN where motors do not both land and detach."""
    motors: Any
    tubulin: Any
    """These two are in nM, and lie over `time` in a run with changes."""


def _units(result: xr.Dataset, scales: Scales, site: float) -> dict[str, tuple[Any, str]]:
    """What each unit of `VARIABLES` is in the laboratory's."""
    units: dict[str, tuple[Any, str]] = {
        "rate": (scales.hop_rate, "1/s"),
        "time": (1 / scales.hop_rate, "s"),
        "reference": (scales.length, "µm"),
        "site": (site, "µm"),
        "speed": (site * scales.hop_rate, "µm/s"),
    }
    if 0 < scales.binding_constant < np.inf:  # or else K is 0 or infinite
        units["K"] = 1 / scales.binding_constant, "nM"
    if "length" in result.data_vars:  # a tip
        lengths = {"place": site, "filament": result["length"] * site}
    else:
        lattice, reference = settings_in(result.attrs)["filament"], result.attrs.get("sites", 0)
        own = result.coords.get("filament_length", lattice.lengths(reference)[0]) * scales.length
        lengths = {"place": own, "filament": own}
    return units | {name: (factor, "µm") for name, factor in lengths.items()}


def _all_motors(result: xr.Dataset, scales: Scales) -> Any:
    """In nM, once the pool is rounded."""
    if not ("motor_count" in result and result.attrs.get("sites")):
        return scales.motors
    lattice = settings_in(result.attrs)["filament"]
    per_site = result["motor_count"] / lattice.all_sites(result.sites)
    return (scales.tubulin * per_site).where(per_site < np.inf, scales.motors)


def in_lab_units(result: xr.Dataset, scales: Scales) -> xr.Dataset:
    site = scales.length / (result.attrs.get("sites") or np.nan)
    units, converted = _units(result, scales, site), result.copy()

    def scaled(name: str, factor: Any, unit: str, meaning: str) -> xr.Variable:
        values = result.variables[name].to_base_variable() * xr.DataArray(factor).variable
        values = values.transpose(*xr.DataArray(factor).dims[: name == "x"], ...)
        if name in result.coords:  # so that they can be selected as they print
            values = values.copy(data=as_meant(values.values))
        meaning = f"standard error of {meaning}" if name.endswith("_err") else meaning
        values.attrs = {"long_name": meaning, "units": unit}
        return values

    for name in map(str, result.variables):
        own, (unit, meaning) = stem(name), variable(name).unit or ("", "")
        if own == "free_share" and "K" not in units:
            free = scaled(name, _all_motors(result, scales), "nM", "free motor concentration")
            converted[name.replace(own, "free_motors")] = free
        elif unit in units:
            values = scaled(name, *units[unit], meaning)
            if name == "x" and values.dims != result["x"].dims:  # each filament has its own
                converted = converted.assign_coords(position=values)
            else:
                converted[name] = values
                converted = converted.rename({name: name.replace(own, _RENAMED.get(own, own))})
    if "site" in result.dims and "x" not in result.coords:
        attrs = {"long_name": "distance from the minus end", "units": "µm"}
        position = as_meant(result["site"].values * site)
        converted = converted.assign_coords(position=("site", position, attrs))
    for name in result.attrs.keys() & {"burn_in", "duration", "change_times"}:
        seconds = as_meant(np.asarray(result.attrs[name]) / scales.hop_rate)
        converted.attrs[f"{name}_s"] = seconds.tolist()
    return converted.assign_attrs(length_um=scales.length, hop_rate=scales.hop_rate)
