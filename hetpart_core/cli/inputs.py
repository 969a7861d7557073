"""Reads the files that several commands take."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.partition_input import read_partition
from hetpart_core.model.blocks import checked_blocks
from hetpart_core.model.graph import Graph
from hetpart_core.model.keywords import outside
from hetpart_core.model.options import EvaluateOptions, FileOptions, PluginOptions, ReadOptions
from hetpart_core.progress import stage


class EvaluateFlags(EvaluateOptions, ReadOptions, total=False):
    """The options of the commands that read a graph and compute its targets."""


def load_blocks(path: Path, graph: Graph, k: int, source: Path, keywords: Mapping[str, Any]) -> np.ndarray:
    """Read a partition of this graph for k PUs. Vertex labels are those of the file `source`."""
    stage(f"Reading {path}")
    blocks = read_partition(
        path, graph.n, source=source, reading=keywords, plugins=keywords.get("plugins", ())
    )
    try:
        return checked_blocks(blocks, graph.n, k)
    except InputError as error:
        raise InputError(f"{path}: {error}; is it for another machine?") from None


def after_reading(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are left once the graph has been read."""
    return outside(PluginOptions, outside(FileOptions, keywords))
