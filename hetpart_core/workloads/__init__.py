"""Workloads from files, and those that are shipped in this folder by name."""

import json
import os
import re
from pathlib import Path
from typing import Any

from hetpart_core.errors import InputError, suggest
from hetpart_core.io.atomic import write_whole
from hetpart_core.io.text import FilePath, read_text
from hetpart_core.model.arrays import plain
from hetpart_core.model.options import Settings
from hetpart_core.model.workload import Workload, checked_entry

FOLDER = Path(__file__).parent


def settings_of(keywords: Any) -> Settings:
    """Return the settings of a call. A workload that the keywords name is read, and takes its name's place.

    So whatever gets the keywords afterwards, in any process, does not read the file again.
    """
    if isinstance(keywords.get("workload"), str | os.PathLike):
        keywords["workload"] = read_workload(keywords["workload"])
    return Settings(**keywords)


def shipped() -> dict[str, Path]:
    return {file.stem: file for file in sorted(FOLDER.glob("*.toml"))}


def summary(file: Path) -> str:
    """Return the comment on the first line of a shipped file."""
    return read_text(file).partition("\n")[0].removeprefix("# ")


def read_workload(source: FilePath) -> Workload:
    """Read a file, or else the shipped workload of that name."""
    from hetpart_core.machines.fields import at
    from hetpart_core.machines.toml_text import check_format, load_placed

    path = _located(os.fspath(source))
    with at(path):
        document, lines = load_placed(read_text(path), path)
        if not document:
            raise InputError("the file is empty")
    values: dict[str, Any] = {}
    # A later format may have keys that this one lacks, so its number is looked at first.
    for key in sorted(document, key=lambda key: key.lower() != "format"):
        with at(path, lines.get((key.lower(),))):
            if key.lower() == "format":
                check_format(document[key])
                continue
            name, value = checked_entry(key.lower().replace("-", "_"), document[key])
            if name in values:
                raise InputError(f"{name} is given twice")
            values[name] = value
    return Workload(**values)


def write_workload(path: FilePath, workload: Workload, fitted: list[str]) -> None:
    """Write every figure that is known, with a comment on those that were fitted."""
    remark = f"# Fitted to a run: {', '.join(fitted) or 'nothing'}."
    lines = [remark, "# The seconds go with the scale of that machine's speeds.", "format = 1"]
    for name, value in vars(workload).items():
        if value is not None:
            lines.append(f"{name} = {json.dumps(value if isinstance(value, str) else plain(float(value)))}")
    write_whole(path, "\n".join(lines) + "\n")


def _located(source: str) -> Path:
    if os.path.exists(source) and not os.path.isdir(source):
        return Path(source)
    names = shipped()
    if (name := source.lower().replace("_", "-")) in names:
        return names[name]
    if os.path.isdir(source):
        raise InputError(f"{source}: this is a folder, and a workload is a TOML file or a name")
    if re.search(r"[./\\]", source):
        raise InputError(f"{source}: no such file")
    raise InputError(f"there is no file and no workload '{source}'; {suggest(source, names)}")
