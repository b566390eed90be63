"""Matrix files: Matrix Market with QDistRnd's conventions, .npy, .npz, .alist, and CSV or other text."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path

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


@dataclass(frozen=True)
class Matrix:
    values: Array
    imaginary: Array | None = None  # of a complex file, whose entry x + iz stands for X^x Z^z
    field: int | None = None  # that the file names
    market: bool = False


def _check_size(*shape: int) -> None:
    if np.prod(shape, dtype=object) > MAX_MATRIX_ENTRIES:
        raise InputError(f"a matrix of shape {shape} is over the limit of {MAX_MATRIX_ENTRIES:,} entries.")


def _market(text: str) -> Matrix:
    from scipy.io import mmread

    field = int(named[1]) ** int(named[2] or 1) % 2**40 if (named := _FIELD.search(text)) else None
    if field is not None and not is_prime(field):
        raise InputError(f"it is over GF({field}), and only prime fields are read: GF({field}) is not Z_{field}.")
    lines = [" ".join(line.split()) for line in text.replace("\u2212", "-").split("\n")]
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line and line[0] != "%"]
    banner = next((line.lower() for line in lines if line), "").split()
    if banner[:2] != ["%%matrixmarket", "matrix"] or len(banner) != 5 or not numbered:
        raise InputError("line 1 must be like '%%MatrixMarket matrix coordinate integer general', and a size follow.")
    width = 2 * (banner[2] == "coordinate") + {"pattern": 0, "complex": 2}.get(banner[3], 1)
    for index, (number, line) in enumerate(numbered):  # SciPy would read 1.5 as 1, and skip the rest of a line
        words, wanted = line.split(), width if index else 2 + (banner[2] == "coordinate")
        if len(words) != wanted or not all(_NUMBER.fullmatch(word) and float(word).is_integer() for word in words):
            raise InputError(f"line {number} must hold {wanted} whole numbers, and not {shown(line)}.")
    body = [" ".join(str(int(float(word))) for word in line.split()) for _, line in numbered]
    _check_size(*map(int, body[0].split()[:2]))
    if banner[2] == "coordinate" and int(body[0].split()[2]) != len(body) - 1:
        raise InputError(f"line {numbered[0][0]} announces {body[0].split()[2]} entries, but {len(body) - 1} follow.")
    try:
        read = mmread(io.BytesIO("\n".join([" ".join(["%%MatrixMarket", *banner[1:]]), *body, ""]).encode()))
    except (ValueError, OverflowError, IndexError) as error:
        place = re.match(r"Line (\d+): ", str(error))
        line = f"line {numbered[min(max(0, int(place[1]) - 2), len(body) - 1)][0]}: " if place else ""
        raise InputError(f"{line}{str(error).removeprefix(place[0] if place else '')} Indices count from 1.") from None
    dense = read.toarray() if hasattr(read, "toarray") else read
    parts = [checked_matrix("it", part, MAX_MATRIX_ENTRIES) for part in (dense.real, dense.imag)]
    return Matrix(parts[0], parts[1] if banner[3] == "complex" else None, field, market=True)


def _numpy(path: Path, key: str) -> Array:
    from scipy.sparse import load_npz

    try:
        if not zipfile.is_zipfile(path):
            array = np.load(path, mmap_mode="r", allow_pickle=False)
            _check_size(*array.shape)
            return checked_matrix("it", array, MAX_MATRIX_ENTRIES)
        with np.load(path, allow_pickle=False) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > 8 * MAX_MATRIX_ENTRIES:
                raise InputError(f"unpacked, it is over the limit of {8 * MAX_MATRIX_ENTRIES:,} bytes.")
            if {"format", "shape", "data"} <= set(archive.files):
                sparse = load_npz(path)
                if sparse.format in ("csr", "csc", "bsr"):
                    sparse.check_format(full_check=True)
                return checked_matrix("it", sparse, MAX_MATRIX_ENTRIES)
            named = [name for name in archive.files if name.lower().replace("_", "") == key] or archive.files
            if len(named) != 1:
                raise InputError(f"it holds the arrays {shown(archive.files)}. Save one alone, or name one '{key}'.")
            return checked_matrix(named[0], archive[named[0]], MAX_MATRIX_ENTRIES)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read the file ({error.strerror or error}). Check the path.") from None
    except (ValueError, EOFError, KeyError, MemoryError, zipfile.BadZipFile):
        raise InputError(
            "it is damaged, or holds Python objects, which are never loaded. Save it with numpy.save from an array of "
            "integers, or with scipy.sparse.save_npz."
        ) from None


def _alist(text: str) -> Array:
    """MacKay's format. A third number in line 1 is a field's order, and each index is then followed by its value."""
    try:
        (n, m, *field), _, column_weights, row_weights, *lists = (
            list(map(int, words)) for line in text.split("\n") if (words := line.partition("#")[0].split())
        )
    except ValueError:
        raise InputError("an .alist file has whole numbers only, with the columns and the rows in line 1.") from None
    if min(n, m) < 1 or (len(column_weights), len(row_weights)) != (n, m):
        raise InputError(f"line 1 announces {n} columns and {m} rows, but lines 3 and 4 have other lengths.")
    _check_size(n, m)
    halves, entries = [np.zeros((n, m), np.int64), np.zeros((m, n), np.int64)], (line for line in lists if any(line))
    for half, weights in zip(halves, (column_weights, row_weights), strict=True):
        for index in np.flatnonzero(weights).tolist():
            line = next(entries, [])
            pairs = zip(line[::2], line[1::2], strict=False) if field else ((place, 1) for place in line)
            used = [(place, value) for place, value in pairs if place]
            fits = all(0 < place <= half.shape[1] and abs(value) < 2**31 for place, value in used)
            if len(used) != weights[index] or not fits:
                raise InputError(f"a list of {weights[index]} indices from 1 is due, and not {shown(line)}.")
            half[index, [place - 1 for place, _ in used]] = [value for _, value in used]
    if not np.array_equal(halves[0].T, halves[1]):
        raise InputError("its lists by column and by row disagree.")
    if m > n:
        warnings.warn(f"an .alist file has {m} rows and {n} columns, so it is read transposed.", stacklevel=2)
    return halves[m <= n]


def read_row(line: str) -> Array:
    """Whole numbers between commas, semicolons or spaces."""
    words = line.replace(",", " ").replace(";", " ").split()
    try:
        return np.array(words, np.int64)
    except (ValueError, OverflowError):
        for word in words:
            if not _NUMBER.fullmatch(word) or not float(word).is_integer() or abs(float(word)) > 2**53:
                raise InputError(f"{shown(word)} is not a whole number.") from None
        return np.array(words, np.float64).astype(np.int64)


def _text(text: str) -> Array:
    """A title or a header may come first. A header such as pandas' ",0,1,2" announces an index column."""
    text = text.replace("\u2212", "-")
    if text.lstrip().startswith("["):  # a printed array, whose long rows are wrapped
        text = re.sub(r"\],?", "\n", text.replace("\n", " ").replace("[", " "))
    rows: list[Array] = []
    labelled = False
    for number, raw in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", raw).replace('"', "").replace("'", "").rstrip(",; \t")
        cells = [cell.strip() for cell in re.split(r"[,;\t]", line)]
        if not line.strip() or line.startswith("sep="):
            continue
        filled = cells[not cells[0] :]
        counting = not rows and len(filled) > 1 and filled == [str(index) for index in range(len(filled))]
        if counting and len(cells) <= 3 and cells[0]:  # so short a row may well be meant
            counting = False
            warnings.warn(
                f"line {number} counts from 0, and is read as a row. If it is a header, delete it.", stacklevel=2
            )
        if not rows and (counting or not any(map(_NUMBER.fullmatch, cells if len(cells) > 1 else line.split()[:1]))):
            labelled = len(cells) > 1 and not cells[0]
            if counting and not labelled:
                warnings.warn(f"line {number} counts from 0, so it is read as a header.", stacklevel=2)
            continue
        with located(f"line {number}"):
            if "" in cells[1:] or (len(cells) > 1 and not cells[0] and "\t" not in line[:1]):
                raise InputError("a cell is empty. Write 0 there.")
            if ";" in line and "," in line:
                raise InputError("it has both commas and semicolons. Write whole numbers, with no decimal comma.")
            line = " ".join(cells[labelled:])
            rows.append(read_row(" ".join(line) if re.fullmatch("[0-9]{3,}", line) else line))
            if len(rows[-1]) != len(rows[0]):
                raise InputError(f"the row has {len(rows[-1])} entries, and the first has {len(rows[0])}.")
    if not rows:
        raise InputError("it holds no row of numbers.")
    return np.array(rows)


def read_matrix(path: Path, key: str) -> Matrix:
    """`key` picks the array from an .npz file that has several."""
    suffix = path.suffix.lower()
    text = "" if suffix in (".npy", ".npz") else read_text(path, MAX_CODE_BYTES)
    with located(path):
        if suffix in (".mtx", ".mmx") or text.lstrip().lower().startswith("%%matrixmarket"):
            return _market(text)
        if suffix in (".npy", ".npz"):
            return Matrix(_numpy(path, key))
        return Matrix(_alist(text) if suffix == ".alist" else _text(text))
