"""Solves a system that ParMETIS has partitioned, and distributes a DMPlex. It knows nothing of hetpart."""

import json
import sys

import numpy as np
import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402

SIDE, comm = 60, PETSc.COMM_WORLD.tompi4py()

matrix = PETSc.Mat().createAIJ(SIDE * SIDE, nnz=5)
for row in range(*matrix.getOwnershipRange()):
    i, j = divmod(row, SIDE)
    near = [
        a * SIDE + b
        for a, b in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1))
        if 0 <= min(a, b) <= max(a, b) < SIDE
    ]
    matrix.setValues([row], [row, *near], [4.0] + [-1.0] * len(near))
matrix.assemble()

partitioning, owners = PETSc.MatPartitioning().create(), PETSc.IS().create()
partitioning.setAdjacency(matrix)
partitioning.setFromOptions()
partitioning.apply(owners)
rows = np.flatnonzero(np.concatenate(comm.allgather(owners.getIndices())) == comm.rank)
chosen = PETSc.IS().createGeneral(rows.astype(PETSc.IntType))
moved = matrix.createSubMatrix(chosen, chosen)
x, b = moved.createVecs()
b.array[:] = np.sin(rows)
solver = PETSc.KSP().create()
solver.setOperators(moved)
solver.setType("cg")
solver.setTolerances(1e-12)
solver.solve(b, x)

plex, cells = PETSc.DMPlex().createBoxMesh([40, 40], simplex=False), []
plex.getPartitioner().setFromOptions()
for _ in range(2):  # from one rank through METIS, and then from all through ParMETIS
    plex.distribute()
    cells.append(comm.allgather(plex.getHeightStratum(0)[1]))
found = {"rows": comm.allgather(len(rows)), "cells": cells, "answer": x.dot(b)}
PETSc.Sys.Print(json.dumps(found))
