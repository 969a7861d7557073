"""How many cores this process may use, by its CPU affinity, its cgroups' quotas and Slurm."""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

MAX_THREADS = 1024
_PROCESS = Path("/proc/self")


def available_cores() -> int:
    """The cores for this process's threads."""
    return _least(_host_cores(), _slurm_cores("SLURM_CPUS_PER_TASK") or _slurm_share())


def cores_for_ranks() -> int:
    """The cores for ranks that this process starts on its host, where the job's other tasks count too."""
    return _least(_host_cores(), _slurm_cores("SLURM_CPUS_ON_NODE"))


def _host_cores() -> int:
    try:
        allowed = len(os.sched_getaffinity(0))
    except (AttributeError, OSError):
        allowed = os.cpu_count() or 1
    return _least(allowed, *map(_quota, _cgroups()))


def _least(cores: int, *limits: int | None) -> int:
    return min([cores, *filter(None, limits)])


def _slurm_cores(name: str) -> int | None:
    """salloc's shell has the job's variables, but may run on the login node, which they do not describe.

    Only what Slurm starts on a node of the job has SLURMD_NODENAME.
    """
    return _positive(os.environ.get(name, "")) if "SLURMD_NODENAME" in os.environ else None


def _slurm_share() -> int | None:
    """Without --cpus-per-task, a step's tasks on this node share its CPUs. A batch script is one task."""
    cores, tasks = _slurm_cores("SLURM_CPUS_ON_NODE"), os.environ.get("SLURM_GTIDS", "").split(",")
    if cores and all(task.isdecimal() for task in tasks):
        return max(1, cores // len(tasks))
    return cores


def _cgroups() -> Iterator[Path]:
    """The folders of this process's CPU cgroups and of those above them, as far up as they are mounted."""
    paths = {}
    for line in _read(_PROCESS / "cgroup").splitlines():
        if match := re.fullmatch(r"\d+:([^:]*):(/.*)", line):
            if not match[1]:
                paths["cgroup2"] = PurePosixPath(match[2])
            elif "cpu" in match[1].split(","):
                paths["cgroup"] = PurePosixPath(match[2])
    for line in _read(_PROCESS / "mountinfo").splitlines():
        match = re.fullmatch(r"(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S* (\S+)", line)
        if not match or match[3] not in paths or (match[3] == "cgroup" and "cpu" not in match[4].split(",")):
            continue
        # A container may mount only its own part of the tree.
        path, top, mount = paths[match[3]], _unescaped(match[1]), Path(_unescaped(match[2]))
        if path.is_relative_to(top) and ".." not in path.parts:
            own = path.relative_to(top)
            yield from (mount / group for group in (own, *own.parents))


def _quota(group: Path) -> int | None:
    """In cores, rounded up so that all of it can be used. "max" and -1 stand for no quota."""
    words = (
        _read(group / "cpu.max")
        or f"{_read(group / 'cpu.cfs_quota_us')} {_read(group / 'cpu.cfs_period_us')}"
    )
    match [_positive(word) for word in words.split()]:
        case [int(quota), int(period)]:
            return -(-quota // period)
    return None


def _positive(text: str) -> int | None:
    try:
        number = int(text)
    except ValueError:
        return None
    return number if number > 0 else None


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def _read(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except (OSError, ValueError):
        return ""
