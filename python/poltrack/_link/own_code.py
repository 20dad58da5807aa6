# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's Python: loading it from a file, saying where it failed, and noticing a change."""

import dis
import functools
import hashlib
import importlib
import inspect
import io
import pickle
import re
import sys
import traceback
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .own_sources import is_library, source_digests

# What Python itself writes into a class or a module, and what does not bear on results.
BOOKKEEPING = re.compile(
    r"_abc_impl|__(dict|weakref|module|doc|firstlineno|slotnames|annotat\w+|builtins|name|file"
    r"|path|spec|loader|cached|package|warningregistry)__"
)


def load(path: Path, name: str) -> Any:
    """Run a file as a module, which may import the files beside it, and take one of its names."""
    if not path.is_file():
        raise FileNotFoundError(f"the receiver's file {path} does not exist")
    module = ModuleType(f"_poltrack_receiver_{path.stem.replace('.', '_')}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.insert(0, folder)
    try:
        exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path} could not be loaded: {described(error)}") from error
    if not callable(found := getattr(module, name, None)):
        raise ValueError(f"{path} has no function or class named {name}")
    return found


def described(error: BaseException) -> str:
    """The error, and the last line of the user's own that led to it."""
    places = [
        f" at {_file_of(frame)}:{line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not is_library(frame.f_globals.get("__name__") or "", _file_of(frame))
    ]
    return f"{type(error).__name__}{''.join(places[-1:])}: {error}"


def _file_of(frame: FrameType) -> str:
    """cloudpickle takes the file's name off the code that it sends to a worker."""
    name = frame.f_code.co_filename
    return frame.f_globals.get("__file__", name) if name == "<dynamic-code>" else name


class Fingerprint:
    """A digest of a function or class, and of all the code and values that it refers to.

    The user's source files count whole, so that no edit is missed. What is loaded counts too: it
    may have no file, come from data, or be older than its file. Comments and line numbers do not
    count. Installed libraries count by name, unless the root itself is of one.
    """

    def __init__(self, root: Any, file: Path | None = None) -> None:
        self.modules: set[str] = set()  # those that are not installed, and so must travel along
        self._hash = hashlib.sha256()
        # Beside its digest each value stays alive, so that no id is used twice.
        self._seen: dict[int, tuple[Any, bytes]] = {}
        self._package = (getattr(root, "__module__", None) or "").partition(".")[0]
        self._files: dict[str, str | None] = {str(file): None} if file else {}
        self._visit(root)
        self._visit(source_digests(self._files))
        self.digest = self._hash.hexdigest()[:16]

    def _is_own(self, module: str | None) -> bool:
        name = module or "__main__"
        file = getattr(sys.modules.get(name), "__file__", None)
        if not is_library(name, file):
            self.modules.add(name)
            return True
        return name.partition(".")[0] == self._package and not is_library(name, None)

    def _add_source(self, namespace: Mapping[str, Any]) -> None:
        if isinstance(file := namespace.get("__file__"), str):
            self._files[file] = namespace.get("__package__")

    def _visit(self, value: Any) -> None:
        if value is None or isinstance(value, int | float | complex | str | bytes):
            self._hash.update(repr(value).encode(errors="backslashreplace") + b",")
        elif id(value) in self._seen:
            self._hash.update(self._seen[id(value)][1])
        else:
            # Each value has a digest of its own, so it does not matter which equal ones are shared.
            outer, self._hash = self._hash, hashlib.sha256()
            self._seen[id(value)] = value, b"cycle"
            for part in self._parts(value):
                self._visit(part)
            self._seen[id(value)] = value, self._hash.digest()
            outer.update(self._hash.digest())
            self._hash = outer

    def _parts(self, value: Any) -> list[Any]:
        match value:
            case tuple() | list():
                return list(value)
            case set() | frozenset():
                return sorted(value, key=repr)
            case Mapping():
                return list(value.items())
            case np.ndarray() if not value.dtype.hasobject:
                return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
            case CodeType():
                return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
            case FunctionType():
                return self._function_parts(value)
            case MethodType():
                return [value.__func__, value.__self__]
            case functools.partial():
                return [value.func, value.args, value.keywords]
            case functools.cached_property():
                return [value.func]
            case property():
                return [value.fget, value.fset]
            case np.vectorize():  # its other members are caches
                return [value.pyfunc, value.otypes, value.excluded, value.signature]
            case ModuleType() if self._is_own(value.__name__):
                self._add_source(vars(value))
                return [_members(value)]
            case ModuleType():
                return [value.__name__]
            case type() if self._is_own(value.__module__):
                self._add_source(getattr(sys.modules.get(value.__module__), "__dict__", {}))
                return [value.__bases__, _members(value)]
            case type():
                return [value.__module__, value.__qualname__]
        return self._object_parts(value)

    def _function_parts(self, function: FunctionType) -> list[Any]:
        # A library's decorator holds the user's function in its closure.
        closure = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                closure.append(cell.cell_contents)
        if not self._is_own(function.__globals__.get("__name__")):
            return [function.__module__, function.__qualname__, list(filter(callable, closure))]
        self._add_source(function.__globals__)
        used: list[Any] = [vars(function)]
        for step in _instructions(function.__code__):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                used.append(function.__globals__.get(step.argval))
            elif step.opname == "IMPORT_NAME":
                with suppress(Exception):  # the function will meet that error itself
                    used.append(importlib.import_module(step.argval))
        return [function.__code__, function.__defaults__, function.__kwdefaults__, closure, used]

    def _object_parts(self, value: Any) -> list[Any]:
        if inspect.isbuiltin(value):
            return [value.__qualname__, _extension_bytes(value.__module__)]
        if hasattr(value, "__wrapped__"):  # as of staticmethod, functools.cache or Numba
            return [value.__wrapped__]
        if hasattr(value, "__dict__") and self._is_own(type(value).__module__):
            return [type(value), vars(value)]
        if hasattr(value, "points") and hasattr(value, "probabilities"):  # a modulation
            return [value.points, value.probabilities]
        pickler = _PicklerOfData(pickled := io.BytesIO())
        try:
            pickler.dump(value)
        except Exception:
            return [type(value), re.sub(r"0x[0-9a-f]+", "", repr(value)), pickler.code]
        return [type(value), pickled.getvalue(), pickler.code]


class _PicklerOfData(pickle.Pickler):
    """Sets aside the functions and classes in an object, of which a pickle has only the names."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.code: list[Any] = []

    def persistent_id(self, value: Any) -> int | None:
        if not isinstance(value, FunctionType | type):
            return None
        self.code.append(value)
        return len(self.code)


def _members(owner: Any) -> dict[str, Any]:
    return {name: item for name, item in vars(owner).items() if not BOOKKEEPING.fullmatch(name)}


def _instructions(code: CodeType) -> list[dis.Instruction]:
    inner = (const for const in code.co_consts if isinstance(const, CodeType))
    return [*dis.get_instructions(code), *(step for each in inner for step in _instructions(each))]


def _extension_bytes(module: str | None) -> bytes:
    """The digest of a compiled module that the user has built."""
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    own = file and not is_library(module or "", file)
    return hashlib.sha256(Path(file).read_bytes()).digest() if file and own else b""
