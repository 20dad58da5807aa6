# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver with its arguments, as users write it: `kabsch:block_size=16` or `mine.py:make`."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from gnuradio import poltrack

from .._units import parse_quantity
from . import RECEIVERS, Link, arguments_of, own_code
from .framing import pilots_of
from .quantities import DISTURBANCES, NOISE, WAVEFORM, with_absent

WHOLE, PILOT_TRACKER, OWN = "receiver", "pilot_tracker", "own"
BUILT_IN = (*RECEIVERS, PILOT_TRACKER, WHOLE)
IN_FILE = re.compile(r"(.+?\.py):(\w+)(?::(.*))?", re.S)
WORDS = {"true": True, "false": False, "none": None}
SET_BY_THE_LINK = ("format", "initial", "polarizations", "inputs")


class ReceiverError(ValueError):
    """A receiver has failed. The message names it."""


@dataclass(frozen=True)
class Receiver:
    label: str  # its name in results
    kind: str  # one of BUILT_IN, or OWN
    arguments: tuple[tuple[str, Any], ...] = ()
    # Of a user's own: what makes it, the digest of its code, and the modules which that is in.
    factory: Any = field(default=None, compare=False)
    code: str = ""
    modules: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Receiver":
        kind, _, listed = text.partition(":")
        if kind in BUILT_IN:
            return cls(text, kind).given(parse_arguments(listed, text))
        if parts := IN_FILE.fullmatch(text):
            file, name, listed = parts.groups("")
            path = Path(file).expanduser()
            return cls.own(text, own_code.load(path, name), path).given(
                parse_arguments(listed, text)
            )
        raise ValueError(
            f"receiver must be one of {', '.join(BUILT_IN)}, or FILE.py:NAME, not {text!r}"
        )

    @classmethod
    def own(cls, label: str, factory: Callable[..., Any], file: Path | None = None) -> "Receiver":
        found = own_code.Fingerprint(factory, file)
        return cls(label, OWN, (), factory, found.digest, tuple(sorted(found.modules)))

    @property
    def identity(self) -> str:
        """All that decides its output."""
        listed = ",".join(f"{name}={value!r}" for name, value in self.arguments)
        return f"{self.code or self.kind}:{listed}".removesuffix(":")

    @property
    def parameters(self) -> list[str]:
        """The arguments that it can be given. A name with ** stands for any."""
        if self.kind == OWN:
            return [name for name in parameters_of(self.factory)[1:] if name != "pilots"]
        blocks = RECEIVERS.get(self.kind) or (getattr(poltrack, self.kind),)
        names = dict.fromkeys(name for block in blocks for name in arguments_of(block))
        taken = (*SET_BY_THE_LINK, "pilots") if self.kind == PILOT_TRACKER else SET_BY_THE_LINK
        return [name for name in names if name not in taken]

    def takes(self, name: str) -> bool:
        return any(own == name or own.startswith("**") for own in self.parameters)

    @property
    def uses_pilots(self) -> bool:
        if self.kind == OWN:
            return "pilots" in parameters_of(self.factory)
        return self.kind == PILOT_TRACKER or bool(dict(self.arguments).get("pilots"))

    def given(self, arguments: dict[str, Any]) -> "Receiver":
        """The same receiver with more arguments."""
        for name in arguments:
            if not self.takes(name):
                raise ValueError(
                    f"receiver {self.label} has no argument {name}; "
                    f"it takes {', '.join(self.parameters) or 'none'}"
                )
            if name in dict(self.arguments):
                raise ValueError(f"{name} of receiver {self.label} cannot be both swept and fixed")
        return replace(self, arguments=tuple(sorted([*self.arguments, *arguments.items()])))

    def blocks(self, link: Link, blind: bool = True, **options: Any) -> list[Any]:
        """Its stages in order. `options` are defaults for the receivers in RECEIVERS."""
        arguments = dict(self.arguments)
        if self.kind == OWN:
            framed = {"pilots": pilots_of(link)} if link.framing else {}
            made = self.factory(_public_view(link, blind), **arguments | framed)
            return list(made) if isinstance(made, list | tuple) else [made]
        try:
            if self.kind in RECEIVERS:
                return link.receiver(self.kind, **options | arguments)
            return [self._framed_or_whole(link, arguments)]
        except ValueError as error:
            raise ReceiverError(f"receiver {self.label}: {error}") from None

    def _framed_or_whole(self, link: Link, arguments: dict[str, Any]) -> Any:
        block, known = getattr(poltrack, self.kind), vars(_public_view(link, blind=True))
        names = ("symbol_rate", "sample_rate", "rolloff", "dispersion_ps_nm")
        told = {name: known[name] for name in names if name in known and self.takes(name)}
        if arguments.pop("pilots", False) not in (True, False):
            raise ValueError("pilots must be true or false")
        if link.framing:
            told["pilots"] = pilots_of(link)
        if arguments.get("tracker") is not None:
            arguments["tracker"] = link.receiver(arguments["tracker"])
        return block(link.modulation, **told | arguments)


def receivers_from(given: Any) -> tuple[Receiver, ...]:
    """From a text or a factory, a list of them, or a mapping from names to them."""
    if isinstance(given, Mapping):
        found = [_receiver_from(item, label) for label, item in given.items()]
    else:
        is_one = isinstance(given, str) or not hasattr(given, "__iter__")
        found = [_receiver_from(item) for item in ([given] if is_one else given)]
    labels = [receiver.label for receiver in dict.fromkeys(found)]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(f"two receivers are named {twice[0]}; name them in a dictionary")
    return tuple(dict.fromkeys(found))


def _receiver_from(item: Any, label: Any = None) -> Receiver:
    if label is not None and not (isinstance(label, str) and label):
        raise ValueError(f"the name of a receiver must be a string, not {label!r}")
    if isinstance(item, str):
        return replace(Receiver.parse(item), label=label or item)
    if not callable(item):
        raise ValueError(
            f"receiver {label or item!r} must be a name, or a function that makes it from a link"
        )
    return Receiver.own(label or getattr(item, "__name__", type(item).__name__), item)


def _public_view(link: Link, blind: bool) -> SimpleNamespace:
    """What a user's factory may rely on. It has no seed, and so no way to the sent symbols."""
    settings = link.settings() | {name: link.noise_level(name) for name in NOISE}
    for table in ("points", "probabilities"):
        settings.pop(table, None)
    settings |= with_absent(DISTURBANCES, link.disturbances)
    if link.waveform:
        settings |= with_absent(WAVEFORM, link.waveform)
    sample_rate = link.symbol_rate * settings.get("sps", 1)
    return SimpleNamespace(
        format=link.format,
        modulation=link.modulation,
        blind=blind,
        sample_rate=sample_rate,
        **settings,
    )


def parameters_of(function: Callable[..., Any]) -> list[str]:
    """The names of its parameters, with the stars that they have."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # compiled, without a signature
        return []
    return [re.split("[:=]", str(parameter))[0] for parameter in parameters]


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
