"""Tells a machine's format by its content, and reads it into a description."""

import os
import re
from pathlib import Path

from hetpart_core.errors import InputError
from hetpart_core.io.text import read_text
from hetpart_core.machines import MachineLike, geographer
from hetpart_core.machines.description import (
    DescribedMachine,
    Description,
    check_pu_count,
    describe,
)
from hetpart_core.machines.fields import NUMBER, at, content_lines, quoted
from hetpart_core.machines.hostfile import HOST, parse_hostfile, without_comments
from hetpart_core.machines.short import is_short, parse_short
from hetpart_core.machines.topologies import is_topology, named_topology
from hetpart_core.model.machine import Machine


def read_description(source: MachineLike, topology: Path | None = None) -> Description:
    """Return the description of an object, of a file in any format, or else of what the text names."""
    if isinstance(source, Machine):
        return describe(source)
    if isinstance(source, DescribedMachine | Description):
        return source if isinstance(source, Description) else source._description
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a machine is read from a path or a short description, not {quoted(source)}")
    name = os.fspath(source)
    with at(name):
        if name.lower() == "slurm" and not os.path.isfile(name):
            from hetpart_core.machines.slurm_job import read_job

            description = read_job()
        elif os.path.exists(name):
            description = _parse(Path(name), topology)
        elif is_topology(name):
            description = describe(named_topology(name))
        elif is_short(name):
            description = parse_short(name)
        else:
            raise InputError("no such file, and no description like 8x16:40GiB,88x1:4GiB")
        check_pu_count(description.root.k)
    return description


def _parse(path: Path, topology: Path | None) -> Description:
    text = read_text(path)
    line, first = next(content_lines(text), (0, ""))
    if not first.startswith("<") and ("//" in first or "/*" in first):
        line, first = next(content_lines(without_comments(text)), (0, ""))
    if not first:
        raise InputError("the file is empty")
    is_slurm = _has_line(text, r"(nodename|clustername|slurmctldhost)\s*=|include\s")
    if topology is not None and not is_slurm:
        raise InputError("a topology goes only with a slurm.conf")
    if first.startswith("<"):
        from hetpart_core.machines.hwloc import parse_hwloc

        return parse_hwloc(text, path)
    if is_slurm:
        from hetpart_core.machines.slurm import parse_slurm

        return parse_slurm(text, path, topology)
    if _has_line(text, r"(switch|block)name\s*="):
        raise InputError("a topology.conf has no cores or memory; give the slurm.conf that goes with it")
    if path.suffix.lower() == ".toml" or re.match(r"\[|\"?\w+\"?\s*=", first):
        from hetpart_core.machines.toml_reader import parse_toml

        return parse_toml(text, path)
    if re.match(r"[0-9]+\s*[xX]\s*[0-9.]+\s*(:|,|$)", first):
        return parse_short(",".join(row.removesuffix(",") for _, row in content_lines(text)))
    word, *rest = re.split(r"[\s,;]+", first)
    if re.fullmatch(NUMBER, word):
        is_tree = len(rest) > 1 or geographer.is_tree(text)
        return (geographer.parse_processor_tree if is_tree else geographer.parse_block_sizes)(text, path)
    if len(rest) > 1 and re.fullmatch(NUMBER, rest[0]) and "=" not in first:
        return geographer.parse_node_list(text, path)
    if HOST.fullmatch(word) and (not rest or rest[0].isdigit() or "=" in first):
        return parse_hostfile(text, path)
    with at(path, line):
        raise InputError(
            f"{quoted(first)} starts no machine: not TOML, hwloc XML, slurm.conf, a hostfile or Geographer's"
        )


def _has_line(text: str, start: str) -> bool:
    return bool(re.search(rf"^[ \t]*(?:{start})", text, re.IGNORECASE | re.MULTILINE))
