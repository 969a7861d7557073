"""The program that makes a batch of runs on one graph, apart from the study so that it may crash."""

import faulthandler
import json
import pickle
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from hetpart_core.errors import DoesNotFitError, HetpartError, HetpartWarning
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.kernels.compiler.watching import loaded_code, on_compiling
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import Machine
from hetpart_core.model.metrics import jsonable
from hetpart_core.model.result import Result
from hetpart_core.pipeline.local import partition
from hetpart_core.plugin.chain import resolve
from hetpart_core.plugin.registry import load_registry
from hetpart_core.runtime.handover import kept_debug_records
from hetpart_core.study.solve.laplacian import solve_laplacian

BATCH, ANSWERS, ALARM = "batch", "answers", "alarm"
LOADING_SECONDS, COMPILING_SECONDS = 3.0, 120.0  # added to the timeout
SOLVE_ITERATIONS = 30
PICTURE_DPI = 110


class Run(NamedTuple):
    title: str
    machine: Machine
    partitioner: str
    options: dict[str, Any]
    seed: int
    picture: bool
    problem: dict[str, Any]  # such as the workload and the objective
    primed: bool  # it needs no warm-up


class Batch(NamedTuple):
    graph: Graph
    runs: list[Run]
    settings: dict[str, Any]  # for `partition`
    timeout: float | None
    solve: str | None
    mesh: Mesh | None = None  # for the pictures


class Alarm:
    """Ends this process when a run's time is up, even inside compiled code that holds the GIL."""

    def __init__(self, path: Path, seconds: float | None) -> None:
        self.file, self.seconds = path.open("w"), seconds
        self.running = False

    def wind(self, extra: float = 0.0) -> None:
        self.running = True
        if self.seconds is not None:
            faulthandler.dump_traceback_later(min(self.seconds + extra, 1e9), exit=True, file=self.file)

    def stop(self) -> None:
        self.running = False
        faulthandler.cancel_dump_traceback_later()

    def extend(self) -> None:
        """Compiling a kernel is not the partitioner's time."""
        if self.running:
            self.wind(COMPILING_SECONDS)


def main(folder: Path, first: int, level: int) -> None:
    """Append one line to the answers for each run from `first` on."""
    batch: Batch = pickle.loads((folder / BATCH).read_bytes())
    alarm = Alarm(folder / ALARM, batch.timeout)
    on_compiling(alarm.extend)
    warm: set[str] = set()
    records = kept_debug_records(level)
    for index, run in enumerate(batch.runs[first:], first):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", HetpartWarning)
            try:
                result = _warm_result(batch, run, alarm, warm, records)
            except HetpartError as error:
                status = "does not fit" if isinstance(error, DoesNotFitError) else "failed"
                answer: dict[str, Any] = {"status": status, "reason": str(error)}
            else:
                answer = _figures(result) | _solved(batch, run, result) | {"native": _is_native(batch, run)}
                if run.picture:
                    (folder / f"{index}.png").write_bytes(_picture(batch, result))
        answer["warnings"] = "; ".join(dict.fromkeys(str(warning.message) for warning in caught))
        with (folder / ANSWERS).open("a") as file:
            file.write(json.dumps(answer | {"records": [run.title, *records]}) + "\n")
        records.clear()


def _warm_result(batch: Batch, run: Run, alarm: Alarm, warm: set[str], records: list[str]) -> Result:
    """Return a run's result. A contestant's first run, and one that had to load code, is made again."""
    recipe = repr((run.partitioner, run.options, run.problem.get("objective")))
    if not run.primed and recipe not in warm:
        _partition(batch, run, alarm, LOADING_SECONDS)
        warm.add(recipe)
    for _ in range(2):
        loaded = loaded_code()
        records.clear()  # only those of the run that counts are shown
        result = _partition(batch, run, alarm)
        if loaded_code() == loaded:
            break
    return result


def _partition(batch: Batch, run: Run, alarm: Alarm, grace: float = 0.0) -> Result:
    alarm.wind(grace)
    try:
        return partition(
            batch.graph,
            run.machine,
            partitioner=run.partitioner,
            options=run.options,
            seed=run.seed,
            **batch.settings | run.problem,
        )
    finally:
        alarm.stop()


def _is_native(batch: Batch, run: Run) -> bool:
    """Whether every step is one of hetpart's own."""
    registry = load_registry(batch.settings.get("plugins", ()))
    steps = resolve(registry, run.partitioner, run.options).steps
    return all(registry.origin(step.algorithm) == "hetpart_native" for step in steps)


def _figures(result: Result) -> dict[str, Any]:
    def scalars(values: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if not isinstance(value, list | dict)}

    before = result.unrepaired_metrics
    unchanging = ("vertices", "edges", "k", "memory_rule", "groups", "fixed_vertices", "kind", "nets")
    unrepaired = {f"unrepaired_{k}": v for k, v in scalars(before.as_dict()).items() if k not in unchanging}
    limited = before.memory > 0
    fullest = float((before.memory_used[limited] / before.memory[limited]).max())
    after = {key: value for key, value in scalars(result.as_dict()).items() if key != "partitioner"}
    after |= {
        f"phase_{i}_balance": jsonable(ratio) for i, ratio in enumerate(result.metrics.phase_balance.tolist())
    }
    words, messages = result.metrics.sent + result.metrics.received, result.metrics.messages
    after |= {"max_words": jsonable(float(words.max())), "max_messages": int(messages.max())}
    fitting = before.memory_used - before.ghost_memory <= before.memory
    through_ghosts = int((fitting & (before.memory_used > before.memory)).sum())
    unrepaired |= {"unrepaired_fullest": fullest, "unrepaired_over_through_ghosts": through_ghosts}
    return {"status": "ok", "reason": ""} | after | unrepaired


def _solved(batch: Batch, run: Run, result: Result) -> dict[str, Any]:
    """Return the times of CG. An estimate has its own column, so that it never passes for a measurement."""
    if batch.solve is None:
        return {}
    try:
        solution = solve_laplacian(
            batch.graph,
            result.blocks,
            result.problem.machine,
            model=batch.solve == "model",
            emulate=batch.solve == "emulate",
            workload=run.problem.get("workload") if batch.solve == "model" else None,
            iterations=SOLVE_ITERATIONS,
            launcher=batch.settings["launcher"],
            timeout=batch.timeout,
        )
    except HetpartError as error:
        return {"reason": f"no solve: {error}"}
    prefix = {"model": "modelled_", "emulate": "emulated_", "measure": ""}[batch.solve]
    return {
        f"{prefix}seconds_per_iteration": solution.seconds_per_iteration,
        f"{prefix}seconds_per_spmv": solution.seconds_per_spmv,
    }


def _picture(batch: Batch, result: Result) -> bytes:
    from hetpart_core.study.plot.picture import Look, partition_figure
    from hetpart_core.study.plot.saving import figure_bytes

    look = Look(batch.mesh, batch.mesh is not None and len(batch.mesh.shapes) != batch.graph.n, small=True)
    figure = partition_figure(result.problem, result.blocks, result.owners, result.metrics, look=look)
    return figure_bytes(figure, "png", PICTURE_DPI)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
