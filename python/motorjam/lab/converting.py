"""A result of an assay's model, read in µm, s and nM."""

import json
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from motorjam.model.filament import Population


class Scales(NamedTuple):
    """What the model's units are in the laboratory's."""

    length: float
    """Of the reference filament, in µm."""
    hop_rate: float
    """In 1/s."""
    binding_constant: float
    """In 1/nM. It is 0, infinite or NaN where motors do not both land and detach."""
    motors: float
    tubulin: float
    """These two are in nM."""


def in_lab_units(result: xr.Dataset, scales: Scales) -> xr.Dataset:
    reference = result.attrs.get("sites", 0)
    population = Population.from_tables(json.loads(result.attrs.get("filaments", "{}")))
    site = scales.length / (reference or np.nan)
    whole: Any
    track: Any
    if "length" in result.data_vars:  # a tip
        whole, track = result["length"] * site, site
    elif "filament_length" in result.coords:
        whole = track = result["filament_length"] * scales.length
    else:
        whole = track = population.lengths(reference)[0] * scales.length
    conversions: dict[str, tuple[Any, ...]] = {
        "x": ("position", whole, "µm", "distance from the minus end"),
        "track": ("track", track, "µm", "position of a labelled motor"),
        "jam_length": ("jam_length", whole, "µm", "jam length"),
        "end_current": ("end_current", scales.hop_rate, "1/s", "motors leaving one track's end"),
        "time": ("time", 1 / scales.hop_rate, "s", "time"),
        "filament_length": ("filament_length", scales.length, "µm", "length of the filament"),
    }
    if "length" in result.data_vars:
        for name in ("length", "other_length", "threshold_length", "site_count"):
            conversions[name] = (
                name,
                site,
                "µm",
                name.replace("site_count", "length").replace("_", " "),
            )
    free = ("nM", "free motor concentration")
    if 0 < scales.binding_constant < np.inf:
        nanomolar = 1 / scales.binding_constant
        conversions["K"] = ("free_motors", nanomolar, *free)
        conversions["K_local"] = (
            "free_motors_local",
            nanomolar,
            "nM",
            "free motors along the filament",
        )
    else:  # K is 0 or infinite, and says nothing of the pool
        total: Any = scales.motors
        if "motor_count" in result and scales.tubulin and reference:
            all_sites = population.sites(reference) @ population.counts
            total = scales.tubulin * result["motor_count"] / all_sites
        conversions["free_share"] = ("free_motors", total, *free)

    converted = result.copy()
    for name in map(str, result.variables):
        stem = name.removeprefix("theory_").removesuffix("_err")
        if stem in conversions:
            new, factor, unit, meaning = conversions[stem]
            meaning = f"standard error of {meaning}" if name.endswith("_err") else meaning
            values = result.variables[name].to_base_variable() * xr.DataArray(factor).variable
            values = values.transpose(*xr.DataArray(factor).dims[: name == "x"], ...)
            values.attrs = {"long_name": meaning, "units": unit}
            if stem == "free_share":
                converted[name.replace(stem, new)] = values
            elif name == "x" and values.dims != result["x"].dims:  # each filament has its own
                converted = converted.assign_coords(position=values)
            else:
                converted[name] = values
                converted = converted.rename({name: name.replace(stem, new)})
    if "site" in result.dims and "x" not in result.coords:
        attrs = {"long_name": "distance from the minus end", "units": "µm"}
        converted = converted.assign_coords(position=("site", result["site"].values * site, attrs))
    return converted.assign_attrs(length_um=scales.length, hop_rate=scales.hop_rate)
