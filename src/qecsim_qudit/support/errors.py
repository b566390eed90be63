"""The error that bad input raises, and helpers that word it."""

import difflib
import errno
import operator
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the fix; the command line shows it alone."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any InputError raised in the block with the place it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def describe_failure(error: InputError | OSError) -> str:
    """One line for the user."""
    if not isinstance(error, OSError):
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    disk_is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    advice = " Free some space and try again: what was finished is kept." if disk_is_full else ""
    return f"{place}{error.strerror or error}.{advice}"


def shown(value: object, length: int = 60) -> str:
    """A user's value for a message: quoted, with control characters escaped, and cut if long."""
    text = repr(value)
    return text if len(text) <= length else text[: length - 3] + "..."


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, suggesting the nearest one that does."""
    by_lower = {option.lower(): option for option in known}
    near = difflib.get_close_matches(str(name)[:80].lower(), by_lower, n=1)
    hint = f" Did you mean '{by_lower[near[0]]}'?" if near else ""
    options = ", ".join(sorted(by_lower.values()))
    return InputError(f"unknown {what} {shown(name)}.{hint} Choose from: {options}.")


def choice(what: str, name: object, known: Iterable[str]) -> str:
    """The entry of `known` that equals `name` in any letter case."""
    options = list(known)
    for option in options:
        if isinstance(name, str) and option.lower() == name.strip().lower():
            return option
    raise unknown(what, name, options)


def whole(what: str, value: Any, low: int, high: int) -> int:
    """`value` as an int within [low, high]. A float such as 1.5e6 passes if it is a whole number."""
    is_whole_float = isinstance(value, float) and value.is_integer()
    try:
        number = int(value) if is_whole_float else operator.index(value)
    except TypeError:
        raise InputError(f"{what} must be a whole number, not {shown(value)}.") from None
    if not low <= number <= high:
        raise InputError(f"{what} must be from {low:,} to {high:,}, not {shown(value)}.")
    return number


def probability(what: str, value: Any) -> float:
    """`value` as a float within [0, 1]."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a number such as 0.001 or 1e-3, not {shown(value)}.") from None
    if not 0 <= number <= 1:
        raise InputError(f"{what} is a probability and must be from 0 to 1, not {shown(value)}.")
    return number


def say(message: str) -> None:
    """Tell the user something, on standard error."""
    print(f"qecsim-qudit: {message}", file=sys.stderr, flush=True)
