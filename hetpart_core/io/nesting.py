"""Parses JSON and TOML, and refuses what is nested so deeply that Python's stack would overflow."""

import json
import re
from collections.abc import Callable
from typing import Any

from hetpart_core.errors import InputError

MAX_NESTING = 100  # of lists and tables; the deepest machine takes 66
_TOO_DEEP = f"lists and tables may nest {MAX_NESTING} deep at most"


def load_json(text: str | bytes, **keywords: Any) -> Any:
    """Return what `json.loads` does, or raise an InputError if it is nested too deeply."""
    return _shallow(lambda: json.loads(text, **keywords))


def load_toml(text: str) -> dict[str, Any]:
    """Return what `tomllib.loads` does, or raise an InputError if it is nested too deeply."""
    import tomllib

    # tomllib takes time and memory by the square of a dotted key's length.
    if re.search(rf"""(?m)(?:^|[{{,])[ \t\[]*+(?:[\w \t"'-]++\.){{{MAX_NESTING}}}""", text):
        raise InputError(_TOO_DEEP)
    return _shallow(lambda: tomllib.loads(text))


def _shallow(parse: Callable[[], Any]) -> Any:
    try:
        level = [document := parse()]
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    for _ in range(MAX_NESTING + 1):
        groups = [
            own.values() if isinstance(own, dict) else own for own in level if isinstance(own, dict | list)
        ]
        if not (level := [member for group in groups for member in group]):
            return document
    raise InputError(_TOO_DEEP)
