"""Code files: their keys, and the code that one describes."""

import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from qecsim_qudit.algebra.pauli import factors
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.codes.code import StabilizerCode, css_rows, warn_of_unused
from qecsim_qudit.codes.constructions import bivariate_bicycle, hypergraph_product, read_polynomial
from qecsim_qudit.codes.logical_gates import checked_gate
from qecsim_qudit.formats.matrices import SUFFIXES, Matrix, read_matrix, read_row
from qecsim_qudit.support.documents import Integer, Listed, Name, Number, Schema, one_of, read_document, safe_name
from qecsim_qudit.support.errors import InputError, shown, whole
from qecsim_qudit.support.files import read_text
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_CODE_BYTES, MAX_CODE_QUDITS

FORMAT_VERSION = 1
_Strings = Annotated[list[str], Listed]
_CONSTRUCTIONS = {"bivariate_bicycle": ("orders", "a", "b"), "hypergraph_product": ("h1", "h2")}  # and their keys
_PAULI_START = re.compile(r"\+?[IXYZ_]", re.IGNORECASE)


class CodeFile(Schema):
    format: Integer = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION, description="The version of this file format")
    name: Name | None = Field(None, description="The name in tables and figures. Default: the file's name")
    description: str = Field("", description="One line, shown by `qecsim-qudit list`")
    dimension: Integer | None = Field(None, description="The default dimension. Any at which the code checks out works")
    qudits: Integer | None = Field(None, description="The number of data qudits. Default: as many as the checks use")
    checks: _Strings | None = Field(
        None, description="Commuting, independent Pauli strings. Or a file of such strings, or of a matrix"
    )
    columns: Annotated[str, one_of("layout", ("interleaved", "halves"))] | None = Field(
        None,
        description="For a matrix of `checks`: `interleaved` is x0 z0 x1 z1 ..., the default in .mtx files, and "
        "`halves` is all x, then all z, the default in others",
    )
    hx: Any = Field(None, description="In place of `checks`: a CSS code's X checks, as rows of powers or as a file")
    hz: Any = Field(None, description="A CSS code's Z checks. Rows of `hx` and `hz` may be redundant")
    construction: Annotated[str, one_of("construction", _CONSTRUCTIONS)] | None = Field(
        None, description="In place of `checks`: `bivariate_bicycle` or `hypergraph_product`"
    )
    orders: list[Integer] | list[list[Integer]] | None = Field(
        None, description="A bicycle code's `[l, m]`, or for a twisted torus two vectors `[i, j]` with x^i y^j = 1"
    )
    a: str | None = Field(None, description="A bicycle code's first polynomial in x and y")
    b: str | None = Field(None, description="Its second")
    h1: Any = Field(None, description="A product's first classical check matrix, given as `hx` is")
    h2: Any = Field(None, description="Its second. Default: the first")
    distance: Integer | None = Field(
        None, description="Taken on trust. It sets the default `rounds`, and makes the code one of a family"
    )
    family: Name | None = Field(None, description="Set it to keep several families apart in one study")
    schedule: Any = Field(None, description="`auto`, `greedy`, `sequential`, or a row of qudits for each check")
    logical_x: _Strings | None = Field(None, description="A Pauli string for each logical qudit. Default: computed")
    logical_z: _Strings | None = Field(None, description="A Pauli string for each logical qudit. Default: computed")
    logical_gates: dict[str, _Strings] = Field(
        {}, description="For a gate such as H or P, the .chp lines that apply it to the logical qudit"
    )
    coordinates: list[list[Number]] | None = Field(
        None, description="A point such as `[3, 5]` for each data qudit, and then for each check's ancilla"
    )


def _is_path(value: Any) -> bool:
    return isinstance(value, str) and Path(value).suffix.lower() in SUFFIXES


def _written_row(row: Any) -> Array:
    """A row in the code file itself: a list, a text, or a sparse row {qudit: power}."""
    if isinstance(row, dict):
        return _sparse_row(row)
    text = " ".join(map(str, row)) if isinstance(row, list) else str(row)
    return read_row(text.replace("\u2212", "-"))


def _sparse_row(row: dict[str, Any]) -> Array:
    """As a dense row that ends at its last qudit."""
    qudits = read_row(" ".join(map(str, row.keys()))).tolist()
    powers = read_row(" ".join(map(str, row.values())))
    if len(set(qudits)) != len(row) or len(powers) != len(row):
        raise InputError(f"a sparse row gives each qudit once, with its power, unlike {shown(row)}.")
    for qudit in qudits:
        whole("a qudit", qudit, 0, MAX_CODE_QUDITS - 1)
    dense = np.zeros(max(qudits, default=0) + 1, np.int64)
    dense[qudits] = powers
    return dense


def _stacked(rows: list[Array], width: int, sparse: bool) -> Array:
    """The matrix. Only a sparse one may have rows that are too short."""
    whole("the number of columns", width, 1, MAX_CODE_QUDITS)
    whole("the number of rows", len(rows), 1, 4 * width)
    for index, row in enumerate(rows):
        if len(row) > width or (len(row) < width and not sparse):
            raise InputError(f"row {index} has {len(row)} entries where {width} are needed.")
    return np.array([np.pad(row, (0, width - len(row))) for row in rows])


def _pauli_lines(path: Path) -> list[str] | None:
    """The Pauli strings of a text file, or None if it holds something else."""
    lines = [line.partition("#")[0].strip() for line in read_text(path, MAX_CODE_BYTES).split("\n")]
    filled = [line for line in lines if line]
    return filled if all(map(_PAULI_START.match, filled)) else None


def _fits_any_field(matrix: Matrix) -> bool:
    """Whether all entries are 0 or ±1."""
    parts = [matrix.values] if matrix.imaginary is None else [matrix.values, matrix.imaginary]
    return all(np.abs(part).max(initial=0) <= 1 for part in parts)


class _Reader:
    """Builds the parts of a code from its file, and reports each error at the key that it concerns."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.document = read_document(path, matrices=True)
        self.file = self.document.validate(CodeFile)
        self.matrix_files: dict[str, Matrix] = {}  # those read so far, by key

    def check_keys(self) -> None:
        """The checks must be given in one way, with all the keys of that way and none of another."""
        file = self.file
        ways = [file.checks, file.hx or file.hz, file.construction]
        with self.document.at():
            if sum(map(bool, ways)) != 1:
                raise InputError("give either 'checks', the matrices 'hx' and 'hz', or a 'construction'.")
        for construction, keys in _CONSTRUCTIONS.items():
            chosen = construction == file.construction
            for key in keys:
                with self.document.at(key):
                    if getattr(file, key) and not chosen:
                        raise InputError(f"this key belongs to 'construction: {construction}'.")
                    if not getattr(file, key) and chosen and key != "h2":
                        raise InputError(f"the key '{key}' is missing. Add it.")

    def _is_sparse(self, key: str) -> bool:
        value = getattr(self.file, key)
        return isinstance(value, list) and any(isinstance(row, dict) for row in value)

    def _rows(self, key: str) -> list[Array]:
        """Those that the key lists, or those of the file that it names."""
        value = getattr(self.file, key)
        if isinstance(value, list):
            rows = []
            for index, row in enumerate(value):
                with self.document.at(key, index):
                    rows.append(_written_row(row))
            return rows
        with self.document.at(key):
            if not _is_path(value):
                raise InputError(f"give a list of rows, or a file that ends in one of {' '.join(SUFFIXES)}.")
            matrix = read_matrix(self.path.parent / value, key)
            if matrix.imaginary is not None:
                raise InputError("a complex matrix has both X and Z. Give it as 'checks'.")
        self.matrix_files[key] = matrix
        return list(matrix.values)

    def _matrices(self, *keys: str, width: int | None = None) -> dict[str, Array]:
        """For the keys that are given. They are as wide as the widest row if any is sparse, or else as the first."""
        rows_by_key = {key: self._rows(key) for key in keys if getattr(self.file, key)}
        if not width:
            lengths = [len(row) for rows in rows_by_key.values() for row in rows]
            width = max(lengths) if any(map(self._is_sparse, keys)) else lengths[0]
        matrices = {}
        for key, rows in rows_by_key.items():
            with self.document.at(key):
                matrices[key] = _stacked(rows, width, self._is_sparse(key))
        return matrices

    def _bicycle_checks(self) -> Array:
        file = self.file
        for key in ("a", "b"):
            with self.document.at(key):
                read_polynomial(getattr(file, key))  # so that an error names its own line
        with self.document.at("orders"):
            return css_rows(*bivariate_bicycle(file.orders or [], file.a or "", file.b or ""))

    def _product_checks(self) -> Array:
        first = self._matrices("h1")["h1"]
        second = self._matrices("h2")["h2"] if self.file.h2 else first
        with self.document.at("h1"):
            return css_rows(*hypergraph_product(first, second))

    def _checks_in_file(self, name: str) -> Array | list[str]:
        path = self.path.parent / name
        strings = _pauli_lines(path) if path.suffix.lower() == ".txt" else None
        if strings is not None:
            return strings
        matrix = read_matrix(path, "checks")
        self.matrix_files["checks"] = matrix
        if matrix.imaginary is not None:
            return np.hstack([matrix.values, matrix.imaginary])
        layout = self.file.columns or ("interleaved" if matrix.market else "halves")
        if layout == "halves":
            return matrix.values
        return np.hstack([matrix.values[:, ::2], matrix.values[:, 1::2]])

    def _checks(self) -> Array | list[str] | None:
        """As `StabilizerCode.from_checks` takes them. None if the code file itself lists Pauli strings."""
        file = self.file
        if file.construction == "bivariate_bicycle":
            return self._bicycle_checks()
        if file.construction:
            return self._product_checks()
        if not file.checks:
            matrices = self._matrices("hx", "hz", width=file.qudits)
            return css_rows(matrices.get("hx"), matrices.get("hz"))
        if len(file.checks) == 1 and _is_path(file.checks[0]):
            with self.document.at("checks"):
                return self._checks_in_file(file.checks[0])
        return None

    def _dimension_of_matrix_files(self) -> int | None:
        """A Matrix Market file names its field, or else is over GF(2)."""
        for matrix in self.matrix_files.values():
            if matrix.field:
                return matrix.field
        return 2 if any(matrix.market for matrix in self.matrix_files.values()) else None

    def _dimension(self, asked: int | None) -> int:
        q = asked or self.file.dimension or self._dimension_of_matrix_files()
        if not q:
            raise InputError("the code has no default dimension. Give one, such as dimension 3.")
        for key, matrix in self.matrix_files.items():
            if matrix.field not in (None, q) and not _fits_any_field(matrix):
                raise InputError(f"the file of '{key}' is over GF({matrix.field}), and not for dimension {q}.")
        return int(q)

    def _from_strings(self, name: str, q: int) -> StabilizerCode:
        file = self.file
        num_used = 0
        for key in ("checks", "logical_x", "logical_z"):
            for index, text in enumerate(getattr(file, key) or []):
                with self.document.at(key, index):
                    for _, qudit, _ in factors(text, file.qudits):
                        num_used = max(num_used, qudit + 1)
        n = file.qudits or num_used
        with self.document.at("checks"):
            code = StabilizerCode.from_strings(name, q, n, file.checks or [], file.logical_x, file.logical_z)
        if not file.qudits:
            warn_of_unused(code)
        return code

    def _is_written_out(self) -> bool:
        """Whether the checks are `hx` and `hz` with every entry in the code file itself."""
        if self.file.construction or self.file.checks or self.matrix_files:
            return False
        return not (self._is_sparse("hx") or self._is_sparse("hz"))

    def bare_code(self, name: str, dimension: int | None) -> StabilizerCode:
        """Its operators, with the schedule that its keys have by default."""
        file = self.file
        checks = self._checks()
        with self.document.at():
            q = self._dimension(dimension)
        if checks is None:
            return self._from_strings(name, q)
        key = next(key for key in ("checks", "hx", "hz", "construction") if getattr(file, key))
        with self.document.at(key):
            code = StabilizerCode.from_checks(checks, q, name=name, logical_x=file.logical_x, logical_z=file.logical_z)
        if self._is_written_out() and not file.schedule:
            return code.changed(measured_start=False).with_schedule("greedy")
        return code

    def logical_gates(self, code: StabilizerCode) -> dict[str, Circuit]:
        gates = {}
        for claim, lines in self.file.logical_gates.items():
            with self.document.at("logical_gates", claim):
                canonical, circuit = checked_gate(code, claim, lines)
            gates[canonical] = circuit
        return gates


def read_code(path: Path, dimension: int | None) -> StabilizerCode:
    """The checked code of a file, at the given dimension or else at its own."""
    reader = _Reader(path)
    reader.check_keys()
    file = reader.file
    document = reader.document
    with document.at():
        name = file.name or safe_name(path.stem)
    code = reader.bare_code(name, dimension)
    if file.schedule:
        with document.at("schedule"):
            code = code.with_schedule(file.schedule)
    gates = reader.logical_gates(code)
    with document.at("coordinates"):
        code = code.changed(coordinates=file.coordinates)
    with document.at("distance"):
        return code.changed(logical_gates=gates, distance=file.distance, family=file.family or "")
