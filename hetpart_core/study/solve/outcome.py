"""What a solve returns."""

import json
import os
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from hetpart_core.io.atomic import write_whole
from hetpart_core.io.times import FORMAT


@dataclass(frozen=True, eq=False)
class Solution:
    """The names are those of the command line's JSON. Times are medians over the iterations."""

    k: int
    modelled: bool  # if so, no system was solved and the times are estimates
    emulated: bool  # whether times follow the machine's speeds rather than those of the cores at hand
    seconds_per_iteration: float
    seconds_per_spmv: float
    words_per_spmv: int
    rows: list[int]  # by PU, as are the next two
    compute_seconds: list[float]  # in one iteration
    wait_seconds: list[float]  # in the halo exchange and the two global sums
    iterations: int | None = None
    converged: bool | None = None
    residual: float | None = None  # |b - Ax| / |b|
    x: np.ndarray | None = field(default=None, repr=False)  # by vertex, or by word of the nets

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.name != "x"}


def save_times(path: str | os.PathLike[str], solution: Solution) -> None:
    """Write the file that `read_times` reads. An empty PU's time says nothing of its speed, and is null."""
    by_pu = zip(solution.compute_seconds, solution.rows, strict=True)
    content: dict[str, Any] = {"format": FORMAT, "modelled": solution.modelled, "emulated": solution.emulated}
    content["compute_seconds"] = [seconds if rows else None for seconds, rows in by_pu]
    content["wait_seconds"] = solution.wait_seconds
    write_whole(path, json.dumps(content, indent=1) + "\n")
