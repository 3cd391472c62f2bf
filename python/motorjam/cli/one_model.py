"""`motorjam solve` and `motorjam simulate`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import motorjam as mj
from motorjam.cli import output
from motorjam.cli.output import Csv, Json, Plot
from motorjam.model import box as boxes
from motorjam.model import model as models
from motorjam.model.process import DEFAULT_SITES
from motorjam.support.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def _option(name: str, help: str) -> Any:
    """The flag for a keyword: in its own letter case or in lower case, with - or _."""
    flag = name.replace("_", "-")
    spellings = dict.fromkeys([flag, flag.lower(), name])
    return typer.Option(*(f"--{spelling}" for spelling in spellings), help=help)


Real = float | None
KInf = Annotated[Real, _option("K_inf", "Supply K∞.")]
RhoInf = Annotated[Real, _option("rho_inf", "Supply, as K∞/(1 + K∞).")]
KappaInf = Annotated[Real, _option("kappa_inf", "Demand κ∞; 0 is an unlimited pool.")]
M = Annotated[Real, _option("m", "Motors per site, K∞/κ∞.")]
OmegaD = Annotated[Real, _option("Omega_D", "Filament length over run length.")]
OmegaAInf = Annotated[Real, _option("Omega_A_inf", "K∞ Ω_D, in place of Ω_D.")]
Beta = Annotated[Real, _option("beta", "Exit rate at the last site, in units of p.")]
ExcludedVolume = Annotated[Real, _option("excluded_volume", "v of Appendix C.")]
Sites = Annotated[int | None, _option("sites", "Number of sites; 1000 where one is needed.")]
Size = Annotated[
    str | None, typer.Option("--box", metavar="EDGES", help="A Brownian box in µm, as 50x1.")
]
Diffusion = Annotated[Real, _option("diffusion", "D in the box, in µm²/s; 5 by default.")]
SiteLength = Annotated[Real, _option("site_length", "a in the box, in µm; 0.01 by default.")]
HopRate = Annotated[Real, _option("hop_rate", "p in the box, in 1/s; 50 by default.")]

_SUMMARY = (
    *("phase", "mean_density", "K", "end_current", "jam_length", "wall_height"),
    *("motor_count", "K_inf_realised", "converged"),
)


def solve(
    K_inf: KInf = None,
    rho_inf: RhoInf = None,
    kappa_inf: KappaInf = None,
    m: M = None,
    Omega_D: OmegaD = None,
    Omega_A_inf: OmegaAInf = None,
    beta: Beta = None,
    excluded_volume: ExcludedVolume = None,
    sites: Sites = None,
    size: Size = None,
    diffusion: Diffusion = None,
    site_length: SiteLength = None,
    hop_rate: HopRate = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Solve one model in mean-field theory.

    \b
    Examples:
      motorjam solve --K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2
      motorjam solve --rho-inf 0.6 --m 1 --Omega-A-inf 1 --beta 0.2 --box 50x1 --json
    """
    model, box = _setting(locals())
    _hand_over(mj.solve(model, sites=sites, box=box), "Mean-field theory", json, csv, plot)


def simulate(
    K_inf: KInf = None,
    rho_inf: RhoInf = None,
    kappa_inf: KappaInf = None,
    m: M = None,
    Omega_D: OmegaD = None,
    Omega_A_inf: OmegaAInf = None,
    beta: Beta = None,
    excluded_volume: ExcludedVolume = None,
    sites: Sites = None,
    size: Size = None,
    diffusion: Diffusion = None,
    site_length: SiteLength = None,
    hop_rate: HopRate = None,
    burn_in: Annotated[Real, _option("burn_in", "Time to discard, in 1/p.")] = None,
    duration: Annotated[Real, _option("duration", "Time to average over, in 1/p.")] = None,
    precision: Annotated[
        Real, _option("precision", "Run until mean_density has this error.")
    ] = None,
    seed: Annotated[int | None, _option("seed", "Drawn if not given.")] = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Simulate one model exactly. Times that are not given suit its slowest mode.

    \b
    Examples:
      motorjam simulate --K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2 --plot jam.png
      motorjam simulate --K-inf 3 --Omega-D 1 --beta 0.4 --precision 1e-3 --csv profile.csv
    """
    model, box = _setting(locals())
    result = mj.simulate(
        model,
        box=box,
        burn_in=burn_in,
        duration=duration,
        precision=precision,
        seed=seed,
        sites=DEFAULT_SITES if sites is None else sites,
    )
    run = "{sites} sites, burn_in {burn_in:g}, duration {duration:g}, seed {seed}"
    _hand_over(result, f"Simulation ({run.format(**result.attrs)})", json, csv, plot)


def _setting(options: dict[str, Any]) -> tuple[mj.Model, mj.Box | None]:
    """The model and the box, once the output files are known to be writable."""
    output.require_writable(options["csv"])
    output.require_writable(options["plot"], picture=True)
    given = {name: value for name, value in options.items() if value is not None}
    model = mj.Model(**{name: given[name] for name in models.NAMES if name in given})
    geometry = {name: given[name] for name in boxes.NAMES if name in given}
    if not geometry:
        return model, None
    if "size" not in geometry:
        raise InputError(f"{' and '.join(geometry)} can only be given with --box")
    try:
        geometry["size"] = [float(edge) for edge in re.split("[xX×]", given["size"])]
    except ValueError:
        raise InputError(f"--box {given['size']}: give edges in µm, as 100x0.5") from None
    return model, mj.Box(**geometry)


def _hand_over(
    result: "xr.Dataset", title: str, json: bool, csv: Path | None, plot: Path | None
) -> None:
    if json:
        output.print_json(result)
    else:
        names = ("K_inf", "kappa_inf", "Omega_D", "beta")
        print(f"{title} at", ", ".join(f"{name} = {result.attrs[name]:g}" for name in names))
        output.print_scalars(result, _SUMMARY)
    if csv:
        output.write_csv(result, "x", csv)
    if plot:
        from motorjam.plot.files import save_result

        save_result(result, plot)
