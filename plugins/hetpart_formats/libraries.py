"""Imports the libraries that only some formats need, and that an install may lack."""

import importlib
from typing import Any

from hetpart_core import InputError


def library(name: str, format: str) -> Any:
    """Returns the module, or raises an InputError that names the package to install."""
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise InputError(f"reading {format} files needs a library: pip install {package}") from None
