"""One rank of PETSc or DOLFINx, which partitions through hetpart's plugin and solves. See `runs.py`.

Each rank brings a share of the input in proportion to its speed, and saves the vertices that it ends with.
"""

import json
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

comm = MPI.COMM_WORLD


def share(count, speeds):
    ends = np.cumsum([0, *speeds]) * count // sum(speeds)
    return np.arange(ends[comm.rank], ends[comm.rank + 1])


def triangles(cells, side):
    """Returns the points of these cells of a square."""
    corner = cells // 2 + cells // 2 // side
    return np.column_stack([corner, corner + np.where(cells % 2, side + 1, 1), corner + side + 2])


def iterate(matrix, preconditioner, steps):
    ksp, (x, b) = PETSc.KSP().create(), matrix.createVecs()
    b.setRandom()
    ksp.setOperators(matrix)
    ksp.setType("cg")
    ksp.getPC().setType(preconditioner)
    ksp.setTolerances(rtol=1e-30, max_it=steps)
    ksp.solve(b, x)
    counts = PETSc.Log.Event("KSPSolve").getPerfInfo()  # of what was sent and of what was received
    sent = f"E {counts['messageLength'] / 2:.0f} bytes {counts['numMessages'] / 2:.0f} msgs\n"
    Path(f"sent.{comm.rank}.prof").write_text(sent)


def with_petsc(preconditioner, rows, side, machine, steps, options):
    import hetpart_petsc

    columns = rows[:, None] + [-side, -1, 0, 1, side]
    inside = (columns >= 0) & (columns < side * side) & (abs(columns % side - rows[:, None] % side) <= 1)
    values = np.broadcast_to([-1.0, -1.0, 4.0, -1.0, -1.0], columns.shape)[inside]
    csr = (
        np.append(0, inside.sum(axis=1).cumsum()).astype(PETSc.IntType),
        columns[inside].astype(PETSc.IntType),
    )
    matrix = PETSc.Mat().createAIJ([(len(rows), side * side)] * 2, csr=(*csr, values))
    del columns, inside, values, csr
    moved = hetpart_petsc.distribute(matrix, machine, **options)
    iterate(moved.matrix, preconditioner, steps)
    return moved.rows.getIndices()


def with_dolfinx(cells, side, machine, speeds, steps, options):
    import hetpart_dolfinx
    import ufl
    from dolfinx import fem, mesh
    from dolfinx.fem import petsc

    points = np.column_stack(np.divmod(share((side + 1) ** 2, speeds), side + 1)) / side
    shape = ufl.Mesh(ufl.VectorElement("Lagrange", "triangle", 1))
    partitioner = hetpart_dolfinx.partitioner(machine, **options)
    domain = mesh.create_mesh(
        comm, triangles(cells, side), points, shape, mesh.GhostMode.shared_facet, partitioner
    )
    space = fem.FunctionSpace(domain, ("Lagrange", 1))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    matrix = petsc.assemble_matrix(fem.form((ufl.inner(ufl.grad(u), ufl.grad(v)) + u * v) * ufl.dx))
    matrix.assemble()
    iterate(matrix, "bjacobi", steps)
    return np.array(domain.topology.original_cell_index)[: domain.topology.index_map(2).size_local]


def main(name, n, side, machine, speeds, steps, stripes, workload):
    PETSc.Log.begin()
    own, options = share(n, speeds), {"workload": workload}
    if stripes:
        options["fixed"] = own * stripes // n % len(speeds)
    if name == "dolfinx-poisson":
        vertices = with_dolfinx(own, side, machine, speeds, steps, options)
    else:
        vertices = with_petsc("gamg" if "gamg" in name else "jacobi", own, side, machine, steps, options)
    np.save(f"vertices.{comm.rank}.npy", vertices)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
