! Splits a ring of 1,000 vertices with the interfaces of METIS and of ParMETIS, and prints the parts' sizes.
program ring
  use mpi
  implicit none
  integer, parameter :: n = 1000, parts = 4
  integer :: xadj(n + 1), adjncy(2 * n), part(n), work(n), edges(2 * n), options(40), sizes(parts)
  integer :: cut, status, v, rank, ranks, own
  integer, allocatable :: vtxdist(:)
  integer, external :: METIS_PartGraphKway, ParMETIS_V3_PartKway
  real :: shares(parts) = 0.25, tolerance(1) = 1.001

  call MPI_Init(status)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, status)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, status)
  xadj = [(2 * v + 1, v = 0, n)]
  adjncy = [(modulo(v - 2, n) + 1, modulo(v, n) + 1, v = 1, n)]
  work = 1
  edges = 1

  if (rank == 0) then
    call METIS_SetDefaultOptions(options)
    options(18) = 1  ! numbering from 1
    status = METIS_PartGraphKway(n, 1, xadj, adjncy, work, work, edges, parts, shares, tolerance, options, cut, part)
    if (status /= 1) error stop
    print *, [(count(part == v), v = 1, parts)]
  end if

  vtxdist = [(n * v / ranks + 1, v = 0, ranks)]
  own = vtxdist(rank + 2) - vtxdist(rank + 1)
  options = 0
  status = ParMETIS_V3_PartKway(vtxdist, xadj, adjncy(2 * vtxdist(rank + 1) - 1:), work, edges, 0, 1, 1, parts, &
                                shares, tolerance, options, cut, part, MPI_COMM_WORLD)
  if (status /= 1) error stop
  call MPI_Reduce([(count(part(:own) == v), v = 1, parts)], sizes, parts, MPI_INTEGER, MPI_SUM, 0, &
                  MPI_COMM_WORLD, status)
  if (rank == 0) print *, sizes
  call MPI_Finalize(status)
end program
