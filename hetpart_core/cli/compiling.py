"""The command `hetpart compile`."""

from hetpart_core.cli import options as opt
from hetpart_core.cli.summary import print_json
from hetpart_core.plugin.compiling import compile_kernels
from hetpart_core.progress import printable


def compiling(as_json: opt.Json = False) -> None:
    """Compile every kernel now, so that no later run has to.

    They go to the folder that NUMBA_CACHE_DIR names, or else beside the package or to the user's cache.
    """
    done = compile_kernels()
    if as_json:
        return print_json(done)
    folders = printable(" and ".join(done["folders"]))
    print(f"All {done['kernels']} kernels are in {folders}; {done['missing']} had to be compiled.")
