"""An option defined once, as an annotated key of a TypedDict.

Editors read the keys and types. The signature, the docstring, the flag and the name in a settings file are
made from the annotation.
"""

from __future__ import annotations

import difflib
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Group = TypeVar("_Group")

MEASURE = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\d.])\s*((?:[^\d\s,.+-]|1 ?/).*?)?\s*"
)
"""A number, and perhaps its unit."""

_KINDS_OF_UNIT = {
    "axis": "time, or of length where w is the axis",
    "coil": "coil signal",
    "friction": "force per speed",
    "gain": "coil signal per speed",
    "scale": "signal per stored value",
}
"""What options measure, where its name does not say it."""


@dataclass(frozen=True)
class Option:
    """The first sentence of `help` is that of the flag.

    The flag takes `count` values, each one of `words`, which stand for Python values, or of the type `kind`.
    Without either there is no flag. With `kind` bool it takes no value. An option that `measures` something,
    such as "length", may carry a unit.
    """

    help: str
    kind: type | None = None
    metavar: str | None = None
    words: Mapping[str, Any] = field(default_factory=dict)
    count: int = 1
    repeats: bool = False
    default: Any = None
    measures: str = ""

    def full_help(self) -> str:
        """The help with the kind of unit and the default, for a docstring."""
        sentences = [self.help]
        if self.measures:
            kind = _KINDS_OF_UNIT.get(self.measures, self.measures)
            sentences.append(f"A bare number is in the record's units of {kind}.")
        if self.default is not None and "By default" not in self.help:
            sentences.append(f"By default {'none' if self.default == () else repr(self.default)}.")
        return " ".join(sentences)


def words_for(*names: str) -> dict[str, str]:
    """Words that stand for themselves."""
    return {name.replace("_", "-"): name for name in names}


def options_of(*groups: type) -> Mapping[str, Option]:
    return {name: hint.__metadata__[0] for group in groups for name, hint in group.__annotations__.items()}


def filled(group: type[_Group], given: Mapping[str, Any]) -> _Group:
    """Every option of `group`, as given or by default."""
    return group(**{name: given.get(name, option.default) for name, option in options_of(group).items()})


def takes(*groups: type) -> Callable[[_Function], _Function]:
    """Spell out a function's `**options`: in its signature, and at "{options}" in its docstring."""
    options = options_of(*groups)
    types = {name: hint.__origin__ for group in groups for name, hint in group.__annotations__.items()}

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        explicit = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        known = [*(each.name for each in explicit), *options]

        @wraps(function)
        def checked(*arguments: Any, **given: Any) -> Any:
            for name in given.keys() - known:
                advice = ", ".join(difflib.get_close_matches(name, known) or options)
                raise TypeError(f"{function.__name__}() has no argument {name!r}. Use one of: {advice}.")
            return function(*arguments, **given)

        keywords = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=types[name]
            )
            for name, option in options.items()
        ]
        checked.__dict__["__signature__"] = signature.replace(parameters=[*explicit, *keywords])
        entries = (
            f"{name}\n{textwrap.indent(textwrap.fill(option.full_help(), 96), '    ')}"
            for name, option in options.items()
        )
        checked.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", "\n".join(entries))
        return cast(_Function, checked)

    return decorate
