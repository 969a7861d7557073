"""The graphs, machines and contestants of a study, from the entries that name them."""

import hashlib
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from hetpart_core.errors import InputError, suggest
from hetpart_core.io.graph_input import Input, read_input, with_extension
from hetpart_core.io.objects import as_graph, as_mesh
from hetpart_core.io.text import unpacked_name
from hetpart_core.machines import read_machine
from hetpart_core.machines.description import DescribedMachine, Description
from hetpart_core.model.keywords import specs_of, within
from hetpart_core.model.machine import Machine
from hetpart_core.model.options import FileOptions, ProblemOptions, Settings
from hetpart_core.plugin.chain import Chain, resolve
from hetpart_core.plugin.registry import Registry, load_registry
from hetpart_core.study.generate import check_request, generate_graph
from hetpart_core.workloads import settings_of

PARTITIONERS = ("geoKM", "geoRef", "geoPMRef", "pmGraph", "pmGeom", "zRCB", "zRIB", "zSFC", "metis", "auto")
PATH = (str, os.PathLike)
_WORDS = {str: "text", bool: "true or false", int: "a whole number", Real: "a number"}
_WORDS |= {list: "a list", Mapping: "a table"}
_IN_TOML: dict[Any, tuple[Any, ...]] = {float: (Real,), Iterable: (list,), Any: PATH}


def key_types(group: Any) -> dict[str, Any]:
    """Return the types that a study may give for each option of a group."""
    return {
        name: tuple(own for kind in spec.types for own in _IN_TOML.get(kind, (kind,)))
        for name, spec in specs_of(group).items()
    }


READING = key_types(FileOptions)
_IN_MEMORY = "columns", "hypergraph", "symmetric", "shared_points"
GENERATING = {"generate": str, "vertices": int, "seed": int}
PROBLEM = key_types(ProblemOptions)
NAMING = {"name": str, "source": object}


@dataclass(frozen=True)
class StudyGraph:
    """Read or generated only when its turn comes, so that one graph is in memory at a time."""

    name: str
    group: str
    source: Any
    settings: dict[str, Any]
    problem: dict[str, Any]  # the options of its own, such as a workload

    def load(self, registry: Registry, threads: int) -> Input:
        settings = dict(self.settings)
        if self.source is None:
            making = {key: settings.pop(key) for key in GENERATING if key in settings}
            graph = generate_graph(making.pop("generate"), **making)
            return Input(as_graph(graph, threads=threads, **settings), None)
        if not isinstance(self.source, PATH):
            content = as_mesh(self.source) or self.source
            return Input(as_graph(content, threads=threads, **settings), content)
        return read_input(Path(self.source), Settings(plugins=registry.files, threads=threads, **settings))


class StudyMachine(NamedTuple):
    machine: Machine
    problem: dict[str, Any]  # the options of its own, such as a network


@dataclass(frozen=True)
class Contestant:
    name: str
    chain: Chain
    options: dict[str, Any]
    goal: dict[str, Any]  # its own objective, if it has one

    @property
    def recipe(self) -> list[Any]:
        """What decides its answers: the steps, their options, and the code of steps from plugin files."""
        steps = [(s.algorithm.name, s.options, _plugin_hash(s.algorithm.run)) for s in self.chain.steps]
        return [*steps, *self.goal.values()]


def _plugin_hash(run: Any) -> str | None:
    module = getattr(getattr(run, "func", run), "__module__", None) or ""
    if not module.startswith("hetpart_file_"):
        return None
    return hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes()).hexdigest()


def check_keys(table: Mapping[str, Any], types: Mapping[str, Any], what: str) -> None:
    for key, value in table.items():
        if key not in types:
            raise InputError(f"{what} has no key '{key}'; {suggest(key, types)}")
        if not isinstance(value, types[key]):
            allowed = types[key] if isinstance(types[key], tuple) else (types[key],)
            wanted = " or ".join(_WORDS[kind] for kind in allowed if kind in _WORDS)
            raise InputError(f"'{key}' of {what} must be {wanted}, not {value!r}")


def _tables(entries: Any, types: Mapping[str, Any], what: str) -> list[dict[str, Any]]:
    """Return a checked table for each entry, which may be only a source. One entry needs no list."""
    listed = entries if isinstance(entries, list | tuple) else [entries]
    tables = [dict(e) if type(e) is dict else {"source": e} for e in listed]
    if not tables:
        raise InputError(f"a study needs a {what}")
    for table in tables:
        check_keys(table, NAMING | dict(types), f"a {what}")
    return tables


def _problem(table: dict[str, Any]) -> dict[str, Any]:
    """Return the entry's own options, checked and with their workload read."""
    own = within(ProblemOptions, table)
    settings_of(own)
    return own


def _names(tables: list[dict[str, Any]], short: Iterable[str], what: str) -> list[str]:
    """Return a name for each entry. Files of the same name in different folders keep their paths."""
    short = list(short)
    names = [
        table.get("name") or (str(table.get("source", name)) if short.count(name) > 1 else name)
        for table, name in zip(tables, short, strict=True)
    ]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the {what} '{name}' is in the study twice; drop one, or give it another name")
    return names


def study_graphs(entries: Any) -> list[StudyGraph]:
    tables = _tables(entries, {"group": str} | READING | GENERATING | PROBLEM, "graph")
    names = _names(tables, (_graph_name(table, i) for i, table in enumerate(tables, 1)), "graph")
    return [
        StudyGraph(
            name,
            table.get("group", ""),
            table.get("source"),
            {key: value for key, value in table.items() if key in READING | GENERATING},
            _problem(table),
        )
        for name, table in zip(names, tables, strict=True)
    ]


def graphs_in(folder: Path, plugins: Any) -> list[dict[str, Any]]:
    """Return an entry for each file there whose extension a reader takes, in a group of their own."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    readers = load_registry(plugins).readers.values()
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.is_file() and with_extension(file, readers)
        if not unpacked_name(file).lower().endswith(("_coord.mtx", ".node"))
    ]
    if not files:
        raise InputError(f"{folder}: no file there has the extension of a graph, a matrix or a mesh")
    return [{"source": file, "name": file.name, "group": folder.resolve().name} for file in files]


def _graph_name(table: dict[str, Any], position: int) -> str:
    """Return the entry's default name, and check the entry before any other graph has taken hours."""
    source = table.get("source")
    own = (
        (*GENERATING, "hypergraph") if source is None else READING if isinstance(source, PATH) else _IN_MEMORY
    )
    if stray := [key for key in table if key in READING | GENERATING and key not in own]:
        raise InputError(f"graph {position}: '{stray[0]}' does not apply to this kind of source")
    if source is None:
        if not {"generate", "vertices"} <= table.keys():
            raise InputError(f"graph {position} needs a 'source', or 'generate' and 'vertices'")
        check_request(table["generate"], table["vertices"])
        return f"{table['generate']}_{table['vertices']}" + (f"_s{table['seed']}" if "seed" in table else "")
    if not isinstance(source, PATH):
        return f"graph{position}"
    for path in (source, table.get("coords", source)):
        if not os.path.exists(path):
            raise InputError(f"{path}: no such file")
    return Path(source).name.removesuffix(".graph")


def study_machines(entries: Any) -> dict[str, StudyMachine]:
    tables = _tables(entries, PROBLEM, "machine")
    machines, short = [], []
    for position, table in enumerate(tables, 1):
        source = table.get("source")
        if not isinstance(source, Machine | DescribedMachine | Description | str | os.PathLike):
            raise InputError(f"machine {position} needs a file, a description or a Machine as its source")
        machines.append(StudyMachine(read_machine(source), _problem(table)))
        if isinstance(source, PATH):
            short.append(Path(source).stem if os.path.exists(source) else str(source))
        else:
            short.append(f"machine{position}")
    return dict(zip(_names(tables, short, "machine"), machines, strict=True))


def study_contestants(
    entries: Any, registry: Registry, options: Mapping[str, Any] | None = None
) -> list[Contestant]:
    """Return the partitioners of the entries. Each of the `options` is set for those that have it."""
    if entries is None:
        entries = [name for name in PARTITIONERS if name.lower() in registry.partitioners]
    tables = _tables(entries, {"source": str, "set": Mapping, "objective": str}, "partitioner")
    chains = [resolve(registry, t.get("source", t.get("name", "")), t.get("set")) for t in tables]
    names = _names([{"name": t.get("name")} for t in tables], (chain.name for chain in chains), "partitioner")
    contestants, unused = [], set(options or ())
    for name, chain, table in zip(names, chains, tables, strict=True):
        algorithms = [step.algorithm for step in chain.steps]
        known = {n.lower() for a in algorithms for o in a.options for n in (o.name, f"{a.name}.{o.name}")}
        own = {
            **table.get("set", {}),
            **{key: value for key, value in (options or {}).items() if key.lower() in known},
        }
        unused -= own.keys()
        contestants.append(Contestant(name, resolve(registry, chain.name, own), own, _problem(table)))
    if unused:
        raise InputError(f"no partitioner of the study has the option '{min(unused)}'")
    return contestants
