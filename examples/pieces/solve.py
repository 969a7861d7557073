"""Solves (L + I) x = b by conjugate gradients, from the pieces alone. L is the graph's Laplacian.

    hetpart split mesh.msh mesh.msh.part.4 -o pieces
    mpiexec -n 4 python solve.py pieces solution.txt

Vertex v has b = sin(v), so the answer is the same for every partition.
"""

import sys

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI

comm = MPI.COMM_WORLD
piece = dict(np.load(f"{sys.argv[1]}/{comm.rank}.npz"))
if piece["ranks"] != comm.size:
    sys.exit(f"there are {piece['ranks']} pieces for {comm.size} ranks")
owned, held = int(piece["owned"]), len(piece["vertices"])
weights = piece.get("edge_weights", np.ones(len(piece["indices"])))
adjacency = sp.csr_array((weights, piece["indices"], piece["indptr"]), (held, held))[:owned]
diagonal = adjacency @ np.ones(held) + 1
sends, receives = (np.split(piece[name], piece[f"{name}_indptr"][1:-1]) for name in ("send", "receive"))


def with_ghosts(own):
    values = np.append(own, np.empty(held - owned))
    outgoing, incoming = [own[places] for places in sends], [np.empty(len(places)) for places in receives]
    requests = []
    for rank, out, into in zip(piece["neighbours"].tolist(), outgoing, incoming, strict=False):
        requests += [comm.Irecv(into, rank), comm.Isend(out, rank)]
    MPI.Request.Waitall(requests)
    for places, into in zip(receives, incoming, strict=True):
        values[places] = into
    return values


def dot(a, b):
    return comm.allreduce(a @ b)


x, residual = np.zeros(owned), np.sin(piece["vertices"][:owned])
direction, norm = residual.copy(), dot(residual, residual)
goal, iterations = 1e-24 * norm, 0
while norm > goal:
    product = diagonal * direction - adjacency @ with_ghosts(direction)
    step = norm / dot(direction, product)
    x += step * direction
    residual -= step * product
    norm, before = dot(residual, residual), norm
    direction, iterations = residual + norm / before * direction, iterations + 1

parts = comm.gather((piece["vertices"][:owned], x))
if comm.rank == 0:
    numbers, values = map(np.concatenate, zip(*parts, strict=True))
    np.savetxt(sys.argv[2], values[np.argsort(numbers)])
    print(f"{iterations} iterations, |x| = {np.linalg.norm(values):.10f}")
