"""Checks that run on three ranks, in the Python that has DOLFINx."""

import inspect
import runpy
from pathlib import Path

import dolfinx
import numpy as np
import ufl
from dolfinx import mesh
from hetpart_dolfinx import partitioner
from mpi4py import MPI

import hetpart_core as hp

example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "solvers" / "dolfinx_poisson.py"))
comm, MACHINE, SIDE = MPI.COMM_WORLD, hp.Machine([3, 1, 1]), 20
integral = example["integral"]


def square(mode, machine=MACHINE, **options):
    own = {} if dolfinx.__version__.startswith("0.5") else {"ghost_mode": mode}
    ours = partitioner(machine, **own, **options)
    return mesh.create_unit_square(comm, SIDE, SIDE, ghost_mode=mode, partitioner=ours)


def cells(domain):
    """The old numbers of this rank's own cells, and of its ghosts."""
    numbers, owned = np.array(domain.topology.original_cell_index), domain.topology.index_map(2).size_local
    return numbers[:owned], numbers[owned:]


def check_the_solution_is_the_serial_one_in_each_ghost_mode():
    serial = mesh.create_unit_square(MPI.COMM_SELF, SIDE, SIDE)
    u = example["solve"](serial)
    for mode in (mesh.GhostMode.none, mesh.GhostMode.shared_facet):
        domain = square(mode)
        own = example["solve"](domain)
        assert np.isclose(integral(own * own * ufl.dx, domain), integral(u * u * ufl.dx, serial), rtol=1e-9)
        assert len(cells(domain)[0]) <= 1.03 * [480, 160, 160][comm.rank]
    # Only with the right ghosts is every inner facet integrated, and once.
    assert np.isclose(
        integral(ufl.avg(own) * ufl.dS, domain), integral(ufl.avg(u) * ufl.dS, serial), rtol=1e-9
    )


def check_the_ghosts_are_the_cells_across_a_facet_and_no_others():
    assert not len(cells(square(mesh.GhostMode.none))[1])
    serial = mesh.create_unit_square(MPI.COMM_SELF, SIDE, SIDE)
    serial.topology.create_connectivity(1, 2)
    sides, numbers = serial.topology.connectivity(1, 2), cells(serial)[0]
    pairs = [set(numbers[sides.links(facet)].tolist()) for facet in range(sides.num_nodes)]
    own, ghosts = (set(part.tolist()) for part in cells(square(mesh.GhostMode.shared_facet)))
    assert ghosts == set().union(*(pair for pair in pairs if pair & own)) - own


def check_memory_holds_and_a_rank_may_stay_empty():
    own = cells(square(mesh.GhostMode.shared_facet, hp.Machine([3, 0, 1], [300, 900, 900]), seed=2))[0]
    assert len(own) <= [300, 0, 515][comm.rank] and comm.allreduce(len(own)) == 800


def check_a_workload_keeps_cells_off_a_small_rank():
    machine = hp.Machine([3, 1, 1], ["1.3 MB", "9 MB", "9 MB"])
    workload = {"bytes_per_vertex": "1 kB", "bytes_per_edge": 0, "reserve": "1 MB"}
    own = cells(square(mesh.GhostMode.shared_facet, machine, workload=workload))[0]
    assert 250 < comm.bcast(len(own)) <= 300


def from_cells(machine, **options):
    """A strip of 60 triangles, of which rank 1 brings none."""
    triangles = (np.arange(60)[:, None] + np.arange(3))[[slice(20), slice(0), slice(20, 60)][comm.rank]]
    points = np.column_stack(np.divmod(np.arange(0 if comm.rank else 62), 2)).astype(float)
    element = mesh.create_unit_square(MPI.COMM_SELF, 1, 1).ufl_domain().ufl_coordinate_element()
    names = list(inspect.signature(mesh.create_mesh).parameters)[2:4]  # whose order has changed
    given = {name: points if name == "x" else ufl.Mesh(element) for name in names}
    return mesh.create_mesh(comm, triangles, **given, partitioner=partitioner(machine, **options))


def check_create_mesh_takes_it_with_options_for_the_cells_of_each_rank():
    fixed = np.full([20, 0, 40][comm.rank], -1)
    fixed[-1:] = 1
    own = cells(from_cells(MACHINE, fixed=fixed))[0]
    assert comm.allgather(len(own))[0] <= 37 and ({19, 59} <= set(own)) == (comm.rank == 1)


def check_a_wrong_machine_is_one_error_on_all_ranks():
    try:
        from_cells("2x1")
    except hp.InputError as error:
        assert "2 PUs, but there are 3 ranks" in str(error)
    else:
        raise AssertionError("no error")


for name, check in list(globals().items()):
    if name.startswith("check_"):
        check()
        if comm.rank == 0:
            print(name)
