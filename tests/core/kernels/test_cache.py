"""Each run is a process of its own, on a small package with a kernel that inlines from another file."""

import fcntl
import os
import signal
import subprocess
import sys
import time

import pytest

HELPER = """
from hetpart_core.kernels.jit import inline

FACTOR = 2

@inline
def scaled(x):
    return FACTOR * x
"""
KERNELS = """
import sample_helper
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.types import Float64s

@kernel
def first(values: Float64s, i: int):
    return sample_helper.scaled(values[i])

@kernel
def second(values: Float64s):
    return values[0] + 1
"""
PROGRAM = """
import sys, numpy as np, hetpart_sample
from hetpart_core.kernels.compiler.watching import history

print(hetpart_sample.first(np.ones(2)[:1], int(sys.argv[1])), history.compiled, "numba" in sys.modules)
"""


class Install:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache" / "hetpart"
        (folder / "sample_helper.py").write_text(HELPER)
        (folder / "hetpart_sample.py").write_text(KERNELS)

    def start(self, before="", index=0, **variables):
        own = {"NUMBA_CACHE_DIR": str(self.cache.parent), "NUMBA_BOUNDSCHECK": "0"}
        return subprocess.Popen(
            [sys.executable, "-B", "-c", before + PROGRAM, str(index)],
            cwd=self.folder,
            env=os.environ | own | {"PYTHONDONTWRITEBYTECODE": "1"} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *arguments, **options):
        """The result, the number of kernels compiled, and whether numba was imported."""
        output, self.said = self.start(*arguments, **options).communicate(timeout=100)
        return output.strip()

    def edit(self, old, new):
        (self.folder / "sample_helper.py").write_text(HELPER.replace(old, new))


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_a_first_run_says_that_it_compiles_and_a_later_one_needs_no_numba(install):
    assert install.run() == "2.0 2 False" and install.said.count("Compiling kernels") == 1
    assert install.run() == "2.0 0 False" and install.said == ""
    assert len(list(install.cache.iterdir())) == 2


def test_a_change_in_another_file_leaves_no_stale_code(install):
    install.run()
    install.edit("FACTOR * x", "FACTOR + x")
    assert install.run() == "3.0 1 False"
    install.edit("FACTOR = 2", "FACTOR = 5")
    assert install.run() == "5.0 1 False"


def test_a_file_that_changes_after_its_import_spoils_neither_this_run_nor_the_next(install):
    changed = HELPER.replace("FACTOR = 2", "FACTOR = 5")
    assert (
        install.run(f"import hetpart_sample; open('sample_helper.py', 'w').write({changed!r})")[:3] == "2.0"
    )
    assert install.run() == "5.0 1 False"


def test_another_version_of_numba_does_not_use_the_entries(install):
    install.run()
    (info := install.folder / "numba-99.dist-info").mkdir()
    (info / "METADATA").write_text("Name: numba\nVersion: 99\n")
    assert install.run() == "2.0 2 False"


def test_the_bounds_check_does_not_use_unchecked_code(install):
    assert install.run(index=1) == "2.0 2 False"
    assert install.run(index=1, NUMBA_BOUNDSCHECK="1") == ""
    assert "IndexError: index is out of bounds in the kernel first" in install.said


DAMAGE = {
    "empty": lambda own, other: b"",
    "cut off": lambda own, other: own[:-9],
    "one bit": lambda own, other: own[:200] + bytes([own[200] ^ 1]) + own[201:],
    "another's": lambda own, other: other,
}


def test_a_damaged_entry_is_compiled_again(install):
    install.run()
    own, other = sorted(install.cache.iterdir())
    for name, damage in DAMAGE.items():
        own.write_bytes(damage(own.read_bytes(), other.read_bytes()))
        assert install.run() == "2.0 1 False", name
    assert install.run() == "2.0 0 False"


def test_a_read_only_install_is_read_and_what_it_lacks_goes_to_the_users_cache(install):
    def beside(folder):
        module = "from hetpart_core.kernels.compiler import cache"
        return f"{module}; cache.BESIDE_PACKAGE = cache.Path({folder!r})"

    home = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(install.folder / "home")}
    assert install.run(beside("package"), **home) == "2.0 2 False"
    assert install.run(beside("package"), **home) == "2.0 0 False"
    assert not (install.folder / "home").exists()
    (install.folder / "closed").touch()  # a file in the folder's place stops even root
    assert install.run(beside("closed"), **home) == "2.0 2 False"
    assert install.run(beside("closed"), **home) == "2.0 0 False"
    assert install.run(NUMBA_CACHE_DIR="closed") == "2.0 2 False" and "Set NUMBA_CACHE_DIR" in install.said


def test_a_full_disk_costs_only_the_cache(install):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert install.run(full) == "2.0 2 False" and "cannot be kept" in install.said
    assert not list(install.cache.iterdir())


def test_processes_that_start_together_compile_each_kernel_once(install):
    outputs = [process.communicate(timeout=100)[0].split() for process in [install.start() for _ in range(5)]]
    assert [output[0] for output in outputs] == ["2.0"] * 5
    assert sum(int(output[1]) for output in outputs) == 2


def test_a_killed_compile_holds_nobody_up(install):
    process = install.start()
    while not list(install.cache.glob("*.lock")) and process.poll() is None:
        time.sleep(0.01)
    process.kill()
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    assert install.run()[:3] == "2.0"


def test_a_claim_that_is_never_given_up_is_passed_over(install):
    install.run()
    entry = min(install.cache.iterdir())
    entry.unlink()
    with open(f"{entry}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        impatient = "from hetpart_core.kernels.compiler import building; building.PATIENCE_SECONDS = 0.2"
        assert install.run(impatient) == "2.0 1 False"


def test_an_embedded_python_compiles_by_itself(install):
    assert install.run("import sys; sys.executable = '/opt/solver'") == "2.0 2 True"
    assert install.run() == "2.0 0 False"
