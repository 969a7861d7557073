"""Runs one subcommand and turns its outcome into an exit status."""

import contextlib
import logging
import os
import sys
import warnings

from hetpart_core.cli.app import run_command
from hetpart_core.cli.terminal import complain, reporting
from hetpart_core.errors import DoesNotFitError, HetpartError, InputError
from hetpart_core.progress import logger
from hetpart_core.runtime.environment import own_rank

PIPE_CLOSED = 141  # 128 + SIGPIPE, as shells report it


def run(arguments: list[str]) -> int:
    """Run a command, report its error if it has one, and return the exit status."""
    try:
        if arguments[:1] == ["partition"] and own_rank():
            return _run_silently(arguments)
        with reporting():
            status = run_command(arguments)
            sys.stdout.flush()
    except HetpartError as error:
        complain(str(error))
        return error.exit_status
    except BrokenPipeError:
        # Python flushes once more at exit, and would report the pipe then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return InputError.exit_status
    except MemoryError:
        complain("this computer ran out of memory")
        return DoesNotFitError.exit_status
    return status


def _run_silently(arguments: list[str]) -> int:
    """Leave all reporting to rank 0, which a launcher would stop if it saw another rank fail first."""
    logger.addHandler(logging.NullHandler())
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
        return run_command(arguments)
    return 0
