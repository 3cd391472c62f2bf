"""The reference, from the docstrings, the table of variables and the lists of features."""

import inspect
from collections.abc import Iterable, Iterator
from typing import Any

import griffe
import typer

import motorjam as mj
from motorjam.cli import app
from motorjam.model.features import ENGINES, THEORIES
from motorjam.model.table import DEFAULTS
from motorjam.model.variables import VARIABLES

_HEAD = """\
# Reference

<!-- `make docs` writes this page from the source. Do not edit it. -->

The names on this page are public, and later releases keep them working. Other modules may change.
`help(mj.simulate)` and `motorjam simulate --help` give the same text."""

_FEATURES = """\
The paper's model, one even filament on a finite pool that is well mixed, works everywhere. To be
simulated, all that you add to it must be ticked for one engine. To be solved, it must be ticked for
one theory. The engine is chosen for you, and any other combination is refused by name."""

_VARIABLES = """\
A simulated value has its standard error in `<name>_err`. A simulated sweep has the theory's value
in `theory_<name>`. [Results](interface.md#results) says how to save them."""

_SOURCES = {"theory": "theory", "measured": "simulation", "run": "simulated sweep"}


def text() -> str:
    public = {name: getattr(mj, name) for name in mj.__all__}
    parts = [
        _HEAD,
        "## Functions",
        *_entries({name: it for name, it in public.items() if inspect.isfunction(it)}),
        "## Classes",
        *_entries({name: it for name, it in public.items() if inspect.isclass(it)}),
    ]
    for module in (mj.plot, mj.phases):
        prefix = module.__name__.removeprefix("motorjam.")
        parts += [f"## {module.__name__}", *_docstring(module)]
        parts += _entries({f"{prefix}.{name}": getattr(module, name) for name in module.__all__})
    parts += ["## Result variables", _VARIABLES, _variables()]
    parts += ["## What goes with what", _FEATURES, _features()]
    return "\n\n".join([*parts, "## Commands", *_commands()]) + "\n"


def _entries(named: dict[str, Any]) -> Iterator[str]:
    for name, it in named.items():
        yield f"### {name}"
        if not callable(it):
            yield _table(["Key", "Value"], ([f"`{k}`", f"`{v}`"] for k, v in it.items()))
            continue
        if not (inspect.isclass(it) and issubclass(it, Exception)):
            yield f"`mj.{name}{_signature(it)}`"
        yield from _docstring(it)
        for own, member in vars(it).items() if inspect.isclass(it) else ():
            if not own.startswith("_") and isinstance(member, property):
                yield f"`.{own}`: {inspect.getdoc(member)}"
            elif not own.startswith("_") and inspect.isroutine(method := getattr(it, own)):
                yield f"#### {name}.{own}"
                yield f"`.{own}{_signature(method)}`"
                yield from _docstring(method)


def _signature(function: Any) -> str:
    bare = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
    ]
    return str(inspect.Signature(bare))


def _docstring(it: Any) -> Iterator[str]:
    docstring = griffe.Docstring(inspect.getdoc(it))
    for section in docstring.parse("google", warnings=False, returns_multiple_items=False):
        match section.kind.value:
            case "text":
                yield section.value
            case "returns":
                yield f"**Returns** {_line(section.value[0].description)}"
            case kind:
                rows = ([f"`{item.name}`", item.description] for item in section.value)
                yield _table(["Argument" if kind == "parameters" else "Attribute", "Meaning"], rows)


def _variables() -> str:
    rows = (
        [
            f"`{name}`",
            row.meaning,
            ", ".join(filter(None, ["filament" * row.per_filament, row.along])),
            ", ".join(words for source, words in _SOURCES.items() if source in row.sources),
            row.needs,
        ]
        for name, row in VARIABLES.items()
    )
    return _table(["Name", "Meaning", "Over", "From", "Needs"], rows)


def _features() -> str:
    methods = {f"Engine: {name}": listed for name, listed in ENGINES.items()}
    methods |= {f"Theory: {name}": listed for name, listed in THEORIES.items()}
    rows = (
        [
            f"`{feature}`" if feature in DEFAULTS else feature,
            *("✓" * (feature in listed) for listed in methods.values()),
        ]
        for feature in sorted(set().union(*methods.values()))
    )
    return _table(["With", *methods], rows)


def _commands() -> Iterator[str]:
    """A flag that several commands share is described under the first."""
    described = set()
    for name, command in typer.main.get_command(app).commands.items():
        flags = {f"`{flag.opts[0]}`": flag.help or "" for flag in command.params}
        yield f"### motorjam {name}"
        yield inspect.cleandoc(command.help).split("\b")[0].strip()
        if shared := [flag for flag, words in flags.items() if (flag, words) in described]:
            yield f"As above: {', '.join(shared)}."
        if own := [pair for pair in flags.items() if pair not in described]:
            yield _table(["Argument", "Meaning"], own)
        described.update(own)


def _table(headings: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(_line, cells))} |" for cells in lines)


def _line(words: str) -> str:
    return " ".join(words.split()).replace("|", r"\|")
