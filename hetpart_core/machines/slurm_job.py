"""The running Slurm job's allocation: a PU for each task, in the order of the ranks."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from hetpart_core.errors import InputError
from hetpart_core.machines.description import Description, NodeGroup, PuGroup, merged_nodes, merged_pus
from hetpart_core.machines.fields import count
from hetpart_core.machines.slurm import gpus_in
from hetpart_core.machines.slurm_grants import Component, Grant, from_controller, from_environment
from hetpart_core.machines.slurm_tasks import asked_layout, worked_out_layout


def read_job() -> Description:
    job = os.environ.get("SLURM_JOB_ID") or os.environ.get("SLURM_JOBID")
    if not job:
        raise InputError("this is no Slurm job; run it under sbatch, salloc or srun, or give a slurm.conf")
    components = from_controller(count(job, "SLURM_JOB_ID")) or from_environment()
    nodes: list[NodeGroup] = []
    for component in components:
        asked = asked_layout(component, components)
        layout = asked or worked_out_layout(component)
        counts, cpus = Counter(layout), component.cpus_per_task
        gpus = _gpus(component, counts)
        tasks = [_tasks(grant, gpus[node], counts[node], cpus) for node, grant in enumerate(component.grants)]
        unlike = len({(*own[1:3], len(gpus[i]), counts[i]) for i, own in enumerate(component.grants)}) > 1
        doubt = "srun is not asked, so the ranks follow the list of nodes" if unlike and not asked else ""
        for node, run in itertools.groupby(layout):
            pus = [next(tasks[node]) for _ in run]
            pus = [replace(own, count_assumed=own.count_assumed or doubt) for own in pus]
            nodes.append(NodeGroup(pus=merged_pus(pus), hosts=(component.grants[node].host,)))
    return Description(NodeGroup(children=merged_nodes(nodes)), "bytes")


def _gpus(component: Component, tasks: Counter[int]) -> list[list[PuGroup]]:
    """By node, those that the job has asked for. An exclusive job is granted all others too."""
    asked, found = component.gpus, []
    for node, grant in enumerate(component.grants):
        granted = [gpu for group in gpus_in(grant.gres) for gpu in [replace(group, count=1)] * group.count]
        if asked is None:
            found.append(
                [replace(own, count_assumed="the job may not have asked for any") for own in granted]
            )
        else:
            most = asked.get("Node") or asked.get("Task", 0) * tasks[node] or (None if asked else 0)
            found.append(granted[:most])
    excess = sum(map(len, found)) - (asked or {}).get("Job", math.inf)
    for _ in range(int(max(excess, 0))):
        max(reversed(found), key=len).pop()
    return found


def _tasks(grant: Grant, gpus: list[PuGroup], tasks: int, cpus: int) -> Iterator[PuGroup]:
    """The tasks of a node share its memory equally, and the first of them drive its GPUs."""
    share = math.inf if grant.memory is None else grant.memory / max(tasks, 1)
    unknown = "the job has no limit" if grant.memory is None else ""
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
