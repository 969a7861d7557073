"""How much memory this process may use, by the computer, its cgroups and `ulimit`."""

import contextlib
import math
import os
from pathlib import Path


def memory_limit(root: Path = Path("/")) -> float:
    """Return the most bytes that this process could ever hold."""
    return min([math.inf, *_physical(), *_cgroup_limits(root), *_ulimits()])


def free_memory(root: Path = Path("/")) -> int | None:
    """Return what the system has available, or what the process's cgroup allows if that is less."""
    try:
        bounds = [1024 * int((root / "proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])]
    except (OSError, ValueError, IndexError):
        bounds = _physical()
    return min([*bounds, *_cgroup_limits(root)], default=None)


def _physical() -> list[int]:
    try:
        return [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    except (AttributeError, OSError, ValueError):
        return []


def _ulimits() -> list[int]:
    try:
        import resource
    except ImportError:
        return []
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return [limit for limit in limits if limit != resource.RLIM_INFINITY]


def _cgroup_limits(root: Path) -> list[int]:
    """Return the limits of this process's cgroup and of those above it, in versions 1 and 2."""
    files, limits = [], []
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                group = Path(name.lstrip("/"))
                file = "memory.limit_in_bytes" if controllers else "memory.max"
                files += [root / "sys/fs/cgroup" / controllers / at / file for at in (group, *group.parents)]
    for own in files:
        with contextlib.suppress(OSError, ValueError):  # "max" is no limit
            limits.append(int(own.read_text()))
    return limits
