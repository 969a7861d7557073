"""Host ranges as Slurm writes them: `rack[1-2]n[01-16],login`."""

import itertools
import math
import re
from collections.abc import Sequence

from hetpart_core.errors import InputError
from hetpart_core.machines.fields import quoted

MAX_HOSTS = 2**18
MAX_NAME = 255  # as in the DNS

_ITEM = re.compile(r"(?:[^\s,\[\]]|\[[^\[\]]*\])++")
_SPAN = re.compile(r"\s*([0-9]{1,18})\s*(?:-\s*([0-9]{1,18})\s*)?")


def check_host_count(hosts: int) -> None:
    if hosts > MAX_HOSTS:
        raise InputError(f"there are more than {MAX_HOSTS:,} hosts, which is the limit")


def expand_hosts(text: str) -> list[str]:
    """The names, which are counted before any is made."""
    if not re.fullmatch(r"[\s,]*", _ITEM.sub("", text)):
        raise InputError(f"the brackets in the host range {quoted(text)} do not match")
    if "=" in text:
        raise InputError(f"{quoted(text)} is no host range")
    items = []
    for item in _ITEM.findall(text):
        parts = re.split(r"[\[\]]", item)
        brackets = [[_span(span, item) for span in part.split(",")] for part in parts[1::2]]
        if sum(map(len, parts[::2])) + sum(max(width for _, width in spans) for spans in brackets) > MAX_NAME:
            raise InputError(f"the host name {quoted(item)} is longer than {MAX_NAME} characters")
        items.append((parts[::2], brackets))
    check_host_count(sum(math.prod(sum(len(s) for s, _ in spans) for spans in b) for _, b in items))
    if not items:
        raise InputError("the host range is empty")
    hosts = []
    for words, brackets in items:
        numbers = [[str(n).zfill(width) for span, width in spans for n in span] for spans in brackets]
        for chosen in itertools.product(*numbers):
            hosts.append("".join(map(str.__add__, words, (*chosen, ""))))
    return hosts


def _span(text: str, item: str) -> tuple[range, int]:
    match = _SPAN.fullmatch(text)
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise InputError(f"{quoted(text)} in the host range {quoted(item)} is no rising range like 01-16")
    return range(int(match[1]), int(match[2] or match[1]) + 1), len(match[1])


def compress_hosts(hosts: Sequence[str]) -> str:
    """The range that expands to these names in this order."""
    items = []
    for stem, run in itertools.groupby(hosts, lambda host: host.rstrip("0123456789")):
        endings = [host[len(stem) :] for host in run]
        if len(endings) == 1 or not all(0 < len(ending) <= 18 for ending in endings):
            items += [stem + ending for ending in endings]
            continue
        spans: list[list[str]] = []
        for ending in endings:
            if spans and ending == str(int(spans[-1][1]) + 1).zfill(len(spans[-1][0])):
                spans[-1][1] = ending
            else:
                spans.append([ending, ending])
        items.append(f"{stem}[{','.join(a if a == b else f'{a}-{b}' for a, b in spans)}]")
    return ",".join(items)
