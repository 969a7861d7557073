"""The `hetpart` command: runs one subcommand and turns its outcome into an exit status."""

import contextlib
import gc
import io
import logging
import os
import sys
import warnings
from collections.abc import Sequence

from hetpart_core.cli.terminal import complain, reporting
from hetpart_core.errors import DoesNotFitError, HetpartError, InputError
from hetpart_core.progress import logger
from hetpart_core.runtime.environment import own_rank

INTERRUPTED = 130  # 128 + SIGINT, as shells report it
PIPE_CLOSED = 141  # 128 + SIGPIPE


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the given arguments, or else the process's own, and return the exit status."""
    if arguments is not None:
        return _run(list(arguments))
    # Importing the libraries makes a great many objects that all stay. The collector would walk them again
    # and again, and once more at exit. Commands that go through many graphs need it, though.
    if sys.argv[1:2] == ["partition"]:
        gc.set_threshold(500_000)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the locale cannot spell must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(sys.argv[1:])
    finally:
        gc.freeze()


def _assist(arguments: list[str]) -> int:
    """Rank 0 speaks for all, also of a wrong option: a launcher that saw another fail first would stop it."""
    from hetpart_core.cli.app import run_command

    logger.addHandler(logging.NullHandler())
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
        return run_command(arguments)
    return 0


def _run(arguments: list[str]) -> int:
    try:
        if arguments[:1] == ["partition"] and own_rank():
            return _assist(arguments)
        with reporting():
            from hetpart_core.cli.app import run_command

            status = run_command(arguments)
            sys.stdout.flush()
    except KeyboardInterrupt as interrupt:
        complain("error", "\n".join(getattr(interrupt, "__notes__", ["interrupted"])))
        return INTERRUPTED
    except HetpartError as error:
        complain("error", str(error))
        return error.exit_status
    except BrokenPipeError:
        # Python flushes once more at exit, and would report the pipe then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        complain("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return InputError.exit_status
    except MemoryError:
        complain("error", "this computer ran out of memory")
        return DoesNotFitError.exit_status
    return status
