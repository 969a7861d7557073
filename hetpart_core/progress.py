"""Progress of long work, as records of the `hetpart` logger that a front end may show."""

import logging

logger = logging.getLogger("hetpart")


def stage(message: str) -> None:
    """Say what is being done now."""
    logger.info(message)
