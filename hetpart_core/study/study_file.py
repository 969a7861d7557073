"""Reads a TOML study file."""

import os
import re
from pathlib import Path
from typing import Any

from hetpart_core.errors import InputError
from hetpart_core.io.nesting import load_toml
from hetpart_core.io.text import read_plain
from hetpart_core.model.keywords import within
from hetpart_core.model.options import Settings, StudyOptions, VertexOptions
from hetpart_core.study.entries import check_keys, key_types

FORMAT = 1
KEYS = {"format": int, "graphs": list, "machines": list, "partitioners": list} | key_types(StudyOptions)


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
    content = read_plain(path)
    try:
        study = load_toml(content.decode())
        if study.pop("format", None) != FORMAT:
            raise InputError(f"a study file must state format = {FORMAT}")
        check_keys(study, KEYS, "a study")
        named = isinstance(study.get("workload"), str)  # `compare` reads it
        Settings(**within(StudyOptions, study) | ({"workload": None} if named else {}))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line}: not UTF-8; save the file as UTF-8") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    folder = Path(path).parent
    for key, always in (("graphs", True), ("plugins", True), ("machines", False)):
        if key in study:
            study[key] = [_anchored(entry, folder, always) for entry in study[key]]
    return study | _workload(study, folder)


def _workload(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return the table's workload with its path below the folder, if it names a file."""
    name = table.get("workload")
    return (
        {"workload": _anchored(name, folder, bool(re.search(r"[./]", name)))} if isinstance(name, str) else {}
    )


def _anchored(entry: Any, folder: Path, always: bool) -> Any:
    """Return the entry with its paths below the folder. Unless `always`, only an existing file is a path."""
    if isinstance(entry, dict):
        paths = {key: _anchored(entry[key], folder, always) for key in ("source", "coords") if key in entry}
        files_or_fields = {
            key: _anchored(own, folder, False) for key, own in within(VertexOptions, entry).items()
        }
        return entry | files_or_fields | paths | _workload(entry, folder)
    if isinstance(entry, str) and (always or (folder / entry).is_file()):
        return str(folder / os.path.expanduser(entry))
    return entry
