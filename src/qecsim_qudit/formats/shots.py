"""Files of shots: a row of whole numbers for each, under an optional header such as D0,D1,L0."""

import math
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

_DIGITS = {str(value): value for value in range(100)}
_COLUMN = re.compile(r"[DLM][0-9]+", re.IGNORECASE)
_NUMBER = re.compile(r"[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")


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


def _cells(line: str) -> list[str]:
    """A comment starts with '# ', since a spreadsheet's errors start with '#' too. An empty cell keeps its place."""
    line = re.sub(r"#(\s.*|$)", "", line).replace('"', "").replace("'", "").strip().rstrip(",;")
    return [cell.strip() for cell in re.split("[,;]", line)] if "," in line or ";" in line else line.split()


def _value(word: str, q: int) -> int:
    value = float(word) if _NUMBER.fullmatch(word) else math.nan
    if not (value < q and value.is_integer()):
        raise InputError(f"{shown(word)} is not a whole number from 0 to {q - 1}.")
    return int(value)


def _row(words: list[str], widths: Sequence[int], order: list[int] | None, q: int) -> list[int]:
    if len(words) == 1 and q <= 10 and len(words[0]) in widths and order is None:  # Stim's 01 format
        words = list(words[0])
    if len(words) not in widths:
        raise InputError(f"the row has {len(words)} value(s), where {' or '.join(map(str, widths))} are needed.")
    words = words if order is None else [words[index] for index in order]
    return [_DIGITS[word] if _DIGITS.get(word, q) < q else _value(word, q) for word in words]


def _columns(header: list[str], layouts: Sequence[list[str]]) -> list[int]:
    named = sorted(filter(_COLUMN.fullmatch, header))
    for layout in layouts:
        if sorted(layout) == named:
            return [header.index(name) for name in layout]
    wanted = " or ".join(shown(",".join(layout)) for layout in layouts)
    raise InputError(f"the header must name the columns {wanted}. Records need --measurements.")


def read_shots(path: Path, layouts: Sequence[list[str]], q: int) -> Array:
    """The rows, in the column order of one of the layouts. A header may reorder the columns, and name others."""
    widths, order = sorted({len(layout) for layout in layouts}), None
    rows: list[Array] = []
    for number, line in enumerate(read_text(path, MAX_SHOT_FILE_BYTES).split("\n"), 1):
        words = _cells(line)
        if not words or line.startswith("sep="):
            continue
        try:
            if not rows and order is None and any(map(_COLUMN.fullmatch, words)):
                widths, order = [len(words)], _columns([word.upper() for word in words], layouts)
            else:
                rows.append(np.array(_row(words, widths, order, q), lane_type(q)))
                widths = widths if order else [len(rows[0])]
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if not rows:
        raise InputError(f"{path}: the file holds no shots.")
    return np.array(rows)
