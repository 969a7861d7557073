"""Compares each rank's peak resident size under a real solver with what hetpart predicts for it.

    python examples/workloads/memory.py openfoam-simple 150000 5,2,2,1,1

The arguments are a shipped workload, the vertices and the ranks' speeds. The exit status is 1 if a peak is
above the prediction, or the prediction more than 30 % above a peak.
"""

import sys

import numpy as np
from runs import run

import hetpart_core as hp

MEMORY = 16 * 2**30  # of each PU in `run`

name, vertices, speeds = sys.argv[1], int(sys.argv[2]), [int(speed) for speed in sys.argv[3].split(",")]
done = run(name, vertices, speeds, workload=name)
metrics = hp.evaluate(done.graph, done.blocks, done.machine, workload=name)
predicted = MEMORY - metrics.memory + metrics.memory_used  # `memory` is what the reserve leaves
ratios = predicted / done.peaks
print("Rank  Vertices  Peak MiB  Predicted  Ratio")
for rank, own in enumerate(np.bincount(done.blocks)):
    peak, promised = done.peaks[rank] / 2**20, predicted[rank] / 2**20
    print(f"{rank:4} {own:9,} {peak:9.1f} {promised:10.1f} {ratios[rank]:6.2f}")
sys.exit(not 1 <= ratios.min() <= ratios.max() <= 1.3)
