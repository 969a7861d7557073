"""Times messages within each host and between hosts, in two rounds for any number of ranks."""

import time
from typing import Any, NamedTuple

import numpy as np

LARGE = 1 << 20  # the bytes of a message that shows the bandwidth
TRIPS = 3  # at least, after one that makes the connection


class Network(NamedTuple):
    latency: float
    bandwidth: float


def pairs_of(hosts: list[str]) -> tuple[dict[int, int], dict[int, int]]:
    """Return the pairs of ranks within hosts, and between them. Those of a round have no rank in common.

    Partners are far apart in number, so that they are likely to cross sockets and switches.
    """
    ranks: dict[str, list[int]] = {}
    for rank, host in enumerate(hosts):
        ranks.setdefault(host, []).append(rank)
    firsts, half = [own[0] for own in ranks.values()], len(ranks) // 2
    within = {own[0]: own[-1] for own in ranks.values() if len(own) > 1}
    return within, dict(zip(firsts[:half], firsts[len(firsts) - half :], strict=True))


def time_network(comm: Any, hosts: list[str], seconds: float) -> list[Network | None]:
    """Collective. Return for each round what this rank has timed. Each size of message gets the `seconds`."""
    comm, found = comm.Dup(), []
    for pairs in pairs_of(hosts):
        network = None
        if comm.rank in pairs:
            small, large = (_ping(comm, pairs[comm.rank], size, seconds) for size in (8, LARGE))
            # Ranks that share a core take a time slice for any message, which leaves no difference.
            network = Network(small, LARGE / max(large - small, large / 2))
        for partner in (first for first, second in pairs.items() if second == comm.rank):
            for size in (8, LARGE):
                _pong(comm, partner, size)
        found.append(network)
        done = comm.Ibarrier()
        while not done.Test():  # the others leave their cores to the pairs
            time.sleep(0.005)
    comm.Free()
    return found


def _ping(comm: Any, partner: int, size: int, seconds: float) -> float:
    """Return the median seconds of one way. The first byte tells the partner whether more will come."""
    message, trips, end = np.ones(size, np.uint8), list[float](), time.perf_counter() + seconds
    while message[0]:
        message[0] = len(trips) < TRIPS or time.perf_counter() < end
        start = time.perf_counter()
        comm.Send(message, partner)
        comm.Recv(message, partner)
        trips.append(time.perf_counter() - start)
    return float(np.median(trips[1:])) / 2


def _pong(comm: Any, partner: int, size: int) -> None:
    message = np.ones(size, np.uint8)
    while message[0]:
        comm.Recv(message, partner)
        comm.Send(message, partner)
