"""Typed options of an algorithm."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from hetpart_core.errors import InputError, suggest

_WANTED = {
    bool: "true or false",
    int: "a whole number",
    float: "a finite number",
    str: "text",
    tuple: "whole numbers with commas between them",
}


@dataclass(frozen=True)
class Option:
    """A keyword argument of an algorithm's `run`, set with `--set name=value`.

    Args:
        name: The keyword.
        type: One of bool, int, float and str, or tuple for a list of integers such as 4,4,6.
        default: Its value unless the user sets another.
        help: One line for `hetpart list`.
        choices: The texts that are allowed.
        minimum, maximum: The bounds of a number.

    Example:
        >>> hp.Option("fanouts", tuple, (), "The children on each level.").parse("4,4,6")
        (4, 4, 6)
    """

    name: str
    type: type
    default: Any
    help: str = ""
    choices: tuple[str, ...] = ()
    minimum: float = -math.inf
    maximum: float = math.inf

    def __post_init__(self) -> None:
        if self.type not in _WANTED:
            raise TypeError(f"option {self.name}: the type must be bool, int, float, str or tuple")

    def parse(self, value: Any) -> Any:
        """The checked value, from text or from a Python object."""
        try:
            parsed = _convert(value, self.type)
        except (TypeError, ValueError, KeyError):
            raise InputError(f"option {self.name} takes {_WANTED[self.type]}, not {value!r}") from None
        if self.choices:
            for choice in self.choices:
                if str(choice).lower() == str(parsed).lower():
                    return choice
            raise InputError(f"option {self.name} cannot be {value!r}; {suggest(str(parsed), self.choices)}")
        for number in parsed if self.type is tuple else [parsed] if self.type in (int, float) else []:
            if number < self.minimum:
                raise InputError(f"option {self.name} must be at least {self.minimum:g}, not {number}")
            if number > self.maximum:
                raise InputError(f"option {self.name} must be at most {self.maximum:g}, not {number}")
        return parsed


def _convert(value: Any, kind: type) -> Any:
    if kind is tuple:
        items = value.split(",") if isinstance(value, str) else [value] if isinstance(value, int) else value
        return tuple(_convert(item, int) for item in items)
    if kind is bool:
        from configparser import ConfigParser

        return ConfigParser.BOOLEAN_STATES[str(value).strip().lower()]
    accepted = {int: (str, Integral), float: (str, Real), str: (str,)}[kind]
    if isinstance(value, bool) or not isinstance(value, accepted):
        raise TypeError
    converted = kind(value)
    if kind is float and not math.isfinite(converted):
        raise ValueError
    return converted
