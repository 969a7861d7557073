"""Finds which runs of a study are missing or out of date, and has them made."""

import itertools
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Unpack

from hetpart_core.errors import InputError, suggest
from hetpart_core.io.graph_input import Input
from hetpart_core.io.overwriting import guarding_inputs, note_inputs
from hetpart_core.model.graph import Graph
from hetpart_core.model.keywords import takes_options, within
from hetpart_core.model.machine import Machine
from hetpart_core.model.memory import reserve_as_recorded
from hetpart_core.model.nets import has_free_owners
from hetpart_core.model.options import OPTIONS, ProblemOptions, Settings, StudyOptions
from hetpart_core.model.workload import workload_text
from hetpart_core.pipeline.local import thread_count
from hetpart_core.plugin.registry import load_registry
from hetpart_core.progress import stage
from hetpart_core.runtime.launcher import launch_command
from hetpart_core.study.entries import (
    Contestant,
    StudyGraph,
    StudyMachine,
    study_contestants,
    study_graphs,
    study_machines,
)
from hetpart_core.study.provenance import digest, graph_hash, machine_hash, surroundings
from hetpart_core.study.store import (
    FORMAT,
    PICTURES,
    SETTINGS,
    Row,
    Store,
    identity,
    open_store,
    read_settings,
    write_file,
)
from hetpart_core.workloads import settings_of

OUTPUT = "hetpart-study"
# These are in every row and hash. Others are so only where they differ from their default, so that the hashes
# of stored runs stay valid when an option is added.
_ALWAYS_RECORDED = ("eps", "headroom", "bytes_per_vertex", "bytes_per_edge")


@guarding_inputs()
@takes_options()
def compare(
    graphs: Any,
    machines: Any,
    partitioners: Any = None,
    *,
    output: str | os.PathLike[str] = OUTPUT,
    **keywords: Unpack[StudyOptions],
) -> list[Row]:
    """Run every partitioner on every graph, machine and seed, as far as the folder `output` lacks the run.

    Args:
        graphs: A list of entries as in a study file. A source may also be a `Graph` or a sparse matrix.
        machines: The same, and a source may be whatever `read_machine` takes.
        partitioners: The same. By default they are the paper's, "metis" and "auto".
        output: The folder of the results.
        **keywords: The `StudyOptions`, such as `seeds`, `timeout`, `objective`, `solve` and `baseline`.

    Returns:
        A dictionary for each run. One that fails is no error, but a row with its `status` and `reason`.

    Raises:
        InputError: An entry or an option is wrong.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> rows = hp.compare([graph], ["1x4,2x1"], ["fast", "auto"], output="study", pictures=False)
        >>> [row["status"] for row in rows]
        ['ok', 'ok']
    """
    settings = settings_of(keywords)
    registry, title, baseline = load_registry(settings.plugins), settings.title, settings.baseline
    sources, contestants = study_graphs(graphs), study_contestants(partitioners, registry, settings.options)
    named_machines = study_machines(machines)
    launch_command(1, settings.launcher)
    total = len(sources) * len(named_machines) * len(contestants) * settings.seeds
    running = {"threads": thread_count(settings.threads), "ranks": settings.ranks}
    plan = Plan(named_machines, contestants, settings, within(ProblemOptions, keywords), running, total)
    for source in sources:  # they are read only after the first results have been written
        note_inputs(source.source, *source.settings.values())
    with open_store(Path(output)) as store:
        names = [c.name for c in contestants] + [row["partitioner"] for row in store.rows.values()]
        for what, name in [("baseline", baseline), *(("partitioner", own) for own in settings.without)]:
            if name is not None and name.lower() not in map(str.lower, names):
                raise InputError(f"the {what} '{name}' is not in the study; {suggest(name, names)}")
        look: dict[str, Any] = {"format": FORMAT} | read_settings(store.folder)
        look["groups"] = look.get("groups", {}) | {source.name: source.group for source in sources}
        look |= {key: value for key, value in (("title", title), ("baseline", baseline)) if value}
        look["without"] = list(settings.without)
        write_file(store.folder / SETTINGS, json.dumps(look, indent=1) + "\n")
        for source in sources:
            stage(f"{len(plan.rows)} of {plan.total} runs done; loading {source.name}")
            plan.run_graph(source, source.load(registry, plan.running["threads"]), store)
        return [store.rows[identity(row)] for row in plan.rows]


def _problem_options(settings: Settings, machine: Machine, graph: Graph) -> dict[str, Any]:
    """Return the options that change the problem, in the form in which rows and hashes record them."""
    values = within(ProblemOptions, vars(settings))
    values["reserve"], values["objective"] = (
        reserve_as_recorded(settings.reserve),
        settings.objective_on(machine, has_free_owners(graph)),
    )
    values["workload"] = workload_text(settings.workload) if "workload" in settings.stated else None
    recorded = *_ALWAYS_RECORDED, *settings.network
    return {name: own for name, own in values.items() if name in recorded or own != OPTIONS[name].default}


@dataclass
class Plan:
    """What is to be run on each graph, and how far that has come."""

    machines: dict[str, StudyMachine]
    contestants: list[Contestant]
    settings: Settings
    problem: dict[str, Any]  # the given options that change the problem
    running: dict[str, int]  # those that change only the time
    total: int
    rows: list[Row] = field(default_factory=list)  # those that are done
    primed: set[str] = field(default_factory=set)  # contestants that need no further warm-up

    def run_graph(self, entry: StudyGraph, source: Input, store: Store) -> None:
        from hetpart_core.study.batches import run_batch
        from hetpart_core.study.runner import Batch, Run

        context, name, graph = surroundings(), entry.name, source.graph

        def save(row: Row, answer: Row) -> None:
            now = datetime.now(UTC).isoformat(timespec="milliseconds")
            head = {key: row[key] for key in ("graph", "machine", "partitioner", "seed")}
            store.save(head | answer | row | {"finished": now} | context)
            self.rows.append(row)

        obstacles = {contestant.name: _obstacle(contestant, graph) for contestant in self.contestants}
        # One picture for each contestant: on the last of the most uneven machines.
        shown = max(reversed(self.machines), key=lambda m: _unevenness(self.machines[m].machine))
        due, runs, barred = [], [], []
        for row, contestant, given in self._rows_for(entry, graph):
            obstacle, saved = obstacles[contestant.name], store.rows.get(identity(row))
            if self._stands(saved, row, obstacle):
                self.rows.append(row)
            elif obstacle:
                barred.append((row, obstacle))
            else:
                machine, seed = row["machine"], row["seed"]
                drawn = graph.coords is not None or graph.nets is not None
                draw = self.settings.pictures and drawn and (machine, seed) == (shown, 1)
                title = f"{contestant.name} on {name}, {machine}"
                chain, options = contestant.chain.name, contestant.options
                pus, primed = self.machines[machine].machine, contestant.name in self.primed
                runs.append(Run(title, pus, chain, options, seed, draw, given, primed))
                due.append(row)

        def announce(index: int) -> None:
            if index < len(runs):
                run = runs[index]
                stage(f"{len(self.rows)} of {self.total} runs done; {run.title}, seed {run.seed}")

        def deliver(index: int, answer: Row, picture: bytes | None) -> None:
            if picture:
                answer["picture"] = f"{digest(identity(due[index]))}.png"
                write_file(store.folder / PICTURES / answer["picture"], picture)
            save(due[index], answer)
            announce(index + 1)

        if runs:
            announce(0)
            keywords: dict[str, Any] = self.running | {"launcher": self.settings.launcher}
            keywords["plugins"] = self.settings.plugins
            mesh = source.mesh() if any(run.picture for run in runs) else None
            mesh = mesh and replace(mesh, cell_fields={}, point_fields={}, boundary=None)
            run_batch(Batch(graph, runs, keywords, self.settings.timeout, self.settings.solve, mesh), deliver)
        # A tool in a process of its own keeps only what it caches on disk, so one warm-up serves all graphs.
        tried = {row["partitioner"] for row in due if store.rows[identity(row)]["status"] == "ok"}
        self.primed |= {own.name for own in self.contestants if own.name in tried and own.chain.runs_apart}
        for row, obstacle in barred:
            save(row, obstacle)

    def _rows_for(self, entry: StudyGraph, graph: Graph) -> Iterator[tuple[Row, Contestant, dict[str, Any]]]:
        """Yield the part of each row that is known before its run, and the options that set its problem."""
        of_graph = graph_hash(graph)
        for label, (machine, own) in self.machines.items():
            given = self.problem | own | entry.problem
            of_machine, problem = machine_hash(machine), _problem_options(Settings(**given), machine, graph)
            of_instance = digest(of_graph, of_machine, problem)
            for seed, contestant in itertools.product(range(1, self.settings.seeds + 1), self.contestants):
                row: Row = {
                    "graph": entry.name,
                    "machine": label,
                    "partitioner": contestant.name,
                    "seed": seed,
                }
                row |= {"options": ", ".join(f"{key}={value}" for key, value in contestant.options.items())}
                row |= (
                    problem
                    | contestant.goal
                    | self.running
                    | {"timeout": self.settings.timeout, "solve": self.settings.solve}
                )
                row |= {"graph_hash": of_graph, "machine_hash": of_machine, "instance_hash": of_instance}
                row["run_hash"] = digest(of_instance, contestant.recipe, self.running)
                yield row, contestant, given | contestant.goal

    def _stands(self, saved: Row | None, row: Row, obstacle: Row | None) -> bool:
        """Say whether a saved row needs no new run."""
        if saved is None or saved["run_hash"] != row["run_hash"]:
            return False
        if saved["status"] == "ok":
            unsolved = saved.get("solve") != self.settings.solve or (
                self.settings.retry and saved.get("reason")
            )
            return not (self.settings.solve and unsolved and not obstacle)
        if saved["status"] == "unavailable":
            return obstacle is not None
        more_time = self.settings.timeout is None or self.settings.timeout > (saved.get("timeout") or 0)
        return not self.settings.retry and not (saved["status"] == "timeout" and more_time)


def _obstacle(contestant: Contestant, graph: Graph) -> Row | None:
    if contestant.chain.needs_coords and graph.coords is None:
        return {"status": "skipped", "reason": "the graph has no coordinates"}
    if reason := contestant.chain.why_unavailable():
        return {"status": "unavailable", "reason": reason}
    return None


def _unevenness(machine: Machine) -> float:
    return float(machine.speed.max() / machine.speed[machine.speed > 0].min())
