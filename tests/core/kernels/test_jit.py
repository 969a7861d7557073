import os
import subprocess
import sys

MODULE = """
import numpy as np
from hetpart_core.kernels.jit import kernel

@kernel
def double(values):
    values[0] *= 2

values = np.ones(1)
double(values)
print(values[0])
"""


def test_a_first_run_says_that_it_compiles_and_caches_even_if_the_install_cannot_be_written(tmp_path):
    (tmp_path / "hetpart_sample.py").write_text(MODULE)
    (tmp_path / "__pycache__").touch()  # a file in the folder's place stops even root
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home" / ".cache")}

    def run():
        command = [sys.executable, "-c", "import hetpart_sample"]
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=True)

    first, second = run(), run()
    assert first.stdout == second.stdout == "2.0\n"
    assert "Compiling kernels" in first.stderr and second.stderr == ""

    env["HOME"] = env["XDG_CACHE_HOME"] = str(tmp_path / "__pycache__")
    assert "Set NUMBA_CACHE_DIR" in run().stderr
