"""On which of its nodes `srun` starts each task of a job. A layout is the node of each rank."""

import os
import re
from pathlib import Path

from hetpart_core.errors import InputError
from hetpart_core.io.text import read_text
from hetpart_core.machines.description import check_pu_count
from hetpart_core.machines.fields import content_lines, count, quoted
from hetpart_core.machines.hostlist import expand_hosts
from hetpart_core.machines.slurm_grants import Component, answer_of, repeated, variable
from hetpart_core.runtime.environment import launched_rank, launched_size

_SRUN = (
    "srun",
    "--quiet",
    "--overlap",
    "--mem=0",
    "--mpi=none",
    "--cpu-bind=none",
    "--input=none",
    "--label",
)


def asked_layout(component: Component, job: list[Component]) -> list[int] | None:
    """Return Slurm's own answer, since the layout depends on its version, its settings and the topology.

    A step that spans the job tells its own. A lone process starts a step that prints the nodes' names.
    """
    step, tasks = variable("STEP_ID", ""), _step_tasks()
    if step and tasks and _step_is_job(component):
        answer = answer_of("sattach", "--layout", f"{variable('JOB_ID', '')}.{step}")
        listed = re.findall(r"Node \d+ \((\S+)\), \d+ task\(s\):([ \d]*)", answer)
        hosts = {int(rank): host for host, ranks in listed for rank in ranks.split()}
    elif launched_rank() is None or launched_size() == 1:
        options = [f"--het-group={job.index(component)}"] if component.suffix else []
        if tasks and not component.suffix:  # the variables are those of the smaller step
            options += [
                f"--nodes={len(component.grants)}",
                f"--ntasks={component.tasks or len(component.grants)}",
            ]
        answer = answer_of(*_SRUN, *options, "printenv", "SLURMD_NODENAME")
        hosts = {int(rank): host for rank, host in re.findall(r"(?m)^ *(\d+): (\S+)$", answer)}
    else:
        return None
    numbers = {grant.host: node for node, grant in enumerate(component.grants)}
    layout = [numbers.get(hosts.get(rank, ""), -1) for rank in range(len(hosts))]
    return layout if layout and min(layout) >= 0 else None


def worked_out_layout(component: Component) -> list[int]:
    """Return the layout by the job's variables, or raise InputError where they do not settle it."""
    distribution = (variable("DISTRIBUTION", component.suffix) or "block").lower()
    kind = re.split(r"[:,=]", distribution)[0]
    if kind not in ("block", "*", "", "cyclic", "plane", "arbitrary", "pack", "nopack", "unknown"):
        raise InputError(f"the distribution {quoted(kind)} is unknown")
    if kind == "arbitrary":
        return _listed_nodes(component)
    room = [max(grant.cpus // component.cpus_per_task, 1) for grant in component.grants]
    counts = _tasks_by_node(component, room)
    settled = counts == room or len(room) == 1 or sum(counts) == len(room) or _step_is_job(component)
    if not settled and (kind == "plane" or "pack" in distribution.split(",")):
        raise InputError(
            f"with the distribution {quoted(distribution)} only srun knows the tasks of each node, and it "
            "cannot be asked here; save the machine in the job's script with 'hetpart machine convert slurm'"
        )
    plane = 1 if kind == "cyclic" else max(counts)
    if kind == "plane":
        plane = count(variable("DIST_PLANESIZE", component.suffix) or 1, "SLURM_DIST_PLANESIZE")
    return [
        node
        for dealt in range(0, max(counts), plane)
        for node, own in enumerate(counts)
        for _ in range(min(own - dealt, plane))
    ]


def _step_tasks() -> int:
    return count(variable("STEP_NUM_TASKS", "") or 0, "SLURM_STEP_NUM_TASKS", 0)


def _step_is_job(component: Component) -> bool:
    """A smaller step only works out a partition for the job. So does one of mpiexec's daemons."""
    ours = variable("PROCID", "") in (None, str(launched_rank() or 0)) and launched_size() in (
        None,
        _step_tasks(),
    )
    return ours and not component.suffix and _step_tasks() >= max(component.tasks or 0, len(component.grants))


def _tasks_by_node(component: Component, room: list[int]) -> list[int]:
    listed, tasks = repeated(variable("TASKS_PER_NODE", component.suffix) or "0"), component.tasks
    stated = any(
        variable(f"NTASKS{unit}", component.suffix) for unit in ("", "_PER_NODE", "_PER_SOCKET", "_PER_GPU")
    )
    if listed == room and not stated and launched_size() in (None, 1):
        return [1] * len(room)  # the variable only counts the CPUs, and srun starts a task on each node
    describes_job = not _step_tasks() or component.suffix or _step_is_job(component)
    if len(listed) == len(room) and all(listed) and describes_job:
        check_pu_count(sum(listed))
        return listed
    check_pu_count(left := tasks or len(room))
    counts = [0] * len(room)
    while left:  # as Slurm does: a task to each node in turn, and to full nodes only when all are
        takers = [node for node, own in enumerate(counts) if own < room[node]] or range(len(room))
        for node in takers[:left]:
            counts[node] += 1
            left -= 1
    return counts


def _listed_nodes(component: Component) -> list[int]:
    numbers = {grant.host: node for node, grant in enumerate(component.grants)}
    hosts = []
    for _, line in content_lines(read_text(Path(file)) if (file := os.environ.get("SLURM_HOSTFILE")) else ""):
        for names, times in re.findall(r"((?:[^\s,*\[]|\[[^\]]*\])+)(?:\*(\d{1,7}))?", line):
            hosts += expand_hosts(names) * int(times or 1)
    nodes = [numbers.get(host, -1) for host in hosts]
    if set(nodes) != set(numbers.values()) or len(nodes) != (component.tasks or len(nodes)):
        raise InputError("the distribution is arbitrary, and SLURM_HOSTFILE does not list the job's tasks")
    return nodes
