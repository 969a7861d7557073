"""The nodes of `slurm.conf`: one PU for each core and each GPU."""

import re
from dataclasses import replace
from pathlib import Path

from hetpart_core.errors import InputError, suggest, warn
from hetpart_core.machines.description import Description, NodeGroup, PuGroup, merged_nodes
from hetpart_core.machines.fields import amount, at, count, quoted
from hetpart_core.machines.gpus import gpu
from hetpart_core.machines.hostlist import check_host_count, compress_hosts, expand_hosts
from hetpart_core.machines.slurm_syntax import entries
from hetpart_core.machines.slurm_topology import arrange

MIB = 2.0**20

_READ = (
    "NodeName NodeHostname CPUs Procs Boards Sockets SocketsPerBoard CoresPerSocket ThreadsPerCore "
    "CoreSpecCount RealMemory MemSpecLimit Gres State"
).split()
_OUT_OF_USE = ("down", "drain", "fail", "failing", "future")


def parse_slurm(text: str, path: Path, topology: Path | None = None) -> Description:
    """Nodes stand below the switches of `topology`, or else of a `topology.conf` beside the file."""
    defaults: dict[str, str] = {}
    nodes: dict[str, NodeGroup] = {}
    unused: dict[str, None] = {}
    for entry in entries(text, path):
        if entry.kind != "nodename":
            continue
        with at(entry.path, entry.line):
            _check_spelling(entry.values)
            if entry.values["nodename"].lower() == "default":
                defaults |= entry.values
                continue
            values = defaults | entry.values
            names = expand_hosts(values["nodename"])
            check_host_count(len(nodes) + len(unused) + len(names))
            hosts = expand_hosts(values["nodehostname"]) if "nodehostname" in values else names
            hosts = hosts * len(names) if len(hosts) == 1 else hosts
            if len(hosts) < len(names):
                raise InputError(f"there are {len(names)} node names but {len(hosts)} host names")
            node = _node(values)
            for name, host in zip(names, hosts, strict=False):
                if name in nodes or name in unused:
                    raise InputError(f"the node {quoted(name)} appears twice")
                if values.get("state", "").lower() in _OUT_OF_USE:
                    unused[name] = None
                else:
                    nodes[name] = replace(node, hosts=(host,))
    if unused:
        warn(f"{path}: left out for their State: {compress_hosts(list(unused))}")
    if topology is None and path.with_name("topology.conf").is_file():
        topology = path.with_name("topology.conf")
    if topology is None:
        return Description(NodeGroup(children=merged_nodes(list(nodes.values()))), "bytes")
    return Description(arrange(nodes, topology), "bytes")


def _check_spelling(values: dict[str, str]) -> None:
    """Slurm has many keys that say nothing here, so only a near miss of one that does is an error."""
    known = {key.lower() for key in _READ} | {"nodeaddr", "cpuspeclist", "cpubind", "gresconf"}
    for key in values.keys() - known:
        if (hint := suggest(key, _READ)).startswith("did you mean") and len(key) > 3:
            raise InputError(f"unknown key {quoted(key)}; {hint}")


def _node(values: dict[str, str]) -> NodeGroup:
    cores = PuGroup("core", _cores(values), speed_assumed="slurm.conf gives no speeds")
    memory = None
    if "realmemory" in values:
        reserved = amount(values.get("memspeclimit", 0), "MemSpecLimit")
        memory = max(amount(values["realmemory"], "RealMemory") - reserved, 0) * MIB
    return NodeGroup(pus=(cores, *_gpus(values.get("gres", ""))), memory=memory)


def _cores(values: dict[str, str]) -> int:
    def number(key: str) -> int:
        return count(values.get(key.lower(), 1), key)

    cpus = next((number(key) for key in ("CPUs", "Procs") if key.lower() in values), None)
    sockets = (
        number("Boards") * number("SocketsPerBoard") if "socketsperboard" in values else number("Sockets")
    )
    cores = sockets * number("CoresPerSocket")
    # CPUs may count cores or hardware threads; the layout decides where it is given in full.
    if cpus is not None and not (
        "corespersocket" in values and values.keys() & {"sockets", "socketsperboard"}
    ):
        cores = max(cpus // number("ThreadsPerCore"), 1)
    reserved = count(values.get("corespeccount", 0), "CoreSpecCount", 0)
    if reserved >= cores:
        raise InputError(f"CoreSpecCount is {reserved}, but there are only {cores} cores")
    return cores - reserved


def _gpus(gres: str) -> list[PuGroup]:
    """From `gpu[:type][:no_consume][:count]`, among other resources."""
    found = []
    for resource in re.sub(r"\([^()]*\)", "", gres).split(","):
        name, *parts = (part for part in resource.split(":") if part.lower() != "no_consume")
        if name.lower() == "gpu":
            counted = len(parts) > 1 or (parts and re.fullmatch(r"[-+.0-9]+", parts[0]))
            number = count(parts.pop(), "the number of GPUs", 0) if counted else 1
            found += [gpu(parts[0] if parts else "gpu", number)] if number else []
    return found
