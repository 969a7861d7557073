"""Measures a solver of `runs.py`, and prints its workload file.

python examples/workloads/calibrate.py openfoam-simple
"""

import math
import sys

import numpy as np
from runs import CASES, run
from scipy.optimize import linprog

RUNS = [(30_000, [3, 1]), (300_000, [4, 2, 1, 1]), (600_000, [3, 2, 1])]  # vertices and speeds
LARGE = (1_400_000, [5, 2])  # where hetpart runs within the solver, its share falls with the size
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
    """Returns the MiB and the bytes a vertex of the line above all peaks whose worst ratio is least."""
    n = len(own)
    shares = np.column_stack([np.full(n, 2**20), own]) / peaks[:, None]
    bounds = np.block([[-shares, np.zeros((n, 1))], [shares, -np.ones((n, 1))]])
    return linprog([0, 0, 1], bounds, np.repeat([-1, 0], n)).x[:2]


if __name__ == "__main__":
    name = sys.argv[1]
    per_ghost, (halo, exchanges) = ghost_bytes(name), halo_bytes(name)
    sizes = RUNS if name in CASES else [*RUNS, LARGE]
    runs = [run(name, vertices, speeds, workload=WITH_GHOSTS) for vertices, speeds in sizes]
    own, ghosts = np.concatenate([counts(done) for done in runs], axis=1)
    peaks = np.concatenate([done.peaks for done in runs])
    reserve, per_vertex = envelope(own, peaks - per_ghost * ghosts)
    share = (int(20 * per_ghost / per_vertex) + 1) / 20  # rounded up
    print("# Vertices, ghosts and peak MiB:", np.column_stack([own, ghosts, peaks >> 20]).tolist())
    print(f"# An iteration has {exchanges:.0f} exchanges.\nformat = 1")
    print(f"bytes_per_vertex = {10 * math.ceil(MARGIN * per_vertex / 10)}\nbytes_per_edge = 0")
    print(f'reserve = "{math.ceil(MARGIN * reserve)} MiB"')
    print(f"ghost_layers = 1\nghost_size = {share}\nhalo_bytes = {halo:.2g}")
