"""What a sweep file asks for."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motorjam.files.text import folder_of, read_text
from motorjam.model import box, tip
from motorjam.model.features import CONTINUUM, checked_method
from motorjam.model.lattice import REFERENCE, Lattice
from motorjam.model.process import motion_setting, needs_sites, site_count
from motorjam.model.table import NAMES as MODEL_KEYS
from motorjam.simulation.plan import Request, checked_precision, checked_seed, checked_time
from motorjam.support import checks
from motorjam.support.arrays import snapped
from motorjam.support.checks import is_list
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_AXIS_LENGTH, MAX_POINTS
from motorjam.sweeping.file import toml
from motorjam.sweeping.file.filaments import edges_of, names_a_file, read_lattice, read_tip
from motorjam.sweeping.file.values import (
    as_table,
    fixed_or_axis,
    plain_number,
    require_distinct,
    table,
    unquote,
    whole_numbers,
)

Source = str | os.PathLike[str] | Mapping[str, Any]

ENGINES = ("kmc", "mean-field")
RUN_KEYS = ("sites", "burn_in", "duration", "precision", "replicas", "motion", "x", "method")


@dataclass(frozen=True)
class Spec:
    """A sweep. Every setting is either fixed or an axis."""

    fixed: dict[str, Any]
    axes: dict[str, NDArray[Any]]
    """In the order of the result's dimensions. The axis `box` holds tuples of edges."""
    in_laboratory_units: bool
    text: str
    notes: list[str]
    """How anything unusual in the file was read."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def simulated(self) -> bool:
        return self.fixed["engine"] == "kmc"

    @property
    def has_box(self) -> bool:
        return "size" in self.fixed or "box" in self.axes

    @property
    def has_sites(self) -> bool:
        """Only the well-mixed theory can do without a lattice."""
        return self.simulated or "sites" in self.fixed | self.axes or needs_sites(self.fixed)

    @property
    def lattice(self) -> Lattice:
        return self.fixed.get("filament", REFERENCE)

    @property
    def has_tip(self) -> bool:
        return "growth" in self.fixed or "growth" in self.axes

    @property
    def request(self) -> Request:
        return Request(
            **{"seed": 0} | {k: v for k, v in self.fixed.items() if k in Request._fields}
        )

    @property
    def breadth(self) -> int:
        """How many filaments the theory solves for each point."""
        return 200 if self.has_tip else len(self.lattice) * (32 if "motion" in self.fixed else 1)

    @property
    def settings(self) -> dict[str, Any]:
        """With a list for each axis."""
        return self.fixed | {name: values.tolist() for name, values in self.axes.items()}

    def with_seed(self, seed: int | None) -> "Spec":
        fixed = self.fixed | {"seed": seed}
        return replace(self, fixed={k: value for k, value in fixed.items() if value is not None})

    def rounded_like(self, known: Mapping[str, Any]) -> "Spec":
        """With the `known` values on its axes and in `x`, where its own differ by rounding."""
        axes, fixed = dict(self.axes), dict(self.fixed)
        for name in axes.keys() & known.keys():
            if axes[name].dtype == float:
                axes[name] = snapped(axes[name], known[name])
        if "x" in fixed and "x" in known:
            fixed["x"] = tuple(snapped(fixed["x"], known["x"]).tolist())
        return replace(self, fixed=fixed, axes=axes)

    def differences(self, other: "Spec") -> dict[str, str]:
        """How each setting of `other` differs, in words. Layout and rounding do not count."""
        theirs = other.settings
        mine = self.rounded_like(theirs).settings
        return {
            name: _difference(name, mine.get(name), theirs.get(name))
            for name in {**mine, **theirs}
            if mine.get(name) != theirs.get(name)
        }


def _difference(name: str, here: Any, there: Any) -> str:
    """The first one, however deep it lies."""
    here, there = (each.tables() if isinstance(each, Lattice) else each for each in (here, there))
    if isinstance(here, dict) and isinstance(there, dict):
        key = next(key for key in here | there if here.get(key) != there.get(key))
        return _difference(f"{key} of {name}", here.get(key), there.get(key))
    if is_list(here) and is_list(there):
        if len(here) != len(there):
            return f"{name} has {len(here)} values here and {len(there)} there"
        n = next(n for n in range(len(here)) if here[n] != there[n])
        if isinstance(here[n], dict):
            return _difference(f"{name} {n + 1}", here[n], there[n])
        return f"{name} has the value {here[n]} here and {there[n]} there, in place {n + 1}"
    words = {type(None): "not given", list: "a list", tuple: "a list", dict: "one table"}
    here, there = (words.get(type(value), value) for value in (here, there))
    return f"{name} is {here} here and {there} there"


def load(source: Source | Spec) -> Spec:
    """Read a sweep from a file or a dict. `grid.check` validates the points that it spans."""
    if isinstance(source, Spec):
        return source
    if isinstance(source, Mapping):
        return _parse({key: as_table(value) for key, value in source.items()}, None)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a sweep is the path of a sweep file, or a dict, not {source!r}")
    path = checks.path("the sweep file", source)
    text = read_text(path)
    try:
        toml.require_modest(text)
        given = toml.loads(text)  # first, since an error of syntax explains more
        toml.refuse_ambiguity(text)
        return _parse(given, text, folder_of(path))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def from_text(text: str) -> Spec:
    return _parse(toml.loads(text), text)


def _parse(given: Mapping[str, Any], text: str | None, folder: Path = Path()) -> Spec:
    notes: list[str] = []
    _require_right_tables(given)
    top = table(
        "the sweep",
        given,
        ("engine", "seed", "model", "assay", "run", "box", "filament", "network", "tip"),
        notes,
    )
    engine = str(top.get("engine", "kmc")).strip().lower()
    if engine not in ENGINES:
        raise checks.unknown("engine", top["engine"], ENGINES)
    if ("model" in top) == ("assay" in top):
        raise InputError("a sweep needs either a [model] table or an [assay] table")

    # Points that can share a word of lanes lie together if these settings come first.
    settings = {"engine": engine, **_run(top.get("run", {}), engine, notes)}
    if "seed" in top:
        settings["seed"] = checked_seed(unquote("seed", top["seed"]))
    if "box" in top:
        settings |= _box(top["box"], notes)
    lattice = REFERENCE
    if "network" in top:
        if "filament" in top:
            raise InputError("give [network] or [[filament]] tables, not both")
        top["filament"] = edges_of(top.pop("network"), notes)
    if "filament" in top:
        lattice = settings["filament"] = read_lattice(top["filament"], folder, notes)
        if names_a_file(top["filament"]) or text is None:  # a store must outlive the file
            given, text = top | {"filament": lattice.tables()}, None
    if "tip" in top:
        if "assay" in top:
            raise InputError(
                "[tip] counts sites, so it goes with [model]; in Python, a sweep takes "
                "assay.model, assay.sites and assay.tip(...)"
            )
        settings |= read_tip(top["tip"], notes)
    if "model" in top:
        for name, value in table("[model]", top["model"], MODEL_KEYS, notes).items():
            settings[name] = fixed_or_axis(name, value, plain_number, notes)
        if engine == "kmc" or needs_sites(settings):
            settings.setdefault("sites", lattice.default_sites)
    elif "box" in top or "sites" in settings:
        raise InputError("[assay] sets its own sites and a well-mixed pool: drop sites and [box]")
    else:
        settings |= _assay(top["assay"], notes)

    axes = {name: value for name, value in settings.items() if isinstance(value, np.ndarray)}
    fixed = {name: value for name, value in settings.items() if name not in axes}
    points = math.prod(map(len, axes.values()))
    checks.integer("the number of points", points, least=1, most=MAX_POINTS)
    return Spec(fixed, axes, "assay" in top, toml.dumps(given) if text is None else text, notes)


def _require_right_tables(given: Mapping[str, Any]) -> None:
    """A key under the wrong heading would otherwise be called unknown."""
    homes = {"seed": "above the first table", "engine": "above the first table"}
    tables = {"model": MODEL_KEYS, "run": RUN_KEYS, "box": box.NAMES, "tip": tip.NAMES}
    homes |= {key: f"in the table [{name}]" for name, keys in tables.items() for key in keys}
    misplaced = [key for key in given if key not in ("seed", "engine")]
    for name, keys in tables.items():
        if isinstance(entries := given.get(name), Mapping):
            misplaced += [key for key in entries if key not in keys]
    for key in filter(homes.__contains__, misplaced):
        raise InputError(f"{key} belongs {homes[key]}")


def _run(given: Any, engine: str, notes: list[str]) -> dict[str, Any]:
    run = table("[run]", given, RUN_KEYS, notes)
    settings: dict[str, Any] = motion_setting(run.get("motion", False))
    if "sites" in run:
        sites = whole_numbers("sites", run["sites"], _sites, notes)
        settings["sites"] = sites.astype(np.int64) if isinstance(sites, np.ndarray) else sites
    # Beside a simulation, the dearer theory is only computed when it is asked for.
    if method := checked_method(run.get("method", CONTINUUM if engine == "kmc" else None)):
        settings["method"] = method
    times: dict[str, Any] = {
        name: checked_time(name, unquote(name, run[name]))
        for name in ("burn_in", "duration")
        if name in run
    }
    if "precision" in run:
        precision = unquote("precision", run["precision"])
        times["precision"] = checked_precision(precision, times.get("duration"))
    replicas = unquote("replicas", run.get("replicas", 1))
    replicas = checks.integer("replicas", replicas, least=1, most=MAX_AXIS_LENGTH)
    if engine == "kmc":
        if "x" in run:
            raise InputError("x is for the mean-field engine; a simulation gives every site")
        return settings | times | ({"replica": np.arange(replicas)} if replicas > 1 else {})
    # The theory has no use for times or replicas, but one file should serve both engines.
    if "x" in run:
        x = np.atleast_1d(fixed_or_axis("x", run["x"], plain_number, notes))
        checks.require_range("x", x, most=1)
        settings["x"] = tuple(x.tolist())
    return settings


def _sites(name: str, value: Any) -> int:
    return site_count(unquote(name, value))


def _box(given: Any, notes: list[str]) -> dict[str, Any]:
    entries = table("[box]", given, box.NAMES, notes)
    size = entries.pop("size", None)
    if not is_list(size) or len(size) == 0:
        raise InputError(f"[box] needs size = [Lx, Ly] in µm, or a list of such, not {size!r}")
    settings: dict[str, Any] = {}
    if is_list(size[0]):
        settings["box"] = np.fromiter(map(_edges, size), dtype=object)
        require_distinct("size", [box_label(edges) for edges in settings["box"]])
    else:
        settings["size"] = _edges(size)
    defaults = box.Box((1, 1))
    for name in box.NAMES[1:]:
        value = entries.get(name, getattr(defaults, name))
        settings[name] = fixed_or_axis(name, value, plain_number, notes)
        checks.require_range(name, settings[name], positive=True)
    return settings


def _edges(size: Any) -> tuple[float, ...]:
    return box.Box([plain_number("size", edge) for edge in size] if is_list(size) else size).size


def box_label(edges: tuple[float, ...]) -> str:
    """How a box is called on the axis `box`, such as 50x1."""
    return "x".join(f"{edge:.15g}" for edge in edges)


def _assay(given: Any, notes: list[str]) -> dict[str, Any]:
    from motorjam.lab.assay import NAMES, UNITS, magnitude  # pint is slow to load

    return {
        name: fixed_or_axis(name, value, magnitude if name in UNITS else plain_number, notes)
        for name, value in table("[assay]", given, NAMES, notes).items()
    }
