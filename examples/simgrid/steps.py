"""Replays a solver's steps on SimGrid, for METIS's partition and for hetpart's with the objective "time".

    python examples/simgrid/steps.py [GRAPH ...] [--vertices 200000]

The cluster has four nodes of a GPU and seven cores. The PUs of a node contend for its one link, which
hetpart's model leaves out. So hetpart is told either the whole link's bandwidth, or one PU's share of it.
The table has the microseconds of a step, which ends when all PUs have their ghosts.
SimGrid runs in the Python that SIMGRID_PYTHON names, by default Debian's with its python3-simgrid.
"""

import argparse
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import hetpart_core as hp

NODES, SPEEDS = 4, [16] + [1] * 7
INNER = 0.5e-6, 10e9  # the latency and the bandwidth within a node
OUTER = {"100 Gbit/s": (2e-6, 12.5e9), "10 Gbit/s": (20e-6, 1.25e9)}
WORKLOAD = hp.Workload(seconds="100 ns", halo_bytes=40)


def cluster(latency, bandwidth):
    node = hp.Node(pus=len(SPEEDS), latency=INNER[0], bandwidth=INNER[1])
    return hp.Machine(
        SPEEDS * NODES, tree=hp.Node(children=[node] * NODES), latency=latency, bandwidth=bandwidth
    )


def simulated(graph, blocks, outer):
    """Yields the seconds on SimGrid, with receives at once and in turn. hetpart counts no message here."""
    k, (tails, heads) = NODES * len(SPEEDS), graph.to_scipy().nonzero()
    vertices, readers = np.divmod(np.unique(tails.astype(np.int64) * k + blocks[heads]), k)
    words = np.bincount(blocks[vertices] * k + readers, minlength=k * k).reshape(k, k) * ~np.eye(
        k, dtype=bool
    )
    task = {
        "speeds": SPEEDS * NODES,
        "network": [len(SPEEDS), INNER, outer],
        "seconds": (WORKLOAD.seconds * np.bincount(blocks, graph.work, k)).tolist(),
        "bytes": (words * int(WORKLOAD.halo_bytes)).tolist(),
    }
    command = [os.environ.get("SIMGRID_PYTHON", "/usr/bin/python3"), Path(__file__).with_name("replay.py")]
    for in_turn in (False, True):
        done = subprocess.run(
            command, input=json.dumps(task | {"in_turn": in_turn}), capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(f"SimGrid failed:\n{done.stderr}")
        yield float(done.stdout)


def modelled(graph, blocks, machine):
    return hp.solve_laplacian(graph, blocks, machine, workload=WORKLOAD, model=True).seconds_per_iteration


def rows(graph):
    """Yields the network, the partition, and its modelled and its two simulated steps."""
    for network, (latency, bandwidth) in OUTER.items():
        whole, share = cluster(latency, bandwidth), cluster(latency, bandwidth / len(SPEEDS))
        for label, machine, keywords in (
            ("metis", whole, {"partitioner": "metis", "objective": "cut"}),
            ("time, whole link", whole, {"objective": "time"}),
            ("time, share", share, {"objective": "time"}),
        ):
            blocks = hp.partition(graph, machine, workload=WORKLOAD, **keywords).blocks
            seconds = modelled(graph, blocks, machine), *simulated(graph, blocks, (latency, bandwidth))
            yield network, label, np.array(seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "graphs", nargs="*", default=["rdg2d", "rdg3d", "roads", "social"], help="files, or kinds"
    )
    parser.add_argument("--vertices", type=int, default=200_000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", hp.HetpartWarning)
    print("| Graph | Network | Partition | Modelled | SimGrid, at once | SimGrid, in turn |")
    print("| --- " * 6 + "|")
    for name in arguments.graphs:
        graph = hp.read_graph(name) if os.path.exists(name) else hp.generate_graph(name, arguments.vertices)
        for network, label, seconds in rows(graph):
            print(
                "|",
                Path(name).stem,
                "|",
                network,
                "|",
                label,
                "|",
                *(f"{1e6 * own:.0f} |" for own in seconds),
                flush=True,
            )
