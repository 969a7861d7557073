"""Joins the descriptions that a cluster already has, and narrows them to one job."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from hetpart_core.errors import InputError, suggest
from hetpart_core.io.overwriting import guarding_inputs, refuse_overwrite
from hetpart_core.io.text import FilePath
from hetpart_core.machines import MachineLike, described, name_of, warn_of_assumptions
from hetpart_core.machines.description import (
    DescribedMachine,
    Description,
    NodeGroup,
    merged_nodes,
)
from hetpart_core.machines.fields import amount, at
from hetpart_core.machines.formats import read_description
from hetpart_core.machines.hostlist import compress_hosts, expand_hosts
from hetpart_core.model.keywords import takes_options
from hetpart_core.model.options import ConvertOptions, Settings


@guarding_inputs()
@takes_options()
def convert_machine(
    sources: MachineLike | Sequence[MachineLike],
    *,
    output: FilePath | None = None,
    **keywords: Unpack[ConvertOptions],
) -> DescribedMachine:
    """Make a machine of what a cluster already has, as `hetpart machine convert` does.

    Args:
        sources: One or several of what `read_machine` takes. Several become the nodes of one machine.
        output: The machine file to write.
        **keywords: The `ConvertOptions`, which are `topology`, `hosts`, `speeds`, `latency` and `bandwidth`.

    Returns:
        An object with the `machine`, the text of its file in `toml`, and in `assumed` a list of the values
        that no source states. The text marks those, and a warning names them.

    Raises:
        InputError: A source is wrong, or a host or a name matches nothing.

    Example:
        >>> hp.convert_machine(["1x16,7x1", "8x1"], output="cluster.toml").machine.k
        16
    """
    sources = [sources] if isinstance(sources, str) or not isinstance(sources, Iterable) else list(sources)
    description, names = convert(sources, **keywords), [name_of(source) for source in sources]
    if output is not None:
        refuse_overwrite(output)
    warn_of_assumptions(description, ", ".join(names), "correct the lines marked ASSUMED")
    return described(description, f"Converted from {', '.join(Path(name).name for name in names)}.", output)


@takes_options()
def convert(sources: Sequence[MachineLike], **keywords: Unpack[ConvertOptions]) -> Description:
    """Return the description, whose `build()` gives the `Machine`, without a warning or a file."""
    settings = Settings(**keywords)
    if not sources:
        raise InputError("give at least one source")
    topology = Path(settings.topology) if settings.topology else None
    description = _joined([read_description(source, topology) for source in sources])
    root = description.root
    if settings.hosts is not None:
        root = _only_hosts(root, expand_hosts(settings.hosts))
    for name, speed in (settings.speeds or {}).items():
        root = _with_speed(root, _named(root, str(name)), amount(speed, f"the speed of {name}"))
    description = replace(description, root=replace(root, **settings.network))
    with at(", ".join(map(name_of, sources))):
        description.build()  # so that no file is written that cannot be read
    return description


def _joined(parts: list[Description]) -> Description:
    if len(parts) == 1:
        return parts[0]
    kinds = {part.memory_kind or "size" for part in parts if part.build().memory_kind != "unlimited"}
    if len(kinds) > 1:
        raise InputError(f"the sources give memory in different ways ({' and '.join(sorted(kinds))})")
    return Description(
        NodeGroup(children=merged_nodes([part.root for part in parts])), next(iter(kinds), None)
    )


def _only_hosts(root: NodeGroup, hosts: list[str]) -> NodeGroup:
    wanted = set(hosts)
    found: set[str] = set()

    def keep(node: NodeGroup) -> NodeGroup:
        if node.hosts:
            kept = tuple(host for host in node.hosts if host in wanted)
            found.update(kept)
            return replace(node, count=len(kept), hosts=kept)
        children = (child for child in map(keep, node.children) if child.count and child.k)
        return replace(node, pus=(), children=tuple(children))

    narrowed = keep(root)
    if missing := [host for host in hosts if host not in found]:
        raise InputError(f"the machine has no host {compress_hosts(missing)}")
    return narrowed


def _named(root: NodeGroup, word: str) -> set[str]:
    """The name that equals the word, or else all that contain it."""
    names = dict.fromkeys(pus.name for pus in root.all_pus() if pus.name)
    found = {name for name in names if name.lower() == word.lower()}
    found = found or {name for name in names if word.lower() in name.lower()}
    if not found:
        raise InputError(f"no PU is named '{word}'; {suggest(word, names)}")
    return found


def _with_speed(node: NodeGroup, names: set[str], speed: float) -> NodeGroup:
    return replace(
        node,
        pus=tuple(
            replace(pus, speed=speed, speed_assumed="") if pus.name in names else pus for pus in node.pus
        ),
        children=tuple(_with_speed(child, names, speed) for child in node.children),
    )
