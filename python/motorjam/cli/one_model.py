"""`motorjam solve`, `motorjam simulate` and `motorjam evolve`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import motorjam as mj
from motorjam.cli import experiments, output
from motorjam.cli.flags import Real, on_one_model, option
from motorjam.cli.output import Csv, Json, Plot
from motorjam.model.features import SITE_WISE
from motorjam.model.table import DEFAULTS
from motorjam.model.variables import VARIABLES

if TYPE_CHECKING:
    import xarray as xr

Workers = Annotated[int | None, option("workers", "Threads for replicas; all cores by default.")]
Seed = Annotated[int | None, option("seed", "Drawn if not given.")]
Motion = Annotated[bool, option("motion", "Add the current, the velocity and the mean run.")]

_SUMMARY = sorted(VARIABLES, key=lambda name: (VARIABLES[name].needs != "tip", name != "phase"))
_SUMMARY.insert(_SUMMARY.index("K"), "free_motors")


@on_one_model
def solve(
    process: dict[str, Any],
    motion: Motion = False,
    method: Annotated[
        str | None, option("method", "continuum or site-wise; by default the first that holds.")
    ] = None,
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
      motorjam solve --K-inf 4 --m 0.03 --Omega-D 0.77 --beta 0.36 --growth 0.12 --tubulin 2000
    """
    result = mj.solve(**process, motion=motion, method=method)
    title = "Site-wise mean field" if result.method == SITE_WISE else "Mean-field theory"
    _hand_over(result, process["model"], title, json, csv, plot)


@on_one_model
def simulate(
    process: dict[str, Any],
    burn_in: Annotated[str | None, option("burn_in", "Time to discard.")] = None,
    duration: Annotated[str | None, option("duration", "Time to average over.")] = None,
    precision: Annotated[
        Real, option("precision", "Run until mean_density has this error.")
    ] = None,
    replicas: Annotated[int | None, option("replicas", "Filaments to average.")] = None,
    motion: Motion = False,
    seed: Seed = None,
    workers: Workers = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Simulate one model exactly. Times that are not given are found by measurement.

    Times are in 1/p, or have units with --assay.

    \b
    Examples:
      motorjam simulate --K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2 --plot jam.png
      motorjam simulate --K-inf 3 --Omega-D 1 --beta 0.4 --precision 1e-3 --csv profile.csv
      motorjam simulate --rates gene.dat --footprint 9 --alpha-inf 0.15 --Omega-D 0
      motorjam simulate --assay assay.toml --duration "10 h" --motion
    """
    result = mj.simulate(
        **process,
        burn_in=experiments.time("burn-in", burn_in, process["model"]),
        duration=experiments.time("duration", duration, process["model"]),
        precision=precision,
        replicas=replicas,
        motion=motion,
        seed=seed,
        workers=workers,
    )
    run = "{sites} sites, burn_in {burn_in:g}, duration {duration:g}, seed {seed}"
    if "assay" in result.attrs:
        run = run.replace(":g}", "_s:g} s")
    run += ", replicas {replicas}" if result.attrs["replicas"] > 1 else ""
    title = f"Simulation ({run.format(**result.attrs)})"
    _hand_over(result, process["model"], title, json, csv, plot)


@on_one_model
def evolve(
    process: dict[str, Any],
    times: Annotated[
        list[str], option("times", "When to look: as 100,1e3,1e4, or as first:last:count.")
    ],
    initial: Annotated[
        str | None, option("initial", "empty, full, steady, or a 0 or 1 for each site.")
    ] = None,
    change: Annotated[
        list[str] | None, option("change", 'As "20: beta=0.4, K_inf=0". It may be repeated.')
    ] = None,
    replicas: Annotated[int, option("replicas", "Filaments to average.")] = 256,
    seed: Seed = None,
    workers: Workers = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Follow one model in time, and average over replicas.

    Times are in 1/p, or have units with --assay.

    \b
    Examples:
      motorjam evolve --K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2 --times 300,1e3,1e4 --plot jam.png
      motorjam evolve --K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2 --times 0:5e3:51 --csv course.csv
      motorjam evolve --assay assay.toml --times 0s:9min:10 --initial steady \\
        --change "1 min: motors=0 nM"
    """
    result = mj.evolve(
        **process,
        times=experiments.times(times, process["model"]),
        initial=experiments.initial(initial),
        replicas=replicas,
        seed=seed,
        workers=workers,
    )
    run = "{sites} sites, replicas {replicas}, seed {seed}".format(**result.attrs)
    _hand_over(result, process["model"], f"Time course ({run})", json, csv, plot)


def _print_course(result: "xr.Dataset") -> None:
    pool = "free_motors" if "free_motors" in result else "K"
    names = ("mean_density", pool, "free_share", "length" if "length" in result else "jam_length")
    first, *titles = (f"{name}{output.unit(result[name], ' ({})')}" for name in ("time", *names))
    print(f"{first:>10}  " + "".join(f"{title:<22}" for title in titles).rstrip())
    columns = [map(output.with_error, result[k].values, result[f"{k}_err"].values) for k in names]
    for time, *cells in zip(result["time"].values, *columns, strict=True):
        print(f"{time:10g}  " + "".join(f"{cell:<21} " for cell in cells).rstrip())


@output.printing_last()
def _hand_over(
    result: "xr.Dataset",
    model: Any,
    title: str,
    json: bool,
    csv: Path | None,
    plot: Path | None,
) -> None:
    if json:
        output.print_json(result)
    else:
        model = model if isinstance(model, mj.Model) else model.model
        given = {k: v for k, v in asdict(model).items() if v != DEFAULTS.get(k)}
        print(f"{title} at", ", ".join(f"{name} = {value:g}" for name, value in given.items()))
        if "time" in result.dims:
            _print_course(result)
        else:
            output.print_scalars(
                result, tuple(k for k in _SUMMARY if k in result and not result[k].ndim)
            )
    along = str(result["density"].dims[-1])
    if csv and "time" in result.dims:
        # A row for each time and site.
        rows = result.drop_vars(["motor_count", "K_inf_realised"]).stack(row=("time", along))
        output.write_csv(rows, "row", csv)
    elif csv:
        # A length is the number of the last site, so its share of the time fits in that row.
        shares = {k: ("site", v.values) for k, v in result.items() if v.dims == ("site_count",)}
        output.write_csv(result.assign(shares), along, csv)
    if plot:
        from motorjam.plot.files import save

        save(result, plot)
