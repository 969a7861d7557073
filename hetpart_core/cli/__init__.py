"""The entry of the `hetpart` command. It imports next to nothing before it can catch Ctrl-C."""

import gc
import io
import signal
import sys
from collections.abc import Sequence

INTERRUPTED = 130  # 128 + SIGINT, as shells report it


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the given arguments, or else the process's own, and return the exit status."""
    try:
        if arguments is None:
            return _run_as_program()
        from hetpart_core.cli.running import run

        return run(list(arguments))
    except KeyboardInterrupt as interrupt:
        # The notes hold the last output of a worker, which is printable already.
        print("error:", "\n".join(getattr(interrupt, "__notes__", ["interrupted"])), file=sys.stderr)
        return INTERRUPTED


def _run_as_program() -> int:
    interrupts = []

    def interrupt(*_: object) -> None:
        interrupts.append(KeyboardInterrupt())
        raise interrupts[-1]

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    # Importing the libraries makes a great many objects that all stay. The collector would walk them again
    # and again, and once more at exit. Commands that go through many graphs need it, though.
    if sys.argv[1:2] == ["partition"]:
        gc.set_threshold(500_000)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the locale cannot spell must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from hetpart_core.cli.running import run

        status = run(sys.argv[1:])
    except Exception:
        if not interrupts:  # C extensions turn Ctrl-C during their import into errors of other kinds
            raise
    finally:
        gc.freeze()
    if interrupts:
        raise interrupts[0]
    return status
