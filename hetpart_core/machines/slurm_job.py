"""The running Slurm job's allocation: a PU for each task, in the order of the ranks."""

import itertools
import math
import os
import re
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hetpart_core.errors import InputError
from hetpart_core.io.text import read_text
from hetpart_core.machines.description import (
    Description,
    NodeGroup,
    PuGroup,
    check_pu_count,
    merged_nodes,
    merged_pus,
)
from hetpart_core.machines.fields import amount, content_lines, count, quoted
from hetpart_core.machines.hostlist import check_host_count, expand_hosts
from hetpart_core.machines.slurm import MIB, gpus_in

PATIENCE = 30  # seconds that the controller gets to answer
_GRANT = re.compile(r"\sNodes=(\S+) CPU_IDs=(\S+) Mem=(\d+) GRES(?:_IDX)?=(\S*)")


class _Grant(NamedTuple):
    """What the job has of one node."""

    host: str
    cpus: int
    memory: float | None  # in bytes
    gres: str


class _Component(NamedTuple):
    """A job, or one part of a heterogeneous job."""

    grants: list[_Grant]
    tasks: int | None
    cpus_per_task: int
    suffix: str  # of its environment variables


def read_job() -> Description:
    job = os.environ.get("SLURM_JOB_ID") or os.environ.get("SLURM_JOBID")
    if not job:
        raise InputError("this is no Slurm job; run it under sbatch, salloc or srun, or give a slurm.conf")
    nodes: list[NodeGroup] = []
    for component in _from_controller(count(job, "SLURM_JOB_ID")) or _from_environment():
        counts = _tasks_by_node(component)
        tasks = [_tasks(*own, component.cpus_per_task) for own in zip(component.grants, counts, strict=True)]
        for node, run in itertools.groupby(_nodes_by_rank(component, counts)):
            pus = merged_pus([next(tasks[node]) for _ in run])
            nodes.append(NodeGroup(pus=pus, hosts=(component.grants[node].host,)))
    return Description(NodeGroup(children=merged_nodes(nodes)), "bytes")


def _from_controller(job: int) -> list[_Component]:
    """Only the controller knows the memory and the GPUs of every node. Empty if it cannot be asked."""
    try:
        command = ["scontrol", "--details", "--oneliner", "show", "job", str(job)]
        answer = subprocess.run(command, capture_output=True, timeout=PATIENCE, check=True).stdout
    except (OSError, subprocess.SubprocessError):
        return []
    records = re.split(r"(?m)^(?=JobId=)", answer.decode(errors="replace"))
    # The first task of an array brings the records of all the others.
    own = [record for record in records if str(job) in (_field(record, "JobId"), _field(record, "HetJobId"))]
    if len(own) == 1 and (leader := _field(own[0], "HetJobId")) not in (None, str(job)):
        return _from_controller(int(leader))
    components = []
    for record in sorted(own, key=lambda record: int(_field(record, "HetJobOffset") or 0)):
        grants = [
            _Grant(host, len(expand_hosts(f"[{cpus}]")), int(memory) * MIB or None, gres)
            for hosts, cpus, memory, gres in _GRANT.findall(record)
            for host in expand_hosts(hosts)
        ]
        offset, tasks = _field(record, "HetJobOffset"), int(_field(record, "NumTasks") or 0)
        suffix = "" if offset is None else f"_HET_GROUP_{offset}"
        components.append(
            _Component(grants, tasks or None, int(_field(record, "CPUs/Task") or 1) or 1, suffix)
        )
    return components if all(component.grants for component in components) else []


def _field(record: str, name: str) -> str | None:
    """The first number under this name, which comes before any text of the user's but the job's name."""
    found = re.search(rf"(?:^|\s){name}=(\d+)(?=\s)", record)
    return found[1] if found else None


def _variable(name: str, suffix: str) -> str | None:
    return os.environ.get(f"SLURM_{name}{suffix}") or None


def _from_environment() -> list[_Component]:
    size = count(os.environ.get("SLURM_HET_SIZE", 0), "SLURM_HET_SIZE", 0)
    return [_component(suffix) for suffix in (f"_HET_GROUP_{i}" for i in range(size))] or [_component("")]


def _component(suffix: str) -> _Component:
    def number(name: str) -> int:
        return count(_variable(name, suffix) or 0, f"SLURM_{name}{suffix}", 0)

    hosts, cpus = _variable("JOB_NODELIST", suffix), _variable("JOB_CPUS_PER_NODE", suffix)
    if not hosts or not cpus or len(expand_hosts(hosts)) != len(_repeated(cpus)):
        raise InputError(
            f"scontrol does not know the job, and SLURM_JOB_NODELIST{suffix} does not describe it"
        )
    per_node, per_cpu = (
        amount(_variable(f"MEM_PER_{of}", suffix) or 0, "the memory") for of in ("NODE", "CPU")
    )
    gpus = _variable("GPUS_PER_NODE", suffix) or _variable("GPUS_ON_NODE", suffix)
    grants = [
        _Grant(host, own, (per_node or per_cpu * own) * MIB or None, f"gpu:{gpus}" if gpus else "")
        for host, own in zip(expand_hosts(hosts), _repeated(cpus), strict=True)
    ]
    return _Component(grants, number("NTASKS") or None, number("CPUS_PER_TASK") or 1, suffix)


def _repeated(text: str) -> list[int]:
    """The numbers that `4(x2),1` stands for."""
    numbers: list[int] = []
    for part in text.split(","):
        if not (found := re.fullmatch(r"(\d{1,9})(?:\(x(\d{1,9})\))?", part.strip())):
            raise InputError(f"{quoted(text)} is no list of counts such as 4(x2),1")
        check_host_count(len(numbers) + int(found[2] or 1))
        numbers += [int(found[1])] * int(found[2] or 1)
    return numbers


def _tasks_by_node(component: _Component) -> list[int]:
    """Within a job step the variable describes that step, and so counts only where the step is the job."""
    room = [max(grant.cpus // component.cpus_per_task, 1) for grant in component.grants]
    listed = _repeated(_variable("TASKS_PER_NODE", component.suffix) or "0")
    in_step = "SLURM_STEP_NUM_TASKS" in os.environ and not component.suffix
    if len(listed) == len(room) and all(listed) and (not in_step or sum(listed) == component.tasks):
        check_pu_count(sum(listed))
        return listed
    check_pu_count(left := component.tasks or sum(room))
    counts = [0] * len(room)
    while left:  # as Slurm does: a task to each node in turn, and to full nodes only when all are
        takers = [node for node, own in enumerate(counts) if own < room[node]] or range(len(room))
        for node in takers[:left]:
            counts[node] += 1
            left -= 1
    return counts


def _nodes_by_rank(component: _Component, counts: list[int]) -> list[int]:
    distribution = re.split(r"[:,=]", _variable("DISTRIBUTION", component.suffix) or "block")[0].lower()
    if distribution == "arbitrary":
        return _listed_nodes(component, counts)
    if distribution not in ("block", "*", "", "cyclic", "plane", "pack", "nopack", "unknown"):
        raise InputError(f"the distribution {quoted(distribution)} is unknown")
    plane = 1 if distribution == "cyclic" else max(counts)
    if distribution == "plane":
        plane = count(_variable("DIST_PLANESIZE", component.suffix) or 1, "SLURM_DIST_PLANESIZE")
    return [
        node
        for dealt in range(0, max(counts), plane)
        for node, own in enumerate(counts)
        for _ in range(min(own - dealt, plane))
    ]


def _listed_nodes(component: _Component, counts: list[int]) -> list[int]:
    numbers = {grant.host: node for node, grant in enumerate(component.grants)}
    hosts = []
    for _, line in content_lines(read_text(Path(file)) if (file := os.environ.get("SLURM_HOSTFILE")) else ""):
        for names, times in re.findall(r"((?:[^\s,*\[]|\[[^\]]*\])+)(?:\*(\d{1,7}))?", line):
            hosts += expand_hosts(names) * int(times or 1)
    nodes = [numbers.get(host, -1) for host in hosts]
    if sorted(nodes) != [node for node, own in enumerate(counts) for _ in range(own)]:
        raise InputError("the distribution is arbitrary, and SLURM_HOSTFILE does not list the job's tasks")
    return nodes


def _tasks(grant: _Grant, tasks: int, cpus: int) -> Iterator[PuGroup]:
    """The tasks of a node share its memory equally, and the first of them drive its GPUs."""
    share = math.inf if grant.memory is None else grant.memory / max(tasks, 1)
    unknown = "the job has no limit" if grant.memory is None else ""
    gpus = [gpu for group in gpus_in(grant.gres) for gpu in [replace(group, count=1)] * group.count]
    for task in range(tasks):
        if own := gpus[task::tasks]:
            memory = sum(gpu.memory or 0.0 for gpu in own)
            yield replace(
                own[0],
                speed=sum(gpu.speed for gpu in own),
                memory=min(memory, share),
                memory_assumed=own[0].memory_assumed
                if memory < share
                else "the task's; the GPU's is not stated",
            )
        else:
            name = "core" if cpus == 1 else f"{cpus} cores"
            yield PuGroup(name, 1, float(cpus), share, "Slurm gives no speeds", unknown)
