"""Describes hetpart's public surface as facts, one a line: `python surface.py TOPIC` prints them.

Each release has a folder named after its commit (`record.py`), whose `recorded/TOPIC.txt` holds its facts.
Each must stay true. An addition only adds facts, so it needs no change there. Only public names are used, so
that private modules are free to move.
"""

import contextlib
import enum
import importlib
import inspect
import io
import json
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import typer.core

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.machines.converting import convert
from hetpart_core.testing import contract

HERE = Path(__file__).resolve().parent
RELEASES = sorted(folder.parent for folder in HERE.glob("*/recorded"))
SAMPLES, PLUGIN = HERE / "b1715b3" / "samples", HERE / "plugin.py"
GRAPH, PARTITION, MACHINE = SAMPLES / "grid.graph", SAMPLES / "grid.part", SAMPLES / "machine.toml"

# Users receive these and do not build them, so they may gain fields that have no default.
RECEIVED = {"DistributedProblem", "DistributedResult", "Metrics", "Problem", "Result"}


def run(*arguments):
    """What a command that succeeds prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main([str(argument) for argument in arguments])
    assert status == 0, f"{arguments} ended with status {status}"
    return printed.getvalue()


def run_json(*arguments):
    return json.loads(run(*arguments, "--json"))


def exports():
    yield from _signature("testing.contract", contract)
    yield from _signature("machines.converting.convert", convert)
    for name in hp.__all__:
        value = getattr(hp, name)
        yield f"{name} is exported"
        if inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"{name} is caught as {base.__name__}" for base in value.__mro__[1:-2])
            if hasattr(value, "exit_status"):
                yield f"{name}.exit_status = {value.exit_status}"
        elif name == "hookimpl":  # its signature is pluggy's
            yield f"hookimpl marks for the project {value.project_name}"
        else:
            yield from _signature(name, value)


def modules():
    for name in ("hetpart_core.toolkit", "hetpart_core.testing", "hetpart_petsc", "hetpart_dolfinx"):
        module = importlib.import_module(name)
        for export in module.__all__:
            value, full = getattr(module, export), f"{name}.{export}"
            yield f"{full} is exported"
            if isinstance(value, enum.EnumType):  # its signature and its methods are Python's
                yield from (f"{full}.{member.name} = {member.value}" for member in value)
            elif callable(value):
                yield from _signature(full, value)
                yield from _members(full, value) if inspect.isclass(value) else ()


def objects():
    graph, machine, blocks = hp.read_graph(GRAPH), hp.read_machine(MACHINE), hp.read_partition(PARTITION)
    result = hp.partition(graph, machine, partitioner="metis")
    solution = hp.solve_laplacian(graph, blocks, machine, model=True)
    metrics = hp.evaluate(graph, blocks, machine)
    declared = hp.Option("a", int, 0), hp.Partitioner("a"), hp.Refiner("a"), hp.Reader("a", print)
    for value in (graph, machine, machine.tree, result, result.problem, metrics, *declared):
        yield from _members(type(value).__name__, value)
    yield from _members("Solution", solution)
    for name, value in (("Result", result), ("Metrics", metrics), ("Solution", solution)):
        yield from _keys(f"{name}.as_dict()", value.as_dict())
    yield from _members("convert_machine()", hp.convert_machine([MACHINE]))
    yield from _keys("list_algorithms()", hp.list_algorithms())
    with tempfile.TemporaryDirectory() as folder:
        in_file = hp.partition_file(GRAPH, machine, output=Path(folder, "part"), partitioner="metis")
    yield from _members("partition_file()", in_file)
    yield from _keys("partition_file().as_dict()", in_file.as_dict())
    yield f"Result.blocks holds {result.blocks.dtype}"
    yield f"read_partition() holds {blocks.dtype}"
    yield f"target_weights() holds {hp.target_weights(graph, machine).dtype}"


def distributed():
    """This starts MPI, after which the process can launch no ranks."""
    from mpi4py import MPI

    comm, matrix = MPI.COMM_WORLD, hp.read_graph(GRAPH).to_scipy()
    rows = hp.make_rows(comm, matrix)
    result = hp.partition_distributed(comm, rows, hp.Machine([1, 1]), partitioner="deal", plugins=[PLUGIN])
    (plugin,) = (m for m in list(sys.modules.values()) if getattr(m, "__file__", None) == str(PLUGIN))
    moved = hp.redistribute(comm, matrix, np.zeros(rows.n, int))
    yield from _members("Rows", rows)
    yield f"read_rows() returns Rows: {type(hp.read_rows(comm, GRAPH)) is type(rows)}"
    yield from _members("DistributedResult", result)
    yield f"DistributedResult.measure() returns {type(result.measure()).__name__}"
    yield from _members("Redistributed", moved)
    yield from _members("Redistributed.halo", moved.halo)
    yield from _members("DistributedProblem", plugin.problems[0])


def algorithms():
    for entry in run_json("list"):
        name = f"{entry['kind']} {entry['name']}"
        yield f"{name} exists"
        if not entry["needs_coords"]:
            yield f"{name} needs no coordinates"
        for option in entry["options"]:
            yield f"{name} --set {option['name']}: {option['type']} = {option['default']}"
            yield from (f"{name} --set {option['name']} may be {choice}" for choice in option["choices"])
    for entry in run_json("list", "--readers"):
        yield f"reader {entry['name']} exists"
        yield from (f"reader {entry['name']} takes {extension}" for extension in entry["extensions"])


def commands(*words):
    name, command = " ".join(["hetpart", *words]), _command(words)
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    options = [parameter for parameter in command.params if parameter.param_type_name == "option"]
    required = sum(argument.required for argument in arguments)
    flags = [option.opts[0] for option in options if option.required]
    yield f"{name} requires {required} arguments and the flags {flags}"
    for place, argument in enumerate(arguments):
        yield f"{name} argument {place}: {argument.metavar.strip('[]')}, {_takes(argument)}"
    for option in options:
        yield from (f"{name} {flag}: {_takes(option)}" for flag in option.opts)
        yield from (f"{name} {flag}: turns {option.opts[0]} off" for flag in option.secondary_opts)
    for below in getattr(command, "commands", ()):
        yield from commands(*words, below)


def json_keys():
    problem, scored = (GRAPH, "-m", MACHINE), (GRAPH, PARTITION, "-m", MACHINE)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, arguments in {
            "demo": ("--vertices", 1000),
            "partition": (*problem, "-p", "metis", "-o", "part"),
            "evaluate": scored,
            "repartition": (*scored, "-p", "metis", "-o", "new"),
            "targets": problem,
            "machine show": (MACHINE,),
            "compile": (),
            "list": (),
            "list --readers": (),
            "solve": (*scored, "--model", "-o", "times"),
        }.items():
            yield from _keys(f"{name} --json", run_json(*name.split(), *arguments))


def stored(release):
    """What is read from the files that a release wrote. The tests of stored formats read its results."""
    samples = Path(release) / "samples"
    graph = hp.read_graph(samples / "grid.graph")
    for name in ("indptr", "indices", "work", "size", "coords"):
        yield f"grid.graph .{name} = {getattr(graph, name).tolist()}"
    for file in sorted(samples.glob("*.toml")):
        if file.name == "study.toml":
            yield from (fact.replace(f"{samples}/", "") for fact in _values(file.name, hp.read_study(file)))
        else:
            machine = hp.read_machine(file)
            yield from _values(file.name, run_json("machine", "show", file))
            yield from _values(f"{file.name} tree", _tree(machine.tree))
    for file in sorted(samples.glob("grid.*")):
        if file.suffix in (".part", ".gz", ".perm", ".map", ".npy", ".foam"):
            yield f"{file.name} = {hp.read_partition(file, graph.n).tolist()}"
    blocks, machine = hp.read_partition(samples / "grid.part"), hp.read_machine(samples / "machine.toml")
    with warnings.catch_warnings(action="ignore", category=hp.HetpartWarning):
        speeds = hp.repartition(graph, blocks, machine, times=samples / "grid.times").as_dict()["speeds"]
    yield f"grid.times gives the speeds {np.round(speeds, 6).tolist()}"


def _tree(node):
    below = dict(enumerate(map(_tree, node.children)))
    return {"name": node.name, "pus": node.pus, "link": node.link, "host": node.host} | below


def _values(name, value):
    if isinstance(value, list) and any(isinstance(entry, dict) for entry in value):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from _values(f"{name} .{key}", entry)
    else:
        yield f"{name} = {json.dumps(value, default=str)}"


def _signature(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if not p.name.startswith("_")]
    for place, parameter in enumerate(parameters):
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        where = f", place {place}" if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD else ""
        yield f"{name}({parameter.name}{default}): {parameter.kind.description}{where}"
    if name not in RECEIVED:
        fixed = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        yield f"{name} requires ({', '.join(p.name for p in fixed if p.default is p.empty)})"


def _members(name, value):
    for place, field in enumerate(getattr(value, "_fields", ())):
        yield f"{name}[{place}] is {field}"
    kind = value if inspect.isclass(value) else type(value)
    for member in sorted({*dir(value), *getattr(value, "__dataclass_fields__", ())}):
        if member.startswith("_") or (issubclass(kind, tuple) and hasattr(tuple, member)):
            continue
        found = getattr(value, member, None) if value is kind else getattr(value, member)
        if inspect.ismethod(found) or (value is kind and inspect.isfunction(found)):
            yield from _signature(f"{name}.{member}", found)
        else:
            yield f"{name}.{member} is an attribute"


def _keys(name, value):
    if isinstance(value, list):
        for entry in value:
            yield from _keys(f"{name}[]", entry)
    elif isinstance(value, dict):
        for key, entry in value.items():
            yield f"{name} .{key}" + (" is a list" if isinstance(entry, list) else "")
            yield from _keys(f"{name} .{key}", entry)


def _command(words):
    """Caught as it prints its help, since the layout of that text varies with the version of Typer."""
    with (
        mock.patch.object(typer.core.TyperCommand, "format_help", autospec=True) as of_command,
        mock.patch.object(typer.core.TyperGroup, "format_help", autospec=True) as of_group,
    ):
        run(*words, "--help")
    return (of_command.call_args or of_group.call_args).args[0]


def _takes(parameter):
    several = parameter.multiple or parameter.nargs == -1
    kind = "a switch" if getattr(parameter, "is_flag", False) else "values" if several else "a value"
    return kind if parameter.required else f"{kind}, by default {parameter.default}"


TOPICS = {
    topic.__name__: topic
    for topic in (exports, modules, objects, distributed, algorithms, commands, json_keys)
}

if __name__ == "__main__":
    print(*dict.fromkeys(stored(sys.argv[2]) if sys.argv[1] == "stored" else TOPICS[sys.argv[1]]()), sep="\n")
