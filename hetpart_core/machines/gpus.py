"""What is assumed of a GPU, since no inventory states its speed and few its memory."""

import re

from hetpart_core.machines.description import PuGroup

SPEED = 16.0  # in cores: the fastest PUs in the study of Tzovas, Predari and Meyerhenke
MEMORY = 16.0 * 2**30


def gpu(name: str, count: int = 1, memory: float | None = None) -> PuGroup:
    """A GPU always gets a memory of its own: a share of the host's would overflow the device."""
    ground = ""
    if memory is None:
        named = re.search(r"(?<![0-9])([0-9]{1,4}) ?gi?b", name, re.IGNORECASE)
        memory = int(named[1]) * 1e9 if named else MEMORY
        ground = "from its name" if named else "a guess"
    return PuGroup(name, count, SPEED, memory, speed_assumed="a guess", memory_assumed=ground)
