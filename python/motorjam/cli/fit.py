"""`motorjam fit`."""

import math
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import motorjam as mj
from motorjam.cli import output
from motorjam.cli.output import Csv, Json, Plot
from motorjam.support.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


@output.printing_last()
def fit(
    files: Annotated[list[Path], typer.Argument(help="Profiles, as text or xlsx.")],
    blur: Annotated[str, typer.Option(metavar="LENGTH", help="σ of the blur, as 0.1um.")],
    free: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Also fit alpha_inf or motor_count; repeats."),
    ] = None,
    fixed: Annotated[
        list[str] | None,
        typer.Option(
            *("--fixed", "--fix"),
            metavar="NAME=VALUE",
            help="A known parameter; repeats. Give each profile's own as length=1um,2um.",
        ),
    ] = None,
    polarity: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ORDER",
            help="minus-to-plus or plus-to-minus, as position rises; once, or for each profile.",
        ),
    ] = None,
    motors: Annotated[
        list[str] | None,
        typer.Option(metavar="CONCENTRATION", help="For a titration; once for each profile."),
    ] = None,
    scan: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Fit only this scan of each file; repeats."),
    ] = None,
    pixel_size: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="If positions are in pixels.")
    ] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="NAMES", help="What each is, as position,mean,SEM.")
    ] = None,
    site_length: Annotated[str, typer.Option(metavar="LENGTH", help="The motor's step.")] = "8 nm",
    duration: Annotated[
        float | None, typer.Option(help="Time averaged over, in steps: seconds × speed / step.")
    ] = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Fit a measured intensity profile, several of one condition, or a titration.

    \b
    Examples:
      motorjam fit profile.csv --blur 0.1um --fixed Omega_D=0.35 --duration 3000 --plot fit.png
      motorjam fit cell.csv --blur 0.15um --polarity minus-to-plus --fixed length=2.8um
      motorjam fit short.csv long.csv --blur 0.15um --free alpha_inf --free motor_count \\
          --fixed Omega_D=0 --fixed gain=13700 --plot fit.png
      motorjam fit a.csv b.csv c.csv --motors 2nM --motors 4nM --motors 8nM \\
          --blur 0.1um --fixed run_length=12um
    """
    output.require_writable(csv)
    output.require_writable(plot, picture=True)
    if csv and csv.exists() and any(file.exists() and csv.samefile(file) for file in files):
        raise InputError(f"--csv {csv} would overwrite the measured profile")
    known = _assignments(fixed or [])
    read = cache(partial(mj.read_profile, pixel_size=pixel_size, columns=columns))
    profiles = [_chosen(read(file), scan) for file in files]
    orders = _items(polarity)
    result = mj.fit(
        profiles,
        blur=blur,
        free=_items(free),
        fixed=known,
        polarity=orders[0] if len(orders) == 1 else orders or None,
        motors=motors,
        site_length=site_length,
        duration=duration,
    )
    if json:
        output.print_json(result)
    else:
        _print_summary(result)
        if duration is None and "chi2" not in result:
            print("The errors guess at the traffic's own noise. Give --duration to fix it.")
    if csv:
        curves = result[["intensity", "fitted", "residual"]]
        output.write_table(curves.to_dataframe().dropna(subset="intensity"), csv)
    if plot:
        from motorjam.plot.fits import save_fit

        save_fit(result, plot)


def _items(given: list[str] | None) -> list[str]:
    return [item.strip() for items in given or [] for item in items.split(",")]


def _assignments(given: list[str]) -> dict[str, object]:
    from motorjam.fitting.experiment import PLACEMENT

    known: dict[str, object] = {}
    for assignment in given:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or name in known:
            raise InputError(f"--fixed {assignment}: give each parameter once, as Omega_D=0.35")
        is_list = "," in value and name in PLACEMENT
        known[name] = list(map(_value, value.split(","))) if is_list else _value(value)
    return known


def _value(text: str) -> float | str:
    """What is not a plain number is left as text, for its unit to be read."""
    try:
        return float(text)
    except ValueError:
        return text


def _chosen(profile: "xr.DataArray", scans: list[str] | None) -> "xr.DataArray":
    if not scans:
        return profile
    names = profile.scan.values.tolist() if "scan" in profile.dims else []
    for scan in (scan for scan in scans if scan not in names):
        held = f"the scans {', '.join(names)}" if names else "one scan, so leave --scan out"
        raise InputError(f"--scan {scan}: {profile.source} holds {held}")
    return profile.sel(scan=list(dict.fromkeys(scans)))


def _print_summary(result: "xr.Dataset") -> None:
    """What the profiles share, then what each has of its own."""
    from motorjam.fitting.result import REPORTED

    count, pixels = result.sizes.get("profile", 1), result.intensity.count().item()
    kind = "Titration" if "motors" in result.coords else "Fit"
    profiles = f"{count} profiles and " if count > 1 else ""
    print(f"{kind} of {profiles}{pixels} pixels, with standard errors")
    # Left out is what only repeats another line.
    hidden = {"omega_A"} if "omega_A_inf" in result else set()
    hidden |= set() if result.omega_D.any() else {"K", "run_length", "omega_D"}
    names = [name for name in ("phase", *REPORTED) if name in result and name not in hidden]
    _print_values(result, [name for name in names if not result[name].ndim])
    if "chi2" in result:
        print(f"  {'chi2':<22}{result.chi2.item():.1f}")
    for index in range(count):
        one = result.isel(profile=index, missing_dims="ignore")
        if count > 1:
            print(f"At {one.motors.item():g} nM" if "motors" in one.coords else f"Profile {index}")
            _print_values(one, [name for name in names if result[name].ndim])
        flags = " ".join(
            f"--{name.removeprefix('model_').replace('_', '-')} {one[name].item():.6g}"
            for name in map(str, one.data_vars)
            if name.startswith("model_")
        )
        print(f"  {'curve':<22}motorjam simulate --sites {one.sites.item()} {flags}")


def _print_values(result: "xr.Dataset", names: list[str]) -> None:
    for name in names:
        value, unit = result[name].item(), result[name].attrs.get("units", "")
        if name == "phase":
            text = value if result.phase_certain else f"{value} (uncertain)"
        elif name in result.attrs["fixed"].split(", "):
            text = f"{value:g} {unit}".strip() + " (fixed)"
        elif math.isinf(error := result[f"{name}_err"].item()):
            text = "undetermined"
        else:
            text = f"{output.with_error(value, error)} {unit}".strip()
        print(f"  {name:<22}{text}")
