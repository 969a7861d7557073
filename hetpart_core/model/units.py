"""Amounts of memory, times, rates, counts and ranges as people write them."""

import re

import numpy as np

from hetpart_core.errors import InputError, suggest

_PREFIXES = "KMGTP"
_BYTES = {"B": 1.0, "byte": 1.0, "bytes": 1.0}
for _power, _prefix in enumerate(_PREFIXES, 1):
    # A bare letter is binary, as Slurm and the GNU tools read it.
    _BYTES |= {f"{_prefix}B": 1000.0**_power, f"{_prefix}iB": 1024.0**_power, _prefix: 1024.0**_power}
_BY_LOWER = {unit.lower(): factor for unit, factor in _BYTES.items()}
_SECONDS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}  # so many make a second
_NUMBER = r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?)"
_AMOUNT = re.compile(rf"{_NUMBER}\s*([a-z]*)")
_RATE = re.compile(rf"(?i){_NUMBER}\s*(?:([{_PREFIXES}]i?)?(b|bits?|bytes?)(?:\s*/\s*s(?:ec)?|ps))?")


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


def parse_seconds(text: str) -> float:
    """The seconds in a text such as '150 ns' or '1e-6'."""
    spelt = re.sub(r"sec(ond)?s?$", "s", re.sub("[\u00b5\u03bc]|micro", "u", text.strip().lower()))
    match = _AMOUNT.fullmatch(spelt.replace("milli", "m").replace("nano", "n"))
    if not match or (match[2] or "s") not in _SECONDS:
        raise InputError(f"{text!r} is no time; write seconds, or a number with {', '.join(_SECONDS)}")
    # Rounded to the digits that a float holds, so that '2.3 us' is the same number as 2.3e-6.
    seconds = float(match[1].replace("d", "e"))
    return float(f"{seconds / _SECONDS[match[2]]:.15g}") if match[2] else seconds


def parse_rate(text: str) -> float:
    """The bytes a second in a text such as '12.5 GB/s' or '100 Gbit/s'. A small b is a bit, as in 'Gb/s'."""
    match = _RATE.fullmatch(text.strip())
    if not match:
        raise InputError(f"{text!r} is no bandwidth; write one like '12.5 GB/s' or '100 Gbit/s'")
    number, prefix, unit = match[1], match[2] or "", match[3] or "B"
    if re.search(r"(?<![A-Za-z])[a-z]*b\s*/|BPS", text):  # whoever types in one case may mean either
        raise InputError(f"{text!r} may be bits or bytes; write it like '100 Gbit/s' or '12.5 GB/s'")
    in_bits = unit == "b" or unit.lower().startswith("bit")
    return parse_memory(f"{number} {prefix}B")[0] / (8 if in_bits else 1)


def format_seconds(seconds: float) -> str:
    unit = next((unit for unit, parts in _SECONDS.items() if seconds * parts >= 1 or not seconds), "ns")
    return f"{seconds * _SECONDS[unit]:.4g} {unit}"


def format_rate(rate: float) -> str:
    power = sum(rate >= 1000.0**p for p in range(1, len(_PREFIXES) + 1))
    return f"{rate / 1000**power:.4g} {_PREFIXES[power - 1] if power else ''}B/s"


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
