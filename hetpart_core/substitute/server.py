"""The process that answers one call. The calling program starts it, and so is safe from whatever it does."""

import ctypes
import gc
import importlib
import json
import os
import signal
import sys
import time
import warnings
from typing import Any, NamedTuple, NoReturn

from hetpart_core.distributed.failing import guarded, on_first_rank, together
from hetpart_core.errors import DoesNotFitError, HetpartError, HetpartWarning, InputError
from hetpart_core.machines import read_machine
from hetpart_core.model.keywords import outside, within
from hetpart_core.model.machine import MAX_PUS
from hetpart_core.model.options import WidthOptions
from hetpart_core.model.units import counted
from hetpart_core.plugin.registry import describe
from hetpart_core.progress import printable
from hetpart_core.runtime.environment import launched_alone, launched_rank
from hetpart_core.runtime.world import last_words
from hetpart_core.substitute.arguments import Arguments
from hetpart_core.substitute.channel import DESCRIPTOR, Channel, Kind
from hetpart_core.substitute.demands import User
from hetpart_core.substitute.launching import with_environment
from hetpart_core.substitute.relay import Post, Relay
from hetpart_core.substitute.widths import Widths, widths_of
from hetpart_core.workloads import settings_of

ANSWERED, PASSED_ON, WRONG_INPUT, NO_MEMORY, FAILED = 1, 2, -2, -3, -4
SET_PARENT_DEATH_SIGNAL = 1  # for prctl


class Routine(NamedTuple):
    function: str  # in the module of its library
    arguments: str
    keywords: dict[str, bool] = {}  # noqa: RUF012  # a tuple's field, which nothing changes


_GRAPH = "nvtxs ncon xadj adjncy vwgt vsize adjwgt nparts tpwgts ubvec options objval part"
_MESH = "ne nn eptr eind vwgt vsize {} nparts tpwgts options objval epart npart"
_ROWS, _CELLS = "vtxdist xadj adjncy vwgt {} adjwgt wgtflag numflag", "elmdist eptr eind"
_PARTS = "nparts tpwgts ubvec {} options edgecut part comm"
_KWAY = f"{_ROWS.format('')} ncon {_PARTS.format('')}"
ROUTINES = {
    "METIS_PartGraphKway": Routine("part_graph", _GRAPH),
    "METIS_PartGraphRecursive": Routine("part_graph", _GRAPH, {"recursive": True}),
    "METIS_PartMeshDual": Routine("part_mesh", _MESH.format("ncommon")),
    "METIS_PartMeshNodal": Routine("part_mesh", _MESH.format(""), {"nodal": True}),
    "ParMETIS_V3_PartKway": Routine("part_graph", _KWAY),
    "ParMETIS_V3_PartGeomKway": Routine("part_graph", _KWAY.replace("ncon", "ndims xyz ncon")),
    "ParMETIS_V3_PartGeom": Routine("part_points", "vtxdist ndims xyz part comm"),
    "ParMETIS_V3_PartMeshKway": Routine(
        "part_graph", f"{_CELLS} elmwgt wgtflag numflag ncon ncommonnodes {_PARTS.format('')}"
    ),
    "ParMETIS_V3_RefineKway": Routine("part_graph", _KWAY, {"improves": True}),
    "ParMETIS_V3_AdaptiveRepart": Routine(
        "part_graph", f"{_ROWS.format('vsize')} ncon {_PARTS.format('itr')}", {"improves": True}
    ),
    "ParMETIS_V3_Mesh2Dual": Routine("mesh_to_dual", f"{_CELLS} numflag ncommonnodes xadj adjncy comm"),
}


class Call(NamedTuple):
    """What `c/call.c` tells."""

    name: str
    given: int  # a bit for each argument that is not NULL
    has_real: bool  # whether a library could take the call in our place
    metis: str  # the path of the real METIS, if the program has loaded one
    linked: list[str]  # the `Widths` for which our library was linked

    @property
    def on_ranks(self) -> bool:
        return self.name.startswith("ParMETIS")


def main(options: str, name: str, facts: str, metis: str, linked: str) -> NoReturn:
    rank, size, given, has_real = map(int, facts.split())
    gc.set_threshold(500_000)  # the imports that follow make a great many objects, which all stay
    _stand_apart()
    call, channel = Call(name, given, bool(has_real), metis, linked.split()), Channel()

    def end(kind: Kind, error: BaseException) -> NoReturn:
        kinds = (InputError, WRONG_INPUT), (DoesNotFitError | MemoryError, NO_MEMORY)
        status = next(
            (status for own, status in kinds if isinstance(error, own) and not call.on_ranks), FAILED
        )
        cause = str(error) if isinstance(error, HetpartError) else describe(error)
        channel.end(kind, status, printable(f"{name} failed: {cause}"))

    last_words.set(lambda error: end(Kind.ABORT, error))
    try:
        with guarded(Relay(Post(channel), list(range(size)), rank)) as comm:
            status, line = _answer(channel, comm, call, json.loads(options))
    except HetpartError as error:
        end(Kind.END, error)
    except BaseException as error:
        end(Kind.ABORT, error)
    channel.end(Kind.END, status, printable(f"{name}: {line}"))


def _stand_apart() -> None:
    """Hold none of the program's files, end with it, and give each warning one line."""
    os.closerange(DESCRIPTOR + 1, os.sysconf("SC_OPEN_MAX"))
    ctypes.CDLL(None).prctl(SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if the program ignores it, no worker could be waited for
    warnings.simplefilter("once", HetpartWarning)
    warnings.showwarning = lambda text, *_, **__: print(
        f"hetpart: warning: {printable(str(text))}", file=sys.stderr
    )


def _answer(channel: Channel, comm: Relay, call: Call, options: dict[str, Any]) -> tuple[int, str]:
    start, routine, shared = time.perf_counter(), ROUTINES[call.name], None
    with on_first_rank(comm) as first:
        if first:
            shared = _widths(call, options), _user(call, with_environment(options))
    widths, user = comm.bcast(shared)
    if widths is None:
        cause = "the widths of its indices and reals cannot be found; state --index-bits and --real-bits"
        if not comm.bcast(call.has_real):
            raise InputError(cause)
        return PASSED_ON, f"the real library gets this call, as {cause}"
    arguments = Arguments(channel, routine.arguments, call.given, widths)
    with together(comm):
        parts = arguments.number("nparts", 1, MAX_PUS) if "nparts" in arguments.names else comm.size
    is_dual, parts = call.name.endswith("Mesh2Dual"), comm.bcast(parts)
    if user.machine and (is_dual or parts != user.machine.k) and all(comm.allgather(call.has_real)):
        if is_dual:
            return PASSED_ON, "the real library gets this call, which partitions nothing"
        channel.ask(Kind.REMEMBER, user.machine.k, widths.integer.itemsize)
        which = f"calls for {counted(parts, 'part')}, or any number but the machine's {user.machine.k:,},"
        return PASSED_ON, f"{which} go on to the real library"
    module = importlib.import_module(f"{__package__}.{'parmetis' if call.on_ranks else 'metis'}")
    deed = getattr(module, routine.function)(arguments, user, *[comm] * call.on_ranks, **routine.keywords)
    return ANSWERED, f"{deed}, in {time.perf_counter() - start:.2f} s"


def _widths(call: Call, options: dict[str, Any]) -> Widths | None:
    """What the user states holds, then what our library was linked for, and then what the real one tells."""
    stated, known = within(WidthOptions, options), None
    if call.linked:
        known = Widths(int(call.linked[0]), int(call.linked[1]), call.linked[2])
    elif call.metis and len(stated) < len(Widths._fields):
        known = widths_of(call.metis)
    fields: dict[str, Any] = {"metis_version": "5.1"} | (known._asdict() if known else {}) | stated
    return Widths(**fields) if len(fields) == len(Widths._fields) else None


def _user(call: Call, options: dict[str, Any]) -> User:
    keywords = outside(WidthOptions, options)
    machine = keywords.pop("machine", None)
    if not call.on_ranks and launched_rank() is not None and not launched_alone():
        # Each rank may make this call and count on the same answer, which some tools give only on one thread.
        keywords.setdefault("threads", 1)
    if "workload" in keywords:
        keywords["workload"] = settings_of({"workload": keywords["workload"]}).workload
    return User(machine and read_machine(machine), keywords)


if __name__ == "__main__":
    main(*sys.argv[1:])
