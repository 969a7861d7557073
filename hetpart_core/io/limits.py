"""What a file may claim or expand to, checked before anything of that size is allocated."""

from hetpart_core.errors import InputError
from hetpart_core.kernels.memory import memory_limit
from hetpart_core.model.graph import MAX_EDGES, MAX_VERTICES

MAX_UNLISTED = 10_000_000  # vertices that cost a file no bytes: empty rows, the points of a regular grid
MAX_REPEATED = 2_000_000  # entries that includes, macros and references make a reader go through again
MAX_RATIO, ANY_RATIO = 200, 128 << 20  # of a compression, and the bytes that may come at any ratio
BYTES_PER_LINE = 16  # what a line counts for on top, since many short ones take long to read
BYTES_PER_VALUE = 32  # in a file with a value for each vertex, which may well be one value throughout


def size_fault(
    vertices: int = 0,
    listed: int = 0,
    edges: int = 0,
    *,
    unpacked: int = 0,
    packed: int | None = None,
    values: int = 0,
    lines: int = 0,
) -> str | None:
    """Why a file that holds `listed` numbers cannot have so many vertices and edges, or None if it can.

    Ask before allocating what a header claims. `unpacked` is the bytes that an archive would unpack to, and
    `packed` those that they come from. So many `values` may be among them however well they compress.
    `lines` is the number of their lines.
    """
    if (
        packed is not None
        and unpacked + BYTES_PER_LINE * lines > ANY_RATIO + MAX_RATIO * packed + BYTES_PER_VALUE * values
    ):
        return f"it unpacks to over {MAX_RATIO} times its size; if that is right, unpack it first"
    if unpacked >> 24 and unpacked > memory_limit() / 2:
        return "it unpacks to more than half of the memory that this process may use"
    if vertices > MAX_VERTICES:
        return f"{vertices:,} vertices are more than the limit of {MAX_VERTICES:,}"
    if edges > MAX_EDGES:
        return f"{edges:,} edges are more than the limit of {MAX_EDGES:,}"
    if vertices > listed + MAX_UNLISTED:
        return f"the file claims {vertices:,} vertices but lists too few; {MAX_UNLISTED:,} may go unlisted"
    return None


class Expansion:
    """Counts the entries that a file repeats. `what` repeats them, as in "macros and includes"."""

    def __init__(self, what: str, most: float = MAX_REPEATED) -> None:
        self.what, self.most, self.count = what, most, 0.0

    def add(self, entries: float) -> None:
        """Raise InputError once the entries are too many."""
        self.count += entries
        if self.count > self.most:
            raise InputError(f"its {self.what} expand to more than {self.most:,.0f} entries")
