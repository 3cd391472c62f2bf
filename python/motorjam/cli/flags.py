"""The flags that describe a process, which every command on one model shares."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import motorjam as mj
from motorjam.cli import experiments, output
from motorjam.model import box as boxes
from motorjam.model import tip
from motorjam.model.table import TABLE
from motorjam.support.errors import InputError

Real = float | None


def option(name: str, help: str) -> Any:
    """The flag for a keyword: in its own letter case or in lower case, with - or _."""
    flag = name.replace("_", "-")
    spellings = dict.fromkeys([flag, flag.lower(), name])
    return typer.Option(*(f"--{spelling}" for spelling in spellings), help=help)


_FLAGS: dict[str, Any] = {
    **{name: Annotated[Real, option(name, row.help)] for name, row in TABLE.items()},
    "assay": Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="In place of those, an [assay] table in a TOML file."),
    ],
    "sites": Annotated[int | None, option("sites", "Number of sites; 1000 where one is needed.")],
    "size": Annotated[
        str | None, typer.Option("--box", metavar="EDGES", help="A Brownian box in µm, as 50x1.")
    ],
    "diffusion": Annotated[Real, option("diffusion", "D in the box, in µm²/s; 5 by default.")],
    "site_length": Annotated[Real, option("site_length", "a in the box, in µm; 0.01 by default.")],
    "hop_rate": Annotated[Real, option("hop_rate", "p in the box, in 1/s; 50 by default.")],
    "rates": Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A hop rate for each site, one a line; the last is β."),
    ],
    "growth": Annotated[Real, option("growth", "γ of a tip that grows, in sites per 1/p.")],
    "tubulin": Annotated[Real, option("tubulin", "T of the tip, in sites; unlimited by default.")],
    "start": Annotated[Real, option("start", "Sites at the start; --sites by default.")],
}


def on_one_model(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` these flags. Its first argument gets them as keywords for a verb."""

    def run(**options: Any) -> None:
        output.require_writable(options["csv"])
        output.require_writable(options["plot"], picture=True)
        flags = {name: options.pop(name) for name in _FLAGS}
        given = {name: value for name, value in flags.items() if value is not None}
        keywords = _keywords(given)
        if changes := options.get("change"):
            keywords["changes"] = experiments.changes(changes, keywords["model"], given)
        command(keywords, **options)

    keyword = inspect.Parameter.KEYWORD_ONLY
    _, *own = inspect.signature(command).parameters.values()
    shared = [inspect.Parameter(k, keyword, default=None, annotation=v) for k, v in _FLAGS.items()]
    parameters = [*shared, *(parameter.replace(kind=keyword) for parameter in own)]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(run)["__signature__"] = inspect.Signature(parameters)
    return run


def _keywords(given: dict[str, Any]) -> dict[str, Any]:
    keywords = _among(given, ["sites"])
    if "assay" in given and (clash := _among(given, TABLE)):
        raise InputError(f"--assay sets the model: leave out {' and '.join(clash)}")
    if "rates" in given:
        keywords["filaments"] = mj.Filament.read(given["rates"], **_among(given, ["beta"]))
        given["beta"] = keywords["filaments"].beta
    if "assay" in given:
        keywords["model"] = experiments.read_assay(given["assay"])
    else:
        keywords["model"] = mj.Model(**_among(given, TABLE))
    if numbers := _among(given, tip.NAMES):
        if "growth" not in numbers:
            raise InputError(f"{' and '.join(numbers)} can only be given with --growth")
        keywords["tip"] = mj.Tip(**numbers)
    if geometry := _among(given, boxes.NAMES):
        keywords["box"] = _box(geometry)
    return keywords


def _among(given: dict[str, Any], names: Any) -> dict[str, Any]:
    return {name: given[name] for name in names if name in given}


def _box(geometry: dict[str, Any]) -> mj.Box:
    if "size" not in geometry:
        raise InputError(f"{' and '.join(geometry)} can only be given with --box")
    try:
        geometry["size"] = [float(edge) for edge in re.split("[xX×]", geometry["size"])]
    except ValueError:
        raise InputError(f"--box {geometry['size']}: give edges in µm, as 100x0.5") from None
    return mj.Box(**geometry)
