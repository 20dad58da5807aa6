# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver with its arguments, as users write it: `kabsch:block_size=16`."""

from dataclasses import dataclass, replace
from typing import Any

from .._units import parse_quantity
from . import RECEIVERS, Link, arguments_of

WORDS = {"true": True, "false": False, "none": None}
SET_BY_THE_LINK = ("format", "initial")


@dataclass(frozen=True)
class Receiver:
    label: str  # its name in results
    kind: str
    arguments: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Receiver":
        kind, _, listed = text.partition(":")
        if kind not in RECEIVERS:
            raise ValueError(f"receiver must be one of {', '.join(RECEIVERS)}, not {text!r}")
        return cls(text, kind).given(parse_arguments(listed, text))

    @property
    def identity(self) -> str:
        """All that decides its output."""
        listed = ",".join(f"{name}={value!r}" for name, value in self.arguments)
        return f"{self.kind}:{listed}" if listed else self.kind

    @property
    def parameters(self) -> list[str]:
        names = (name for block in RECEIVERS[self.kind] for name in arguments_of(block))
        return [name for name in dict.fromkeys(names) if name not in SET_BY_THE_LINK]

    def given(self, arguments: dict[str, Any]) -> "Receiver":
        """The same receiver with more arguments."""
        for name in arguments:
            if name not in self.parameters:
                raise ValueError(
                    f"receiver {self.label} has no argument {name}; "
                    f"it takes {', '.join(self.parameters)}"
                )
            if name in dict(self.arguments):
                raise ValueError(f"{name} of receiver {self.label} cannot be both swept and fixed")
        return replace(self, arguments=tuple(sorted([*self.arguments, *arguments.items()])))

    def blocks(self, link: Link, **defaults: Any) -> list[Any]:
        try:
            return link.receiver(self.kind, **defaults | dict(self.arguments))
        except ValueError as error:
            raise ValueError(f"receiver {self.label}: {error}") from None


def parse_arguments(listed: str, receiver: str) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for item in listed.split(",") if listed else ():
        name, _, value = (part.strip() for part in item.partition("="))
        name = name.replace("-", "_")
        if not name.isidentifier() or not value or name in arguments:
            raise ValueError(
                f"receiver {receiver}: write each argument once, as in NAME:first=1,second=2"
            )
        arguments[name] = _parse_value(value)
    return arguments


def _parse_value(text: str) -> Any:
    """A flag, None, a number such as 16 or 100k, numbers with slashes between them, or a word."""
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    try:
        numbers = tuple(whole_if_possible(parse_quantity(part, "")) for part in text.split("/"))
    except ValueError:
        return text
    return numbers if len(numbers) > 1 else numbers[0]


def whole_if_possible(number: float) -> float:
    """An integer serves where a real number is wanted, but not the other way round."""
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
