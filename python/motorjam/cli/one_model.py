"""`motorjam solve` and `motorjam simulate`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import motorjam as mj
from motorjam.cli import output
from motorjam.cli.flags import Real, on_one_model, option
from motorjam.cli.output import Csv, Json, Plot
from motorjam.model.table import DEFAULTS

if TYPE_CHECKING:
    import xarray as xr

_SUMMARY = (
    *("phase", "mean_density", "K", "free_share", "end_current", "jam_length", "wall_height"),
    *("motor_count", "K_inf_realised", "converged"),
)


@on_one_model
def solve(
    process: dict[str, Any],
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Solve one model in mean-field theory.

    \b
    Examples:
      motorjam solve --K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2
      motorjam solve --rho-inf 0.6 --m 1 --Omega-A-inf 1 --beta 0.2 --box 50x1 --json
      motorjam solve --alpha-inf 0.6 --Omega-D 0 --m 0.5 --beta 0.2
    """
    _hand_over(mj.solve(**process), process["model"], "Mean-field theory", json, csv, plot)


@on_one_model
def simulate(
    process: dict[str, Any],
    burn_in: Annotated[Real, option("burn_in", "Time to discard, in 1/p.")] = None,
    duration: Annotated[Real, option("duration", "Time to average over, in 1/p.")] = None,
    precision: Annotated[
        Real, option("precision", "Run until mean_density has this error.")
    ] = None,
    seed: Annotated[int | None, option("seed", "Drawn if not given.")] = None,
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
    result = mj.simulate(
        **process, burn_in=burn_in, duration=duration, precision=precision, seed=seed
    )
    run = "{sites} sites, burn_in {burn_in:g}, duration {duration:g}, seed {seed}"
    _hand_over(
        result, process["model"], f"Simulation ({run.format(**result.attrs)})", json, csv, plot
    )


def _hand_over(
    result: "xr.Dataset",
    model: mj.Model,
    title: str,
    json: bool,
    csv: Path | None,
    plot: Path | None,
) -> None:
    if json:
        output.print_json(result)
    else:
        given = {k: v for k, v in asdict(model).items() if v != DEFAULTS.get(k)}
        print(f"{title} at", ", ".join(f"{name} = {value:g}" for name, value in given.items()))
        output.print_scalars(result, _SUMMARY)
    if csv:
        output.write_csv(result, "x", csv)
    if plot:
        from motorjam.plot.files import save_result

        save_result(result, plot)
