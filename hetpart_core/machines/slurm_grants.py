"""What a Slurm job has been granted on each node, from the controller or from the job's variables."""

import os
import re
import subprocess
from typing import NamedTuple

from hetpart_core.errors import InputError
from hetpart_core.machines.fields import amount, count, quoted
from hetpart_core.machines.hostlist import check_host_count, expand_hosts
from hetpart_core.machines.slurm import MIB, gpus_in

PATIENCE = 30  # seconds that a command of Slurm's gets to answer
_GRANT = re.compile(r"\sNodes=(\S+) CPU_IDs=(\S+) Mem=(\d+) GRES(?:_IDX)?=(\S*)")


class Grant(NamedTuple):
    """What the job has of one node."""

    host: str
    cpus: int
    memory: float | None  # in bytes
    gres: str


class Component(NamedTuple):
    """A job, or one part of a heterogeneous job."""

    grants: list[Grant]
    tasks: int | None
    cpus_per_task: int
    suffix: str  # of its environment variables
    gpus: dict[str, int] | None  # asked for each "Job", "Node", "Socket" or "Task"; None if that is unknown


def answer_of(*command: str) -> str:
    """Return what a command of Slurm's prints, or nothing if it fails."""
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return ""
    return done.stdout.decode(errors="replace")


def from_controller(job: int) -> list[Component]:
    """Only the controller knows the memory and the GPUs of every node. Empty if it cannot be asked."""
    records = re.split(
        r"(?m)^(?=JobId=)", answer_of("scontrol", "--details", "--oneliner", "show", "job", str(job))
    )
    # The first task of an array brings the records of all the others.
    own = [record for record in records if str(job) in (_field(record, "JobId"), _field(record, "HetJobId"))]
    if len(own) == 1 and (leader := _field(own[0], "HetJobId")) not in (None, str(job)):
        return from_controller(int(leader))
    components = []
    for record in sorted(own, key=lambda record: int(_field(record, "HetJobOffset") or 0)):
        grants = [
            Grant(host, len(expand_hosts(f"[{cpus}]")), int(memory) * MIB or None, gres)
            for hosts, cpus, memory, gres in _GRANT.findall(record)
            for host in expand_hosts(hosts)
        ]
        offset, tasks = _field(record, "HetJobOffset"), int(_field(record, "NumTasks") or 0)
        suffix = "" if offset is None else f"_HET_GROUP_{offset}"
        cpus, asked = int(_field(record, "CPUs/Task") or 1) or 1, re.findall(r"\sTresPer(\w+)=(\S+)", record)
        gpus = {unit: number for unit, listed in asked if (number := _gpu_count(listed))}
        components.append(Component(grants, tasks or None, cpus, suffix, gpus))
    return components if all(component.grants for component in components) else []


def _gpu_count(listed: str) -> int:
    """Of a request, which versions write as gpu:2, gres:gpu:2, gres/gpu:a100:2 or gres/gpu=2."""
    return sum(own.count for own in gpus_in(re.sub(r"gres[:/]", "", listed).replace("=", ":")))


def _field(record: str, name: str) -> str | None:
    """The first number under this name, which comes before any text of the user's but the job's name."""
    found = re.search(rf"(?:^|\s){name}=(\d+)(?=\s)", record)
    return found[1] if found else None


def variable(name: str, suffix: str) -> str | None:
    return os.environ.get(f"SLURM_{name}{suffix}") or None


def from_environment() -> list[Component]:
    size = count(os.environ.get("SLURM_HET_SIZE", 0), "SLURM_HET_SIZE", 0)
    return [_component(suffix) for suffix in (f"_HET_GROUP_{i}" for i in range(size))] or [_component("")]


def _component(suffix: str) -> Component:
    def number(name: str) -> int:
        return count(variable(name, suffix) or 0, f"SLURM_{name}{suffix}", 0)

    hosts, cpus = variable("JOB_NODELIST", suffix), variable("JOB_CPUS_PER_NODE", suffix)
    if not hosts or not cpus or len(expand_hosts(hosts)) != len(repeated(cpus)):
        raise InputError(
            f"scontrol does not know the job, and SLURM_JOB_NODELIST{suffix} does not describe it"
        )
    per_node, per_cpu, per_gpu = (
        amount(variable(f"MEM_PER_{of}", suffix) or 0, "the memory") for of in ("NODE", "CPU", "GPU")
    )
    names = {"Job": "GPUS"} | {unit: f"GPUS_PER_{unit.upper()}" for unit in ("Node", "Socket", "Task")}
    asked = {
        unit: _gpu_count(_as_gres(own)) for unit, name in names.items() if (own := variable(name, suffix))
    }
    gres = _as_gres(variable("GPUS_PER_NODE", suffix) or variable("GPUS_ON_NODE", suffix) or "0")
    # Only this node's GPUs are known. What the job has in all shows whether the others may have fewer.
    gpus, nodes, tasks = _gpu_count(gres), expand_hosts(hosts), number("NTASKS")
    total = asked.get("Job") or asked.get("Task", 0) * tasks
    if not gpus and total:
        gres = _as_gres(str(gpus := total // len(nodes)))
    if (total and total % len(nodes) and "Node" not in asked) or (per_gpu and not gpus):
        raise InputError(
            "scontrol does not know the job, and its variables do not tell the GPUs of each node"
        )
    memory_of_gpus = per_gpu * min(gpus, total // len(nodes) or gpus)
    grants = [
        Grant(host, own, (per_node or memory_of_gpus or per_cpu * own) * MIB or None, gres)
        for host, own in zip(nodes, repeated(cpus), strict=True)
    ]
    known = asked or ({"Node": gpus} if per_gpu else None)  # --gres leaves no variable of its own
    return Component(grants, tasks or None, number("CPUS_PER_TASK") or 1, suffix, known)


def _as_gres(listed: str) -> str:
    return ",".join(f"gpu:{own}" for own in listed.split(","))


def repeated(text: str) -> list[int]:
    """The numbers that `4(x2),1` stands for."""
    numbers: list[int] = []
    for part in text.split(","):
        if not (found := re.fullmatch(r"(\d{1,9})(?:\(x(\d{1,9})\))?", part.strip())):
            raise InputError(f"{quoted(text)} is no list of counts such as 4(x2),1")
        check_host_count(len(numbers) + int(found[2] or 1))
        numbers += [int(found[1])] * int(found[2] or 1)
    return numbers
