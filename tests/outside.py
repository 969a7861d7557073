"""What a test needs beyond the package: `@pytest.mark.needs("mpi")`, or `require("mpi")` in a fixture.

A tool is "mpi", a partitioner's name, a Python module or a program. Where one is missing the test is
skipped, unless HETPART_REQUIRE_TOOLS is set, as .ci/run does: then it fails.
"""

import functools
import importlib.util
import os
import shutil

import pytest


@functools.cache
def why_missing(tool):
    from hetpart_core.plugin.chain import resolve
    from hetpart_core.plugin.registry import load_registry
    from hetpart_core.runtime.availability import why_no_mpi

    if tool == "mpi":
        return why_no_mpi()
    registry = load_registry()
    if tool.lower() in registry.partitioners:
        return resolve(registry, tool).why_unavailable()
    if shutil.which(tool) or (tool.isidentifier() and importlib.util.find_spec(tool)):
        return None
    return "it is not installed"


def require(*tools):
    for tool in tools:
        if reason := why_missing(tool):
            give_up(f"needs {tool}: {reason}")


def imported(name):
    """For a module that a program of the same name does not bring, or whose libraries may be missing."""
    try:
        return importlib.import_module(name)
    except (ImportError, OSError) as error:
        give_up(f"needs the module {name}: {error}")


def give_up(reason):
    (pytest.fail if os.environ.get("HETPART_REQUIRE_TOOLS") else pytest.skip)(reason)
