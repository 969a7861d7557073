"""Reads the groups of `options.py`, and gives a function a keyword for each option of its group."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, Union, cast, get_args, get_origin

from hetpart_core.errors import suggest

Function = TypeVar("Function", bound=Callable[..., Any])


class Spec(NamedTuple):
    """What an option has besides its name and type."""

    default: Any
    help: str
    check: Callable[[str, Any], Any] | None = None  # takes the name and a value, and returns the value to use
    metavar: str | None = None  # what the command line's help calls the value
    flags: str = ""  # separated by blanks, where they differ from the name with dashes
    panel: str | None = None  # its heading in the command line's help
    annotation: Any = Any  # `specs_of` fills this in

    @property
    def types(self) -> tuple[Any, ...]:
        """The classes that the annotation allows besides None."""
        members = (
            get_args(self.annotation)
            if get_origin(self.annotation) in (Union, UnionType)
            else [self.annotation]
        )
        return tuple(get_origin(member) or member for member in members if member is not NoneType)


@functools.cache
def specs_of(group: Any) -> dict[str, Spec]:
    """Return the options of a group by name, with those that it inherits."""
    annotated = group.__annotations__.items()
    return {name: own.__metadata__[0]._replace(annotation=own.__origin__) for name, own in annotated}


def group_of(function: Callable[..., Any]) -> Any:
    """Return the group in the function's `**keywords: Unpack[Group]`."""
    return get_args(inspect.unwrap(function).__annotations__["keywords"])[0]


def within(group: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that belong to a group."""
    return {name: value for name, value in values.items() if name in specs_of(group)}


def outside(group: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that do not belong to a group."""
    return {name: value for name, value in values.items() if name not in specs_of(group)}


def takes_options(**defaults: Any) -> Callable[[Function], Function]:
    """Spell a function's `**keywords` out in its signature and its docstring, and refuse unknown ones.

    Editors and mypy see the same keywords through `Unpack`. The function gets those that the caller has
    given, and the `defaults`, which take the place of the options' own.
    """

    def decorate(function: Function) -> Function:
        specs, signature = specs_of(group_of(function)), inspect.signature(function)
        parameters = [*signature.parameters.values()][:-1]
        for name, spec in specs.items():
            default, kind = defaults.get(name, spec.default), inspect.Parameter.KEYWORD_ONLY
            parameters.append(inspect.Parameter(name, kind, default=default, annotation=spec.annotation))
        known = [parameter.name for parameter in parameters]

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords.keys() - known:
                cause = f"{function.__name__}() got an unexpected keyword argument '{name}'"
                raise TypeError(f"{cause}; {suggest(name, known)}")
            return function(*arguments, **defaults | keywords)

        def entries(placeholder: re.Match[str]) -> str:
            return "\n".join(f"{placeholder[1]}{name}: {spec.help}" for name, spec in specs.items())

        call.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        call.__doc__ = re.sub(r"(?m)^( +)\*\*keywords: .*(\n\1 +.*)*", entries, function.__doc__ or "")
        return cast(Function, call)

    return decorate
