"""Settings that every test shares."""

import hashlib
import os
from pathlib import Path

from hypothesis import settings
from outside import require

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# MPI stays on the local host, and starts in a container as well.
os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1",
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_btl="self,vader",
    OMPI_MCA_oob_tcp_if_include="lo",
    OMPI_MCA_rmaps_base_oversubscribe="1",
)


def _kernel_cache() -> str:
    """numba's cache misses a change to a function inlined from another file, so all kernels key it."""
    digest = hashlib.sha256()
    for folder in ("hetpart_core", "plugins"):
        for file in sorted((ROOT / folder).rglob("*.py")):
            source = file.read_bytes()
            if b"kernels" in source or "kernels" in file.parts:
                digest.update(source)
    checked = "-checked" if os.environ.get("NUMBA_BOUNDSCHECK") == "1" else ""
    return str(ROOT / ".cache" / "numba" / f"{digest.hexdigest()[:16]}{checked}")


if "NUMBA_CACHE_DIR" not in os.environ:
    os.environ["NUMBA_CACHE_DIR"] = _kernel_cache()


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "needs(*tools): skip without these outside tools, or in CI fail; see tests/outside.py"
    )


def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        require(*marker.args)
