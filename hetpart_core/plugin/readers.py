"""What plugins declare: readers of graph files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Reader:
    """`run(path)` returns a Graph, a SciPy sparse matrix, a NetworkX graph or a meshio mesh.

    A file goes to the reader whose `signature`, a regular expression, matches at its start; else to
    the one that lists its extension; else to the one for which `recognize(path)` is true.
    """

    name: str
    run: Callable[[Path], Any]
    summary: str = ""
    extensions: Sequence[str] = ()
    signature: bytes | None = None
    recognize: Callable[[Path], bool] | None = None
    distributed: Callable[[Any, Path], Any] | None = None  # collective: this rank's Rows of the file
