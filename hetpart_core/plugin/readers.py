"""What plugins declare: readers of graph files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Case:
    """A solver's folder: where it wants its partition, and what else it needs to run on that."""

    output: Path
    output_format: str
    instructions: Callable[[Path, int], str]  # for the user, given the partition's file and the PUs
    update: Callable[[Path, int], str]  # follows them, and says what is left to do
    write: Callable[[Path, Any], None] | None = (
        None  # any further files, given the partition's and the blocks
    )


@dataclass(frozen=True)
class Reader:
    """A file format. A plugin's `hetpart_readers` returns a list of them.

    A file goes to the reader whose `signature` matches, else to the one that lists its extension, else to the
    one that recognizes it. A folder goes to the reader whose `case` knows it.

    Args:
        name: What `--input-format` takes.
        run: `run(path)` returns a `Graph`, a SciPy sparse matrix, a NetworkX graph, a meshio mesh, or the
            toolkit's `Mesh`, `Meshed`, `Labelled` or `Weighted`.
        summary: One line for `hetpart list`.
        extensions: Endings of file names, such as ".mtx".
        signature: A regular expression, as bytes, that matches at the start of such a file.
        recognize: `recognize(path)` says whether the content is of this format.
        distributed: The collective `distributed(comm, path)` reads this rank's share of an uncompressed file,
            and returns what `make_rows` does, or its rows as a SciPy matrix.
        keywords: Which of "periodic" and "region" `run` takes, as `read_graph` does.
        case: `case(path, region)` returns the toolkit's `Case` for a solver's folder of this format, or None.

    Example:
        >>> import scipy.sparse as sp
        >>> @hp.hookimpl
        ... def hetpart_readers():
        ...     return [hp.Reader("dense", lambda path: sp.csr_array(np.loadtxt(path)), extensions=[".den"])]
    """

    name: str
    run: Callable[..., Any]
    summary: str = ""
    extensions: Sequence[str] = ()
    signature: bytes | None = None
    recognize: Callable[[Path], bool] | None = None
    distributed: Callable[[Any, Path], Any] | None = None  # collective: this rank's Rows of the file
    keywords: Sequence[str] = ()  # of "periodic" and "region", those that `run` takes as `read_graph` does
    case: Callable[[Path, str | None], Case | None] | None = None  # of a folder or empty file, and a region
