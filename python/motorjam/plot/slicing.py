"""Taking a result apart: its axes, its slices, and its variables pooled over replicas."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from motorjam.model.variables import PHASES, VARIABLES, variable
from motorjam.plot import origin
from motorjam.plot.style import number
from motorjam.support import checks
from motorjam.support.errors import InputError

SCALARS = (
    *(name for name, row in VARIABLES.items() if row.sources and row.label and not row.along),
    *("depletion", "phase", "bistable"),
)
"""What can be drawn against a sweep's axes. `depletion` is `free_share`, labelled as K/K∞."""

_NEAR = 0.005
"""A value typed with the three digits that pictures show selects its grid value."""


def require_result(result: object, needs: str, source: str) -> None:
    """Require a Dataset of ours that has the variable `needs`."""
    if not isinstance(result, xr.Dataset) or "motorjam_version" not in result.attrs:
        raise InputError(f"expected the Dataset from {source}, not {type(result).__name__}")
    if needs not in result:
        raise InputError(f"this Dataset has no {needs}: give one from {source}")
    for dim in (dim for dim, size in result[needs].sizes.items() if not size and dim != "motor"):
        raise InputError(f"this selection has no value of {dim}, and so nothing to draw")


def sweep_axes(result: xr.Dataset) -> list[str]:
    """The axes that still vary, longest first and `filament` last. Replicas are pooled instead."""
    dims = [str(dim) for dim in result["mean_density"].dims if dim != "replica"]
    return sorted(
        (d for d in dims if result.sizes[d] > 1), key=lambda d: (d == "filament", -result.sizes[d])
    )


def squeezed(
    result: xr.Dataset, *, least: int = 0, most: int, keep: str = ""
) -> tuple[xr.Dataset, list[str]]:
    """`result` without its axes of one value, and the others, if there are as many as wanted."""
    origin.require_own(result)
    axes = sweep_axes(result)
    if not least <= len(axes) <= most:
        wanted = most if least == most else f"{least} to {most}"
        advice = "; choose values with .sel()" if len(axes) > most else ""
        raise InputError(
            f"this picture takes {wanted} of a sweep's axes, and the result has "
            f"{', '.join(axes) or 'none'}{advice}"
        )
    return result.squeeze(
        [d for d in result["mean_density"].dims if result.sizes[d] == 1 and d != keep]
    ), axes


def members(result: xr.Dataset, axis: str | None) -> list[xr.Dataset]:
    """The slices along `axis`, or the whole if there is no axis."""
    return [result.isel({axis: i}) for i in range(result.sizes[axis])] if axis else [result]


def one_filament(result: xr.Dataset) -> xr.Dataset:
    """`result` without its padding, if it holds no more than one of a list of filaments."""
    if result.sizes.get("filament", 1) > 1:
        raise InputError("this picture takes one filament: choose it with .isel(filament=0)")
    result = result.isel(filament=0, missing_dims="ignore")
    along = result.get("position", result.get("x"))
    return (
        result
        if along is None or along.ndim != 1
        else result.isel({along.dims[0]: along.notnull().values})
    )


def positions(result: xr.Dataset) -> xr.DataArray:
    """Those of one filament's sites, in the best unit that the result has."""
    return next(result[name] for name in ("position", "x", "site") if name in result.coords)


def change_times(result: xr.Dataset) -> list[float]:
    """When the model changed, in the unit of the result's `time`."""
    times = result.attrs.get("change_times_s", result.attrs.get("change_times", []))
    return [time for time in np.atleast_1d(times).tolist() if time <= result["time"].max()]


def thin(result: xr.Dataset, most: Mapping[str, int]) -> tuple[xr.Dataset, list[str]]:
    """`result` with at most so many values on each axis, and a note for each axis that lost some.

    They are evenly spread, with both ends, or in the middle if there is room for one.
    """
    places = {
        axis: np.linspace(0, size - 1, count).round().astype(int) if count > 1 else [size // 2]
        for axis, count in most.items()
        if (size := result.sizes[axis]) > count
    }
    return result.isel(places), [f"Only some values of {axis} are shown." for axis in places]


def select_values(sweep: xr.Dataset, wanted: Mapping[str, Sequence[str]]) -> xr.Dataset:
    """The part of a sweep at values that the user typed."""
    axes = [str(dim) for dim in sweep["mean_density"].dims]
    for axis, texts in wanted.items():
        if not axes:
            raise InputError(f"this sweep is one point, and has no axis {axis!r}")
        if axis not in axes:
            raise checks.unknown("axis", axis, axes)
        sweep = sweep.isel({axis: sorted({_place(sweep[axis], text) for text in texts})})
    return sweep


def _place(axis: xr.DataArray, text: str) -> int:
    values = axis.values.tolist()
    try:
        typed = text if axis.name == "box" else float(text)
    except ValueError:
        raise InputError(f"{axis.name} = {text!r}: must be a bare number") from None
    if typed in values:
        return values.index(typed)
    if isinstance(typed, float) and np.isfinite(typed):
        gaps = np.abs(axis.values - typed)
        if gaps.min() <= _NEAR * abs(typed):
            return int(gaps.argmin())
        values = np.sort(axis.values[np.argsort(gaps)[:16]]).tolist()
    listed = ", ".join(v if isinstance(v, str) else number(v) for v in values[:16])
    raise InputError(f"{axis.name} = {text} is not in this sweep; the nearest are {listed}")


def estimate(result: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray | None]:
    """A variable over the finished replicas, with its standard error if it is simulated.

    What only theory gives comes from theory, and a phase comes as its place in `PHASES`.
    """
    # A store of format 1 has no free share when xarray opens it.
    if name == "free_share" and not {name, f"theory_{name}"} & set(result):
        supply = (
            result["K_inf_realised"] if "K_inf_realised" in result else xr.DataArray(result.K_inf)
        )
        supply, (K, error) = supply.where(supply > 0), estimate(result, "K")
        supply = supply.mean("replica") if "replica" in supply.dims else supply
        return (K / supply).rename(name), None if error is None else error / supply
    if name == "depletion":
        share, error = estimate(result, "free_share")
        return share.rename(name), error
    if not {name, f"theory_{name}"} & set(result):
        needs = {"tip": "a tip", "motion": "motion=True"}.get(variable(name).needs, "theory")
        raise InputError(f"this result has no {name}, which needs {needs}")
    values = result[name if name in result else f"theory_{name}"].compute().rename(name)
    if name == "bistable":
        values = values.where(result["mean_density"].notnull())
    if name == "phase":
        found = [values.values == phase for phase in PHASES]
        values = values.copy(data=np.select(found, list(range(len(PHASES))), np.nan))
    error = result[f"{name}_err"].compute() if f"{name}_err" in result else None
    if "replica" not in values.dims:
        return values, error
    finished = values.count("replica").where(lambda count: count > 0)
    mean = (values.sum("replica") / finished).assign_attrs(values.attrs)
    return mean, None if error is None else (error**2).sum("replica") ** 0.5 / finished
