"""The one warning about what was mended in a graph file."""

from pathlib import Path

from hetpart_core.errors import warn
from hetpart_core.model.graph import Mended

_WORDING = (
    "dropped {} self-loop{}",
    "merged {} repeated edge{}",
    "mirrored {} one-way edge{}",
    "kept the larger of two weights on {} edge{}",
)


def warn_mended(path: Path, mended: Mended, header_counts_arcs: bool = False) -> None:
    notes = [
        wording.format(f"{count:,}", "s" * (count > 1))
        for wording, count in zip(_WORDING, mended, strict=True)
        if count
    ]
    if header_counts_arcs:
        notes.append("halved the header's count, which is of arcs and not of edges")
    if notes:
        warn(f"{path}: {', '.join(notes)}")
