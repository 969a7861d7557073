"""What plugins declare: readers of graph files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hetpart_core.model.graph import Graph


@dataclass(frozen=True)
class Reader:
    """`run(path)` returns the graph in a file whose name ends in one of `extensions`."""

    name: str
    run: Callable[[Path], Graph]
    summary: str = ""
    extensions: Sequence[str] = ()
