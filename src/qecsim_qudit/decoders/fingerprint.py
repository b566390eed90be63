"""A digest of a class or function as it is in memory, since one from a notebook has no file.

It covers the bytecode, and all that the code reaches by name: base classes, defaults, closures and globals, with the
values that they have now. The user's own code is followed. An installed library counts by its name and version.
Comments and line numbers are left out. Where a value cannot be seen into, the digest is random, to match no other.
"""

import dis
import functools
import hashlib
import secrets
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np

from qecsim_qudit.decoders.plugins import files_digest, module_files

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, np.generic, np.dtype)
_PACKAGE = __name__.partition(".")[0]


def _is_library_file(path: Path) -> bool:
    is_installed = bool({"site-packages", "dist-packages"} & set(path.parts))
    return is_installed or path.is_relative_to(sysconfig.get_path("stdlib"))


def _is_library(module: str) -> bool:
    top_level = module.partition(".")[0]
    if top_level == "__main__":
        return False
    if top_level == _PACKAGE or top_level in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(module), "__file__", None)
    return file is not None and _is_library_file(Path(file))


def _nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _names_used(code: CodeType, *instructions: str) -> list[str]:
    """The names that are the arguments of these instructions."""
    steps = (step for part in _nested(code) for step in dis.get_instructions(part))
    return sorted({step.argval for step in steps if step.opname in instructions})


def _enclosed(function: FunctionType) -> list[object]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def _is_bookkeeping(name: str, value: object) -> bool:
    """Whether Python put this attribute on a class, as it does `__module__`."""
    is_special = name.startswith("__") and not isinstance(value, FunctionType | staticmethod | classmethod)
    return is_special or name == "_abc_impl" or isinstance(value, MemberDescriptorType)


class _Walk:
    """Feeds a hash with values, and with all that they reach."""

    def __init__(self, home: str, seen: Mapping[int, tuple[int, object]]) -> None:
        self.hash = hashlib.sha256()
        self._home = home  # the decoder's module, which is followed even if it is installed
        self._seen = dict(seen)  # by id: the order of arrival, and the object, whose id must not be used again

    def _write(self, *words: object) -> None:
        self.hash.update(repr(words).encode())

    def _follows(self, module: str) -> bool:
        return module == self._home or not _is_library(module)

    def _add_library(self, module: str, name: str) -> None:
        package = sys.modules.get(module.partition(".")[0])
        self._write(module, name, str(getattr(package, "__version__", "")))

    def add(self, value: Any) -> None:
        self._write(type(value).__name__)
        if isinstance(value, _PLAIN):
            self._write(value)
        elif type(value) in (tuple, list):
            self._write(len(value))
            for entry in value:
                self.add(entry)
        elif isinstance(value, set | frozenset):  # whose order differs between processes
            self._write(sorted(self._digest_apart(entry) for entry in value))
        elif id(value) in self._seen:
            self._write(self._seen[id(value)][0])
        else:
            self._seen[id(value)] = (len(self._seen), value)
            self._add_object(value)

    def _digest_apart(self, value: object) -> str:
        walk = _Walk(self._home, self._seen)
        walk.add(value)
        return walk.hash.hexdigest()

    def _add_object(self, value: Any) -> None:
        if isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, CodeType):
            self._write(value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable)
            self.add(value.co_consts)
        elif isinstance(value, ModuleType):
            self._add_library(value.__name__, "")
        elif isinstance(value, BuiltinFunctionType):
            self._add_library(value.__module__ or "", value.__qualname__)
            self.add(value.__self__)
        elif type(value) is dict:
            self.add(list(value.items()))
        elif isinstance(value, property):
            self.add([value.fget, value.fset])
        elif isinstance(value, functools.cached_property):
            self.add(value.func)
        elif hasattr(value, "__wrapped__"):  # a static or class method, a cache, or a Numba function
            self.add(value.__wrapped__)
        else:
            self._add_state(value)

    def _add_state(self, value: Any) -> None:
        """Any other object counts by what `copy` would rebuild it from."""
        recipe = value.__reduce__() if isinstance(value, np.ufunc) else value.__reduce_ex__(4)
        if isinstance(recipe, str):
            self._write(recipe)
        else:
            self.add([list(part) if isinstance(part, Iterator) else part for part in recipe])

    def _add_class(self, cls: type) -> None:
        if not self._follows(cls.__module__):
            self._add_library(cls.__module__, cls.__qualname__)
            return
        self.add(cls.__bases__)
        self.add([(name, value) for name, value in vars(cls).items() if not _is_bookkeeping(name, value)])

    def _add_function(self, function: FunctionType) -> None:
        module = function.__globals__.get("__name__", "")
        if not self._follows(module):
            self._add_library(module, function.__qualname__)
            self.add(getattr(function, "__wrapped__", None))
            if "<locals>" in function.__qualname__:  # the library made it to order
                self.add(_enclosed(function))
            return
        code = function.__code__
        enclosed = _enclosed(function)
        global_names = _names_used(code, "LOAD_GLOBAL", "LOAD_NAME")
        reached = [function.__globals__.get(name) for name in global_names]
        self.add([code, function.__defaults__, function.__kwdefaults__, vars(function), enclosed, reached])

        attributes = _names_used(code, "LOAD_ATTR", "LOAD_METHOD")
        for value in [*enclosed, *reached]:
            self._add_attributes(value, attributes, passed=())
        for imported in _names_used(code, "IMPORT_NAME"):
            self._add_import(imported or module)

    def _add_attributes(self, module: object, names: list[str], passed: tuple[object, ...]) -> None:
        """What code such as `helpers.weights.table` may reach in a module of the user's."""
        if not isinstance(module, ModuleType) or module in passed or not self._follows(module.__name__):
            return
        for name in names:
            value = vars(module).get(name)
            self.add(value)
            self._add_attributes(value, names, (*passed, module))

    def _add_import(self, module: str) -> None:
        """One that is imported inside a function may not be in memory yet, so its files count."""
        top_level = module.partition(".")[0]
        if top_level != _PACKAGE:
            files = [path for path in module_files(top_level) if not _is_library_file(path)]
            self._write(files_digest(top_level, files))


def code_revision(factory: object) -> str:
    """A revision that changes whenever the code of a class or function does, or a value that it names."""
    walk = _Walk(home=getattr(factory, "__module__", ""), seen={})
    try:
        walk.add(factory)
    except Exception:  # an object may refuse to show its state in any way that it likes
        return f"unknown-{secrets.token_hex(8)}"
    return f"code-{walk.hash.hexdigest()[:16]}"
