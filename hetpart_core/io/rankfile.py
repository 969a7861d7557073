"""Places the ranks of Open MPI on the hosts and cores of their PUs."""

import collections
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

from hetpart_core.errors import InputError
from hetpart_core.model.machine import Machine

_CORE, _GPU = re.compile(r"(?i)core|cpu|slot|efficien|perform"), re.compile(r"(?i)gpu")


def checked_hosts(machine: Machine | None) -> list[str]:
    if machine is None:
        raise InputError("a rankfile needs the machine")
    hosts = machine.hosts
    for pu, host in enumerate(hosts):
        if host is None:
            raise InputError(f"a rankfile needs a host for every PU, and PU {pu} has none")
        if not re.fullmatch(r"[\w.:@+-]+", host):
            raise InputError(f"{host!r} is no host name that a rankfile can hold")
    return [str(host) for host in hosts]


def launch_advice(path: Path, k: int) -> str:
    """Open MPI 5 refuses more ranks than cores, as a host with accelerators has, unless it is told twice."""
    name = "rankfile" if re.search(r"[-:,]", str(path)) else path  # which it would take for further options
    mapping = shlex.quote(f"rankfile:file={name}:oversubscribe")
    copy = "" if name is path else " copy the file to ./rankfile and"
    return (
        f"With Open MPI 5,{copy} start: mpiexec -n {k} --map-by {mapping} "
        "--bind-to core:overload-allowed PROGRAM\n"
        f"With Open MPI 4, start: mpiexec -n {k} --rankfile {shlex.quote(str(path))} --oversubscribe PROGRAM"
    )


def rankfile_lines(machine: Machine | None) -> Iterator[bytes]:
    """A slot is a core. The rank of an accelerator may run on any core of the nearest node that has some."""
    hosts = checked_hosts(machine)
    assert machine is not None
    taken: collections.Counter[str] = collections.Counter()
    slots: list[int | None] = []
    for host, is_core in zip(hosts, _cores(machine, hosts), strict=True):
        slots.append(taken[host] if is_core else None)
        taken[host] += is_core
    near: dict[int, str] = {}
    if None in slots:
        for node, first, _ in machine.tree.walk():  # parents come first, so the nearest node has the last say
            pus = range(first, first + node.k)
            if pus and hosts[first] == hosts[pus[-1]]:
                if own := [slot for slot in slots[first : pus.stop] if slot is not None]:
                    near |= dict.fromkeys(pus, f"{min(own)}-{max(own)}" if len(own) > 1 else str(own[0]))
    for rank, (host, slot) in enumerate(zip(hosts, slots, strict=True)):
        yield f"rank {rank}={host} slot={near.get(rank, 0) if slot is None else slot}\n".encode()


def _cores(machine: Machine, hosts: list[str]) -> list[bool]:
    """Only names tell. On a host where some PUs are called cores, those called otherwise are none."""
    named = {name: bool(_CORE.search(name) and not _GPU.search(name)) for name in set(machine.names)}
    telling = {host for host, name in zip(hosts, machine.names, strict=True) if named[name]}
    return [
        named[name] or not name or host not in telling
        for host, name in zip(hosts, machine.names, strict=True)
    ]
