! Reads a piece that `hetpart split --piece-format text` has written, and says whom it sends how much.
program read_piece
  use iso_fortran_env, only: int64, real64
  implicit none
  character(256) :: path, name, kind
  character(256), allocatable :: words(:, :)
  integer(int64), allocatable :: integers(:, :), neighbours(:), starts(:)
  real(real64), allocatable :: reals(:, :)
  integer :: file, rows, columns, status, i

  call get_command_argument(1, path)
  open (newunit=file, file=path, status='old', action='read')
  do
    read (file, *, iostat=status) name, kind, rows, columns
    if (status /= 0) exit
    allocate (integers(columns, rows), reals(columns, rows), words(columns, merge(rows, 0, kind == 'word')))
    if (kind == 'integer') read (file, *) integers
    if (kind == 'real') read (file, *) reals
    if (kind == 'word') read (file, *) words
    if (name == 'neighbours') neighbours = integers(1, :)
    if (name == 'send_indptr') starts = integers(1, :)
    deallocate (integers, reals, words)
  end do
  do i = 1, size(neighbours)
    print '(i0, " values to rank ", i0)', starts(i + 1) - starts(i), neighbours(i)
  end do
end program
