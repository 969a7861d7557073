"""The command `hetpart list`."""

import shutil
import textwrap
import warnings
from typing import Annotated, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.summary import print_json
from hetpart_core.errors import HetpartWarning
from hetpart_core.model.options import OPTIONS, PluginOptions
from hetpart_core.plugin.listing import KINDS, Entry, list_algorithms
from hetpart_core.progress import printable
from hetpart_core.workloads import FOLDER, shipped, summary


@opt.with_options()
def listing(
    only_readers: Annotated[bool, typer.Option("--readers", help="List the file readers alone.")] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the partitioners and refiners, or the readers, as JSON.")
    ] = False,
    **keywords: Unpack[PluginOptions],
) -> None:
    """List the partitioners, refiners, readers and workloads, their options, and what is missing."""
    # Scripts look algorithms up by name, and a reader may have the name of one, as metis does.
    kinds = ["reader"] if only_readers else ["partitioner", "refiner"] if as_json else KINDS
    if as_json:
        return print_json(list_algorithms(kinds, **keywords))
    with warnings.catch_warnings(record=True) as caught:
        entries = list_algorithms(kinds, **keywords)
    _print_entries(
        entries, [str(w.message) for w in caught if w.category is HetpartWarning], not only_readers
    )
    for other in (w for w in caught if w.category is not HetpartWarning):
        warnings.warn(other.message, stacklevel=1)


def _print_entries(entries: list[Entry], faults: list[str], with_workloads: bool) -> None:
    indent = max((len(entry["name"]) for entry in entries), default=0) + 4
    sections = []
    for kind, title in (
        ("partitioner", f"Partitioners (-p NAME; the default is {OPTIONS['partitioner'].default})"),
        ("refiner", "Refiners (-p PARTITIONER+NAME)"),
        ("reader", "Readers (--input-format NAME)"),
    ):
        if lines := [line for entry in entries if entry["kind"] == kind for line in _lines(entry, indent)]:
            sections.append([title, *lines])
    if with_workloads:
        workloads = [{"name": name, "summary": summary(file)} for name, file in shipped().items()]
        indent = max(map(len, shipped())) + 4
        lines = [line for own in workloads for line in _lines(own | {"available": True}, indent)]
        sections.append([f"Workloads (-w NAME; the files are in {printable(str(FOLDER))})", *lines])
    if faults:
        sections.append(["Faulty plugins", *(f"  {printable(fault)}" for fault in faults)])
    print("\n\n".join("\n".join(section) for section in sections))


def _lines(entry: Entry, indent: int) -> list[str]:
    def wrapped(text: str, first: str, further: int) -> list[str]:
        width = max(shutil.get_terminal_size((110, 0)).columns - 1, further + 40)
        lines = textwrap.wrap(printable(text), width, initial_indent=first, subsequent_indent=" " * further)
        return lines or [first.rstrip()]

    summary = [entry["summary"], *entry.get("extensions", ())]
    summary += ["Needs coordinates."] if entry.get("needs_coords") else []
    lines = wrapped(" ".join(summary), f"  {printable(entry['name'])}".ljust(indent), indent)
    if not entry["available"]:  # on one line, so that the command in it can be copied
        lines.append(f"{' ' * indent}UNAVAILABLE: {printable(entry['reason'])}")
    for option in entry.get("options", ()):
        choices = f" One of {', '.join(map(str, option['choices']))}." if option["choices"] else ""
        setting = f"--set {option['name']}={option['default'] or '...'}"
        lines += wrapped(f"{setting}  {option['help']}{choices}", " " * (indent + 2), indent + 8)
    return lines
