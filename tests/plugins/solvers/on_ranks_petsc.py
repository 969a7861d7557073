"""Checks that run on three ranks, in the Python that has petsc4py."""

import runpy
import warnings
from pathlib import Path

import numpy as np
from hetpart_petsc import distribute
from mpi4py import MPI
from petsc4py import PETSc

import hetpart_core as hp

example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "solvers" / "petsc_cg.py"))
comm, MACHINE, SIDE = MPI.COMM_WORLD, hp.Machine([3, 1, 1]), 40


def refusal(call):
    try:
        call()
    except hp.HetpartError as error:
        return str(error)
    raise AssertionError("no error")


def from_dense(dense, rows, block=1, kind="aij"):
    matrix = PETSc.Mat().create()
    matrix.setSizes(((rows[comm.rank], len(dense)),) * 2, block)
    matrix.setType(kind)
    matrix.setUp()
    if kind == "sbaij":
        matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
    for row in range(*matrix.getOwnershipRange()):
        columns = np.flatnonzero(dense[row]).astype(PETSc.IntType)
        matrix.setValues([row], columns, dense[row, columns])
    matrix.assemble()
    return matrix


def assert_same_products(old, moved):
    x = old.createVecRight()
    x.setRandom()
    assert (moved.back(moved.matrix * moved.forward(x)) - old * x).norm() < 1e-12 * x.norm()


def chain(nodes, block):
    return np.kron(3 * np.eye(nodes) - np.eye(nodes, k=1) - np.eye(nodes, k=-1), 1 + np.eye(block))


def check_a_workload_is_read_by_its_name():
    machine = hp.Machine([3, 1, 1], "1 GiB")
    for partitioner in ("auto", "metis"):
        moved = distribute(example["laplacian"](SIDE), machine, workload="petsc-cg", partitioner=partitioner)
        assert "reserved on each PU" in moved.metrics.memory_rule
    assert "did you mean" in refusal(lambda: distribute(moved.matrix, machine, workload="petsc-gc"))


def check_cg_gives_the_solution_of_the_old_system_and_ranges_follow_the_targets():
    A = example["laplacian"](SIDE)
    x, b = A.createVecs()
    b.array[:] = np.sin(np.arange(*b.getOwnershipRange()))
    example["solver"](A).solve(b, x)
    moved = distribute(A, MACHINE)
    y = moved.matrix.createVecRight()
    example["solver"](moved.matrix).solve(moved.forward(b), y)
    assert (moved.back(y) - x).norm() < 1e-8 * x.norm()
    sizes = np.diff(moved.matrix.getOwnershipRanges())
    assert sizes.tolist() == moved.metrics.loads.tolist()
    assert (sizes <= 1.03 * np.array([960, 320, 320])).all()
    assert (moved.permute(A) - moved.matrix).norm() == 0


def check_blocks_stay_whole_in_every_type_and_from_ranks_without_rows():
    for kind in ("aij", "baij", "sbaij"):
        A = from_dense(chain(30, 3), [0, 90, 0], 3, kind)
        moved = distribute(A, "1x3,2x1")
        assert moved.matrix.getBlockSize() == 3 and moved.matrix.getType() == A.getType()
        old = moved.rows.getIndices().reshape(-1, 3)
        assert (old == old[:, :1] + np.arange(3)).all() and not (old[:, 0] % 3).any()
        assert np.diff(moved.matrix.getOwnershipRanges()).tolist() == [54, 18, 18]
        assert_same_products(A, moved)


def check_a_pu_without_speed_gets_no_rows():
    A = from_dense(chain(30, 1), [10, 10, 10])
    moved = distribute(A, hp.Machine([1, 0, 1]))
    assert np.diff(moved.matrix.getOwnershipRanges()).tolist() == [15, 0, 15]
    assert_same_products(A, moved)


def check_options_are_for_the_own_rows():
    A = example["laplacian"](SIDE)
    rows = np.arange(*A.getOwnershipRange())
    moved = distribute(
        A,
        hp.Machine([3, 1, 1], [500, 2000, 2000]),
        fixed=np.where(rows == 0, 2, -1),
        together=np.where(rows % SIDE == 7, 0, -1),
        edge_weights=True,
        eps=0.01,
    )
    owned = comm.allgather(set(moved.rows.getIndices().tolist()))
    assert len(owned[0]) <= 500 and 0 in owned[2]
    assert any(set(range(7, SIDE * SIDE, SIDE)) <= own for own in owned)


def check_only_what_cannot_run_distributed_is_gathered():
    A = example["laplacian"](SIDE)
    coords = np.column_stack(np.divmod(np.arange(*A.getOwnershipRange()), SIDE))
    for name, gathers in (("metis", True), ("geoRef", False), ("auto", False)):
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", hp.HetpartWarning)
            assert_same_products(A, distribute(A, MACHINE, partitioner=name, coords=coords))
        assert ["gathers" in str(warning.message) for warning in heard] == [True] * (
            gathers and not comm.rank
        )


def check_the_volume_of_an_unsymmetric_matrix_is_what_petsc_sends():
    rng, n = np.random.default_rng(0), 300
    dense = np.eye(n) + np.triu(rng.random((n, n)) < 0.1) - np.triu(np.ones((n, n)), 30)
    A = from_dense(np.where(dense > 0, dense, 0), [200, 0, 100])
    for options in ({}, {"objective": "volume"}, {"partitioner": "metis"}):
        with warnings.catch_warnings(action="ignore"):
            moved = distribute(A, MACHINE, **options)
        assert_same_products(A, moved)
        PETSc.Log.begin()
        x, y = moved.matrix.createVecs()
        before = PETSc.Log.Event("MatMult").getPerfInfo()["messageLength"]
        moved.matrix.mult(x, y)
        length = PETSc.Log.Event("MatMult").getPerfInfo()["messageLength"] - before
        # PETSc logs each message's bytes at both of its ends.
        assert comm.allgather(length / 8) == (moved.metrics.sent + moved.metrics.received).tolist()
    assert moved.metrics.total_comm_volume < distribute(A, MACHINE, symmetric=True).metrics.total_comm_volume


def check_null_spaces_come_along():
    A = example["laplacian"](SIDE)
    vector = A.createVecRight()
    vector.setRandom()
    vector.normalize()
    A.setNearNullSpace(PETSc.NullSpace().create(vectors=[vector]))
    A.setNullSpace(PETSc.NullSpace().create(constant=True))
    moved = distribute(A, MACHINE)
    assert moved.matrix.getNullSpace().hasConstant()
    assert (moved.back(moved.matrix.getNearNullSpace().getVecs()[0]) - vector).norm() == 0


def check_bad_requests_are_one_error_on_all_ranks():
    A = example["laplacian"](SIDE)
    assert "2 PUs, but there are 3 ranks" in refusal(lambda: distribute(A, "2x1"))
    assert "is missing" in refusal(lambda: distribute(A, "3x1:10"))
    assert "did you mean 'eps'" in refusal(lambda: distribute(A, MACHINE, epss=0.1))
    assert "rank 0: fixed has 1 entries" in refusal(lambda: distribute(A, MACHINE, fixed=[0]))
    assert "not assembled" in refusal(lambda: distribute(PETSc.Mat().createAIJ(9), MACHINE))
    moved = distribute(A, MACHINE)
    assert "not laid out" in refusal(lambda: moved.back(A.createVecRight()))


for name, check in list(globals().items()):
    if name.startswith("check_"):
        check()
        PETSc.Sys.Print(name, np.dtype(PETSc.IntType).name)
