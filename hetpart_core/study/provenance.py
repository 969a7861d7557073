"""What a run depends on: hashes of its inputs, versions and hardware."""

import contextlib
import hashlib
import importlib.metadata
import json
import os
import platform
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core.kernels.cores import available_cores
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import Machine, outline

PACKAGES = ("hetpart", "numpy", "scipy", "numba", "pymetis", "mpi4py", "kaminpar", "mtkahypar", "pyzoltan")


def digest(*parts: Any) -> str:
    """Of arrays and of whatever JSON can hold."""
    whole = hashlib.sha256()
    for part in parts:
        data = part.data if isinstance(part, np.ndarray) else json.dumps(part, sort_keys=True).encode()
        whole.update(hashlib.sha256(data).digest())
    return whole.hexdigest()[:16]


def graph_hash(graph: Graph) -> str:
    """Of the content, so that it covers every file that went into it and none of their names."""
    parts = graph.indptr, graph.indices, graph.edge_weights, graph.work, graph.size, graph.coords
    demands = graph.together, graph.fixed, graph.phases, None if graph.dofs == 1 else graph.dofs
    nets = graph.nets and (graph.nets.kind, graph.nets.indptr, graph.nets.indices, graph.nets.weights)
    return digest(*parts, *(() if all(demand is None for demand in demands) else demands), *(nets or ()))


def machine_hash(machine: Machine) -> str:
    return digest(machine.speed, machine.memory, machine.memory_kind, outline(machine.tree))


def surroundings() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    plugins = [p.dist.name for p in importlib.metadata.entry_points(group="hetpart") if p.dist]
    for package in (*PACKAGES, *plugins):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return {
        "versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
        "hardware": f"{_processor()}, {available_cores()} cores, {memory:.0f} GiB, {platform.system()}",
    }


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
