"""Reads a TOML study file."""

import os
from numbers import Real
from pathlib import Path
from typing import Any

from hetpart_core.errors import InputError
from hetpart_core.io.nesting import load_toml
from hetpart_core.study.entries import check_keys

FORMAT = 1
KEYS = {
    "format": int,
    **dict.fromkeys(("graphs", "machines", "partitioners", "plugins"), list),
    **dict.fromkeys(("title", "baseline", "solve", "launcher"), str),
    **dict.fromkeys(("seeds", "threads", "ranks"), int),
    **dict.fromkeys(("eps", "timeout", "headroom", "bytes_per_vertex", "bytes_per_edge"), Real),
    "reserve": (str, Real),
    "pictures": bool,
}


def read_study(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a study file. Paths in it are relative to its folder.

    Args:
        path: The TOML file.

    Returns:
        The keyword arguments for `compare`.

    Raises:
        InputError: The file is missing or wrong.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("study.toml").write_text('format = 1\\nseeds = 3\\nmachines = ["2x8,14x1"]')
        >>> hp.read_study("study.toml")["seeds"]
        3
    """
    from hetpart_core.io.text import read_plain

    content = read_plain(path)
    try:
        study = load_toml(content.decode())
        if study.pop("format", None) != FORMAT:
            raise InputError(f"a study file must state format = {FORMAT}")
        check_keys(study, KEYS, "a study")
        if not all(isinstance(plugin, str) for plugin in study.get("plugins", ())):
            raise InputError("'plugins' must be a list of paths")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line}: not UTF-8; save the file as UTF-8") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    folder = Path(path).parent
    for key, always in (("graphs", True), ("plugins", True), ("machines", False)):
        if key in study:
            study[key] = [_anchored(entry, folder, always) for entry in study[key]]
    return study


def _anchored(entry: Any, folder: Path, always: bool) -> Any:
    """A machine may be a description rather than a path."""
    if isinstance(entry, dict):
        paths = {key: _anchored(entry[key], folder, always) for key in ("source", "coords") if key in entry}
        named = ("together", "fixed", "phases")  # these may be fields
        return entry | paths | {key: _anchored(entry[key], folder, False) for key in named if key in entry}
    if isinstance(entry, str) and (always or os.path.exists(folder / entry)):
        return str(folder / os.path.expanduser(entry))
    return entry
