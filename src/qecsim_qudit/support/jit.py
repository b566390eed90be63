"""The decorators that compile kernels, with a cache that cannot go stale.

Numba checks only the file that defines a function, so its cache survives a change to a callee elsewhere. Here each
module caches in a folder named by a digest of its own source, the digests of the modules whose kernels it imports and
the integer constants it sees. The folder is outside the package, so a read-only install caches too.
"""

import contextlib
import functools
import hashlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin
from numpy.typing import NDArray

from qecsim_qudit.support.errors import say

Array = NDArray[Any]
wide = cast(Callable[[Any], int], np.int64)  # inside a kernel, int() would keep a narrow type
_TESTED_NUMBA = ("0.68.",)
_Function = TypeVar("_Function", bound=Callable[..., Any])


@functools.cache
def cache_root() -> Path | None:
    """The first writable of $NUMBA_CACHE_DIR, the user's cache folder and the package's own; else warn."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    candidates = [Path(user_cache), Path(__file__).parent / "__pycache__"]
    if numba.config.CACHE_DIR:
        candidates.insert(0, Path(numba.config.CACHE_DIR))
    for candidate in candidates:
        folder = candidate / "qecsim-qudit"
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    warnings.warn(
        f"qecsim-qudit compiles its kernels anew in every process, because it cannot write to any of "
        f"{', '.join(map(str, candidates))}. Set NUMBA_CACHE_DIR to a writable folder.",
        stacklevel=2,
    )
    return None


@functools.cache
def _digest(module_name: str) -> str:
    """A hash of all that a module's kernels are compiled from. It is taken at the module's first kernel."""
    module = sys.modules[module_name]
    digest = hashlib.sha256()
    for source in (__file__, Path(__file__).with_name("simd.py"), str(module.__file__)):
        digest.update(Path(source).read_bytes())
    for name, value in sorted(vars(module).items()):
        if isinstance(value, Dispatcher) and value.py_func.__module__ != module_name:
            digest.update(_digest(value.py_func.__module__).encode())
        elif isinstance(value, int | float | np.number):
            digest.update(f"{name}={value}".encode())
        elif isinstance(value, type) and issubclass(value, tuple):
            fields = getattr(value, "_fields", "")
            digest.update(repr(fields).encode())
    return digest.hexdigest()[:16]


def _general(kinds: Any) -> tuple[Any, ...]:
    """Numba's types of some arguments, with each constant's type replaced by that of any such value."""
    return tuple(numba.types.unliteral(kind) for kind in kinds)


def _ignore_literals(dispatcher: Any) -> None:
    """Make a call with a constant argument use the general version, where Numba would compile another for it."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, keywords: template(_general(kinds), keywords)


@functools.cache
def _explain_the_wait() -> None:
    """Say once, and only to a person, why nothing seems to happen."""
    in_terminal = sys.stderr and sys.stderr.isatty()
    in_notebook = "ipykernel" in sys.modules
    if in_terminal or in_notebook:
        say(f"compiling kernels, which takes some seconds for each. They are kept in {cache_root()} for next time.")


@contextlib.contextmanager
def _file_lock(path: Path) -> Iterator[None]:
    """Hold a lock against other processes. Where there are no file locks, go ahead regardless."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            file = stack.enter_context(open(path, "a"))
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _take_turns(dispatcher: Any, folder: Path) -> None:
    """Let one process at a time compile a kernel or load it. Numba's cache can mix up entries written at once."""
    compile_signature = dispatcher.compile
    name = dispatcher.__name__

    def locked(signature: Any) -> Any:
        with global_compiler_lock, _file_lock(folder / f"{name}.lock"):
            compiled_before = dispatcher.overloads or any(folder.glob(f"*/*.{name}-*.nbi"))
            if not compiled_before:
                _explain_the_wait()
            return compile_signature(signature)

    dispatcher.compile = locked


def _load_quickly(dispatcher: Any) -> None:
    """Before it loads from its cache, Numba imports all that it can compile, SciPy included, which takes half a second.

    Loading needs only its runtime. This relies on Numba's internals, so it is done for the versions that were tested.
    """
    cache = dispatcher._cache

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    if numba.__version__.startswith(_TESTED_NUMBA):
        cache.load_overload = load


def _cache_in(dispatcher: Any, folder: Path) -> None:
    """Numba takes a cache's folder from a global setting, so that is changed for a moment."""
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual_folder
    _load_quickly(dispatcher)
    _take_turns(dispatcher, folder)


def _compile(function: _Function, cache: bool, forceinline: bool) -> _Function:
    decorator = numba.njit(
        nogil=True,
        error_model="numpy",
        # Kernels allocate nothing, and reference counting costs an atomic operation for each array handed to a callee.
        _nrt=False,
        no_cpython_wrapper=not cache,
        no_cfunc_wrapper=True,
        forceinline=forceinline,  # always given, or callees would inherit it
    )
    dispatcher = decorator(function)
    digest = _digest(function.__module__)
    root = cache_root()
    if isinstance(dispatcher, Dispatcher):  # under NUMBA_DISABLE_JIT it is the plain function
        _ignore_literals(dispatcher)
        if cache and root is not None:
            _cache_in(dispatcher, root / digest)
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """Compile a function over arrays that Python calls. It releases the GIL and may not allocate."""
    return _compile(function, cache=True, forceinline=False)


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return _compile(function, cache=False, forceinline=False)


def inline(function: _Function) -> _Function:
    """A subroutine that is always inlined."""
    return _compile(function, cache=False, forceinline=True)


def pasted(function: _Function) -> _Function:
    """A subroutine with one caller, which is compiled only as a part of it. That shortens the wait."""
    decorator = numba.njit(inline="always", error_model="numpy", _nrt=False)
    return cast(_Function, decorator(function))


def by_type(versions: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A function for kernels that calls the version for the class of its first argument. Only that one is compiled."""

    def chosen(state: Any, *arguments: Any) -> Any:
        return versions[type(state)](state, *arguments)

    def compiled(kinds: Any) -> Any:
        version: Any = versions[kinds[0].instance_class]
        kinds = _general(kinds)
        version.compile(kinds)
        return version.overloads[kinds]

    # A wrapper in Python would be simpler, but Numba would optimize the whole version once more inside it.
    class Typing(AbstractTemplate):
        key = chosen

        def generic(self, kinds: Any, keywords: Any) -> Any:
            return compiled(kinds).signature

    infer_global(chosen, numba.types.Function(Typing))

    @lower_builtin(chosen, numba.types.VarArg(numba.types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        version = compiled(signature.args)
        context.add_linking_libs([version.library])
        return context.call_internal(builder, version.fndesc, signature, arguments)

    return chosen
