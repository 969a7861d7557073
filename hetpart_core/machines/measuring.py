"""Describes the machine that this runs on by measuring it: one PU for each MPI rank."""

from collections import Counter
from itertools import groupby
from statistics import median
from typing import Any, Unpack

from hetpart_core.errors import InputError
from hetpart_core.io.atomic import check_writable
from hetpart_core.io.text import FilePath
from hetpart_core.machines import described
from hetpart_core.machines.description import DescribedMachine, Description, NodeGroup, PuGroup
from hetpart_core.machines.pingpong import Network
from hetpart_core.machines.probe import Sample, probe
from hetpart_core.model.checks import check_count
from hetpart_core.model.keywords import takes_options
from hetpart_core.model.machine import MAX_PUS
from hetpart_core.model.options import MeasureOptions, Settings
from hetpart_core.progress import stage
from hetpart_core.runtime.handover import delegate
from hetpart_core.runtime.job import Job
from hetpart_core.runtime.world import check_comm


@takes_options()
def measure_machine(
    *,
    output: FilePath | None = None,
    ranks: int | None = None,
    comm: Any = None,
    **keywords: Unpack[MeasureOptions],
) -> DescribedMachine:
    """Time an SpMV on every rank at once, as `hetpart machine measure` does. PU i is rank i.

    Speeds are millions of nonzeros a second, and memory is what each host has free. Messages between
    pairs of ranks give the latency and the bandwidth within each host and between hosts.

    Args:
        output: The machine file, which rank 0 writes.
        ranks: So many new ranks are measured, in place of this process alone.
        comm: An mpi4py communicator whose ranks are measured. All must call it alike.
        **keywords: The `MeasureOptions`, which are `launcher`, `seconds` and `rows`.

    Returns:
        What `convert_machine` does, the same on all ranks.

    Raises:
        HetpartError: An option is wrong, or the ranks cannot be started.

    Example:
        >>> hp.measure_machine(seconds=0.1, rows=10_000).machine.k
        1
    """
    settings = Settings(**keywords)
    launcher, seconds, rows = settings.launcher, settings.seconds, settings.rows
    if comm is not None:
        check_comm(comm)
        if launcher is not None or ranks not in (None, comm.size):
            raise InputError(f"a launcher has started {comm.size} ranks already; drop --ranks and --launcher")
    elif output is not None:  # among ranks, one that left early would hang the others
        check_writable(output)
    ranks = 1 if ranks is None else check_count("ranks", ranks, 1, MAX_PUS)
    stage("Timing an SpMV on every rank, and messages between ranks")
    if comm is not None or (ranks == 1 and launcher is None):
        samples = probe(comm, (seconds, rows))
    else:
        with Job(ranks, launcher) as job:
            samples = delegate(job, (seconds, rows), "the measurement", None, on_ranks=probe)
    remark = f"Measured. Speeds are millions of nonzeros a second in an SpMV of {rows:,} rows."
    return described(from_samples(samples), remark, None if comm is not None and comm.rank else output)


def from_samples(samples: list[Sample]) -> Description:
    """Return the machine whose PU i is rank i. Consecutive ranks on a host share their part of its memory."""
    ranks = Counter(sample.host for sample in samples)
    free: dict[str, int] = {}
    within = {sample.host: sample.within for sample in samples if sample.within}
    for host, _, memory, *_ in samples:
        if memory is not None:
            free[host] = min(memory, free.get(host, memory))
    nodes = []
    for host, run in groupby(samples, lambda sample: sample.host):
        pus = tuple(PuGroup("rank", speed=float(f"{sample.speed:.4g}")) for sample in run)
        share = float(free[host] * len(pus) // ranks[host] >> 20 << 20) if host in free else None
        nodes.append(NodeGroup(pus=pus, memory=share, hosts=(host,), **_rounded([within.get(host)])))
    between = _rounded([sample.between for sample in samples])
    return Description(NodeGroup(children=tuple(nodes), **between), "bytes")


def _rounded(networks: list[Network | None]) -> dict[str, Any]:
    """Return the median latency and bandwidth of those that were timed, to three digits."""
    columns = zip(*filter(None, networks), strict=True)
    return {name: float(f"{median(own):.3g}") for name, own in zip(Network._fields, columns, strict=False)}
