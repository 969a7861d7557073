"""Progress of long work, as records of the `hetpart` logger that a front end may show."""

import logging

logger = logging.getLogger("hetpart")


def stage(message: str) -> None:
    """Say what is being done now."""
    logger.info(message)


def printable(text: str) -> str:
    """Return one line, in which text from a file cannot steer the terminal."""
    line = " ".join(part.strip() for part in text.splitlines())
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)
