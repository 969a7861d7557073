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
        own = {
            "NUMBA_CACHE_DIR": str(self.cache.parent),
            "NUMBA_BOUNDSCHECK": "0",
            "HETPART_PLAIN_NUMBA": "0",
        }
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

    def claim_numba(self, version):
        (info := self.folder / f"numba-{version}.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: numba\nVersion: {version}\n")

    def edit(self, old, new):
        (self.folder / "sample_helper.py").write_text(HELPER.replace(old, new))


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_a_first_run_says_that_it_compiles_and_a_later_one_needs_no_numba(install):
    assert install.run() == "2.0 2 False" and install.said.count("Compiling kernels") == 1
    assert install.run() == "2.0 0 False" and install.said == ""
    assert len(list(install.cache.iterdir())) == 2


@pytest.mark.slow
def test_a_change_in_another_file_leaves_no_stale_code(install):
    install.run()
    install.edit("FACTOR * x", "FACTOR + x")
    assert install.run() == "3.0 1 False"
    install.edit("FACTOR = 2", "FACTOR = 5")
    assert install.run() == "5.0 1 False"


@pytest.mark.slow
def test_a_file_that_changes_after_its_import_spoils_neither_this_run_nor_the_next(install):
    changed = HELPER.replace("FACTOR = 2", "FACTOR = 5")
    assert (
        install.run(f"import hetpart_sample; open('sample_helper.py', 'w').write({changed!r})")[:3] == "2.0"
    )
    assert install.run() == "5.0 1 False"


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_damaged_entry_is_compiled_again(install):
    install.run()
    own, other = sorted(install.cache.iterdir())
    for name, damage in DAMAGE.items():
        own.write_bytes(damage(own.read_bytes(), other.read_bytes()))
        assert install.run() == "2.0 1 False", name
    assert install.run() == "2.0 0 False"


@pytest.mark.slow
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


PLAIN = {"HETPART_PLAIN_NUMBA": "1"}
TAKEOVER = "Plain numba takes over"
BOTH = "import numpy as np, hetpart_sample; assert hetpart_sample.second(np.ones(1)) == 2\n"


@pytest.mark.slow
def test_the_plain_back_end_keeps_its_code_and_notices_a_change_in_another_file(install):
    assert install.run(**PLAIN) == "2.0 0 True" and install.said.startswith("Compiling kernels")
    assert install.run(**PLAIN) == "2.0 0 True" and install.said == ""
    install.edit("FACTOR = 2", "FACTOR = 5")
    assert install.run(**PLAIN) == "5.0 0 True"
    assert install.run(index=1, NUMBA_BOUNDSCHECK="1", **PLAIN) == ""
    assert "IndexError: index is out of bounds in the kernel first" in install.said
    for file in install.cache.parent.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:-9])
    assert install.run(**PLAIN) == "5.0 0 True"


def at_every_start(install, statement):
    """Returns the variables with which the program and its workers run this statement first."""
    (install.folder / "sitecustomize.py").write_text(
        "import importlib, os, resource, sys\n"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        "ours = lambda name: importlib.import_module(f'hetpart_core.kernels.compiler.{name}')\n" + statement
    )
    return {"PYTHONPATH": os.pathsep.join([str(install.folder), *sys.path])}


FAILURES = {
    "import": ("sys.modules['hetpart_core.kernels.compiler.deferring'] = None", "1: ModuleNotFoundError"),
    "translation": ("ours('entry')._Entry.parts = lambda *_: None.moved", "has no attribute 'moved'"),
    "crash": ("ours('target').machine_code = lambda *_: os.abort()", "a worker ended with Abort"),
    "key": ("ours('keys')._describe = None", "TypeError: 'NoneType'"),
    "loading": ("ours('target')._engine = object", "has no attribute 'add_object_file'"),
}


@pytest.mark.parametrize(("fault", "cause"), FAILURES.values(), ids=FAILURES)
@pytest.mark.slow
def test_the_plain_back_end_takes_over_with_one_warning_that_names_the_cause(install, fault, cause):
    assert install.run(BOTH, **at_every_start(install, fault))[:3] == "2.0"
    assert install.said.count(TAKEOVER) == 1 and cause in install.said and "Traceback" not in install.said


def test_a_fault_of_a_kernel_is_shown_and_not_blamed_on_the_compiler(install):
    install.edit("FACTOR * x", "FACTOR * x.absent")
    assert install.run(BOTH) == ""
    assert "TypingError" in install.said and "absent" in install.said and TAKEOVER not in install.said


@pytest.mark.slow
def test_another_version_of_numba_does_not_use_the_entries_and_is_tested_once(install):
    install.run()
    install.claim_numba("99")
    assert install.run() == "2.0 2 False" and len(list(install.cache.glob("selftest-*"))) == 1
    assert install.run() == "2.0 0 False" and install.said == ""
    install.edit("FACTOR = 2", "FACTOR = 5")
    assert install.run(**at_every_start(install, "ours('selftest')._check = None")) == "5.0 1 False"


@pytest.mark.parametrize(
    "before", ["", "import sys; sys.executable = '/opt/solver'"], ids=["worker", "embedded"]
)
@pytest.mark.slow
def test_wrong_code_from_an_untested_numba_is_never_used(install, before):
    install.claim_numba("99")
    wrong = "ours('entry').CONTIGUOUS = 0"
    for variables in (at_every_start(install, wrong), {}):  # the second run reads the verdict
        assert install.run(before, **variables) == "2.0 0 True"
        assert install.said.count(TAKEOVER) == 1 and "self-test on numba 99" in install.said


@pytest.mark.slow
def test_compiling_ahead_falls_back_too(install):
    ahead = (
        "import hetpart_sample as sample, hetpart_core.plugin.compiling as ahead\n"
        "ahead.all_kernels = lambda: [sample.first, sample.second]\n"
        "done = ahead.compile_kernels(); print(done['kernels'], done['missing'], *done['folders'])\n"
    )
    kernels, missing, folder = install.run(ahead, **at_every_start(install, FAILURES["crash"][0])).split()[:3]
    assert (kernels, missing) == ("2", "2") and install.said.count(TAKEOVER) == 1
    assert install.run(ahead, **PLAIN).split()[:4] == ["2", "0", folder, "2.0"] and install.said == ""
    assert folder.startswith(str(install.cache.parent))
