"""Writes `report.html`, and each of its figures and tables as files for a publication."""

import base64
import os
import re
from pathlib import Path
from typing import Any, Unpack

import jinja2
import matplotlib
from matplotlib.figure import Figure

from hetpart_core.model.keywords import takes_options
from hetpart_core.model.options import ReportOptions, Settings
from hetpart_core.progress import stage
from hetpart_core.study.plot.saving import figure_bytes
from hetpart_core.study.report import figures
from hetpart_core.study.report.analysis import STEP, Comparison, analyse, distinct, leave_out
from hetpart_core.study.report.tables import (
    Table,
    graphs_table,
    latex,
    markdown,
    means_table,
    overflow_table,
    runs_table,
    seeds_table,
    summary_tables,
)
from hetpart_core.study.store import PICTURES, Row, read_rows, read_settings, write_file

_OWN_FILES = re.compile(
    r"(summary|complete|graphs|seeds|machines|cut-time|step-time|profiles|overflow|runs)(-\d+(-\w+)?)?\.(svg|pdf|md|tex)"
)


@takes_options()
def write_report(folder: str | os.PathLike[str], **keywords: Unpack[ReportOptions]) -> Path:
    """Draw the report, its figures and its tables from the results of a study.

    Args:
        folder: The `output` of `compare`.
        **keywords: A `baseline` in place of the study's own, and the partitioners to go `without`.

    Returns:
        The path of report.html.

    Raises:
        InputError: The folder has no results, or none of the baseline.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> _ = hp.compare([graph], ["1x4,2x1"], ["fast", "auto"], output="study", pictures=False)
        >>> hp.write_report("study", baseline="fast").name
        'report.html'
    """
    folder = Path(folder)
    stage("Drawing the report")
    rows, comparison = load_comparison(folder, **keywords)
    settings = read_settings(folder)
    exports = _Exports(folder)
    finished = {
        name: [row for row in rows if row["partitioner"] == name and row["status"] == "ok"]
        for name in comparison.contestants
    }
    parts: dict[str, Any] = {"runs": exports.table(runs_table(rows, comparison.measures))}
    with matplotlib.rc_context(figures.STYLE):
        parts["summaries"] = list(map(exports.table, summary_tables(rows, comparison)))
        if (graphs := graphs_table(rows, comparison)).rows:
            parts["graphs"] = exports.table(graphs)
        if seeds := seeds_table(comparison):
            parts["seeds"] = exports.table(seeds)
        if {STEP, "time"} <= set(comparison.measures):
            parts["step_time"] = exports.figure("step-time", figures.against_time(comparison, STEP))
        if comparison.measures:
            parts["groups"] = _groups(comparison, settings.get("groups", {}), exports)
        if {"cut", "time"} <= set(comparison.measures):
            parts["cut_time"] = exports.figure("cut-time", figures.against_time(comparison, "cut"))
            parts["profiles"] = exports.figure("profiles", figures.profiles(comparison))
        if finished:
            parts["overflow"] = exports.figure("overflow", figures.overflow(finished))
            parts["overflow_table"] = exports.table(overflow_table(finished))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    page = templates.get_template("template.html").render(
        title=settings.get("title", "Comparison of partitioners"),
        comparison=comparison,
        rows=rows,
        distinct=distinct,
        caption=_caption,
        pictures=_pictures(folder, rows),
        **parts,
    )
    write_file(folder / "report.html", page)
    exports.remove_outdated()
    return folder / "report.html"


def load_comparison(folder: Path, **keywords: Unpack[ReportOptions]) -> tuple[list[Row], Comparison]:
    given, stored = Settings(**keywords), read_settings(folder)
    rows = leave_out(read_rows(folder), given.without or stored.get("without", ()))
    return rows, analyse(rows, given.baseline or stored.get("baseline"), insist=given.baseline is not None)


def _embedded(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


class _Exports:
    """Saves figures and tables as they go into the page."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.written: set[Path] = set()

    def figure(self, name: str, figure: Figure) -> str:
        svg = figure_bytes(figure, "svg")
        self._write(f"figures/{name}.svg", svg)
        self._write(f"figures/{name}.pdf", figure_bytes(figure, "pdf"))
        return _embedded(svg, "svg+xml")

    def table(self, table: Table) -> Table:
        self._write(f"tables/{table.name}.md", markdown(table))
        self._write(f"tables/{table.name}.tex", latex(table))
        return table

    def remove_outdated(self) -> None:
        """A figure of an earlier report must not pass for one of this."""
        for path in [*self.folder.glob("figures/*"), *self.folder.glob("tables/*")]:
            if path not in self.written and _OWN_FILES.fullmatch(path.name):
                path.unlink()

    def _write(self, name: str, content: bytes | str) -> None:
        write_file(self.folder / name, content)
        self.written.add(self.folder / name)


def _groups(comparison: Comparison, group_of: dict[str, str], exports: _Exports) -> list[dict[str, Any]]:
    """Graphs of different kinds are not averaged together, where the study puts them in groups."""
    members: dict[str, list[str]] = {}
    for graph in comparison.distinct("graph"):
        members.setdefault(group_of.get(graph, ""), []).append(graph)
    groups = []
    for number, (name, graphs) in enumerate(members.items(), 1):
        part, alone = comparison.only("graph", graphs), len(members) == 1
        if not part.measures:
            continue
        name = name or ("" if alone else "Other graphs")
        suffix = "" if alone else "-".join(["", str(number), re.sub(r"\W", "_", name, flags=re.ASCII)[:40]])
        groups.append(
            {
                "name": name,
                "graphs": graphs,
                "figure": exports.figure(f"machines{suffix}", figures.across_machines(part)),
                "table": None if alone else exports.table(means_table(part, f"summary{suffix}", f", {name}")),
            }
        )
    return groups


def _caption(row: Row) -> str:
    forms = {
        "cut": "cut {:,.0f}",
        "total_comm_volume": "volume {:,.0f}",
        "makespan_ratio": "makespan {:.3f} of the optimum",
    }
    return " · ".join(
        form.format(row[key]) for key, form in forms.items() if isinstance(row.get(key), int | float)
    )


def _pictures(folder: Path, rows: list[Row]) -> dict[str, list[tuple[Row, str]]]:
    pictures: dict[str, list[tuple[Row, str]]] = {}
    for row in rows:
        path = folder / PICTURES / Path(str(row.get("picture"))).name
        if path.suffix == ".png" and path.is_file():
            pictures.setdefault(row["graph"], []).append((row, _embedded(path.read_bytes(), "png")))
    return pictures
