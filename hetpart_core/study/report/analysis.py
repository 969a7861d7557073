"""Compares contestants on the instances that all of them finished."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetpart_core.errors import InputError, suggest
from hetpart_core.model.units import counted
from hetpart_core.study.store import Row

BASELINE = "geoKM"
MODELLED = "modelled_seconds_per_iteration"
VOLUME = "total_comm_volume"
STEP = "step_seconds"
SHORTEST_MODELLED = 1e-3  # seconds; below that, the timer's noise outweighs how partitioners differ
MEASURES = {
    STEP: "Step",
    "cut": "Cut",
    VOLUME: "Comm. volume",
    "max_comm_volume": "Largest comm. volume",
    "max_words": "Most words",
    "max_messages": "Most messages",
    "comm_cost": "Comm. cost",
    "time": "Time",
    "seconds_per_iteration": "CG iteration",
    "emulated_seconds_per_iteration": "CG iteration (emulated)",
    MODELLED: "CG iteration (modelled)",
}

Instance = dict[str, Row]  # one graph, machine and seed: the row of each contestant


def distinct(rows: Iterable[Row], key: str) -> list[Any]:
    return list(dict.fromkeys(row.get(key) for row in rows))


def cause(row: Row) -> str:
    """The first line of its reason. The output of a crash follows in the results files."""
    return str(row.get("reason") or "").partition("\n")[0].removesuffix("; its last output:")


def value(row: Row, measure: str) -> float:
    """NaN where the row lacks it. Only hetpart's own partitioners are charged for its repair."""
    found = row.get(measure)
    if measure == "time":
        found = row["seconds"] + row["repair_seconds"] * row.get("native", True)
    return float(found) if isinstance(found, int | float) else np.nan


@dataclass(frozen=True)
class Comparison:
    contestants: list[str]
    baseline: str
    instances: list[Instance]
    left_out: list[str]  # in sentences

    def only(self, key: str, wanted: Iterable[str]) -> "Comparison":
        kept = [instance for instance in self.instances if instance[self.baseline][key] in set(wanted)]
        return Comparison(self.contestants, self.baseline, kept, self.left_out)

    def spread(self, measure: str) -> np.ndarray:
        """Return each contestant's largest value over its least among the seeds, by graph and machine."""
        seeds: dict[tuple[str, str], list[np.ndarray]] = {}
        for instance, values in zip(self.instances, self.values(measure), strict=True):
            if (values > 0).all():
                row = instance[self.baseline]
                seeds.setdefault((row["graph"], row["machine"]), []).append(values)
        ratios = [np.max(own, axis=0) / np.min(own, axis=0) for own in seeds.values() if len(own) > 1]
        return np.reshape(ratios, (-1, len(self.contestants)))

    def distinct(self, key: str) -> list[Any]:
        return distinct((instance[self.baseline] for instance in self.instances), key)

    def values(self, measure: str) -> np.ndarray:
        """Instances by contestants."""
        table = [[value(instance[name], measure) for name in self.contestants] for instance in self.instances]
        return np.array(table).reshape(len(self.instances), len(self.contestants))

    def positive(self, measure: str) -> np.ndarray:
        """Only the instances on which ratios exist."""
        values = self.values(measure)
        return values[(values > 0).all(axis=1)]

    def ratios(self, measure: str) -> np.ndarray:
        """Return the ratios to the baseline, by instance and contestant."""
        values = self.positive(measure)
        return values / values[:, [self.contestants.index(self.baseline)]]

    def means(self, measure: str) -> np.ndarray:
        """Return each contestant's geometric mean ratio to the baseline, or NaN without any instance."""
        ratios = self.ratios(measure)
        return np.exp(np.log(ratios).mean(axis=0)) if len(ratios) else np.full(len(self.contestants), np.nan)

    @property
    def model_is_step(self) -> bool:
        """With a workload's seconds the model times nothing, and only repeats the step."""
        return not ((self.values(MODELLED) > 0) & np.isnan(self.values(STEP))).any()

    @property
    def model_is_noise(self) -> bool:
        modelled = self.positive(MODELLED)
        return bool(len(modelled) and np.median(modelled) < SHORTEST_MODELLED and not self.model_is_step)

    @property
    def measures(self) -> list[str]:
        """Without links, the communication cost only repeats the cut. So does the volume, for a graph."""
        repeats = not (np.abs(self.values("comm_cost") - self.values("cut")) > 0).any()
        idle = {"comm_cost": repeats, MODELLED: self.model_is_noise or self.model_is_step}
        rows = [instance[self.baseline] for instance in self.instances]
        idle[VOLUME] = all(
            row.get("kind", "graph") == "graph" and row.get("objective") != "volume" for row in rows
        )
        # They are what a step is made of.
        idle |= dict.fromkeys(("max_words", "max_messages"), not any(row.get("workload") for row in rows))
        return [m for m in MEASURES if len(self.positive(m)) and not idle.get(m)]


def leave_out(rows: list[Row], names: Iterable[str]) -> list[Row]:
    known, unwanted = distinct(rows, "partitioner"), {name.lower() for name in names}
    for name in unwanted - {own.lower() for own in known}:
        raise InputError(f"the partitioner '{name}' is not in the study; {suggest(name, known)}")
    if unwanted and len(unwanted) == len(known):
        raise InputError("that leaves no partitioner for the report")
    return [row for row in rows if row["partitioner"].lower() not in unwanted]


def among_complete(rows: list[Row], comparison: Comparison) -> Comparison | None:
    """Compare those that finished all that the baseline did, if the others have cost some instances."""
    done = [row for row in _current(rows)[0] if row["status"] == "ok"]
    finished = {
        name: {(row["graph"], row["machine"], row["seed"]) for row in done if row["partitioner"] == name}
        for name in comparison.contestants
    }
    complete = [name for name, own in finished.items() if own >= finished[comparison.baseline]]
    if not 1 < len(complete) < len(finished):
        return None
    return analyse([row for row in rows if row["partitioner"] in complete], comparison.baseline)


def analyse(rows: list[Row], baseline: str | None = None, insist: bool = True) -> Comparison:
    """Unless `insist`, a baseline that finished nothing gives way to another."""
    rows, left_out = _current(rows)
    finishers = {row["partitioner"] for row in rows if row["status"] == "ok"}
    contestants = [name for name in distinct(rows, "partitioner") if name in finishers]
    for name in distinct(rows, "partitioner"):
        if name not in finishers:
            first = next(row for row in rows if row["partitioner"] == name)
            left_out.append(f"{name} finished no run ({first['status']}: {cause(first)}).")
    by_lower = {name.lower(): name for name in contestants}
    chosen = by_lower.get((baseline or BASELINE).lower())
    if chosen is None:
        if baseline and insist:
            raise InputError(f"the baseline '{baseline}' finished no run; {suggest(baseline, contestants)}")
        chosen = contestants[0] if contestants else ""

    grouped: dict[tuple[str, str, int], Instance] = {}
    for row in rows:
        grouped.setdefault((row["graph"], row["machine"], row["seed"]), {})[row["partitioner"]] = row
    instances: list[Instance] = []
    gaps: Counter[tuple[str, str]] = Counter()
    for (graph, _, _), instance in grouped.items():
        statuses = {name: instance[name]["status"] if name in instance else "not run" for name in contestants}
        if lacking := ", ".join(f"{name} ({status})" for name, status in statuses.items() if status != "ok"):
            gaps[graph, lacking] += 1
        elif contestants:
            instances.append(instance)
    for (graph, lacking), count in gaps.items():
        left_out.append(f"{counted(count, 'instance')} of {graph}, for lack of {lacking}.")
    comparison = Comparison(contestants, chosen, instances, left_out)
    for measure, label in MEASURES.items():
        lost = len(instances) - len(comparison.positive(measure))
        if lost and (measure in comparison.measures or measure == "cut"):
            left_out.append(f"{label} only: {counted(lost, 'instance')} with a value that is 0 or missing.")
    if comparison.model_is_noise:
        left_out.append("The modelled CG times, since the blocks are too small to be timed.")
    return comparison


def _current(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Rows made before their graph, machine or settings changed cannot be compared with later ones."""
    by_age = sorted(rows, key=lambda row: str(row.get("finished")))
    latest = {(row["graph"], row["machine"]): row["instance_hash"] for row in by_age}
    current = [row for row in rows if row["instance_hash"] == latest[row["graph"], row["machine"]]]
    old = len(rows) - len(current)
    return current, [f"{old} of the runs, whose input has changed since."] if old else []
