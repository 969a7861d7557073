"""Amounts of memory, counts and ranges as people write them."""

import re

import numpy as np

from hetpart_core.errors import InputError, suggest

_PREFIXES = "KMGTP"
_BYTES = {"B": 1.0, "byte": 1.0, "bytes": 1.0}
for _power, _prefix in enumerate(_PREFIXES, 1):
    # A bare letter is binary, as Slurm and the GNU tools read it.
    _BYTES |= {f"{_prefix}B": 1000.0**_power, f"{_prefix}iB": 1024.0**_power, _prefix: 1024.0**_power}
_BY_LOWER = {unit.lower(): factor for unit, factor in _BYTES.items()}
_AMOUNT = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?)\s*([a-z]*)")


def parse_memory(text: str) -> tuple[float, bool]:
    """The amount, and whether it is in bytes: '16 GiB', '4e5' or 'unlimited'."""
    lower = text.strip().lower()
    if lower in ("inf", "unlimited"):
        return float("inf"), False
    match = _AMOUNT.fullmatch(lower)
    if not match:
        raise InputError(f"{text!r} is no amount of memory; write a plain number or one like '16 GiB'")
    number, unit = float(match[1].replace("d", "e")), match[2]
    if unit and unit not in _BY_LOWER:
        raise InputError(f"unknown unit in {text!r}; {suggest(unit, _BYTES)}")
    return number * _BY_LOWER.get(unit, 1.0), bool(unit)


def format_memory(amount: float, in_bytes: bool) -> str:
    if amount == float("inf"):
        return "unlimited"
    if not in_bytes:
        return f"{amount:,.0f}" if amount >= 1000 else f"{amount:.4g}"
    power = sum(amount >= 1024.0**p for p in range(1, len(_PREFIXES) + 1))
    return f"{amount / 1024**power:.4g} {_PREFIXES[power - 1] + 'i' if power else ''}B"


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def format_ranges(pus: np.ndarray, most: int | None = None) -> str:
    """Ascending numbers as '0-7, 12', cut short after `most` runs."""
    starts = np.flatnonzero(np.diff(pus, prepend=-2) != 1)
    runs = zip(pus[starts[:most]], pus[np.r_[starts[1:], len(pus)][:most] - 1], strict=True)
    text = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
    return text + (", ..." if most and len(starts) > most else "")
