# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks the types of a call's arguments against their annotations, and names a wrong one.

Without this, pybind11 lists every signature but does not say which argument failed, and Python
takes "no" as true. Flags, numbers and sequences of numbers are checked here. Formats, seeds and
arrays are checked where they are converted.
"""

import functools
import inspect
import re
import reprlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


class WrongType(TypeError, ValueError):
    """Python's convention is a TypeError, and this package's is a ValueError, so it is both."""


def checked(function: Function) -> Function:
    """Decorate a public function or method, so that its annotations are enforced."""
    signature = inspect.signature(function)
    check = checker(
        signature,
        {name: inspect.formatannotation(p.annotation) for name, p in signature.parameters.items()},
    )

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        check(arguments, keywords)
        return function(*arguments, **keywords)

    return cast(Function, call)


def checker(
    signature: inspect.Signature, annotations: Mapping[str, str]
) -> Callable[[tuple[Any, ...], dict[str, Any]], None]:
    """A check of a call's positional and keyword arguments, from annotations as source text."""
    kinds = {name: found for name, text in annotations.items() if (found := _kinds_in(text))}

    def check(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> None:
        for name, value in signature.bind(*arguments, **keywords).arguments.items():
            if name in kinds and not any(accepts(value) for accepts in kinds[name].values()):
                raise WrongType(
                    f"{name} must be {' or '.join(kinds[name])}, not {reprlib.repr(value)}"
                )

    return check


def _real(value: Any) -> float | None:
    """The number in a Python or NumPy scalar, or in an array of one, as MATLAB files have."""
    if isinstance(value, np.ndarray | np.generic):
        return float(value.item()) if value.size == 1 and value.dtype.kind in "iuf" else None
    if isinstance(value, bool | str | bytes | bytearray):
        return None
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def _is_real(value: Any) -> bool:
    return _real(value) is not None


def _is_whole(value: Any) -> bool:
    number = None if isinstance(value, float) else _real(value)
    return number is not None and number.is_integer() and -(2**63) <= int(value) < 2**63


def _is_flag(value: Any) -> bool:
    return isinstance(value, bool | np.bool_) or _real(value) in (0, 1)


def _is_real_sequence(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        return value.ndim > 0 and value.size == len(value) and value.dtype.kind in "biuf"
    is_sequence = hasattr(value, "__len__") and hasattr(value, "__getitem__")
    if not is_sequence or isinstance(value, str | bytes | Mapping):
        return False
    return all(_is_real(item) or _is_flag(item) for item in value)


_KINDS: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "None": ("None", lambda value: value is None),
    "bool": ("True or False", _is_flag),
    "int": ("an integer of at most 64 bits", _is_whole),
    "float": ("a real number", _is_real),
    "str": ("a string", lambda value: isinstance(value, str)),
    "Sequence[float]": ("a sequence of real numbers", _is_real_sequence),
}


def _kinds_in(annotation: str) -> dict[str, Callable[[Any], bool]]:
    """The tests for the members of a union, by their descriptions. Empty if one is unknown."""
    members = re.sub(r"\w+\.|'", "", annotation).split(" | ")
    if "Sequence[float]" in members:  # an array is one of those
        members = [member for member in members if not member.startswith("NDArray")]
    known = all(member in _KINDS for member in members)
    return dict(_KINDS[member] for member in members) if known else {}
