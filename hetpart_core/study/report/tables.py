"""The report's tables, and their Markdown and LaTeX."""

import math
import re
from typing import NamedTuple

import numpy as np

from hetpart_core.study.report.analysis import MEASURES, VOLUME, Comparison, cause, value
from hetpart_core.study.store import Row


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
        figures |= {"Worst cut": comparison.ratios(measure).max(axis=0)} if measure == "cut" else {}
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


def overflow_table(finished: dict[str, list[Row]]) -> Table:
    rows = []
    for contestant, runs in finished.items():
        before, after, fullest, moved = (
            np.array([value(run, key) for run in runs])
            for key in ("unrepaired_over_memory", "over_memory", "unrepaired_fullest", "repaired")
        )
        counts = (len(runs), (before > 0).sum(), before.max())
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
    columns |= {key: (MEASURES[key], ",.10g") for key in (VOLUME, "comm_cost") if key in measures}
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
