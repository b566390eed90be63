"""A user's own decoder: a class or function that is passed in place of a name.

A study's records hold names alone. So while it runs, its own decoders are *offered* to the registry under theirs.
"""

import contextlib
import functools
import re
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from qecsim_qudit.decoders.fingerprint import code_revision
from qecsim_qudit.decoders.plugins import foreign_declaration
from qecsim_qudit.decoders.protocol import Declaration
from qecsim_qudit.support.errors import InputError

_OFFERED: ContextVar[Mapping[str, Declaration]] = ContextVar("own decoders", default=MappingProxyType({}))


def is_own(decoder: object) -> bool:
    """Whether it is meant as a user's decoder, and not as a name."""
    return callable(decoder) or hasattr(decoder, "decode_batch")


def plain_name(factory: object) -> str:
    """The name of a class or function, fit for a table and for a legend, which hides one with a leading underscore."""
    if isinstance(factory, functools.partial):
        return plain_name(factory.func)
    name = getattr(factory, "__name__", type(factory).__name__)
    return re.sub(r"\W", "", name).lstrip("_") or "own"


def own_declaration(factory: Any) -> Declaration:
    """Its revision is its attribute `revision`, or else a digest of its code. An inherited one says nothing of that."""
    name = plain_name(factory)
    if hasattr(factory, "decode_batch") and not isinstance(factory, type):
        raise InputError(
            f"decoder '{name}' is an instance, which is built for one model. "
            "Pass its class, or a function that takes the model and returns a decoder."
        )
    stated_revision = getattr(factory, "__dict__", {}).get("revision")
    if stated_revision is None:
        return foreign_declaration(factory, f"Your own: {name}", code_revision(factory))
    declared = foreign_declaration(factory, f"Your own: {name}", stated_revision)
    return replace(declared, origin=f"{factory.__module__}.{getattr(factory, '__qualname__', name)}")


def offered() -> Mapping[str, Declaration]:
    """The own decoders of the study that is running, by name."""
    return _OFFERED.get()


@contextlib.contextmanager
def offering(decoders: Mapping[str, Declaration]) -> Iterator[None]:
    """A context in which the registry knows these decoders, in this process alone."""
    token = _OFFERED.set(decoders)
    try:
        yield
    finally:
        _OFFERED.reset(token)
