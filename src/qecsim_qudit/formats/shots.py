"""Writing files of shots: a row of whole numbers for each, under a header such as D0,D1,L0."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from qecsim_qudit.support.files import atomic_file
from qecsim_qudit.support.jit import Array


def names(letter: str, count: int) -> list[str]:
    """Such as D0, D1, D2."""
    return [f"{letter}{index}" for index in range(count)]


def _lines(rows: Array) -> bytes:
    """As CSV. Where every value is one digit, the text is laid out as an array, which is far quicker."""
    num_shots, width = rows.shape
    if width and rows.dtype != object and rows.max(initial=0) <= 9:
        text = np.full((num_shots, 2 * width), ord(","), np.uint8)
        text[:, ::2] = rows + ord("0")
        text[:, -1] = ord("\n")
        return text.tobytes()
    return "".join(",".join(map(str, row)) + "\n" for row in rows.tolist()).encode()


def with_real_column(rows: Array, column: Array) -> Array:
    """Rows to write: these whole numbers, and then a real one to 6 digits."""
    return np.column_stack([rows.astype(object), np.char.mod("%.6g", column).astype(object)])


def write_shots(path: Path | None, header: Sequence[str], pieces: Iterable[Array]) -> None:
    """To the file, atomically, or else to standard output."""
    with atomic_file(path) if path else open(sys.stdout.fileno(), "wb", closefd=False) as file:
        file.write((",".join(header) + "\n").encode())
        for rows in pieces:
            file.write(_lines(rows))
