"""Code files: their keys, and the code that one describes."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from qecsim_qudit.algebra.pauli import factors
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
_CONSTRUCTIONS = {"bivariate_bicycle": ("orders", "a", "b"), "hypergraph_product": ("h1", "h2")}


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


def _sparse_row(row: dict[str, Any]) -> Array:
    places, powers = (read_row(" ".join(map(str, words))) for words in (row, row.values()))
    if len(set(places.tolist())) != len(row) or len(powers) != len(row):
        raise InputError(f"a sparse row gives each qudit once, with its power, unlike {shown(row)}.")
    last = max((whole("a qudit", place, 0, MAX_CODE_QUDITS - 1) for place in places.tolist()), default=0)
    dense = np.zeros(last + 1, np.int64)
    dense[places] = powers
    return dense


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path, self.document = path, read_document(path, matrices=True)
        self.file = self.document.validate(CodeFile)
        self.files: dict[str, Matrix] = {}

    def _rows(self, key: str) -> Iterator[Array]:
        for index, row in enumerate(getattr(self.file, key)):
            with self.document.at(key, index):
                text = " ".join(map(str, row)) if isinstance(row, list) else str(row)
                yield _sparse_row(row) if isinstance(row, dict) else read_row(text.replace("\u2212", "-"))

    def sparse(self, key: str) -> bool:
        return isinstance(value := getattr(self.file, key), list) and any(isinstance(row, dict) for row in value)

    def matrices(self, *keys: str, width: int | None = None) -> list[Array | None]:
        """Rows in the file itself are all as wide as the widest sparse one, or else as the first."""
        rows: dict[str, list[Array]] = {}
        for key in (key for key in keys if getattr(self.file, key)):
            if isinstance(value := getattr(self.file, key), list):
                rows[key] = list(self._rows(key))
                continue
            with self.document.at(key):
                if not _is_path(value):
                    raise InputError(f"give a list of rows, or a file that ends in one of {' '.join(SUFFIXES)}.")
                self.files[key] = read_matrix(self.path.parent / value, key)
                if self.files[key].imaginary is not None:
                    raise InputError("a complex matrix has both X and Z. Give it as 'checks'.")
                rows[key] = list(self.files[key].values)
        lengths = [len(row) for own in rows.values() for row in own]
        width = width or (max(lengths) if any(map(self.sparse, keys)) else lengths[0])
        for key, own in rows.items():
            with self.document.at(key):
                whole("the number of rows", len(own), 1, 4 * whole("the number of columns", width, 1, MAX_CODE_QUDITS))
                for index, row in enumerate(own):
                    if len(row) > width or (len(row) < width and not self.sparse(key)):
                        raise InputError(f"row {index} has {len(row)} entries where {width} are needed.")
        return [np.array([np.pad(x, (0, width - len(x))) for x in rows[key]]) if key in rows else None for key in keys]

    def constructed(self) -> Array:
        file = self.file
        if file.construction == "bivariate_bicycle":
            for key in ("a", "b"):
                with self.document.at(key):
                    read_polynomial(getattr(file, key))
            with self.document.at("orders"):
                return css_rows(*bivariate_bicycle(file.orders or [], file.a or "", file.b or ""))
        (first,), (second,) = self.matrices("h1"), self.matrices("h2" if file.h2 else "h1")
        assert first is not None and second is not None
        with self.document.at("h1"):
            return css_rows(*hypergraph_product(first, second))

    def check_file(self, name: str) -> Array | list[str]:
        path = self.path.parent / name
        if path.suffix.lower() == ".txt":
            lines = [line.partition("#")[0].strip() for line in read_text(path, MAX_CODE_BYTES).split("\n")]
            if all(re.match(r"\+?[IXYZ_]", line, re.IGNORECASE) for line in lines if line):
                return list(filter(None, lines))
        matrix = self.files["checks"] = read_matrix(path, "checks")
        if matrix.imaginary is not None:
            return np.hstack([matrix.values, matrix.imaginary])
        if (self.file.columns or ("interleaved" if matrix.market else "halves")) == "halves":
            return matrix.values
        return np.hstack([matrix.values[:, ::2], matrix.values[:, 1::2]])

    def dimension(self, asked: int | None) -> int:
        """A Matrix Market file names its field, or else is over GF(2). Only entries 0 and ±1 carry over to another."""
        fields = [matrix.field for matrix in self.files.values() if matrix.field]
        q = asked or self.file.dimension or next(iter(fields), 2 * any(m.market for m in self.files.values()))
        if not q:
            raise InputError("the code has no default dimension. Give one, such as dimension 3.")
        for key, matrix in self.files.items():
            parts = (matrix.values, 0 * matrix.values if matrix.imaginary is None else matrix.imaginary)
            if matrix.field not in (None, q) and np.abs(parts).max(initial=0) > 1:
                raise InputError(f"the file of '{key}' is over GF({matrix.field}), and not for dimension {q}.")
        return int(q)

    def check_keys(self) -> None:
        file = self.file
        with self.document.at():
            if bool(file.checks) + bool(file.hx or file.hz) + bool(file.construction) != 1:
                raise InputError("give either 'checks', the matrices 'hx' and 'hz', or a 'construction'.")
        for construction, keys in _CONSTRUCTIONS.items():
            for key in keys:
                with self.document.at(key):
                    if getattr(file, key) and construction != file.construction:
                        raise InputError(f"this key belongs to 'construction: {construction}'.")
                    if not getattr(file, key) and construction == file.construction and key != "h2":
                        raise InputError(f"the key '{key}' is missing. Add it.")

    def from_strings(self, name: str, q: int) -> StabilizerCode:
        file, n = self.file, 0
        for key in ("checks", "logical_x", "logical_z"):
            for index, text in enumerate(getattr(file, key) or []):
                with self.document.at(key, index):
                    n = max([n, *(qudit + 1 for _, qudit, _ in factors(text, file.qudits))])
        with self.document.at("checks"):
            strings = (file.checks or [], file.logical_x, file.logical_z)
            code = StabilizerCode.from_strings(name, q, file.qudits or n, *strings)
        if not file.qudits:
            warn_of_unused(code)
        return code

    def operators(self, name: str, asked: int | None) -> StabilizerCode:
        """With the schedule that its keys have by default."""
        file, key = self.file, next(key for key in ("checks", "hx", "hz", "construction") if getattr(self.file, key))
        checks: Array | list[str] | None = None
        if file.construction:
            checks = self.constructed()
        elif not file.checks:
            checks = css_rows(*self.matrices("hx", "hz", width=file.qudits))
        elif len(file.checks) == 1 and _is_path(file.checks[0]):
            with self.document.at("checks"):
                checks = self.check_file(file.checks[0])
        with self.document.at():
            q = self.dimension(asked)
        if checks is None:
            return self.from_strings(name, q)
        written_out = not (file.construction or self.files or file.checks or self.sparse("hx") or self.sparse("hz"))
        with self.document.at(key):
            logicals: dict[str, Any] = {"logical_x": file.logical_x, "logical_z": file.logical_z}
            code = StabilizerCode.from_checks(checks, q, name=name, **logicals)
        return code.changed(measured_start=False).with_schedule("greedy") if written_out and not file.schedule else code


def read_code(path: Path, dimension: int | None) -> StabilizerCode:
    reader = _Reader(path)
    file, document, gates = reader.file, reader.document, {}
    reader.check_keys()
    with document.at():
        name = file.name or safe_name(path.stem)
    code = reader.operators(name, dimension)
    if file.schedule:
        with document.at("schedule"):
            code = code.with_schedule(file.schedule)
    for gate, lines in file.logical_gates.items():
        with document.at("logical_gates", gate):
            canonical, circuit = checked_gate(code, gate, lines)
        gates[canonical] = circuit
    with document.at("coordinates"):
        code = code.changed(coordinates=file.coordinates)
    with document.at("distance"):
        return code.changed(logical_gates=gates, distance=file.distance, family=file.family or "")
