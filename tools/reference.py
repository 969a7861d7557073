"""Writes docs/api.md from the docstrings and docs/commands.md from the command line's own help."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hetpart_core as hp
from hetpart_core.cli import app
from hetpart_core.model.options import OPTIONS
from hetpart_core.plugin import hooks

DOCS = Path(__file__).parents[1] / "docs"
NOTICE = "<!-- `make reference` writes this page. -->"
CHAPTERS = {
    "Partitioning": "plan partition partition_file repartition evaluate target_weights Workload Result "
    "Metrics",
    "Graphs and partitions": "Graph read_graph generate_graph read_partition write_partition split "
    "plot_partition",
    "Machines": "Machine Node read_machine write_machine convert_machine measure_machine",
    "On MPI ranks": "partition_distributed DistributedResult make_rows read_rows redistribute",
    "Studies": "compare read_study write_report solve_laplacian",
    "Plugins": "hookimpl Partitioner Refiner Reader Option Problem Nets DistributedProblem list_algorithms "
    "compile_kernels",
    "Errors and warnings": "HetpartError InputError DoesNotFitError PartitionerError HetpartWarning",
}
COLUMNS = {"Args": "Parameter", "Attributes": "Attribute", "Raises": "Raises"}
MADE_BY_HETPART = (hp.Result, hp.Metrics, hp.Nets, hp.Problem, hp.DistributedProblem, hp.DistributedResult)

API = f"""# Python API

{NOTICE}

The names that `hetpart_core` exports, the [toolkit](hooks.md#the-toolkit) for plugins and
[`hetpart_core.testing.contract`](hooks.md#the-contract-suite) are the public API. Other modules are internal.
The caller's arrays are never changed. Progress goes to the logger `hetpart` at level INFO, and the
details of each step at level DEBUG.
The examples follow `import hetpart_core as hp` and `import numpy as np`."""

SHARED = """An option means the same in every function, command and [study file](studies.md) that takes it.
The signatures below have the defaults. Every `machine` may be a `Machine` or what `read_machine` takes."""

COMMANDS = f"""# Commands

{NOTICE}

`python -m hetpart_core` is the same program as `hetpart`, and `hetpart --version` names its version.
[What commands print](command-line.md) describes the summary, the JSON and the exit status."""


def docstring(name: str) -> str:
    """That of `hookimpl`, which is pluggy's object, is the text that follows it in the source."""
    if name == "hookimpl":
        return inspect.getsource(hooks).split("HookimplMarker(PROJECT)")[1].split('"""')[1]
    return inspect.getdoc(getattr(hp, name)) or ""


def sections(text: str) -> dict[str, str]:
    """The parts of a docstring in Google's style, with the description under ""."""
    parts = re.split(r"^(Args|Attributes|Returns|Raises|Example):\n", text, flags=re.MULTILINE)
    bodies = (textwrap.dedent(body).strip() for body in parts[::2])
    return dict(zip(["", *parts[1::2]], bodies, strict=True))


def entries(section: str) -> list[tuple[list[str], str]]:
    """The names that each entry of a section describes, and its text."""
    pairs = (entry.split(": ", 1) for entry in re.split(r"\n(?=\S)", section) if entry)
    return [(names.split(", "), " ".join(text.split())) for names, text in pairs]


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def call(name: str, value: Any) -> str:
    """The signature without its types."""
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(value).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(bare)}"


def parameters(value: Any) -> list[str] | None:
    """Those of a function, or of a class that users call."""
    called = inspect.isclass(value) and not issubclass(value, (Exception, *MADE_BY_HETPART))
    return list(inspect.signature(value).parameters) if called or inspect.isfunction(value) else None


def is_option(name: str, text: str) -> bool:
    return name in OPTIONS and text == OPTIONS[name].help


def described(name: str) -> Iterator[str]:
    value = getattr(hp, name)
    yield f"### {name}"
    is_class = inspect.isclass(value)
    if parameters(value) is not None:
        yield f"```python\n{textwrap.fill(call(name, value), 90, subsequent_indent='    ')}\n```"
    for title, body in sections(docstring(name)).items():
        if title in COLUMNS:
            options = [names[0] for names, text in entries(body) if is_option(names[0], text)]
            own = [(names, text) for names, text in entries(body) if names[0] not in options]
            own += [(options, "See [the options](#options).")] if options else []
            rows = [[", ".join(f"`{one}`" for one in names), text] for names, text in own]
            yield table([COLUMNS[title], "Meaning"], rows)
        elif title == "Example":
            yield f"```pycon\n{body}\n```"
        else:
            yield f"**Returns:** {body}" if title else body
    members = {key: getattr(value, key, None) for key in vars(value) if key[0] != "_"} if is_class else {}
    methods = [
        [f"`{call(key, member)}`", " ".join((member.__doc__ or "").split())]
        for key, member in members.items()
        if inspect.isfunction(member) or inspect.ismethod(member)
    ]
    if methods:
        yield table(["Method", "Meaning"], methods)


def api() -> Iterator[str]:
    rows = [
        [
            f"`{name}`",
            f"`{spec.flags.split()[0] if spec.flags else '--' + name.replace('_', '-')}`",
            spec.help,
        ]
        for name, spec in OPTIONS.items()
    ]
    yield from (API, "## Options", SHARED, table(["Keyword", "Flag", "Meaning"], rows))
    for chapter, names in CHAPTERS.items():
        yield f"## {chapter}"
        for name in names.split():
            yield from described(name)


def leaves(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    if not getattr(command, "commands", None):
        yield name, command
    for own, child in getattr(command, "commands", {}).items():
        yield from leaves(f"{name} {own}".strip(), child)


def option_row(option: Any) -> list[str]:
    value = "" if getattr(option, "is_flag", False) else f" {option.metavar or option.name.upper()}"
    flags = ", ".join(sorted([*option.opts, *option.secondary_opts], key=len))
    shown = option.default is not None and option.default is not False and option.show_default
    return [f"`{flags}{value}`", str(option.default) if shown else "", option.help or ""]


def commands() -> Iterator[str]:
    """An option that several commands have alike is described once."""
    found = dict(leaf for name in app.COMMANDS for leaf in leaves("", app.build_commands(name)))
    options = {
        name: [
            option_row(one) for one in command.params if one.param_type_name == "option" and not one.hidden
        ]
        for name, command in found.items()
    }
    every = [row for rows in options.values() for row in rows]
    shared = [row for i, row in enumerate(every) if every.count(row) > 2 and every.index(row) == i]
    header = ["Option", "Default", "Meaning"]
    yield from (COMMANDS, "## Shared options", table(header, shared))
    for name, command in found.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        words = [one.metavar or one.name.upper() for one in arguments]
        yield f"## {name}"
        yield f"```text\n{' '.join(['hetpart', name, *words])} [OPTIONS]\n```"
        yield inspect.cleandoc(command.help)
        own = [[f"`{word}`", "", one.help] for word, one in zip(words, arguments, strict=True) if one.help]
        if own := own + [row for row in options[name] if row not in shared]:
            yield table(header, own)
        if common := [
            f"`{row[0].strip('`').split()[0].rstrip(',')}`" for row in options[name] if row in shared
        ]:
            yield f"Of the [shared options](#shared-options) it takes {', '.join(common)}."


def pages() -> dict[Path, str]:
    return {DOCS / f"{write.__name__}.md": "\n\n".join(write()) + "\n" for write in (api, commands)}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
