"""Measures a solver of `runs.py`, and prints its workload file.

python examples/workloads/calibrate.py openfoam-simple
"""

import math
import sys

import numpy as np
from runs import run
from scipy.optimize import linprog

RUNS = [(30_000, [3, 1]), (300_000, [4, 2, 1, 1]), (600_000, [3, 2, 1])]  # vertices and speeds
STRIPED = 200_000
MARGIN = 1.1
WITH_GHOSTS = {"ghost_size": 1}  # counting them takes memory too, where hetpart runs within the solver


def counts(done):
    """Returns the vertices and the ghosts of each rank."""
    matrix, ranks = done.graph.to_scipy(), range(len(done.peaks))
    ghosts = [np.count_nonzero((matrix @ (done.blocks == rank)) * (done.blocks != rank)) for rank in ranks]
    return np.bincount(done.blocks), np.array(ghosts)


def ghost_bytes(name):
    """Two ranks have half of the vertices each, first in thick stripes and then in thin ones."""
    few, many = (run(name, STRIPED, [1, 1], stripes=count) for count in (2, 20 if "pimple" in name else 100))
    return max((many.peaks - few.peaks).sum() / (counts(many)[1] - counts(few)[1]).sum(), 0.0)


def halo_bytes(name):
    """Returns the mean bytes for a ghost in an exchange, and the exchanges of an iteration."""
    short, long = (run(name, 100_000, [1, 1], steps=steps) for steps in (3, 8))
    sent, messages = long.sent - short.sent
    return sent / (messages / 2) / counts(long)[1].sum(), messages / 2 / 5


def envelope(own, peaks):
    """Returns the reserve and the bytes a vertex of the lowest line that lies above all peaks."""
    shares = np.column_stack([np.full(len(own), 2**20), own]) / peaks[:, None]
    reserve, per_vertex = linprog(shares.sum(axis=0), -shares, -np.ones(len(own))).x
    return reserve, per_vertex


if __name__ == "__main__":
    name = sys.argv[1]
    per_ghost, (halo, exchanges) = ghost_bytes(name), halo_bytes(name)
    runs = [run(name, vertices, speeds, workload=WITH_GHOSTS) for vertices, speeds in RUNS]
    own, ghosts = np.concatenate([counts(done) for done in runs], axis=1)
    peaks = np.concatenate([done.peaks for done in runs])
    reserve, per_vertex = envelope(own, peaks - per_ghost * ghosts)
    print("# Vertices, ghosts and peak MiB:", np.column_stack([own, ghosts, peaks >> 20]).tolist())
    print(f"# An iteration has {exchanges:.0f} exchanges.\nformat = 1")
    print(f"bytes_per_vertex = {10 * math.ceil(MARGIN * per_vertex / 10)}\nbytes_per_edge = 0")
    print(f'reserve = "{math.ceil(MARGIN * reserve)} MiB"')
    print(
        f"ghost_layers = 1\nghost_size = {(int(20 * per_ghost / per_vertex) + 1) / 20}\nhalo_bytes = {halo:.2g}"
    )
