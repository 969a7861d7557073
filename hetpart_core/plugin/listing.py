"""Describes what the plugins offer, in plain values."""

import warnings
from collections.abc import Iterable
from typing import Any

from hetpart_core.errors import HetpartError, HetpartWarning, warn
from hetpart_core.model.checks import check_choice
from hetpart_core.plugin.algorithms import Algorithm, Partitioner
from hetpart_core.plugin.chain import Chain, Step, resolve
from hetpart_core.plugin.options import Option
from hetpart_core.plugin.readers import Reader
from hetpart_core.plugin.registry import PluginFiles, Registry, load_registry

Entry = dict[str, Any]

KINDS = ("partitioner", "refiner", "reader")


def list_algorithms(
    kinds: str | Iterable[str] = ("partitioner", "refiner"), *, plugins: PluginFiles = ()
) -> list[Entry]:
    """List what the plugins offer, as `hetpart list --json` does. Each faulty plugin gets a warning.

    Args:
        kinds: One or several of "partitioner", "refiner" and "reader". A name is unique within its kind.
        plugins: Plugin files that are not installed.

    Returns:
        Dictionaries with `name`, `kind`, `available` and `summary`. An algorithm's also has the `reason` why
        it is unavailable, `needs_coords` and `options`, and a reader's has `extensions`.

    Raises:
        InputError: A kind is unknown, or a plugin file is missing.

    Example:
        >>> "auto" in [entry["name"] for entry in hp.list_algorithms("partitioner") if entry["available"]]
        True
    """
    with warnings.catch_warnings(action="ignore", category=HetpartWarning):  # only the first load would warn
        registry = load_registry(plugins)
    for fault in registry.faults:
        warn(fault)
    entries: list[Entry] = []
    for kind in kinds if isinstance(kinds, Iterable) and not isinstance(kinds, str) else [kinds]:
        check_choice("kind", kind, KINDS)
        if kind == "reader":
            entries += map(_reader, registry.readers.values())
        else:
            table = registry.partitioners if kind == "partitioner" else registry.refiners
            entries += [_algorithm(algorithm, registry) for algorithm in table.values()]
    return entries


def _reader(reader: Reader) -> Entry:
    return {
        "name": reader.name,
        "kind": "reader",
        "available": True,
        "summary": reader.summary,
        "extensions": list(reader.extensions),
    }


def _algorithm(algorithm: Algorithm, registry: Registry) -> Entry:
    is_partitioner = isinstance(algorithm, Partitioner)
    chain = Chain(algorithm.name, (Step(algorithm, {}),))
    try:
        chain = resolve(registry, algorithm.name) if is_partitioner else chain
        reason = chain.why_unavailable()
    except HetpartError as error:
        reason = str(error)
    options = {option.name: option for step in chain.steps for option in step.algorithm.options}
    return {
        "name": algorithm.name,
        "kind": "partitioner" if is_partitioner else "refiner",
        "available": reason is None,
        "reason": reason,
        "summary": algorithm.summary,
        "needs_coords": chain.needs_coords,
        "options": [_option(option) for option in options.values()],
    }


def _option(option: Option) -> Entry:
    default = option.default
    return {
        "name": option.name,
        "type": option.type.__name__,
        "default": None if default is None else _as_typed(default),
        "choices": list(option.choices),
        "help": option.help,
    }


def _as_typed(value: object) -> str:
    """As one would write it after `--set`."""
    if isinstance(value, tuple | list):
        return ",".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
