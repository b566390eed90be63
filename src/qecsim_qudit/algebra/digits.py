"""Checking a user's array of values mod q."""

import math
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


def checked_matrix(what: str, values: Any, most_entries: int) -> Array:
    """A list of rows, an array or a SciPy sparse matrix, as int64. Whole numbers may come as floats."""
    if hasattr(values, "toarray"):
        if math.prod(values.shape) > most_entries:
            raise InputError(f"{what} has the shape {values.shape}, over the limit of {most_entries:,} entries.")
        values = values.toarray()
    try:
        matrix = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of {what} differ in length. Give each an entry for every qudit.") from None
    if matrix.ndim != 2 or matrix.dtype.kind not in "iubf":
        raise InputError(f"{what} must be a matrix of whole numbers, not {matrix.dtype} of shape {matrix.shape}.")
    if matrix.dtype.kind in "fu":
        exact = np.abs(matrix) < 2**53  # which NaN is not
        bad_entries = np.argwhere(~exact | (matrix != np.round(matrix)))
        if len(bad_entries):
            row, column = bad_entries[0]
            raise InputError(f"{what}, row {row}, column {column}: {matrix[row, column]} is no whole number.")
    return np.array(matrix, np.int64)
