"""Replays a solver's step on SimGrid 3.32, and prints the seconds until all PUs are done. See `steps.py`.

It reads the cluster, each PU's computing and the bytes between PUs as JSON, and knows nothing of hetpart.
"""

import json
import sys
import tempfile

import simgrid

# Plain sharing of links, without the corrections that SimGrid makes for TCP on wide networks.
CONFIG = "network/model:CM02", "network/crosstraffic:0", "surf/precision:1e-12"


def platform(speeds, node_size, inner, outer):
    """Each PU has a link to its node's switch, and the PUs of a node share one link to the cluster's."""
    places, links, routes = ['<router id="top"/>'], [], []

    def join(below, above, latency, bandwidth):
        figures = f'latency="{latency}s" bandwidth="{bandwidth}Bps"'
        links.append(f'<link id="{below}" {figures} sharing_policy="SPLITDUPLEX"/>')
        routes.append(f'<route src="{below}" dst="{above}"><link_ctn id="{below}" direction="UP"/></route>')

    for pu, speed in enumerate(speeds):
        places.append(f'<host id="pu{pu}" speed="{speed}f"/>')
        join(f"pu{pu}", f"node{pu // node_size}", inner[0] / 2, inner[1])
    for node in range(len(speeds) // node_size):
        places.append(f'<router id="node{node}"/>')
        join(f"node{node}", "top", (outer[0] - inner[0]) / 2, outer[1])
    head = '<?xml version="1.0"?>\n<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">'
    zone = "\n".join(places + links + routes)
    return f'{head}<platform version="4.1"><zone id="cluster" routing="Floyd">{zone}</zone></platform>'


def solver(pu, flops, sizes, in_turn):
    """Computes, starts all its sends, and receives from all neighbours at once or from one after another."""
    box = simgrid.Mailbox.by_name
    inboxes = [box(f"{j}>{pu}") for j, row in enumerate(sizes) if row[pu]]
    receipts = [] if in_turn else [inbox.get_async() for inbox in inboxes]
    simgrid.this_actor.execute(flops)
    sends = [box(f"{pu}>{j}").put_async(pu, size) for j, size in enumerate(sizes[pu]) if size]
    for inbox in inboxes if in_turn else ():
        inbox.get()
    for message in sends + [receipt for receipt, _ in receipts]:
        message.wait()


if __name__ == "__main__":
    task = json.load(sys.stdin)
    engine = simgrid.Engine(["replay", "--log=root.thres:error", *(f"--cfg={line}" for line in CONFIG)])
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        # SimGrid's precision suits many flops, so that a PU of speed 1 does a billion a second.
        print(platform([1e9 * speed for speed in task["speeds"]], *task["network"]), file=file, flush=True)
        engine.load_platform(file.name)
    for pu, seconds in enumerate(task["seconds"]):
        host = simgrid.Host.by_name(f"pu{pu}")
        simgrid.Actor.create(host.name, host, solver, pu, 1e9 * seconds, task["bytes"], task["in_turn"])
    engine.run()
    print(simgrid.Engine.clock)
