"""Files of shots: a row of whole numbers for each, under an optional header such as D0,D1,L0."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from qecsim_qudit.algebra.modular import lane_type
from qecsim_qudit.support.errors import InputError, shown
from qecsim_qudit.support.files import atomic_file, read_text
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_SHOT_FILE_BYTES

_SEPARATORS = str.maketrans(dict.fromkeys(",;\t\"'", " "))
_COLUMN = re.compile(r"[DLM][0-9]+", re.IGNORECASE)
_NUMBER = re.compile(r"([0-9]{1,18})(\.0*)?")


def names(letter: str, count: int) -> list[str]:
    return [f"{letter}{index}" for index in range(count)]


def _lines(rows: Array) -> bytes:
    if rows.shape[1] and rows.max(initial=0) <= 9:
        text = np.full((len(rows), 2 * rows.shape[1]), ord(","), np.uint8)
        text[:, ::2], text[:, -1] = rows + ord("0"), ord("\n")
        return text.tobytes()
    return "".join(",".join(map(str, row)) + "\n" for row in rows.tolist()).encode()


def write_shots(path: Path | None, header: Sequence[str], pieces: Iterable[Array]) -> None:
    """To the file, atomically, or else to standard output."""
    with atomic_file(path) if path else open(sys.stdout.fileno(), "wb", closefd=False) as file:
        file.write((",".join(header) + "\n").encode())
        for rows in pieces:
            file.write(_lines(rows))


def _row(words: list[str], widths: Sequence[int], q: int) -> list[int]:
    if len(words) == 1 and q <= 10 and len(words[0]) in widths:  # Stim's 01 format
        words = list(words[0])
    if len(words) not in widths:
        raise InputError(f"the row has {len(words)} value(s), where {' or '.join(map(str, widths))} are needed.")
    digits = "".join(words)
    if len(digits) > 18 * len(words) or not (digits.isascii() and digits.isdigit()):
        matches = [_NUMBER.fullmatch(word) for word in words]
        if None in matches:
            raise InputError(f"{shown(words[matches.index(None)])} is not a whole number from 0 to {q - 1}.")
        words = [match[1] for match in matches if match]
    values = list(map(int, words))
    if max(values) >= q:
        raise InputError(f"{max(values)} is not a value from 0 to {q - 1}. Check the circuit's dimension.")
    return values


def read_shots(path: Path, layouts: Sequence[list[str]], q: int) -> Array:
    """The rows, in the column order of one of the layouts. A header may give the columns in another order."""
    widths, order = sorted({len(layout) for layout in layouts}), None
    rows: list[Array] = []
    for number, line in enumerate(read_text(path, MAX_SHOT_FILE_BYTES).split("\n"), 1):
        words = line.partition("#")[0].translate(_SEPARATORS).split()
        if not words or line.startswith("sep="):
            continue
        try:
            if not rows and order is None and any(map(_COLUMN.fullmatch, words)):
                header = [word.upper() for word in words]
                layout = next((layout for layout in layouts if sorted(layout) == sorted(header)), None)
                if layout is None:
                    wanted = " or ".join(shown(",".join(layout)) for layout in layouts)
                    raise InputError(f"the header must name the columns {wanted}. Records need --measurements.")
                widths, order = [len(layout)], [header.index(name) for name in layout]
            else:
                rows.append(np.array(_row(words, widths, q), lane_type(q)))
                widths = [len(rows[0])]
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if not rows:
        raise InputError(f"{path}: the file holds no shots.")
    return np.array(rows) if order is None else np.array(rows)[:, order]
