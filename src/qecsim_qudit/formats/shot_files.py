"""Reading shots as laboratories and Stim keep them, in pieces, so that a file may be of any size."""

import math
import re
import tokenize
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qecsim_qudit.formats.cells import split_cells, table_lines
from qecsim_qudit.support.errors import InputError, located, shown
from qecsim_qudit.support.files import read_lines
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_SHOTS

_DIGITS = {str(value): value for value in range(100)}
_COLUMN = re.compile(r"[DLM][0-9]+", re.IGNORECASE)
_NUMBER = re.compile(r"[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")
_COUNTS = ("COUNT", "COUNTS", "FREQUENCY", "FREQ", "OCCURRENCES", "SHOTS")
_INDICES = ("", "SHOT", "INDEX", "ID")
_PIECE = 2**20  # values
_LEAK_HINT = " If it is a leaked level, pass --leaked erase or --leaked discard."


@dataclass(frozen=True)
class Shots:
    rows: Array  # in the column order of one of the layouts. A leaked level is q
    counts: Array | None = None  # of a histogram
    named: bool = False  # whether the file says what its columns are


@dataclass(frozen=True)
class ShotFile:
    path: Path
    layouts: Sequence[list[str]]  # the names of the columns that it may have
    q: int
    form: str | None = None  # by default, as its suffix says
    header: bool | None = None  # whether its first row is no shot; by default, if it has names
    leaks: bool | None = None  # whether levels from q on are leaked ones; None where there can be none

    def __iter__(self) -> Iterator[Shots]:
        form, empty = self.form or self.path.suffix.lower()[1:], True
        if form in ("b8", "dets") and self.q != 2:
            raise InputError(f"{self.path}: Stim's '{form}' holds bits, and the dimension is {self.q}.")
        for piece in {"npy": self._npy, "b8": self._b8, "dets": self._dets}.get(form, self._text)():
            empty = False
            yield piece
        if empty:
            raise InputError(f"{self.path}: the file holds no shots.")

    @property
    def _widths(self) -> list[int]:
        return sorted({len(layout) for layout in self.layouts})

    def _step(self) -> int:
        return max(16, _PIECE // max(1, *self._widths))

    def _wrong_width(self, width: int, widths: Sequence[int]) -> InputError:
        hint = " Records need --measurements." * (self.leaks is None)
        return InputError(f"the row has {width} value(s), where {' or '.join(map(str, widths))} are needed.{hint}")

    def _bad_value(self, value: object, leaked: bool) -> InputError:
        hint = _LEAK_HINT * (leaked and self.leaks is False)
        return InputError(f"{shown(value)} is not a whole number from 0 to {self.q - 1}.{hint}")

    def _npy(self) -> Iterator[Shots]:
        try:
            array = np.lib.format.open_memmap(self.path, mode="r")
        except (ValueError, OSError, EOFError, SyntaxError, tokenize.TokenError) as error:
            raise InputError(f"{self.path}: cannot read it as a .npy array of numbers ({error}).") from None
        with located(self.path):
            if array.ndim != 2 or array.dtype.kind not in "biuf":
                raise InputError(f"it needs numbers of shape (shots, columns), not {array.dtype} {array.shape}.")
            if array.shape[1] not in self._widths:
                raise self._wrong_width(array.shape[1], self._widths)
        for start in range(0, len(array), self._step()):
            rows = np.array(array[start : start + self._step()], np.float64)
            whole = np.isfinite(rows) & (rows >= 0) & (rows == np.floor(rows))
            for row, column in np.argwhere(~whole | ((rows >= self.q) & (not self.leaks)))[:1].tolist():
                with located(f"{self.path}, row {start + row}"):
                    raise self._bad_value(array[start + row, column].item(), bool(whole[row, column]))
            yield Shots(np.minimum(rows, self.q).astype(np.int64))

    def _b8(self) -> Iterator[Shots]:
        """Its rows have no ends, so the one layout has to be given."""
        width = self._widths[-1]
        size = max(1, -(-width // 8))
        with open(self.path, "rb") as file:
            while data := file.read(size * self._step()):
                bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
                if len(data) % size or (bits := bits.reshape(-1, 8 * size))[:, width:].any():
                    raise InputError(
                        f"{self.path}: it does not hold rows of {width} bits. Check --observables and --measurements."
                    )
                yield Shots(bits[:, :width])

    def _dets(self) -> Iterator[Shots]:
        places, rows = {name: index for index, name in enumerate(self.layouts[-1])}, []
        for number, line in enumerate(read_lines(self.path), 1):
            if not (words := line.upper().split()):
                continue
            if words[0] != "SHOT" or not set(words[1:]) <= set(places):
                wrong = next((word for word in words[1:] if word not in places), words[0])
                raise InputError(
                    f"{self.path}, line {number}: did not expect {shown(wrong)}. Write a line like 'shot D1 D7'. "
                    "Observables need --observables, and records --measurements."
                )
            rows.append(np.bincount([places[word] for word in words[1:]], minlength=len(places)) % 2)
            if len(rows) == self._step():
                yield Shots(np.array(rows), named=True)
                rows = []
        yield from [Shots(np.array(rows), named=True)] * bool(rows)

    def _value(self, word: str) -> int:
        value = float(word) if _NUMBER.fullmatch(word) else math.nan
        if not value.is_integer() or (value >= self.q and not self.leaks):
            raise self._bad_value(word, value.is_integer())
        return min(int(value), self.q)

    def _order(self, words: list[str]) -> list[int] | None:
        """The positions of the shot's columns, if the first row is a header."""
        names = [word.upper() for word in words]
        if named := sorted(filter(_COLUMN.fullmatch, names)):
            for layout in self.layouts:
                if sorted(layout) == named:
                    return [names.index(name) for name in layout]
            wanted = " or ".join(shown(",".join(layout)) for layout in self.layouts)
            raise InputError(f"the header must name the columns {wanted}. Records need --measurements.")
        own = [index for index, name in enumerate(names) if name and name not in _COUNTS]
        numbered = len(own) > 1 and [names[index] for index in own] == list(map(str, range(len(own))))
        no_shot = len(own) < len(names) or (len(own) > self.q and not self.leaks)
        if self.header or set(names) & set(_COUNTS) or (numbered and no_shot):
            return own
        if numbered:
            raise InputError(
                "the first row may be a header of column numbers, as pandas writes, or a shot. "
                "Say which with --header or --no-header."
            )
        return None

    def _row(self, words: list[str], widths: Sequence[int]) -> list[int]:
        if len(words) == 1 and self.q <= 10 and len(words[0]) in widths:  # Stim's 01 format
            words = list(words[0])
        if len(words) not in widths:
            raise self._wrong_width(len(words), widths)
        return [_DIGITS[word] if _DIGITS.get(word, self.q) < self.q else self._value(word) for word in words]

    def _text(self) -> Iterator[Shots]:
        widths, step, order, counted, cells, first = self._widths, self._step(), None, None, 0, True
        rows: list[list[int]] = []
        counts: list[int] = []
        named, spare = False, dict[int, str]()
        for number, line, separator in table_lines(self.path):
            words = split_cells(line, separator)
            try:
                if first and self.header is not False and (order := self._order(words)) is not None:
                    counted = next((index for index, word in enumerate(words) if word.upper() in _COUNTS), None)
                    first, cells, named = False, len(words), any(map(_COLUMN.fullmatch, words))
                    spare = {i: word for i, word in enumerate(words) if counted is None and i not in order}
                    continue
                if order is not None:
                    if not max([*order, counted or 0]) < len(words) <= cells:
                        raise InputError(f"the row has {len(words)} value(s), where {cells} are needed.")
                    if spare:
                        _warn_of_numbers(self.path, spare, words)
                        spare = {}
                    counts += [] if counted is None else [_count(words[counted])]
                    words = [words[index] for index in order]
                rows.append(self._row(words, widths))
            except InputError as error:
                raise InputError(f"{self.path}, line {number}: {error}") from None
            first, widths = False, [len(rows[-1])]
            if len(rows) == step:
                yield Shots(np.array(rows, np.int64), np.array(counts) if counts else None, named)
                rows, counts = [], []
        yield from [Shots(np.array(rows, np.int64), np.array(counts) if counts else None, named)] * bool(rows)


def _warn_of_numbers(path: Path, ignored: dict[int, str], row: list[str]) -> None:
    """A histogram's counts may go by a name that we do not know."""
    for index, name in ignored.items():
        if index < len(row) and _NUMBER.fullmatch(row[index]) and name.upper() not in _INDICES:
            warnings.warn(
                f"{path}: the column {shown(name)} is ignored, and each row is one shot. "
                "If it says how often a row occurred, name it 'count'.",
                stacklevel=2,
            )


def _count(word: str) -> int:
    value = float(word) if _NUMBER.fullmatch(word) else math.nan
    if not value.is_integer() or value > MAX_SHOTS:
        raise InputError(f"a count is a whole number of shots, not {shown(word)}.")
    return int(value)
