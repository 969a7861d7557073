"""Python, the command line and study files take the same options, with the same meaning."""

import ast
import inspect
import json
import logging
import re
from pathlib import Path

import meshio
import numpy as np
import pytest

import hetpart_core as hp
from hetpart_core.cli import app, main
from hetpart_core.model.options import OPTIONS
from hetpart_core.study.entries import READING
from hetpart_core.study.study_file import KEYS

# Each command, and the functions whose options it must have.
COMMANDS = {
    "partition": [hp.partition_file, hp.partition, hp.partition_distributed, hp.read_graph],
    "repartition": [hp.repartition, hp.partition_file],
    "plan": [hp.plan, hp.partition, hp.read_graph],
    "split": [hp.split, hp.read_graph],
    "evaluate": [hp.evaluate, hp.read_graph],
    "targets": [hp.target_weights, hp.evaluate, hp.read_graph],
    "plot": [hp.plot_partition, hp.evaluate, hp.read_graph],
    "solve": [hp.solve_laplacian, hp.read_graph],
    "compare": [hp.compare, hp.read_graph],
    "report": [hp.write_report],
    "generate": [hp.generate_graph],
    "machine convert": [hp.convert_machine],
    "machine measure": [hp.measure_machine],
}
PLUGIN = """
import logging
import numpy as np
import hetpart_core as hp

def say(problem):
    logging.getLogger("hetpart").debug("objective %s,\\nlevel 0", problem.objective)

def runs(problem):
    say(problem)
    return np.arange(problem.graph.n) * problem.k // problem.graph.n

def on_ranks(problem):
    say(problem)
    return np.full(problem.rows.n, problem.comm.rank)

@hp.hookimpl
def hetpart_partitioners():
    return [hp.Partitioner("runs", runs, distributed=on_ranks)]
"""
RUNS = "--plugin plugin.py -p runs"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """`g.graph` is a path of 12 vertices, and `old` gives each of two PUs two pieces of it."""
    monkeypatch.chdir(tmp_path)
    rows = (" ".join(str(u) for u in (v - 1, v + 1) if 1 <= u <= 12) for v in range(1, 13))
    Path("g.graph").write_text("12 11\n" + "\n".join(rows) + "\n")
    np.savetxt("g.graph.xyz", np.c_[np.arange(12), np.arange(12) % 2])
    np.savetxt("old", np.arange(12) // 3 % 2, "%d")
    np.savetxt("weights", np.arange(12) + 1, "%d")
    Path("plugin.py").write_text(PLUGIN)


@pytest.fixture
def as_json(capsys):
    def run(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def options_of(function):
    parameters = inspect.signature(function).parameters
    return {
        name for name in parameters if name in OPTIONS and f"{name}: {OPTIONS[name].help}" in function.__doc__
    }


def flags_of(command):
    found = app.build_commands(command.split()[0])
    for word in command.split():
        found = found.commands[word]
    return {
        one.name: one for one in found.params if one.name in OPTIONS and OPTIONS[one.name].help in one.help
    }


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_has_exactly_the_options_of_its_functions(command):
    flags = flags_of(command)
    assert flags.keys() == set().union(*map(options_of, COMMANDS[command]))
    assert not [name for name, flag in flags.items() if flag.is_flag and flag.metavar]
    for name, parameter in inspect.signature(COMMANDS[command][0]).parameters.items():
        if name in flags and name not in (
            "repair",
            "plugins",
            "lost",
            "without",
        ):  # their flags have another form
            assert flags[name].default == parameter.default


def test_whatever_partitions_has_the_options_of_partition():
    options = options_of(hp.partition)
    assert options <= options_of(hp.repartition) and options <= options_of(hp.partition_file)
    assert options - options_of(hp.partition_distributed) == {
        "connected",
        "columns",
        "nodal",
        "shared_points",
        "ranks",
        "launcher",
        "timeout",
    }
    assert options - KEYS.keys() - READING.keys() == {"partitioner", "seed"}  # a study has several of each
    assert options_of(hp.compare) <= KEYS.keys() and options_of(hp.read_graph) <= {*READING, *KEYS}


def test_no_function_states_an_option_again():
    """The exceptions take arrays alone, or mean something else by the name."""
    again = {
        name: stated
        for name in hp.__all__
        if inspect.isfunction(function := getattr(hp, name)) and name not in ("make_rows", "read_rows")
        if (stated := inspect.signature(inspect.unwrap(function)).parameters.keys() & OPTIONS.keys())
    }
    assert again == {
        "generate_graph": {"vertices"},
        "list_algorithms": {"plugins"},
        "measure_machine": {"ranks"},
        "partition_distributed": {"rows"},
        "plot_partition": {"title"},
        "read_partition": {"plugins"},
        "redistribute": {"rows"},
        "write_partition": {"format", "nodal", "plugins"},
    }


def test_editors_see_every_exported_name():
    imports = [
        node for node in ast.walk(ast.parse(inspect.getsource(hp))) if isinstance(node, ast.ImportFrom)
    ]
    seen = {alias.asname: node.module for node in imports for alias in node.names if alias.asname}
    assert seen == {name: f"hetpart_core.{module}" for module, names in hp._LAZY.items() for name in names}


def test_a_misspelt_keyword_is_named():
    with pytest.raises(TypeError, match=r"partition\(\) got .* 'sed'; did you mean 'seed'"):
        hp.partition(hp.read_graph("g.graph"), "2x1", sed=1)


@pytest.mark.parametrize(
    ("name", "value"),
    [("eps", -1.0), ("objective", "volum"), ("bytes_per_vertex", "2 kBx"), ("threads", 0), ("timeout", 0.0)],
)
def test_a_wrong_value_gets_the_same_words_everywhere(name, value, capsys):
    with pytest.raises(hp.InputError, match=name) as caught:
        hp.partition(hp.read_graph("g.graph"), "2x1", **{name: value})
    Path("s.toml").write_text(f'format = 1\ngraphs = ["g.graph"]\n{name} = {json.dumps(value)}')
    flag = f"--{name.replace('_', '-')}={value}"
    for line in (
        ["partition", "g.graph", flag],
        ["repartition", "g.graph", "old", flag],
        ["compare", "s.toml"],
    ):
        assert main([*line, "-k", "2"]) == 2
        assert capsys.readouterr().err.endswith(f": {caught.value}\n")


def test_bytes_take_a_unit_everywhere(as_json):
    graph, memory = hp.read_graph("g.graph"), "-m 2x1:1MB --bytes-per-vertex 2kB --bytes-per-edge 1KiB"
    metrics = hp.evaluate(
        graph, np.arange(12) // 6, "2x1:1MB", bytes_per_vertex="2 kB", bytes_per_edge="1KiB"
    )
    assert metrics.memory_used.tolist() == [6 * 2000 + 11 * 1024] * 2
    assert as_json(f"partition g.graph {RUNS} {memory}")["memory_used"] == metrics.memory_used.tolist()
    Path("s.toml").write_text(
        'format = 1\nbytes_per_vertex = "2kB"\nplugins = ["plugin.py"]\npictures = false'
    )
    (row,) = hp.compare([graph], ["2x1:1MB"], ["runs"], **hp.read_study("s.toml"))
    assert (row["status"], row["bytes_per_vertex"]) == ("ok", 2000)


@pytest.mark.parametrize("form", ["text", "file", "converted"])
@pytest.mark.slow
def test_every_function_takes_a_machine_in_every_form(form):
    Path("m.toml").write_text('format = 1\nhost = "a"\n[[pu]]\ncount = 2\nspeed = 1\n')
    machine = {"text": "2x1", "file": Path("m.toml"), "converted": hp.convert_machine("m.toml")}[form]
    graph, blocks, runs = hp.read_graph("g.graph"), np.arange(12) // 6, {"plugins": ["plugin.py"]}
    hp.write_machine("copy.toml", machine)
    hp.write_partition("out.perm", np.zeros(12, int), machine=machine)
    hp.plot_partition(graph, blocks, machine, "out.png")
    found = {
        "partition": hp.partition(graph, machine, partitioner="runs", **runs).problem.k,
        "partition_file": hp.partition_file("g.graph", machine, partitioner="runs", **runs).machine.k,
        "repartition": hp.repartition(graph, blocks, machine).problem.k,
        "evaluate": hp.evaluate(graph, blocks, machine).k,
        "plan": max(choice.k for choice in hp.plan(graph, machine, partitioner="runs", **runs).choices),
        "split": len(hp.split(graph, np.zeros(12, int), machine)),
        "target_weights": len(hp.target_weights(graph, machine)),
        "solve_laplacian": hp.solve_laplacian(graph, blocks, machine, model=True).k,
        "write_machine": hp.read_machine("copy.toml").k,
        "write_partition": int(Path("out.perm").read_text().splitlines()[2].split()[1]),
        "plot_partition": 2 * Path("out.png").exists(),
        "convert_machine": hp.convert_machine([machine, hp.Machine([1, 1])]).machine.k // 2,
        "compare": hp.compare([graph], [machine], ["runs"], pictures=False, **runs)[0]["k"],
    }
    assert set(found.values()) == {2}
    functions = (name for name in hp.__all__ if inspect.isfunction(getattr(hp, name)))
    takers = {name for name in functions if "machine" in inspect.signature(getattr(hp, name)).parameters}
    assert takers - found.keys() == {"partition_distributed"}  # the checks on ranks have it


def test_work_and_size_come_from_files(as_json):
    np.save("sizes.npy", np.full(12, 3))
    scored = as_json("evaluate g.graph old -m 2x1:99 --work weights --size sizes.npy")
    assert (scored["loads"], scored["memory_used"]) == ([30, 48], [18, 18])
    Path("in").mkdir()
    np.savetxt("in/own", np.full(12, 2))
    Path("in/s.toml").write_text('format = 1\ngraphs = [{ source = "../g.graph", work = "own" }]')
    (entry,) = hp.read_study("in/s.toml")["graphs"]
    assert hp.read_graph(entry.pop("source"), **entry).work.sum() == 24


@pytest.mark.needs("mpi")
def test_ranks_read_their_shares_of_the_work(as_json, recwarn):
    result = hp.partition_file(
        "g.graph", "2x1", work="weights", ranks=2, plugins="plugin.py", partitioner="runs"
    )
    assert result.metrics.loads.sum() == 78 and not [w for w in recwarn if "whole graph" in str(w.message)]


@pytest.mark.parametrize(
    ("text", "cause"), [("1\n" * 11, "11 vertices"), ("1 2\n" * 12, "shape"), ("-1\n" * 12, "negative")]
)
def test_a_wrong_file_of_weights_is_named(text, cause):
    Path("weights").write_text(text)
    with pytest.raises(hp.InputError, match=f"^weights.*{cause}"):
        hp.read_graph("g.graph", work="weights")


def test_a_mesh_takes_the_same_options_in_memory_and_from_a_file():
    points = [[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
    mesh = meshio.Mesh(points, [("triangle", [[0, 1, 2], [0, 2, 3]])], point_data={"weights": [1.0, 1, 2, 4]})
    mesh.write("m.vtu")
    assert hp.read_graph("m.vtu", nodal=True, work="weights").work.sum() == 8  # not the file of that name
    assert hp.target_weights(mesh, "2x1", nodal=True, work="weights").tolist() == [4, 4]
    assert hp.target_weights(mesh, "2x1", work=[3, 3]).tolist() == [3, 3]


def test_repartition_connects_blocks_that_would_otherwise_stay(as_json):
    assert as_json("repartition g.graph old -k 2")["migrated"] == 0
    assert as_json("repartition g.graph old -k 2 --connected")["block_pieces"] == [1, 1]


def test_plot_scores_by_the_phases(monkeypatch):
    from hetpart_core.study.plot import picture

    drawn, draw = [], picture.partition_figure
    monkeypatch.setattr(picture, "partition_figure", lambda *given: drawn.append(given[3]) or draw(*given))
    np.savetxt("phases", np.c_[np.ones(12), np.arange(12) < 3])
    assert main("plot g.graph old -k 2 --phases phases".split()) == 0
    assert drawn[0].phase_balance.tolist() == [1, 2]


def test_a_study_repeats_its_runs_for_another_objective(caplog):
    def objectives_run(**options):
        caplog.clear()
        with caplog.at_level(logging.DEBUG, "hetpart"):
            hp.compare(["g.graph"], ["2x1"], ["runs"], plugins="plugin.py", pictures=False, **options)
        return re.findall(r"objective (\w+),\n", caplog.text)

    assert objectives_run() == ["cut"]
    assert objectives_run(objective="cut", repair=True, reserve="0") == []
    assert objectives_run(objective="volume") == ["volume"]


@pytest.mark.parametrize(
    "line",
    [
        "partition g.graph",
        "partition g.graph --timeout 600",
        pytest.param("partition g.graph --ranks 2", marks=pytest.mark.needs("mpi")),
        "repartition g.graph old --migration-cost 0",
        "compare g.graph --no-pictures",
    ],
)
@pytest.mark.slow
def test_verbose_shows_each_debug_record_once_on_one_line(line, capsys):
    assert main(f"{line} -k 2 {RUNS} --verbose -o loud".split()) == 0
    printed = capsys.readouterr()
    assert printed.err.splitlines().count("objective cut, level 0") == 1 and "level 0" not in printed.out
    assert main(f"{line} -k 2 {RUNS} -o quiet".split()) == 0
    assert "level 0" not in capsys.readouterr().err
