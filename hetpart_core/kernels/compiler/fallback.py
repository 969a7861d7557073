"""Hands over to the plain back end (`plain.py`) when ours fails."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from hetpart_core.kernels.compiler.watching import history
from hetpart_core.progress import logger

VARIABLE = "HETPART_PLAIN_NUMBA"


class CompileError(Exception):
    """Our back end failed, at this kernel if one is named."""

    def __init__(self, cause: str, kernel: Any = None) -> None:
        super().__init__(cause)
        self.kernel = kernel


def is_plain() -> bool:
    """Says whether the plain back end is forced, or has taken over."""
    return history.fell_back or os.environ.get(VARIABLE, "") not in ("", "0")


def one_line(error: BaseException) -> str:
    """Returns the start of an error's text, which numba spreads over many lines."""
    kind = "" if isinstance(error, CompileError) else f"{type(error).__name__}: "
    return " ".join(f"{kind}{error}".split())[:300]


@contextlib.contextmanager
def falling_back(kernel: Any) -> Iterator[None]:
    """Turns an error into a warning, unless the plain back end fails too: then the kernel is at fault."""
    try:
        yield
        return
    except Exception as error:
        logger.debug("The kernel compiler failed.", exc_info=True)
        kernel, cause = getattr(error, "kernel", None) or kernel, one_line(error)
    for entry in kernel.plain_entries:
        _ = entry.dispatcher
    history.fell_back = True
    logger.warning(
        f"warning: hetpart's kernel compiler failed ({cause}). Plain numba takes over, which is slower and "
        f"gives the same results. {VARIABLE}=1 chooses it from the start."
    )
