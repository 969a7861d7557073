"""The short description: groups of count x speed : memory, as in `8x16:40GiB,88x1:4GiB`."""

import re

from hetpart_core.errors import InputError
from hetpart_core.machines.description import Description, NodeGroup, PuGroup
from hetpart_core.machines.fields import MemoryReader, amount, count, quoted

_TIMES = "[xX*\N{MULTIPLICATION SIGN}]"
_GROUP = re.compile(rf"([^:]+?){_TIMES}([^:]+)(?::(.+))?")


def is_short(text: str) -> bool:
    """Whether this is meant as a description, however wrong, and not as the name of a file."""
    return bool(re.match(rf"\s*[-+]?[0-9.]+\s*({_TIMES}|:|,|$)", text)) and not re.search(
        r"/|\.[a-z]{3}", text
    )


def parse_short(text: str) -> Description:
    memory = MemoryReader()
    groups = []
    for part in text.strip().removesuffix(",").split(","):
        match = _GROUP.fullmatch(part.strip())
        if not match:
            raise InputError(f"{quoted(part)} is not count x speed : memory, as in 8x16:40GiB or 88x1")
        groups.append(
            PuGroup(
                count=count(match[1], "the count"),
                speed=amount(match[2], "the speed"),
                memory=None if match[3] is None else memory(match[3]),
            )
        )
    return Description(NodeGroup(pus=tuple(groups)), "bytes" if memory.in_bytes else None)
