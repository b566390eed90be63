"""Matrix files: Matrix Market with QDistRnd's conventions, .npy, .npz, .alist, and CSV or other text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.algebra.digits import checked_matrix
from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.support.errors import InputError, located, shown
from qecsim_qudit.support.files import read_text
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_CODE_BYTES, MAX_MATRIX_ENTRIES

SUFFIXES = (".mtx", ".mmx", ".npy", ".npz", ".alist", ".csv", ".tsv", ".txt", ".dat")
_FIELD = re.compile(r"(?im)^\s*%+\s*Field:\s*GF\(\s*([0-9]{1,10})\s*(?:\^\s*([0-9]{1,2})\s*)?\)")
_NUMBER = re.compile(r"[+-]?[0-9]{1,15}(\.[0-9]*)?(e[+-]?[0-9]{1,2})?", re.IGNORECASE)
_COMMENT = re.compile(r"(#\s|#$|^\s*[#%](?![A-Z/0]+[!?,;\t]|N/A)).*")  # but not a spreadsheet's #N/A
_NUMBERS_IN_A_VALUE = {"pattern": 0, "complex": 2}  # in Matrix Market. Other kinds have one


@dataclass(frozen=True)
class Matrix:
    values: Array
    imaginary: Array | None = None  # of a complex file, whose entry x + iz stands for X^x Z^z
    field: int | None = None  # that the file names
    market: bool = False  # whether it is a Matrix Market file


class _Line(NamedTuple):
    number: int
    text: str


def _check_size(*shape: int) -> None:
    if np.prod(shape, dtype=object) > MAX_MATRIX_ENTRIES:
        raise InputError(f"a matrix of shape {shape} is over the limit of {MAX_MATRIX_ENTRIES:,} entries.")


def _is_whole(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word)) and float(word).is_integer()


def _named_field(text: str) -> int | None:
    """The order of the field in a comment such as "% Field: GF(7)"."""
    named = _FIELD.search(text)
    if not named:
        return None
    base, exponent = named.groups(default="1")
    order = int(base) ** int(exponent) % 2**40
    if not is_prime(order):
        raise InputError(f"it is over GF({order}), and only prime fields are read: GF({order}) is not Z_{order}.")
    return order


def _whole_numbers(line: _Line, count: int) -> list[int]:
    words = line.text.split()
    if len(words) != count or not all(map(_is_whole, words)):
        raise InputError(f"line {line.number} must hold {count} whole numbers, and not {shown(line.text)}.")
    return [int(float(word)) for word in words]


def _market_numbers(body: Sequence[_Line], layout: str, kind: str) -> list[list[int]]:
    """The size, and then the entries. They are checked here, since SciPy would read 1.5 as 1 and skip the rest."""
    is_sparse = layout == "coordinate"
    num_indices = 2 if is_sparse else 0
    size = _whole_numbers(body[0], 3 if is_sparse else 2)
    entries = [_whole_numbers(line, num_indices + _NUMBERS_IN_A_VALUE.get(kind, 1)) for line in body[1:]]
    _check_size(*size[:2])
    if is_sparse and size[2] != len(entries):
        raise InputError(f"line {body[0].number} announces {size[2]} entries, but {len(entries)} follow.")
    return [size, *entries]


def _market_error(error: Exception, body: Sequence[_Line]) -> InputError:
    """SciPy's complaint, at the file's own line. SciPy saw the banner and the body alone."""
    message = str(error)
    place = re.match(r"Line (\d+): ", message)
    if place:
        index = min(max(0, int(place[1]) - 2), len(body) - 1)
        message = f"line {body[index].number}: {message.removeprefix(place[0])}"
    return InputError(f"{message} Indices count from 1.")


def _market(text: str) -> Matrix:
    from scipy.io import mmread

    field = _named_field(text)
    lines = [" ".join(line.split()) for line in text.replace("\u2212", "-").split("\n")]
    banner = next((line for line in lines if line), "").lower().split()
    body = [_Line(number, line) for number, line in enumerate(lines, 1) if line and line[0] != "%"]
    if banner[:2] != ["%%matrixmarket", "matrix"] or len(banner) != 5 or not body:
        raise InputError("line 1 must be like '%%MatrixMarket matrix coordinate integer general', and a size follow.")
    layout, kind, symmetry = banner[2:]

    clean = [f"%%MatrixMarket matrix {layout} {kind} {symmetry}\n"]
    clean += [" ".join(map(str, numbers)) + "\n" for numbers in _market_numbers(body, layout, kind)]
    try:
        read = mmread(io.BytesIO("".join(clean).encode()))
    except (ValueError, OverflowError, IndexError) as error:
        raise _market_error(error, body) from None
    dense = read.toarray() if hasattr(read, "toarray") else read
    real = checked_matrix("it", dense.real, MAX_MATRIX_ENTRIES)
    imaginary = checked_matrix("it", dense.imag, MAX_MATRIX_ENTRIES) if kind == "complex" else None
    return Matrix(values=real, imaginary=imaginary, field=field, market=True)


def _npy(path: Path) -> Array:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    _check_size(*array.shape)
    return checked_matrix("it", array, MAX_MATRIX_ENTRIES)


def _scipy_sparse(path: Path) -> Any:
    from scipy.sparse import load_npz

    sparse = load_npz(path)
    if sparse.format in ("csr", "csc", "bsr"):
        sparse.check_format(full_check=True)
    return sparse


def _npz(path: Path, key: str) -> Array:
    """SciPy's sparse matrix, or the archive's only array, or the one named like the key."""
    with np.load(path, allow_pickle=False) as archive:
        if sum(entry.file_size for entry in archive.zip.infolist()) > 8 * MAX_MATRIX_ENTRIES:
            raise InputError(f"unpacked, it is over the limit of {8 * MAX_MATRIX_ENTRIES:,} bytes.")
        if {"format", "shape", "data"} <= set(archive.files):
            return checked_matrix("it", _scipy_sparse(path), MAX_MATRIX_ENTRIES)
        names = [name for name in archive.files if name.lower().replace("_", "") == key] or archive.files
        if len(names) != 1:
            raise InputError(f"it holds the arrays {shown(archive.files)}. Save one alone, or name one '{key}'.")
        return checked_matrix(names[0], archive[names[0]], MAX_MATRIX_ENTRIES)


def _numpy(path: Path, key: str) -> Array:
    try:
        return _npz(path, key) if zipfile.is_zipfile(path) else _npy(path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read the file ({error.strerror or error}). Check the path.") from None
    except (ValueError, EOFError, KeyError, MemoryError, zipfile.BadZipFile):
        raise InputError(
            "it is damaged, or holds Python objects, which are never loaded. Save it with numpy.save from an array of "
            "integers, or with scipy.sparse.save_npz."
        ) from None


def _alist_half(lists: Iterator[list[int]], weights: list[int], width: int, has_values: bool) -> Array:
    """A matrix with a row for each weight, from the next lists. Their indices count from 1, and 0 is padding."""
    matrix = np.zeros((len(weights), width), np.int64)
    for row, weight in zip(matrix, weights, strict=True):
        if not weight:
            continue
        line = next(lists, [])
        padded = zip(line[::2], line[1::2], strict=False) if has_values else ((index, 1) for index in line)
        entries = [(index, value) for index, value in padded if index]
        fits = all(0 < index <= width and abs(value) < 2**31 for index, value in entries)
        if len(entries) != weight or not fits:
            raise InputError(f"a list of {weight} indices from 1 is due, and not {shown(line)}.")
        for index, value in entries:
            row[index - 1] = value
    return matrix


def _alist(text: str) -> Array:
    """MacKay's format. A third number in line 1 is a field's order, and each index is then followed by its value."""
    words_by_line = [line.partition("#")[0].split() for line in text.split("\n")]
    try:
        lines = [list(map(int, words)) for words in words_by_line if words]
        size, _largest_weights, column_weights, row_weights, *lists = lines
        n, m, *field = size
    except ValueError:
        raise InputError("an .alist file has whole numbers only, with the columns and the rows in line 1.") from None
    if min(n, m) < 1 or (len(column_weights), len(row_weights)) != (n, m):
        raise InputError(f"line 1 announces {n} columns and {m} rows, but lines 3 and 4 have other lengths.")
    _check_size(n, m)

    filled_lists = (line for line in lists if any(line))
    by_column = _alist_half(filled_lists, column_weights, m, has_values=bool(field))
    by_row = _alist_half(filled_lists, row_weights, n, has_values=bool(field))
    if not np.array_equal(by_column.T, by_row):
        raise InputError("its lists by column and by row disagree.")
    if m > n:
        warnings.warn(f"an .alist file has {m} rows and {n} columns, so it is read transposed.", stacklevel=2)
        return by_column
    return by_row


def read_row(line: str) -> Array:
    """Whole numbers between commas, semicolons or spaces."""
    words = line.replace(",", " ").replace(";", " ").split()
    try:
        return np.array(words, np.int64)
    except (ValueError, OverflowError):
        for word in words:
            if not _is_whole(word) or abs(float(word)) > 2**53:
                raise InputError(f"{shown(word)} is not a whole number.") from None
        return np.array(words, np.float64).astype(np.int64)


def _text_lines(text: str) -> Iterator[_Line]:
    """Those that hold anything, without comments, quotes and empty cells at the end."""
    text = text.replace("\u2212", "-")
    if text.lstrip().startswith("["):  # a printed array, whose long rows are wrapped
        unwrapped = text.replace("\n", " ").replace("[", " ")
        text = re.sub(r"\],?", "\n", unwrapped)
    for number, raw in enumerate(text.split("\n"), 1):
        unquoted = _COMMENT.sub("", raw).replace('"', "").replace("'", "")
        line = unquoted.rstrip(",; \t")
        if line.strip() and not line.startswith("sep="):
            yield _Line(number, line)


def _cells(line: _Line) -> list[str]:
    return [cell.strip() for cell in re.split(r"[,;\t]", line.text)]


def _announces_index(line: _Line) -> bool:
    """Whether a header starts with an empty cell, as pandas' ",0,1,2" does."""
    cells = _cells(line)
    return len(cells) > 1 and not cells[0]


def _is_heading(line: _Line) -> bool:
    """Whether a line ahead of all rows is a title or a header. It warns where that is a guess."""
    cells = _cells(line)
    labels = cells if cells[0] else cells[1:]
    counts_from_zero = len(labels) > 1 and labels == [str(index) for index in range(len(labels))]
    if not counts_from_zero:
        telling = cells if len(cells) > 1 else line.text.split()[:1]
        return not any(map(_NUMBER.fullmatch, telling))
    if _announces_index(line):
        return True
    if len(cells) <= 3:  # so short a row may well be meant
        warnings.warn(
            f"line {line.number} counts from 0, and is read as a row. If it is a header, delete it.", stacklevel=3
        )
        return False
    warnings.warn(f"line {line.number} counts from 0, so it is read as a header.", stacklevel=3)
    return True


def _text_row(line: _Line, has_index: bool) -> Array:
    cells = _cells(line)
    first_is_empty = len(cells) > 1 and not cells[0] and not line.text.startswith("\t")  # a tab may be an indent
    if first_is_empty or "" in cells[1:]:
        raise InputError("a cell is empty. Write 0 there.")
    if ";" in line.text and "," in line.text:
        raise InputError("it has both commas and semicolons. Write whole numbers, with no decimal comma.")
    entries = " ".join(cells[1:] if has_index else cells)
    if re.fullmatch("[0-9]{3,}", entries):  # a digit for each entry, with nothing between
        entries = " ".join(entries)
    return read_row(entries)


def _text(text: str) -> Array:
    """A row on each line. A title or a header may come first."""
    rows: list[Array] = []
    has_index = False
    for line in _text_lines(text):
        if not rows and _is_heading(line):
            has_index = _announces_index(line)
            continue
        with located(f"line {line.number}"):
            rows.append(_text_row(line, has_index))
            if len(rows[-1]) != len(rows[0]):
                raise InputError(f"the row has {len(rows[-1])} entries, and the first has {len(rows[0])}.")
    if not rows:
        raise InputError("it holds no row of numbers.")
    return np.array(rows)


def read_matrix(path: Path, key: str) -> Matrix:
    """`key` picks the array from an .npz file that has several."""
    suffix = path.suffix.lower()
    if suffix in (".npy", ".npz"):
        with located(path):
            return Matrix(_numpy(path, key))
    text = read_text(path, MAX_CODE_BYTES)
    with located(path):
        if suffix in (".mtx", ".mmx") or text.lstrip().lower().startswith("%%matrixmarket"):
            return _market(text)
        return Matrix(_alist(text) if suffix == ".alist" else _text(text))
