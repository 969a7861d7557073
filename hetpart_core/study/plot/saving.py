"""Saves figures, the same bytes for the same figure."""

import io
import os
import warnings
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from hetpart_core.errors import InputError
from hetpart_core.io.atomic import check_writable

FORMATS = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def picture_format(path: str | os.PathLike[str]) -> str:
    """Return the format of a picture, or raise an InputError if it cannot be written there."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: the name of a picture must end in .png, .svg or .pdf")
    check_writable(path)
    return kind


def figure_bytes(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    # Publishers refuse the Type 3 fonts that matplotlib embeds by default.
    with matplotlib.rc_context({"svg.hashsalt": "hetpart", "pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=FORMATS[kind])
    return buffer.getvalue()
