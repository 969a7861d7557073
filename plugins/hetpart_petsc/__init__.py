"""Moves the rows of a PETSc matrix to the ranks that should own them.

moved = hetpart_petsc.distribute(A, machine)
ksp.setOperators(moved.matrix)
ksp.solve(moved.forward(b), y)
x = moved.back(y)
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hetpart_core import InputError, Metrics, redistribute
from hetpart_core.toolkit import fail_together, partition_for_ranks

__all__ = ["Distributed", "distribute"]


@dataclass(frozen=True, eq=False)
class Distributed:
    """A matrix with its rows and columns in a new order, and the way between the two orders."""

    matrix: Any  # the new `Mat`
    rows: Any  # an `IS` with the old number of each of this rank's new rows
    metrics: Metrics
    _old: Any = field(repr=False)  # a vector of each layout
    _new: Any = field(repr=False)
    _scatter: Any = field(repr=False)

    def forward(self, vector: Any, out: Any = None) -> Any:
        """Collective. A vector of the old matrix in the new order, in `out` or a new `Vec`."""
        return self._moved(vector, self._old, out, self._new, "forward")

    def back(self, vector: Any, out: Any = None) -> Any:
        """Collective. A vector of the new matrix in the old order, in `out` or a new `Vec`."""
        return self._moved(vector, self._new, out, self._old, "reverse")

    def permute(self, matrix: Any) -> Any:
        """Collective. Another matrix of the old layout in the new order, such as the next time step's."""
        return _permuted(matrix, self.rows, self.forward)

    def _moved(self, vector: Any, source: Any, out: Any, target: Any, mode: str) -> Any:
        out = target.duplicate() if out is None else out
        for given, layout in ((vector, source), (out, target)):
            if not np.array_equal(given.getOwnershipRanges(), layout.getOwnershipRanges()):
                which = "old" if layout is self._old else "new"
                raise InputError(f"the vector is not laid out as the rows of the {which} matrix are")
        self._scatter.scatter(vector, out, mode=mode)
        return out


def distribute(matrix: Any, machine: Any, **options: Any) -> Distributed:
    """Collective on the communicator of `matrix`, an assembled square `Mat`, which stays as it is.

    `machine` is a `Machine` or what `read_machine` takes, with a PU for each rank. The `options` are those of
    `hetpart_core.partition`, with arrays for this rank's rows. A block's rows stay together and in order.
    """
    from petsc4py import PETSc

    if not isinstance(matrix, PETSc.Mat):
        raise InputError(f"expected a petsc4py Mat, not {type(matrix).__name__}")
    comm = matrix.getComm().tompi4py()
    with fail_together(comm):
        _check(matrix)
    block = matrix.getBlockSize()
    dofs = options.pop("dofs", None) or block
    if not isinstance(dofs, int | np.integer) or dofs % block:
        raise InputError(f"dofs is {dofs!r}, which is no multiple of the matrix's block size {block}")
    owners, metrics = partition_for_ranks(
        comm, _general(matrix).getValuesCSR(), machine, dofs=dofs, **options
    )
    old_rows = redistribute(comm, (np.zeros(len(owners) + 1, int), np.empty(0, int)), owners).old_rows
    rows = PETSc.IS().createBlock(block, (old_rows[::block] // block).astype(PETSc.IntType), matrix.getComm())
    old, new = matrix.createVecLeft(), PETSc.Vec().create(matrix.getComm())
    new.setSizes((len(old_rows), old.getSize()), block)
    new.setType(old.getType())
    first, stop = new.getOwnershipRange()
    places = PETSc.IS().createStride(stop - first, first, 1, matrix.getComm())
    way = Distributed(None, rows, metrics, old, new, PETSc.Scatter().create(old, rows, new, places))
    return replace(way, matrix=way.permute(matrix))


def _check(matrix: Any) -> None:
    if not matrix.handle or not matrix.isAssembled():
        raise InputError("the matrix is not assembled")
    if "aij" not in matrix.getType():
        raise InputError(f"a matrix of the type {matrix.getType()} has no sparse rows; convert it to aij")
    if matrix.getSize()[0] != matrix.getSize()[1] or len(set(matrix.getLocalSize())) > 1:
        raise InputError("the matrix must be square, with its columns laid out as its rows are")


def _general(matrix: Any) -> Any:
    """A symmetric type stores one triangle, which a permutation does not keep."""
    from petsc4py import PETSc

    return matrix.convert("aij", PETSc.Mat()) if "sbaij" in matrix.getType() else matrix


def _permuted(matrix: Any, rows: Any, forward: Any) -> Any:
    """With its null spaces, without which a solver fails or multigrid slows down."""
    from petsc4py import PETSc

    moved = _general(matrix).createSubMatrix(rows, rows)
    if "sbaij" in matrix.getType():
        moved.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        moved = moved.convert("sbaij")
    for kind in ("NullSpace", "TransposeNullSpace", "NearNullSpace"):
        space = getattr(matrix, f"get{kind}")()
        if space.handle:
            vectors = [forward(vector) for vector in space.getVecs()]
            getattr(moved, f"set{kind}")(
                PETSc.NullSpace().create(space.hasConstant(), vectors, moved.getComm())
            )
    return moved
