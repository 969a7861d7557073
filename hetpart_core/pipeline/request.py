"""What is to be made of a graph file, and whether ranks can do that in shares."""

from pathlib import Path
from typing import Any, NamedTuple

from hetpart_core.errors import InputError, warn
from hetpart_core.io.constraints import weight_files
from hetpart_core.io.coordinates import coordinates_beside
from hetpart_core.io.text import COMPRESSIONS
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import Machine
from hetpart_core.model.options import Settings
from hetpart_core.model.rows import Rows
from hetpart_core.plugin.chain import Chain, why_not_distributed
from hetpart_core.plugin.registry import Registry

WHOLE_GRAPH = ("columns", "connected", "nodal", "phases", "region", "shared_points")  # need one process


class Request(NamedTuple):
    path: Path
    machine: Machine
    output: Path
    output_format: str
    keywords: dict[str, Any]  # those that `partition_file` was given


def goes_on_ranks(request: Request, chain: Chain, registry: Registry, comm: Any) -> bool:
    """Say whether the request runs on the ranks of `comm`, or on new ones. Raise if no step could."""
    settings = Settings(**request.keywords)
    asked, ranks = settings.ranks, settings.ranks if comm is None else comm.size
    if ranks == 1 and (comm is None or asked > 1 or settings.timeout is not None):
        return False
    reason = why_not_distributed(chain, registry)
    if reason and ranks > 1 and not chain.uses_mpi:
        raise InputError(reason)
    chain.check_available()
    if reason:
        reason = reason.partition(";")[0]
    elif whole := [name for name in WHOLE_GRAPH if getattr(settings, name)]:
        reason = f"--{whole[0].replace('_', '-')} cannot run distributed"
    else:
        reason = _why_files_need_one_process(request, settings, registry)
    if reason and ranks > 1:
        warn(f"{reason}, so one process holds the whole graph")
    if not reason and comm and (settings.launcher or settings.timeout or asked not in (1, ranks)):
        raise InputError(
            f"a launcher has started {ranks} ranks already; drop --ranks, --launcher and --timeout"
        )
    return not reason


def warn_if_second_weight_is_idle(vertices: Graph | Rows, machine: Machine, settings: Settings) -> None:
    """Warn if a file's second weight has no effect. METIS would balance it, but here it is the size."""
    unasked = settings.size is None and settings.phases is None and vertices.phases is None
    if unasked and vertices.size is not vertices.work and machine.memory_kind == "unlimited":
        warn(
            "the file's second weight is the size, and stays unbalanced as no memory is given; "
            "--phases all balances every weight"
        )


def vertex_files(settings: Settings) -> dict[str, Path]:
    """Return the files that have a number for each vertex, by option. Ranks read them in shares."""
    labels = {name: getattr(settings, name) for name in ("together", "fixed")}
    return weight_files(settings, None) | {name: Path(own) for name, own in labels.items() if own is not None}


def _why_files_need_one_process(request: Request, settings: Settings, registry: Registry) -> str | None:
    from hetpart_core.distributed.reading import why_read_whole, why_table_read_whole

    coords = Path(settings.coords) if settings.coords else coordinates_beside(request.path)
    if reason := why_read_whole(request.path, coords, settings.format, registry):
        return reason
    for path in vertex_files(settings).values():
        if reason := why_table_read_whole(path):
            return reason
    if request.output_format != "metis" or request.output.suffix.lower() in COMPRESSIONS:
        return "ranks write only METIS's format, uncompressed"
    return None
