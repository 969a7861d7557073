"""Checks of single values. Each takes the name for its message, and returns the value in its plain type."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from hetpart_core.errors import InputError, suggest
from hetpart_core.model.units import parse_memory, parse_rate, parse_seconds


def check_count(name: str, value: Any, least: int = 1, most: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r}; it must be a whole number from {least} to {most:,}")
    return int(value)


def check_amount(name: str, value: Any, least: float = 0.0, below: float = math.inf) -> float:
    if not isinstance(value, Real) or not least <= as_float(value) < below:
        bounds = f"at least {least:g} and less than {below:g}"
        wanted = "a finite number, not negative" if (least, below) == (0, math.inf) else bounds
        raise InputError(f"{name} is {value!r}; it must be {wanted}")
    return float(value)


def check_vertices(name: str, value: Any) -> float:
    return check_amount(name, value, 1, 1e15)


def as_float(value: Real) -> float:
    try:
        return float(value)
    except OverflowError:  # a whole number of hundreds of digits
        return math.inf


def check_seconds(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}; it must be a positive number of seconds")
    return float(value)


def check_bytes(name: str, value: Any) -> float:
    """Return the bytes of a number, or of a text such as "2 kB"."""
    return _with_unit(name, value, lambda text: parse_memory(text)[0], zero=True)


def check_duration(name: str, value: Any, zero: bool = True) -> float:
    """Return the seconds of a number, or of a text such as "150 ns"."""
    return _with_unit(name, value, parse_seconds, zero)


def check_rate(name: str, value: Any) -> float:
    """Return the bytes a second of a number, or of a text such as "12.5 GB/s"."""
    return _with_unit(name, value, parse_rate, zero=False)


def _with_unit(name: str, value: Any, parse: Callable[[str], float], zero: bool) -> float:
    try:
        amount = parse(value) if isinstance(value, str) else value
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if isinstance(value, bool):
        raise InputError(f"{name} is {value}; it must be a number")
    amount = check_amount(name, amount)
    if not (amount or zero):
        raise InputError(f"{name} is {value!r}; it must be positive")
    return amount


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; {suggest(str(value), choices)}")
    return value


def check_text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {value!r}")
    return value


def check_mapping(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dictionary, not {value!r}")
    return value


def check_paths(name: str, value: Any) -> tuple[Any, ...]:
    """Return a tuple of the paths, of which one may stand for itself."""
    paths = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"'{name}' must be a list of paths")
    return paths


def check_numbers(name: str, value: Any) -> tuple[int, ...]:
    """Return a tuple of the whole numbers in a list, or in a text such as "3,7"."""
    if isinstance(value, str):
        value = [int(word) if word.strip().isdecimal() else word for word in value.split(",") if value]
    numbers = value if isinstance(value, Iterable) else [value]
    return tuple(check_count(f"a number in {name}", number, 0) for number in numbers)


def check_names(name: str, value: Any) -> tuple[str, ...]:
    """Return the names of a list or a text, in which commas may part them too."""
    listed = [value] if isinstance(value, str) else value
    if not isinstance(listed, list | tuple) or not all(isinstance(own, str) for own in listed):
        raise InputError(f"{name} must be a list of names, not {value!r}")
    return tuple(word.strip() for own in listed for word in own.split(",") if word.strip())
