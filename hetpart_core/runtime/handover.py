"""Calls a function in a job's processes, which run this module, and brings its outcome back.

Request and outcome are pickles, which is safe because only the user can enter the job's folder.
"""

import logging
import mmap
import os
import pickle
import pkgutil
import socket
import sys
import traceback
import warnings
from pathlib import Path
from typing import Any

from hetpart_core.errors import HetpartError, HetpartWarning, PartitionerError, portable
from hetpart_core.progress import logger
from hetpart_core.runtime.environment import launched_rank
from hetpart_core.runtime.job import Job, WorkerError
from hetpart_core.runtime.world import job_world, last_words

ALIGNMENT = 64


def delegate(
    job: Job, request: Any, name: str, timeout: float | None, *, quote: bool = False, on_ranks: Any = None
) -> Any:
    """Return, log, warn and raise what `request()` does in the job. Ranks that return None have no say.

    With `quote`, a `PartitionerError` comes with the job's last output: a library that returns an error
    code has usually printed the reason. With `on_ranks`, all ranks call `on_ranks(comm, request)` instead.
    Only rank 0 then gets the request and gives the answer, so no other has to see the job's folder.
    """
    _write_request(job.folder, request)
    collective = [f"{on_ranks.__module__}:{on_ranks.__name__}", job.ranks] if on_ranks else []
    try:
        arguments = [job.folder, logger.getEffectiveLevel(), *collective]
        output, failure = job.run(__name__, arguments, name=name, timeout=timeout), None
    except WorkerError as error:
        output, failure = error.output, error
    outcome, said, records = _read_outcome(job.folder)
    for message in [*records, *([f"{name} printed: {output}"] if output.strip() else [])]:
        logger.debug("%s", message)
    for category, message in said:
        warnings.warn(message, category, stacklevel=2)
    # A rank that knows why it failed has said so, before it aborted the others.
    if isinstance(outcome, HetpartError):
        raise (
            WorkerError(str(outcome), output) if quote and isinstance(outcome, PartitionerError) else outcome
        )
    if failure or outcome is None:
        raise failure or WorkerError(f"{name} ended without an answer", output)
    return outcome


def serve(folder: Path, level: int, on_ranks: str = "", ranks: str = "") -> None:
    first = not launched_rank()
    if (first or not on_ranks) and not folder.is_dir():
        sys.exit(f"{socket.gethostname()} cannot see {folder}; set HETPART_SHARED_DIR to a shared folder")

    def report(outcome: object) -> None:
        """Write the outcome atomically, since another rank may abort this one at any time."""
        said = [
            (w.category if w.category.__module__ == "builtins" else HetpartWarning, str(w.message))
            for w in caught
        ]
        outcome = portable(outcome) if isinstance(outcome, HetpartError) else outcome
        draft = folder / f"draft.{os.urandom(8).hex()}"
        draft.write_bytes(pickle.dumps((outcome, list(dict.fromkeys(said)), records), protocol=5))
        os.replace(draft, folder / f"outcome.{launched_rank() or 0}")

    request: Any = _read_request(folder) if first or not on_ranks else None
    records = kept_debug_records(level)
    last_words.set(report)
    with warnings.catch_warnings(record=True, action="always", category=HetpartWarning) as caught:
        try:
            answer = _on_ranks(on_ranks, int(ranks), request) if on_ranks else request()
            if answer is not None:
                report(answer)
        except HetpartError as error:
            report(error)


def _on_ranks(function: str, ranks: int, request: Any) -> Any:
    comm = job_world(ranks)
    try:
        answer = pkgutil.resolve_name(function)(comm, request)
    except Exception:  # the other ranks would wait for this one
        traceback.print_exc()
        comm.Abort(1)
    return None if comm.rank else answer


def kept_debug_records(level: int) -> list[str]:
    """Set a worker's logger to its caller's level, and return the list that collects its DEBUG messages."""
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno <= logging.DEBUG:
            messages.append(record.getMessage())
        return record.levelno > logging.DEBUG

    logger.setLevel(level)
    logger.addFilter(keep)
    return messages


def _write_request(folder: Path, request: object) -> None:
    """Write the arrays to a file of their own, which the ranks of one host map and so share."""
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(request, protocol=5, buffer_callback=buffers.append)
    spans = []
    try:
        with (folder / "arrays").open("wb") as file:
            for buffer in buffers:
                file.write(bytes(-file.tell() % ALIGNMENT))
                spans.append((file.tell(), file.write(buffer.raw())))
            file.write(b"\0")  # an empty file cannot be mapped
        (folder / "request").write_bytes(pickle.dumps((pickled, spans)))
    except OSError as error:
        raise PartitionerError(f"cannot hand the graph over in {folder.parent}: {error.strerror}") from None


def _read_request(folder: Path) -> Any:
    pickled, spans = pickle.loads((folder / "request").read_bytes())
    with (folder / "arrays").open("rb") as file:
        mapped = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    return pickle.loads(pickled, buffers=[mapped[start : start + length] for start, length in spans])


def _read_outcome(folder: Path) -> tuple[Any, list[tuple[type[Warning], str]], list[str]]:
    """Return the lowest rank's outcome. Listing the folder also refreshes a network file system's cache."""
    ranks = [int(file.suffix[1:]) for file in folder.glob("outcome.*")]
    return pickle.loads((folder / f"outcome.{min(ranks)}").read_bytes()) if ranks else (None, [], [])


if __name__ == "__main__":
    serve(Path(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:])
