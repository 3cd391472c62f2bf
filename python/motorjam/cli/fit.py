"""`motorjam fit`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import motorjam as mj
from motorjam.cli import output
from motorjam.cli.output import Csv, Json, Plot
from motorjam.support.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def fit(
    files: Annotated[list[Path], typer.Argument(help="Profiles, as text or xlsx.")],
    blur: Annotated[str, typer.Option(metavar="LENGTH", help="σ of the blur, as 0.1um.")],
    fixed: Annotated[
        list[str] | None,
        typer.Option("--fixed", "--fix", metavar="NAME=VALUE", help="A known parameter; repeats."),
    ] = None,
    motors: Annotated[
        list[str] | None,
        typer.Option(metavar="CONCENTRATION", help="For a titration; once for each profile."),
    ] = None,
    scan: Annotated[
        str | None, typer.Option(metavar="NAME", help="Fit only this column of each file.")
    ] = None,
    pixel_size: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="If positions are in pixels.")
    ] = None,
    site_length: Annotated[str, typer.Option(metavar="LENGTH", help="The motor's step.")] = "8 nm",
    duration: Annotated[
        float | None, typer.Option(help="Time averaged over, in steps: seconds × speed / step.")
    ] = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Fit a measured intensity profile, or a titration of several.

    \b
    Examples:
      motorjam fit profile.csv --blur 0.1um --fixed Omega_D=0.35 --duration 3000 --plot fit.png
      motorjam fit a.csv b.csv c.csv --motors 2nM --motors 4nM --motors 8nM \\
          --blur 0.1um --fixed run_length=12um
    """
    output.require_writable(csv)
    output.require_writable(plot, picture=True)
    if csv and csv.exists() and any(file.exists() and csv.samefile(file) for file in files):
        raise InputError(f"--csv {csv} would overwrite the measured profile")
    known = _assignments(fixed or [])
    profiles = [_chosen(mj.read_profile(file, pixel_size=pixel_size), scan) for file in files]
    result = mj.fit(
        profiles, blur=blur, fixed=known, motors=motors, site_length=site_length, duration=duration
    )
    if json:
        output.print_json(result)
    else:
        _print_summary(result)
        if duration is None:
            print("If this is an average over few steps, give --duration: it widens the errors.")
    if csv:
        csv.parent.mkdir(parents=True, exist_ok=True)
        curves = result[["intensity", "fitted", "residual"]]
        curves.to_dataframe().dropna().to_csv(csv)
    if plot:
        from motorjam.plot.fits import save_fit

        save_fit(result, plot)


def _assignments(given: list[str]) -> dict[str, float | str]:
    """A value that is not a plain number is left as text, for its unit to be read."""
    known: dict[str, float | str] = {}
    for assignment in given:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or name in known:
            raise InputError(f"--fixed {assignment}: give each parameter once, as Omega_D=0.35")
        try:
            known[name] = float(value)
        except ValueError:
            known[name] = value
    return known


def _chosen(profile: "xr.DataArray", scan: str | None) -> "xr.DataArray":
    if scan is None:
        return profile
    names = profile.scan.values.tolist() if "scan" in profile.dims else []
    if scan not in names:
        held = f"the scans {', '.join(names)}" if names else "one scan, so leave --scan out"
        raise InputError(f"--scan {scan}: {profile.source} holds {held}")
    return profile.sel(scan=scan)


def _print_summary(result: "xr.Dataset") -> None:
    if "profile" not in result.dims:
        print(f"Fit of {result.sizes['position']} pixels, with standard errors")
        _print_values(result, ("phase", "K", "Omega_D", "beta", "jam_length", "run_length"))
        _print_values(result, ("length", "minus_end", "plus_end", "gain", "background", "blur"))
        return
    print(f"Titration of {result.sizes['profile']} profiles, with standard errors")
    _print_values(result, ("binding_constant", "kappa_inf", "beta", "run_length", "gain", "blur"))
    for index, motors in enumerate(result.motors.values):
        print(f"At {motors:g} nM")
        _print_values(result.isel(profile=index), ("phase", "K", "jam_length"))


def _print_values(result: "xr.Dataset", names: tuple[str, ...]) -> None:
    """A run length that is one for each profile is left out."""
    for name in (name for name in names if result[name].ndim == 0):
        value, unit = result[name].item(), result[name].attrs.get("units", "")
        if name == "phase":
            text = value if result.phase_certain else f"{value} (uncertain)"
        elif name in result.attrs["fixed"].split(", "):
            text = f"{value:g} {unit}".strip() + " (fixed)"
        elif math.isinf(error := result[f"{name}_err"].item()):
            text = "undetermined"
        else:
            text = f"{output.with_error(value, error)} {unit}".strip()
        print(f"  {name:<18}{text}")
