"""Every option, stated once with its name, type, default, check and help.

A class here is a group of options, which a function or a command takes as `**keywords: Unpack[Group]`. The
Python signatures, the flags, the keys of a study file and the reference are all made from these groups.
"""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Annotated, Any, TypedDict

import numpy as np

from hetpart_core.errors import InputError, warn
from hetpart_core.kernels.cores import MAX_THREADS
from hetpart_core.model import checks
from hetpart_core.model.keywords import Spec, specs_of
from hetpart_core.model.machine import NETWORK, Machine
from hetpart_core.model.memory import BYTES_PER_EDGE, BYTES_PER_VERTEX, HEADROOM, check_reserve, parse_reserve
from hetpart_core.model.objectives import OBJECTIVES
from hetpart_core.model.phases import PhaseGoals
from hetpart_core.model.workload import ASSUMED_BANDWIDTH, ASSUMED_LATENCY, Workload, check_workload

PIECE_FORMATS = ("numpy", "text", "vtu")
SOLVES = ("measure", "emulate", "model")

Text = str | None
Amount = float | str  # bytes, or a text such as "2 kB"
FilePath = str | os.PathLike[str]

_text = partial(Spec, check=checks.check_text, metavar="NAME")
_number = partial(Spec, check=checks.check_amount, metavar="X")
_share = partial(_number, check=partial(checks.check_amount, below=1))
_seconds = partial(Spec, check=checks.check_seconds, metavar="SECONDS")
_pairs = partial(Spec, None, check=checks.check_mapping, metavar="NAME=VALUE")
_reading = partial(Spec, metavar="FILE|FIELD", panel="Reading the graph")
_constraint = partial(Spec, None, metavar="FILE|FIELD", panel="Constraints")
_memory = partial(Spec, check=checks.check_bytes, metavar="AMOUNT", panel="Memory")
_saved = partial(Spec, None, metavar="FILE")
_step = partial(Spec, panel="The solver's step")


def _count(default: int | None, help: str, panel: Text = None, **bounds: Any) -> Spec:
    return Spec(default, help, partial(checks.check_count, **bounds), "N", panel=panel)


def _choice(default: Text, help: str, choices: tuple[str, ...]) -> Spec:
    return _text(
        default, f"{help}: {', '.join(choices)}.", check=partial(checks.check_choice, choices=choices)
    )


def _bits(help: str) -> Spec:
    def check(name: str, value: Any) -> int:
        return int(checks.check_choice(name, str(value), choices=("32", "64")))

    return Spec(None, f"{help}: 32 or 64.", check, "BITS")


class VertexOptions(TypedDict, total=False):
    """Data by vertex: arrays beside a graph in memory, and the names of files or fields beside a file."""

    coords: Annotated[Any, _reading(None, "The coordinates; GRAPH.xyz is found unasked.", metavar="FILE")]
    work: Annotated[Any, _reading(None, "The work of each vertex, or 'nonzeros' for its row's entries.")]
    size: Annotated[Any, _reading(None, "The size of each vertex, or 'nonzeros' for its row's entries.")]
    edge_weights: Annotated[bool | np.ndarray | None, _reading(False, "Weigh edges by a matrix's entries.")]
    together: Annotated[Any, _constraint("Vertices with the same label share a PU, and -1 is free.")]
    fixed: Annotated[Any, _constraint("The PU on which each vertex must stay, or -1.")]
    dofs: Annotated[int | None, _count(None, "So many consecutive rows are one node.", "Constraints")]
    phases: Annotated[Any | list[str], _constraint("Weights to balance one by one, or 'all' of the file's.")]


class PatternOptions(TypedDict, total=False):
    """What the rows of a square matrix read."""

    hypergraph: Annotated[bool, _reading(False, "Let any PU that reads a column of a square matrix own it.")]
    symmetric: Annotated[bool, _reading(False, "Mirror a square matrix's entries, as for a stored triangle.")]


class GraphOptions(VertexOptions, PatternOptions, total=False):
    columns: Annotated[bool, _reading(False, "Split a matrix's columns, not its rows.")]
    nodal: Annotated[bool, _reading(False, "Split a mesh's points, not its cells.")]
    shared_points: Annotated[bool, _reading(False, "A mesh's cells read their points, which get PUs too.")]


class FileOptions(GraphOptions, total=False):
    format: Annotated[
        Text, _text(None, "A reader from 'hetpart list'.", flags="--input-format", panel="Reading the graph")
    ]
    periodic: Annotated[bool, _reading(True, "Join a mesh's periodic faces.")]
    region: Annotated[
        Text,
        _text(None, "One region of an OpenFOAM case, or one mesh of a MED file.", panel="Reading the graph"),
    ]


class ThreadOptions(TypedDict, total=False):
    threads: Annotated[
        int | None, _count(None, "Threads; by default one a core.", "Running", most=MAX_THREADS)
    ]


class PluginOptions(TypedDict, total=False):
    plugins: Annotated[
        Iterable[FilePath],
        Spec((), "Plugin files that are not installed.", checks.check_paths, "FILE.py", "--plugin"),
    ]


class LauncherOptions(TypedDict, total=False):
    launcher: Annotated[Text, _text(None, "What starts ranks, as srun.", metavar="COMMAND", panel="Running")]


class WorkerOptions(LauncherOptions, total=False):
    timeout: Annotated[float | None, _seconds(None, "Stop an algorithm that takes longer.", panel="Running")]


class NetworkOptions(TypedDict, total=False):
    """Where they are given, they replace those at the machine's top. The defaults are what is assumed."""

    latency: Annotated[
        Amount,
        _step(ASSUMED_LATENCY, "The latency at the machine's top, as 2us.", checks.check_duration, "TIME"),
    ]
    bandwidth: Annotated[
        Amount, _step(ASSUMED_BANDWIDTH, "The bandwidth at its top, as 12.5GB/s.", checks.check_rate, "RATE")
    ]


class WorkloadOptions(TypedDict, total=False):
    workload: Annotated[
        Workload | Mapping[str, Any] | FilePath | None,
        _step(
            None,
            "What the solver takes: a TOML file, or a name from 'hetpart list'.",
            check_workload,
            "FILE|NAME",
            "--workload -w",
        ),
    ]


class StepOptions(WorkloadOptions, NetworkOptions, total=False):
    """What a solver's step takes, and the network that it runs on."""


class BalanceOptions(StepOptions, total=False):
    eps: Annotated[float, _number(0.03, "How far above its target a load may be. Memory has no tolerance.")]
    headroom: Annotated[float, _number(HEADROOM, "Total relative memory over total size.", panel="Memory")]
    bytes_per_vertex: Annotated[Amount, _memory(BYTES_PER_VERTEX, "The memory that a vertex takes, as 2kB.")]
    bytes_per_edge: Annotated[Amount, _memory(BYTES_PER_EDGE, "What each neighbour adds to a vertex.")]
    reserve: Annotated[Amount, _memory(0, "What a process takes before any vertex.", check=check_reserve)]
    objective: Annotated[
        str, _choice("cut", "What to minimize; for nets the volume, and the time if it is known", OBJECTIVES)
    ]


class GoalOptions(BalanceOptions, total=False):
    repair: Annotated[bool, Spec(True, "Without repair, an answer may overflow memory.", flags="--no-repair")]


class ProblemOptions(GoalOptions, total=False):
    """What a partition must achieve. A study repeats its runs when one of these changes."""

    connected: Annotated[bool, Spec(False, "Make each block one piece.")]


class SeedOptions(TypedDict, total=False):
    seed: Annotated[int, _count(1, "The random seed, which fixes most tools' results.", least=0)]


class TuningOptions(PluginOptions, ThreadOptions, total=False):
    options: Annotated[Mapping[str, Any] | None, _pairs("The algorithms' own options.", flags="--set")]


class RunOptions(TuningOptions, ProblemOptions, WorkerOptions, total=False):
    """What the runs of a study have in common."""

    ranks: Annotated[int, _count(1, "The MPI ranks, for algorithms that use them.", "Running")]


class PartitionerOptions(TypedDict, total=False):
    partitioner: Annotated[
        str, _text("auto", "A name from 'hetpart list', or a chain as zRCB+pairFM.", flags="--partitioner -p")
    ]


class DistributedOptions(
    SeedOptions, TuningOptions, GoalOptions, VertexOptions, PatternOptions, PartitionerOptions, total=False
):
    """The keywords of `partition_distributed`."""


class PartitionOptions(DistributedOptions, RunOptions, GraphOptions, total=False):
    """The keywords of `partition`."""


class ReadOptions(FileOptions, PluginOptions, ThreadOptions, total=False):
    """The keywords of `read_graph`."""


class EvaluateOptions(GraphOptions, BalanceOptions, ThreadOptions, total=False):
    """The keywords of `evaluate` and `target_weights`."""


class PartitionFileOptions(PartitionOptions, FileOptions, total=False):
    output_format: Annotated[
        Text,
        _text(
            None,
            "By default the name tells: metis, scotch, numpy, vtu, vtk, openfoam, permutation, rankfile.",
        ),
    ]
    update_case: Annotated[bool, Spec(False, "Add the lines that a case needs to its decomposeParDict.")]


class LearningOptions(TypedDict, total=False):
    """What is made of measured times."""

    damping: Annotated[float, _share(0.2, "The share of a difference in times that is taken for noise.")]
    save_machine: Annotated[FilePath | None, _saved("Save the machine with the speeds that the times tell.")]
    save_workload: Annotated[
        FilePath | None, _saved("Save the workload with the seconds and bytes that they tell.")
    ]


class RepartitionOptions(PartitionOptions, LearningOptions, total=False):
    times: Annotated[
        Any, Spec(None, "Each PU's seconds, as 'hetpart run' or 'solve' write them.", metavar="FILE")
    ]
    lost: Annotated[Iterable[int] | str, Spec(None, "Old PUs that are gone.", checks.check_numbers, "N,N")]
    migration_cost: Annotated[float, _number(4.0, "Moving 1 % of the data counts as so many % more cut.")]


class PlanOptions(PartitionOptions, FileOptions, total=False):
    """The keywords of `plan`."""

    vertices: Annotated[
        float | None,
        _number(
            None,
            "Plan for a finer mesh of so many vertices, as 5e8.",
            check=checks.check_vertices,
            metavar="N",
        ),
    ]
    dimensions: Annotated[
        int | None,
        _count(None, "The directions in which it is finer; found from the mesh by default.", most=3),
    ]


class PlotOptions(EvaluateOptions, ReadOptions, total=False):
    """The keywords of `plot_partition`."""

    colour_by: Annotated[
        str,
        _choice("pu", "What the colours tell apart", ("pu", "node"))._replace(flags="--colour-by --color-by"),
    ]
    slice: Annotated[Text, _text(None, "Draw a plane through a 3D mesh, as z or z=0.25.", metavar="PLANE")]


class SplitOptions(ReadOptions, WorkloadOptions, total=False):
    """The keywords of `split`."""

    piece_format: Annotated[
        str,
        _choice("numpy", "How to write the pieces", PIECE_FORMATS)._replace(
            flags="--piece-format --output-format"
        ),
    ]


class WidthOptions(TypedDict, total=False):
    """How a program passes its arguments to METIS."""

    index_bits: Annotated[int | None, _bits("The width of idx_t")]
    real_bits: Annotated[int | None, _bits("The width of real_t")]
    metis_version: Annotated[
        Text, _choice(None, "Whose options it passes; 5.2 is all after 5.1.0", ("5.1", "5.2"))
    ]


class CallerOptions(PartitionerOptions, SeedOptions, RunOptions, WidthOptions, total=False):
    """How a program's calls are answered. These options win over those of the call."""


class RunningOptions(CallerOptions, LearningOptions, total=False):
    """The options of `hetpart run`."""


class ReportOptions(TypedDict, total=False):
    baseline: Annotated[Text, _text(None, "Means are relative to this partitioner; geoKM by default.")]
    without: Annotated[
        Iterable[str], Spec((), "Leave this partitioner out of the report.", checks.check_names, "NAME")
    ]


class StudyOptions(RunOptions, ReportOptions, total=False):
    seeds: Annotated[int, _count(1, "Run the seeds from 1 to this one.")]
    title: Annotated[Text, _text(None, "The report's heading.", metavar="TEXT")]
    solve: Annotated[Text, _choice(None, "Also time CG, in one of these ways", SOLVES)]
    pictures: Annotated[bool, Spec(True, "Draw partitions for the report.")]
    retry: Annotated[bool, Spec(False, "Repeat the runs that did not finish.")]


class SolveOptions(GraphOptions, WorkerOptions, StepOptions, total=False):
    emulate: Annotated[bool, Spec(False, "Slow the ranks to the PUs' speeds.")]
    model: Annotated[bool | None, Spec(None, "Estimate the times; the default for more PUs than cores.")]
    iterations: Annotated[int, _count(200, "The most iterations of CG.")]
    tolerance: Annotated[float, _number(1e-10, "CG stops at this relative residual.")]
    shift: Annotated[float, _number(0.01, "Add so many times the mean weighted degree to the diagonal.")]
    word_seconds: Annotated[float, _number(1e-9, "The model's seconds for a word over a link of cost 1.")]


class ConvertOptions(NetworkOptions, total=False):
    topology: Annotated[FilePath | None, Spec(None, "Slurm's topology.conf, if elsewhere.", metavar="FILE")]
    hosts: Annotated[Text, _text(None, "Keep only these hosts, such as those of a job.", metavar="RANGE")]
    speeds: Annotated[Mapping[str, Any] | None, _pairs("Speeds by part of the PUs' name.", flags="--speed")]


class MeasureOptions(LauncherOptions, total=False):
    seconds: Annotated[float, _seconds(2.0, "How long each rank multiplies.")]
    # By default 80 MB with the vectors, which is more than a core's share of any cache.
    rows: Annotated[int, _count(1_000_000, "The rows of each rank's matrix.", least=100, most=400_000_000)]


_GROUPS = PartitionFileOptions, RepartitionOptions, StudyOptions, SolveOptions, ConvertOptions, MeasureOptions
OPTIONS = {
    name: spec
    for group in (*_GROUPS, PlanOptions, PlotOptions, SplitOptions, WidthOptions)
    for name, spec in specs_of(group).items()
}


_IN_WORKLOAD = "bytes_per_vertex", "bytes_per_edge", "reserve"


class Settings(SimpleNamespace):
    """Every option as an attribute: the checked value where one is given, and otherwise the default.

    `workload` is always a `Workload`, and agrees with the options of the same names, which win over it.
    One that is named must have been read before, as `workloads.settings_of` does.
    """

    phase_goals = PhaseGoals()  # no option, since only a caller of METIS states them

    def __init__(self, **given: Any) -> None:
        super().__init__(**{name: spec.default for name, spec in OPTIONS.items()})
        for name, value in given.items():
            check = None if value is OPTIONS[name].default else OPTIONS[name].check
            setattr(self, name, check(name, value) if check else value)
        self.stated = frozenset(name for name, value in given.items() if value is not None)
        self.network = {name: getattr(self, name) for name in NETWORK if name in given}
        own = {name: getattr(self, name) for name in _IN_WORKLOAD if name in given}
        self.workload: Workload = replace(vars(self)["workload"] or Workload(), **own)
        vars(self).update({name: getattr(self.workload, name) for name in _IN_WORKLOAD})
        if self.connected and not self.repair:
            raise InputError("connected blocks are part of repair, which is switched off")

    def applied_to(self, machine: Machine) -> Machine:
        """Return the machine with the latency and the bandwidth that were given."""
        return machine.replace(**self.network) if self.network else machine

    def reserve_on(self, machine: Machine) -> Amount:
        """Return the reserve. Like its other bytes, a workload's counts only where memory is in bytes."""
        if "reserve" in self.stated or machine.memory_kind in ("bytes", "unlimited"):
            return self.reserve
        if not all(parse_reserve(self.reserve)):
            return self.reserve
        warn("the machine's memory is not in bytes, so the workload's bytes and its reserve are not used")
        return 0

    def objective_on(self, machine: Machine, free_owners: bool = False) -> str:
        """Return the objective that was given, or else the time if the figures for it are known.

        Without them, it is the volume for nets whose owners are to be chosen.
        """
        if "objective" in self.stated:
            return self.objective
        if self.workload.seconds is not None and self.applied_to(machine).has_network:
            return "time"
        return "volume" if free_owners else self.objective
