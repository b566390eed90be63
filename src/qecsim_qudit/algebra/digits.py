"""Checking a user's array of values mod q."""

from typing import Any

import numpy as np

from qecsim_qudit.algebra.modular import lane_type
from qecsim_qudit.support.errors import InputError, shown
from qecsim_qudit.support.jit import Array


def checked_digits(what: str, values: Any, width: int, q: int) -> Array:
    """The values as lanes (shots, width)."""
    try:
        rows = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} must be rows of equal length, not {shown(values)}.") from None
    if rows.ndim != 2 or rows.shape[1] != width or rows.dtype.kind not in "iub":
        raise InputError(f"{what} must be integers of shape (shots, {width}), not {rows.dtype} {rows.shape}.")
    if rows.size and (rows.min() < 0 or rows.max() >= q):
        raise InputError(f"{what} must be from 0 to {q - 1}. Reduce them mod {q}.")
    return rows.astype(lane_type(q), copy=False)
