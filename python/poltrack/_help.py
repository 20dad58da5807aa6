# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes what `help()` and Companion show, from the docstrings in `_stubs/`.

A docstring is prose, followed by the sections "Args:", "Ports:" and "Example:". The first two
are lists of "name: text". A class inherits the prose and the entries of its private bases, so
each sentence is written once.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from ._arguments import checker

STUBS = Path(__file__).parent / "_stubs"
WIDTH = 92  # with the margin that help() adds, a line fits 100 columns
INDENT = "    "

Public = TypeVar("Public", bound=Callable[..., Any])


@dataclass
class Docstring:
    """The prose of a docstring, and its sections by their headings."""

    prose: str
    sections: dict[str, str]

    @classmethod
    def parse(cls, text: str | None) -> "Docstring":
        prose, *parts = re.split(r"^([A-Z][a-z]+):\n", inspect.cleandoc(text or ""), flags=re.M)
        bodies = (textwrap.dedent(body).strip() for body in parts[1::2])
        return cls(prose.strip(), dict(zip(parts[::2], bodies, strict=True)))

    def entries(self, heading: str) -> dict[str, str]:
        """The list under a heading. An entry goes on for as long as its lines are indented."""
        found = re.findall(r"^(\S.*?): (.*(?:\n .*)*)", self.sections.get(heading, ""), re.M)
        return {name: " ".join(text.split()) for name, text in found}

    def arguments(self) -> dict[str, str]:
        """Each argument's text. One entry may serve several, as in "first, second: text"."""
        return {
            name.lstrip("*"): text
            for names, text in self.entries("Args").items()
            for name in names.split(", ")
        }


SHARED_ARGUMENTS = Docstring.parse(
    ast.get_docstring(ast.parse((STUBS / "__init__.pyi").read_text("utf-8")))
).arguments()


def documented(public: Public) -> Public:
    """Complete the docstring of a public class or function.

    Its arguments are listed in the order of the signature, with their defaults and with the
    entries that it shares with others. A class also gets a list of its methods.
    """
    lineage = [public, *(base for base in getattr(public, "__mro__", ())[1:] if _is_ours(base))]
    own, *inherited = (Docstring.parse(item.__doc__) for item in lineage)
    arguments = dict(SHARED_ARGUMENTS)
    ports: dict[str, str] = {}
    for docstring in (*reversed(inherited), own):
        arguments |= docstring.arguments()
        ports |= docstring.entries("Ports")

    explained = {
        name: arguments[name] + _default(parameter, arguments[name])
        for name, parameter in inspect.signature(public).parameters.items()
        if name in arguments
    }
    sections = {
        "Args": _listed(explained),
        "Ports": _listed(ports),
        "Members": _listed(_members(lineage)) if inspect.isclass(public) else "",
    }
    sections |= {heading: body for heading, body in own.sections.items() if heading not in sections}
    paragraphs = [
        *(docstring.prose for docstring in (own, *inherited)),
        *(f"{name}:\n{textwrap.indent(body, INDENT)}" for name, body in sections.items() if body),
    ]
    public.__doc__ = "\n\n".join(filter(None, paragraphs))
    return public


def document_compiled(module: ModuleType) -> None:
    """Give each class of the compiled module the docstrings and the signatures of its stub."""
    stubbed = {
        compiled: stub
        for name, compiled in vars(module).items()
        if inspect.isclass(compiled) and (stub := STUBS / f"{name.lstrip('_')}.pyi").exists()
    }
    for compiled, stub in stubbed.items():
        for node in ast.parse(stub.read_text("utf-8")).body:
            if isinstance(node, ast.ClassDef) and node.name == compiled.__name__:
                _document_class(compiled, node)
    for compiled in stubbed:
        if not compiled.__name__.startswith("_"):
            documented(compiled)


def _document_class(compiled: type, stub: ast.ClassDef) -> None:
    compiled.__doc__ = ast.get_docstring(stub, clean=False)
    for node in stub.body:
        if isinstance(node, ast.FunctionDef):
            member = vars(compiled)[node.name]
            if isinstance(member, property):
                member.__doc__ = ast.get_docstring(node)
            else:
                setattr(compiled, node.name, _wrapped(getattr(compiled, node.name), node))


def _wrapped(compiled: Callable[..., Any], stub: ast.FunctionDef) -> Any:
    """A compiled method with its stub's docstring and signature, and a check of its types."""

    def method(*arguments: Any, **keywords: Any) -> Any:
        check(arguments, keywords)
        return compiled(*arguments, **keywords)

    declared = [*stub.args.posonlyargs, *stub.args.args]
    defaults = [ast.literal_eval(default) for default in stub.args.defaults]
    defaults[:0] = [inspect.Parameter.empty] * (len(declared) - len(defaults))
    parameters = [
        inspect.Parameter(argument.arg, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=default)
        for argument, default in zip(declared, defaults, strict=True)
    ]
    signature = inspect.Signature(parameters)
    types = {item.arg: ast.unparse(item.annotation) for item in declared if item.annotation}
    check = checker(signature, types)
    method.__name__ = method.__qualname__ = stub.name
    method.__module__ = compiled.__module__
    method.__doc__ = ast.get_docstring(stub) or "The class's help explains the arguments."
    vars(method).update(__signature__=signature, __wrapped__=compiled)
    return method


def _is_ours(base: type) -> bool:
    return base.__module__.startswith(f"{__package__}.")


def _default(parameter: inspect.Parameter, text: str) -> str:
    if parameter.default is parameter.empty or "default" in text.lower():
        return ""
    return f" Default: {parameter.default!r}."


def _members(lineage: list[Any]) -> dict[str, str]:
    """The first sentence on each public method and property."""
    members: dict[str, str] = {}
    for owner in lineage:
        for name, member in vars(owner).items():
            is_method = inspect.isfunction(member) or isinstance(member, classmethod)
            if (is_method or isinstance(member, property)) and member.__doc__ and name[0] != "_":
                summary = " ".join(member.__doc__.partition("\n\n")[0].split())
                members.setdefault(f"{name}()" if is_method else name, summary)
    return members


def _listed(entries: dict[str, str]) -> str:
    return "\n".join(
        textwrap.fill(
            f"{name}: {text}", WIDTH - len(INDENT), subsequent_indent=INDENT, break_on_hyphens=False
        )
        for name, text in entries.items()
    )
