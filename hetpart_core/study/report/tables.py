"""The report's tables, and their Markdown and LaTeX."""

import math
import re
from typing import NamedTuple

import numpy as np

from hetpart_core.study.report.analysis import (
    MEASURES,
    STEP,
    VOLUME,
    Comparison,
    among_complete,
    analyse,
    cause,
    distinct,
    value,
)
from hetpart_core.study.store import Row

HEADLINE = (STEP, "cut", VOLUME, "time")  # the measures whose worst case and spread are shown


class Cell(NamedTuple):
    text: str
    number: float | None = None  # what it sorts by, if not its text
    best: bool = False


class Table(NamedTuple):
    name: str  # of its files
    caption: str
    header: list[str]
    rows: list[list[Cell]]

    @property
    def numeric(self) -> list[bool]:
        return [any(row[i].number is not None for row in self.rows) for i in range(len(self.header))]


def _number(number: float, spec: str = ",.10g", best: bool = False) -> Cell:
    return Cell(format(number, spec), float(number), best) if math.isfinite(number) else Cell("")


def means_table(comparison: Comparison, name: str = "summary", about: str = "") -> Table:
    columns: list[list[Cell]] = []
    header: list[str] = []
    for measure in comparison.measures:
        figures = {MEASURES[measure]: comparison.means(measure)}
        if measure in HEADLINE:
            figures[f"Worst {MEASURES[measure].lower()}"] = comparison.ratios(measure).max(axis=0)
        header += figures
        columns += [
            [_number(own, ".3f", bool(own == column.min())) for own in column] for column in figures.values()
        ]
    makespans = comparison.values("makespan_ratio").max(axis=0)
    rows = [
        [Cell(contestant), *(column[i] for column in columns), _number(makespans[i], ".3f")]
        for i, contestant in enumerate(comparison.contestants)
    ]
    count = len(comparison.instances)
    caption = f"Geometric means relative to {comparison.baseline}{about}; instances: {count}"
    return Table(
        name,
        caption,
        ["Partitioner", *header, "Worst makespan"],
        rows,
    )


def summary_tables(rows: list[Row], comparison: Comparison) -> list[Table]:
    """The means of all, and if some lack instances, those of the others on all instances."""
    tables = [means_table(comparison)] if comparison.measures else []
    if (complete := among_complete(rows, comparison)) and complete.measures:
        lacking = ", ".join(name for name in comparison.contestants if name not in complete.contestants)
        tables.append(means_table(complete, "complete", f", without {lacking}"))
    return tables


def graphs_table(rows: list[Row], comparison: Comparison) -> Table:
    """Each graph compares those that finished something on it, so that it lacks only their rows."""
    parts = [
        analyse([row for row in rows if row["graph"] == graph], comparison.baseline, insist=False)
        for graph in distinct(rows, "graph")
    ]
    parts = [part for part in parts if part.instances and part.baseline == comparison.baseline]
    measures = [measure for measure in MEASURES if any(measure in part.measures for part in parts)]
    lines = []
    for part in parts:
        columns = [part.means(measure) for measure in measures]
        for i, name in enumerate(part.contestants):
            cells = (_number(own[i], ".3f", bool(own[i] == own.min())) for own in columns)
            lines.append([Cell(part.distinct("graph")[0]), Cell(name), *cells])
    caption = f"Geometric means over machines and seeds, relative to {comparison.baseline}"
    return Table("graphs", caption, ["Graph", "Partitioner", *map(MEASURES.__getitem__, measures)], lines)


def seeds_table(comparison: Comparison) -> Table | None:
    """None with one seed."""
    columns = {}
    for measure in (own for own in comparison.measures if own in HEADLINE):
        if len(ratios := comparison.spread(measure)):
            columns[MEASURES[measure]] = np.exp(np.log(ratios).mean(axis=0))
            columns[f"Worst {MEASURES[measure].lower()}"] = ratios.max(axis=0)
    lines = [
        [Cell(name), *(_number(own[i] - 1, ".1%") for own in columns.values())]
        for i, name in enumerate(comparison.contestants)
    ]
    caption = "How far the worst seed lies above the best, on one graph and machine"
    return Table("seeds", caption, ["Partitioner", *columns], lines) if columns else None


def overflow_table(finished: dict[str, list[Row]]) -> Table:
    rows = []
    for contestant, runs in finished.items():
        before, after, fullest, moved = (
            np.array([value(run, key) for run in runs])
            for key in ("unrepaired_over_memory", "over_memory", "unrepaired_fullest", "repaired")
        )
        ghosts = np.array([value(run, "unrepaired_over_through_ghosts") for run in runs])
        counts = (len(runs), (before > 0).sum(), ((before > 0) & (ghosts == before)).sum(), before.max())
        rows.append(
            [
                Cell(contestant),
                *map(_number, counts),
                _number(fullest.max() or math.nan, ".2%"),
                _number(moved.mean(), ",.0f"),
                _number((after > 0).sum()),
            ]
        )
    header = [
        "Partitioner",
        "Runs",
        "Overflowing runs",
        "Only through ghosts",
        "Most PUs over",
        "Fullest PU",
        "Mean moved",
        "After repair",
    ]
    return Table("overflow", "Memory overflow in each partitioner's own answer", header, rows)


def runs_table(rows: list[Row], measures: list[str]) -> Table:
    columns = {
        "cut": ("Cut", ",.10g"),
        "unrepaired_cut": ("Cut before repair", ",.10g"),
        "max_comm_volume": ("Largest comm. volume", ",.10g"),
        "makespan_ratio": ("Makespan", ".3f"),
        "unrepaired_over_memory": ("PUs over before repair", ",.10g"),
        "time": ("Time, s", ".3f"),
    }
    columns |= {
        key: (MEASURES[key], ",.10g")
        for key in (VOLUME, "max_words", "max_messages", "comm_cost")
        if key in measures
    }
    columns |= {key: (f"{MEASURES[key]}, s", ".3g") for key in measures if "seconds" in key}
    lines = []
    for row in rows:
        done = row["status"] == "ok"
        reason = cause(row)
        lines.append(
            [
                *(Cell(row[key]) for key in ("graph", "machine", "partitioner")),
                _number(row["seed"]),
                *(_number(value(row, key) if done else math.nan, spec) for key, (_, spec) in columns.items()),
                Cell(row["status"] + (f": {reason}" if reason else "")),
            ]
        )
    header = ["Graph", "Machine", "Partitioner", "Seed", *(label for label, _ in columns.values()), "Status"]
    return Table("runs", "Every run", header, lines)


def markdown(table: Table) -> str:
    def text(raw: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$#!])", r"\\\1", " ".join(raw.split()))

    lines = [list(map(text, table.header)), ["---:" if numeric else "---" for numeric in table.numeric]]
    lines += [[f"**{cell.text}**" if cell.best else text(cell.text) for cell in row] for row in table.rows]
    return f"{text(table.caption)}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, these two would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
}


def latex(table: Table) -> str:
    """A tabular that needs no package."""

    def text(raw: str) -> str:
        return " ".join(raw.split()).translate(str.maketrans(_LATEX))

    def line(cells: list[Cell]) -> str:
        return " & ".join(rf"\textbf{{{c.text}}}" if c.best else text(c.text) for c in cells) + r" \\"

    alignment = "".join("r" if numeric else "l" for numeric in table.numeric)
    head = [f"% {text(table.caption)}", rf"\begin{{tabular}}{{{alignment}}}", r"\hline"]
    body = [line([Cell(title) for title in table.header]), r"\hline", *map(line, table.rows)]
    return "\n".join([*head, *body, r"\hline", r"\end{tabular}", ""])
