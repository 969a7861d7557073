"""Progress, warnings and errors, each one line on standard error."""

import contextlib
import logging
import shutil
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

from hetpart_core.errors import HetpartWarning
from hetpart_core.progress import logger, printable

QUIET_SECONDS = 1.0  # work that ends sooner shows no progress on a terminal
QUIET_SECONDS_IN_LOGS = 5.0
TICK_SECONDS = 0.2


def complain(message: str) -> None:
    """Print an error in one line. Only the indented last output of a failed worker gets lines of its own."""
    lines = "\n  ".join(map(printable, message.split("\n  ")))
    print(f"error: {lines}", file=sys.stderr, flush=True)


class _Progress(logging.Handler):
    """Shows INFO records as the current stage, in place on a terminal, and gives each other record a line."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self.stream = stream
        self.live = stream.isatty()
        self.finished = threading.Event()
        self._guard = threading.Lock()
        self._started = time.monotonic()
        self._stage = self._shown = ""

    def emit(self, record: logging.LogRecord) -> None:
        message = printable(record.getMessage())
        if record.levelno == logging.INFO:
            self._stage = message
        else:
            self.say(message)

    def say(self, line: str) -> None:
        with self._guard:
            self._erase()
            print(line, file=self.stream, flush=True)

    def end_stage(self) -> None:
        with self._guard:
            self._stage = ""
            self._erase()

    def tick(self) -> None:
        wait = QUIET_SECONDS if self.live else QUIET_SECONDS_IN_LOGS
        while not self.finished.wait(wait):
            wait = TICK_SECONDS
            with self._guard:
                self._draw(self._stage)

    def _draw(self, stage: str) -> None:
        line = f"[{time.monotonic() - self._started:.0f} s] {stage}"
        if stage and self.live:
            self.stream.write(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K")
            self._shown = stage
        elif stage and stage != self._shown:
            self.stream.write(f"{line}\n")
            self._shown = stage
        self.stream.flush()

    def _erase(self) -> None:
        if self.live and self._shown:
            self.stream.write("\r\x1b[K")
            self.stream.flush()
            self._shown = ""


class _Results:
    """Standard output, which takes the progress line away before a result lands on it."""

    def __init__(self, stream: TextIO, progress: _Progress) -> None:
        self._stream, self._progress = stream, progress

    def write(self, text: str) -> int:
        self._progress.end_stage()
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """While this lasts, the `hetpart` logger and warnings reach standard error."""
    progress = _Progress(sys.stderr)
    said: set[str] = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            progress.say(f"warning: {printable(str(message))}")

    with contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", HetpartWarning)
        warnings.showwarning = show_warning
        if progress.live:
            stack.enter_context(contextlib.redirect_stdout(_Results(sys.stdout, progress)))  # type: ignore[type-var]
        stack.callback(logger.setLevel, logger.level)
        stack.callback(logger.removeHandler, progress)
        stack.callback(progress.end_stage)
        stack.callback(progress.finished.set)
        logger.setLevel(logging.INFO)
        logger.addHandler(progress)
        threading.Thread(target=progress.tick, daemon=True).start()
        yield
