"""Resolves a name such as `zRCB+pairFM` into steps with their options."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hetpart_core.errors import InputError, PartitionerError, suggest
from hetpart_core.plugin.algorithms import Algorithm
from hetpart_core.plugin.registry import Registry


@dataclass(frozen=True)
class Step:
    algorithm: Algorithm
    options: dict[str, Any]


@dataclass(frozen=True)
class Chain:
    """A partitioner, then refiners."""

    name: str  # as its plugins spell it
    steps: tuple[Step, ...]

    @property
    def needs_coords(self) -> bool:
        return any(step.algorithm.needs_coords for step in self.steps)

    @property
    def uses_mpi(self) -> bool:
        return any(step.algorithm.mpi for step in self.steps)

    @property
    def runs_apart(self) -> bool:
        """Whether each step starts processes of its own."""
        return all(step.algorithm.worker or step.algorithm.mpi for step in self.steps)

    def why_unavailable(self) -> str | None:
        return next(filter(None, (why_unavailable(step.algorithm) for step in self.steps)), None)

    def check_available(self) -> None:
        if reason := self.why_unavailable():
            raise PartitionerError(f"{self.name} is unavailable: {reason}")


def why_unavailable(algorithm: Algorithm) -> str | None:
    try:
        return algorithm.unavailable() if algorithm.unavailable else None
    except Exception as error:
        return f"its availability check failed: {type(error).__name__}: {error}"


def why_not_distributed(chain: Chain, registry: Registry) -> str | None:
    """Names the step that needs the whole graph in one process, and those of its kind that do not."""
    for place, step in enumerate(chain.steps):
        if not step.algorithm.distributed:
            kind = registry.refiners if place else registry.partitioners
            able = ", ".join(offer.name for offer in kind.values() if _is_distributed(registry, offer))
            return f"{step.algorithm.name} cannot run distributed over MPI ranks; those that can are {able}"
    return None


def _is_distributed(registry: Registry, algorithm: Algorithm) -> bool:
    if not getattr(algorithm, "chain", None):
        return algorithm.distributed is not None
    try:
        return all(step.distributed for step in _expand(registry, algorithm.name, ())[1])
    except (InputError, PartitionerError):
        return False


def resolve(registry: Registry, name: str, options: Mapping[str, Any] | None = None) -> Chain:
    """An option goes to every step that declares it, and `step.option` to that step alone."""
    spelt, algorithms = _expand(registry, name, ())
    values = [{option.name: option.default for option in step.options} for step in algorithms]
    for key, value in (options or {}).items():
        takers = [
            (own, option)
            for own, step in zip(values, algorithms, strict=True)
            for option in step.options
            if key.lower() in (option.name.lower(), f"{step.name}.{option.name}".lower())
        ]
        if not takers:
            known = [option.name for step in algorithms for option in step.options]
            raise InputError(f"{spelt} has no option '{key}'; {suggest(key, known)}")
        for own, option in takers:
            own[option.name] = option.parse(value)
    return Chain(spelt, tuple(map(Step, algorithms, values)))


def _expand(registry: Registry, name: str, within: tuple[str, ...]) -> tuple[str, list[Algorithm]]:
    if not isinstance(name, str):
        raise InputError(f"a partitioner is chosen by name, not by {name!r}")
    first, *rest = (part.strip() for part in name.split("+"))
    if first.lower() in registry.refiners and first.lower() not in registry.partitioners:
        raise InputError(f"{first} is a refiner; chain it onto a partitioner, as in auto+{first}")
    partitioner = _find(registry, registry.partitioners, "partitioner", first)
    refiners = [_find(registry, registry.refiners, "refiner", part) for part in rest]
    if partitioner.name in within:
        raise PartitionerError(f"the chain of {partitioner.name} refers to itself")
    head = [partitioner]
    if partitioner.chain:
        head = _expand(registry, partitioner.chain, (*within, partitioner.name))[1]
    return "+".join(step.name for step in (partitioner, *refiners)), head + refiners


def _find(registry: Registry, table: Mapping[str, Any], kind: str, name: str) -> Any:
    if name.lower() not in table:
        hint = suggest(name, (known.name for known in table.values()))
        raise InputError("; ".join([f"unknown {kind} '{name}'", hint, *registry.faults]))
    return table[name.lower()]
