"""Reads what MPI launchers put in the environment, and makes the environment of a new job."""

import os
import re

_RANKS = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PALS_RANKID")
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")

# What ties a process to the job that started it. Settings that users make, such as OMPI_MCA_btl, stay.
_MEMBERSHIP = (
    "HYDI_",
    "MPI_LOCALN",
    "MPI_LOCALRANK",
    "MV2_COMM_WORLD_",
    "OMPI_APP_CTX_",
    "OMPI_ARGV",
    "OMPI_COMM_WORLD_",
    "OMPI_COMMAND",
    "OMPI_FILE_LOCATION",
    "OMPI_FIRST_RANKS",
    "OMPI_MCA_ess",
    "OMPI_MCA_initial_wdir",
    "OMPI_MCA_orte_",
    "OMPI_MCA_pmix",
    "OMPI_NUM_APP_CTX",
    "OMPI_UNIVERSE_SIZE",
    "OMPI_WORLD_",
    "PALS_",
    "PMI_",
    "PMIX_",
    "PRTE_LAUNCHED",
    "SLURM_PMI",
    "SLURM_PROCID",
    "SLURM_STEP",
)

# Open MPI 4 and 5 would refuse more ranks than cores, and refuse root, who is the only user of many
# containers. The ranks run what the caller is running already.
_DEFAULTS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# Open MPI's trace of the interpreter's stack would bury the last words of a tool that crashed.
_NO_BACKTRACE = {"OMPI_MCA_opal_signal": ""}
# One rank alone needs no daemon and no network, and starts much sooner without.
_ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}


def launched_rank() -> int | None:
    """This process's rank if a launcher started it, else None."""
    names = list(_RANKS)
    # Slurm also gives a rank to batch scripts and interactive shells, which are steps of one task or none.
    if os.environ.get("SLURM_STEP_NUM_TASKS", "1") != "1":
        names.append("SLURM_PROCID")
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), None)


def own_rank() -> int | None:
    """Return the launched rank, unless it belongs to an MPI program that has started this process.

    A rank joins its job only once. A child of such a program inherits the variables, but would abort in
    MPI_Init. A shell script between the launcher and this process takes no rank.
    """
    rank = launched_rank()
    # Where MPI is loaded already, the program is this process, or the library is preloaded into all.
    if rank is None or _has_loaded_mpi(os.getpid()):
        return rank
    initialised = os.environ.get("OMPI_MCA_ess") in ("pmi", "singleton")  # as Open MPI 4's MPI_Init sets it
    return None if initialised or _below_mpi_program() else rank


def _below_mpi_program() -> bool:
    """Say whether a process between this one and its launcher has loaded MPI, as far as /proc tells."""
    names = [name for name in (*_RANKS, "SLURM_PROCID") if name in os.environ]
    identity = {os.fsencode(f"{name}={os.environ[name]}") for name in names}
    process = os.getppid()
    # A program that no launcher has started sets the variables itself, and /proc does not show those.
    while not _has_loaded_mpi(process):
        if not identity <= set(_process_file(process, "environ").split(b"\0")):
            return False  # this is the launcher
        parent = re.search(rb"\nPPid:\s*(\d+)", _process_file(process, "status"))
        process = int(parent[1]) if parent else 0
    return True


def _has_loaded_mpi(process: int) -> bool:
    return bool(re.search(rb"/libmpi(ch)?[._-]", _process_file(process, "maps")))


def _process_file(process: int, name: str) -> bytes:
    try:
        with open(f"/proc/{process}/{name}", "rb") as file:
            return file.read()
    except OSError:
        return b""


def launched_size() -> int | None:
    """How many processes the launcher says that it has started."""
    return next((int(os.environ[name]) for name in _SIZES if os.environ.get(name, "").isdecimal()), None)


def launched_alone() -> bool:
    """Whether the launcher says that it has started only one process."""
    return launched_size() == 1


def job_environment(*, mpi: bool, launched: bool) -> dict[str, str]:
    """The environment for a new job, which must not take itself for part of the caller's."""
    inside = launched_rank() is not None or "SLURM_STEP_ID" in os.environ
    kept = {
        name: value for name, value in os.environ.items() if not (inside and name.startswith(_MEMBERSHIP))
    }
    if not mpi:  # it may start ranks of its own, which the settings for one rank alone would cut off
        return kept
    return _NO_BACKTRACE | (_DEFAULTS if launched else _ALONE) | kept
