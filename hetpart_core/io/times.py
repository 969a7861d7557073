"""Reads the measured seconds of each PU, which `solve` and `run` write for `repartition`."""

import json
import math
import os
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import InputError, warn
from hetpart_core.io.nesting import load_json
from hetpart_core.io.text import naming, read_text
from hetpart_core.model.arrays import checked_weights

FORMAT = 1


class Measures(NamedTuple):
    """By PU. Only `hetpart run` measures the bytes."""

    seconds: np.ndarray  # as `checked_times` returns them
    per_step: bool = True
    sent_bytes: np.ndarray | None = None
    start_bytes: np.ndarray | None = None
    peak_bytes: np.ndarray | None = None


def read_times(path: str | os.PathLike[str], k: int, empty: np.ndarray | None = None) -> Measures:
    """Read our file, or a plain list of seconds."""
    text = read_text(path).strip()
    with naming(path):
        content = _from_json(text) if text.startswith(("{", "[")) else {"compute_seconds": _from_list(text)}
        seconds = checked_times(content["compute_seconds"], k, empty)
        amounts = {
            name: checked_weights(content[name], k, name, "PU")
            for name in Measures._fields[2:]
            if name in content
        }
        return Measures(seconds, content.get("steps") != 0, **amounts)


def checked_times(times: Iterable[Any], k: int, empty: np.ndarray | None = None) -> np.ndarray:
    """Return positive seconds for each of k PUs, and NaN for one that had no work.

    `empty` says which PUs had none. Their times are ignored, and may be 0 or None. Without it,
    None marks such a PU.
    """
    try:
        values = list(times)
    except TypeError:
        raise InputError("the times must be a list of seconds, one for each PU") from None
    if len(values) != k:
        raise InputError(f"there are {len(values)} times for {k} PUs")
    seconds = np.full(k, np.nan)
    for pu, value in enumerate(values):
        idle = value is None if empty is None else empty[pu]
        if idle and (value is None or (isinstance(value, Real) and not value < 0)):
            continue
        if value is None:
            raise InputError(f"PU {pu} has work but no time; were the times measured on another partition?")
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
            raise InputError(
                f"the time of PU {pu} is {value}; it must be a positive, finite number of seconds"
            )
        seconds[pu] = value
    if np.isnan(seconds).all():
        raise InputError("no PU has a time")
    return seconds


def _from_json(text: str) -> Any:
    try:
        content = load_json(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    if isinstance(content, list):
        return {"compute_seconds": content}
    if content.get("format") != FORMAT:
        raise InputError(f'this hetpart reads times files that have "format": {FORMAT}')
    if not isinstance(content.get("compute_seconds"), list):
        raise InputError("the list compute_seconds is missing")
    if content.get("modelled"):
        warn("these times are modelled, so they only echo the machine that the model was given")
    return content


def _from_list(text: str) -> list[float | None]:
    lines = [(number, line.partition("#")[0].strip()) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line]
    values: list[float | None] = []
    for number, line in lines:
        if re.search(r"\d,\d", line) and (len(lines) > 1 or re.search(r"[;\s]", line)) and "." not in line:
            raise InputError(f"line {number}: {line[:40]!r} seems to have a decimal comma; write a point")
        for word in re.findall(r"[^\s,;]+", line):
            try:
                values.append(None if word == "-" else float(word.strip('"').lower().replace("d", "e")))
            except ValueError:
                raise InputError(f"line {number}: {word[:40]!r} is no number of seconds") from None
    return values
