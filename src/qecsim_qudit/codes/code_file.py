"""Code files: their keys, and the code that one describes."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from qecsim_qudit.algebra.linear import multiply
from qecsim_qudit.algebra.pauli import factors
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.placing import placed, with_idles
from qecsim_qudit.codes import doubts
from qecsim_qudit.codes.code import StabilizerCode, warn_of_unused
from qecsim_qudit.codes.constructions import bivariate_bicycle, hypergraph_product, read_polynomial
from qecsim_qudit.codes.derived_gates import gate_of_file
from qecsim_qudit.codes.given_operators import css_rows
from qecsim_qudit.codes.signs import without_phase
from qecsim_qudit.codes.written_checks import is_path, listed_row, padded, pauli_strings, stacked, symplectic_rows
from qecsim_qudit.formats.chp import add_line, parse_line
from qecsim_qudit.formats.matrices.files import SUFFIXES, TEXT_SUFFIXES, read_matrix
from qecsim_qudit.formats.matrices.matrix import Matrix, check_shape
from qecsim_qudit.formats.matrices.rows import check_length
from qecsim_qudit.formats.matrices.text import parse_text
from qecsim_qudit.support.documents import Integer, Listed, Name, Number, Schema, one_of, read_document, safe_name
from qecsim_qudit.support.errors import InputError, choice, located, shown, whole
from qecsim_qudit.support.files import read_text
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_CODE_BYTES, MAX_CODE_QUDITS, MAX_DIMENSION, MAX_MATRIX_ROWS

FORMAT_VERSION = 1
_Strings = Annotated[list[str], Listed]
_CONSTRUCTIONS = {"bivariate_bicycle": ("orders", "a", "b"), "hypergraph_product": ("h1", "h2")}  # and their keys
_ROWS_TRIED = 20  # of hx and of hz, for a quick look at whether they commute
_MATRIX_KEYS = ("hx", "hz", "h1", "h2")
_OPERATOR_KEYS = ("checks", "gauge")  # which hold Pauli strings, or rows (x | z)


class CodeFile(Schema):
    format: Integer = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION, description="The version of this file format")
    name: Name | None = Field(None, description="The name in tables and figures. Default: the file's name")
    description: str = Field("", description="One line, shown by `qecsim-qudit list`")
    dimension: Integer | None = Field(None, description="The default dimension. Any at which the code checks out works")
    qudits: Integer | None = Field(None, description="The number of data qudits. Default: as many as the checks use")
    checks: _Strings | None = Field(
        None, description="Commuting, independent Pauli strings. Or a matrix, or a file of either"
    )
    gauge: _Strings | None = Field(
        None, description="A subsystem code's gauge operators, in any form of `checks`. The checks may then be left out"
    )
    columns: Annotated[str, one_of("layout", ("interleaved", "halves"))] | None = Field(
        None,
        description="For a matrix of `checks` or `gauge`: `interleaved` is x0 z0 x1 z1 ..., the default in .mtx "
        "files, and `halves` is all x, then all z, the default in others",
    )
    hx: Any = Field(
        None, description="In place of `checks`: a CSS code's X checks, as rows of powers, a pasted matrix or a file"
    )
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
    as_written: bool = Field(
        False, description="`true` takes each matrix as it stands, mod the dimension, though it looks like a mistake"
    )
    distance: Integer | None = Field(
        None, description="Taken on trust. It sets the default `rounds`, and makes the code one of a family"
    )
    family: Name | None = Field(None, description="Set it to keep several families apart in one study")
    schedule: Any = Field(None, description="`auto`, `greedy`, `sequential`, or a row of qudits for each check")
    logical_x: _Strings | None = Field(None, description="A Pauli string for each logical qudit. Default: computed")
    logical_z: _Strings | None = Field(None, description="A Pauli string for each logical qudit. Default: computed")
    logical_gates: dict[str, _Strings] = Field(
        {}, description="For a gate such as H or P, the .chp lines that apply it to the logical qudit, or `transversal`"
    )
    preparations: dict[str, _Strings] = Field(
        {}, description="For `Z` or `X`, the .chp lines of a [verified preparation](gadgets.md). Default: derived"
    )
    coordinates: list[list[Number]] | None = Field(
        None, description="A point such as `[3, 5]` for each data qudit, and then for each check's ancilla"
    )


def _checked_preparation(circuit: Circuit, n: int) -> Circuit:
    """On just the qudits that it uses. Unless it marks some waits, they are found."""
    first_uses = {qudit: operation.name for operation in reversed(circuit.operations) for qudit in operation.qudits}
    size = max([n - 1, *first_uses]) + 1
    for qudit in range(size):
        if first_uses.get(qudit) not in ("RESET", "RX"):
            raise InputError(f"qudit {qudit} has to start with RESET or RX, which is where its preparation can fail.")
    names = {operation.name for operation in circuit}
    if "TICK" in names or circuit.channels:
        raise InputError("TICK and noise have no place here. Mark each wait with IDLE, or none, to have them found.")
    circuit = placed(circuit, range(size))
    return circuit if "IDLE" in names else with_idles(circuit, (), range(n)).circuit


class _Reader:
    """Builds the parts of a code from its file, and reports each error at the key that it concerns."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.document = read_document(path, matrices=True)
        self.file = self.document.validate(CodeFile)
        self.matrices: dict[str, Matrix] = {}  # by key
        self.strings: dict[str, list[str]] = {}  # by key, where that is a file or a block of Pauli strings

    def check_keys(self) -> None:
        """The checks must be given in one way, with all the keys of that way and none of another."""
        file = self.file
        ways = [file.checks, file.hx or file.hz, file.construction]
        with self.document.at():
            if sum(map(bool, ways)) > 1 or not (any(ways) or file.gauge):
                raise InputError(
                    "give either 'checks', the matrices 'hx' and 'hz', or a 'construction'. "
                    "A subsystem code needs only its 'gauge'."
                )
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

    def _matrix_of_text(self, key: str, text: str) -> Matrix:
        """The matrix that is pasted at the key, or the one in the file that the key names."""
        if is_path(text):
            return read_matrix(self.path.parent / text, key, self.file.as_written)
        if len(text.split(maxsplit=1)) == 1 and text[0].isalpha() and "[" not in text:
            raise InputError(f"give a list of rows, a matrix, or a file that ends in one of {' '.join(SUFFIXES)}.")
        with located("in the matrix"):
            return parse_text(text, self.file.as_written)

    def _listed_matrix(self, key: str, rows: list[Any]) -> Matrix:
        with self.document.at(key):
            check_shape(len(rows), 1, MAX_CODE_QUDITS)
        items = []
        num_rows = 0
        for index, row in enumerate(rows):
            with self.document.at(key, index):
                items.append(listed_row(row))
                num_rows += len(items[-1].values)
                check_shape(num_rows, 1, MAX_CODE_QUDITS)
        with self.document.at(key):
            return stacked(items)

    def _matrix(self, key: str) -> Matrix:
        value = getattr(self.file, key)
        if isinstance(value, list):
            return self._listed_matrix(key, value)
        with self.document.at(key):
            if not isinstance(value, str):
                raise InputError("give a list of rows, each after a '-'.")
            matrix = self._matrix_of_text(key, value)
            if matrix.imaginary is not None:
                raise InputError("a complex matrix has both X and Z. Give it as 'checks'.")
        return matrix

    def _read_operators(self, key: str, text: str) -> None:
        """The key's one entry: a file, a pasted matrix, a block of Pauli strings, or only one of those."""
        strings = None
        if is_path(text):
            path = self.path.parent / text
            if path.suffix.lower() in TEXT_SUFFIXES:
                strings = pauli_strings(read_text(path, MAX_CODE_BYTES))
        elif "\n" in text:
            strings = pauli_strings(text)
        elif "[" not in text and "|" not in text and not text[:1].isdigit():
            return
        if strings:
            self.strings[key] = strings
        else:
            self.matrices[key] = self._matrix_of_text(key, text)

    def _read_matrices(self) -> None:
        for key in _MATRIX_KEYS:
            if getattr(self.file, key):
                self.matrices[key] = self._matrix(key)
        for key in _OPERATOR_KEYS:
            entries = getattr(self.file, key) or []
            if len(entries) == 1:
                with self.document.at(key):
                    self._read_operators(key, entries[0])

    def own_dimension(self) -> int | None:
        """The code file's, or else that of the field that a matrix names."""
        named = [matrix.ring.order for matrix in self.matrices.values() if matrix.ring]
        return self.file.dimension or next(iter(named), None)

    def _dimension(self, asked: int | None) -> int:
        """A Matrix Market file that names no field is over GF(2)."""
        has_market_file = any(matrix.form == "market" for matrix in self.matrices.values())
        q = asked or self.own_dimension() or (2 if has_market_file else None)
        if not q:
            raise InputError("the code has no default dimension. Give one, such as dimension 3.")
        return whole("the dimension", q, 2, MAX_DIMENSION)

    def _layout_is_borne_out(self, key: str, q: int) -> bool:
        """With an index, rows (x | z) would have an odd length, and `hx` and `hz` would not commute."""
        if key in _OPERATOR_KEYS:
            return self.matrices[key].values.shape[1] % 2 == 0
        if not {"hx", "hz"} <= self.matrices.keys():
            return False
        hx = self.matrices["hx"].values
        hz = self.matrices["hz"].values
        if hx.shape[1] != hz.shape[1] or not hx[:, 0].any() or not hz[:, 0].any():
            return False
        return not multiply(hx[:_ROWS_TRIED] % q, hz[:_ROWS_TRIED].T % q, q).any()

    def _question_matrices(self, q: int, asked: int | None) -> None:
        for key, matrix in self.matrices.items():
            with self.document.at(key):
                place = self.document.where((key,))
                doubts.question_ring(place, matrix, q)
                self.matrices[key] = doubts.without_header(place, matrix, q)
        own = self.own_dimension()
        for key, matrix in self.matrices.items():
            with self.document.at(key):
                place = self.document.where((key,))
                borne_out = self._layout_is_borne_out(key, q)
                if not borne_out:
                    doubts.question_layout(place, matrix, q)
                if not borne_out and key in ("hx", "hz"):
                    doubts.question_bar(place, matrix)
                if matrix.ring is None or matrix.form != "market":  # which QDistRnd reduces in its field
                    doubts.question_entries(place, matrix, q, is_assumed=not (asked or own))

    def _css_checks(self) -> Array:
        """The matrices are as wide as `qudits`, or as the widest row if any is sparse, or else as the first."""
        matrices = {key: matrix for key, matrix in self.matrices.items() if key != "gauge"}
        widths = [matrix.values.shape[1] for matrix in matrices.values()]
        any_is_sparse = any(map(self._is_sparse, matrices))
        width = self.file.qudits or (max(widths) if any_is_sparse else widths[0])
        filled = {}
        for key, matrix in matrices.items():
            num_rows, length = matrix.values.shape
            with self.document.at(key):
                whole("the number of columns", width, 1, MAX_CODE_QUDITS)
                whole("the number of rows", num_rows, 1, 4 * width)
                if length > width or (length < width and not self._is_sparse(key)):
                    raise InputError(f"its rows have {length} entries where {width} are needed.")
            filled[key] = padded(matrix.values, width)
        with self.document.at(next(iter(filled))):
            return css_rows(filled.get("hx"), filled.get("hz"))

    def _bicycle_checks(self) -> Array:
        file = self.file
        for key in ("a", "b"):
            with self.document.at(key):
                read_polynomial(getattr(file, key))  # so that an error names its own line
        with self.document.at("orders"):
            return css_rows(*bivariate_bicycle(file.orders or [], file.a or "", file.b or ""))

    def _product_checks(self) -> Array:
        first = self.matrices["h1"].values
        second = self.matrices["h2"].values if self.file.h2 else first
        with self.document.at("h1"):
            return css_rows(*hypergraph_product(first, second))

    def _operators(self, key: str) -> Array | list[str] | None:
        """Those of a matrix, a file or a block at the key."""
        if key in self.matrices:
            with self.document.at(key):
                return symplectic_rows(self.matrices[key], self.file.columns)
        return self.strings.get(key)

    def _checks(self) -> Array | list[str] | None:
        """As `StabilizerCode.from_checks` takes them. None if the code file itself lists Pauli strings."""
        file = self.file
        if file.construction == "bivariate_bicycle":
            return self._bicycle_checks()
        if file.construction:
            return self._product_checks()
        if file.hx or file.hz:
            return self._css_checks()
        return self._operators("checks")

    def _count_listed_qudits(self) -> int:
        """As many as the Pauli strings use that the code file itself lists."""
        file = self.file
        num_used = 0
        for key in (*_OPERATOR_KEYS, "logical_x", "logical_z"):
            if key in self.matrices or key in self.strings:
                continue
            texts = getattr(file, key) or []
            with self.document.at(key):
                whole("the number of Pauli strings", len(texts), 0, MAX_MATRIX_ROWS)
                whole("their length, with any aliases expanded,", sum(map(len, texts)), 0, MAX_CODE_BYTES)
            for index, text in enumerate(texts):
                with self.document.at(key, index):
                    check_length(text)
                    for _, qudit, _ in factors(without_phase(text), file.qudits):
                        num_used = max(num_used, qudit + 1)
        return num_used

    def _from_strings(self, name: str, q: int) -> StabilizerCode:
        file = self.file
        num_used = self._count_listed_qudits()
        n = file.qudits or num_used
        with self.document.at("checks"):
            code = StabilizerCode.from_strings(name, q, n, file.checks or [], file.logical_x, file.logical_z)
        if not file.qudits:
            warn_of_unused(code)
        return code

    def _from_gauge(self, name: str, q: int) -> StabilizerCode:
        file = self.file
        self._count_listed_qudits()  # so that an error names its own line
        gauge = self._operators("gauge")
        checks = self._checks()
        with self.document.at("gauge"):
            return StabilizerCode.from_gauge(
                file.gauge if gauge is None else gauge,
                q,
                checks=(file.checks or None) if checks is None else checks,
                name=name,
                num_qudits=file.qudits,
                logical_x=file.logical_x,
                logical_z=file.logical_z,
                schedule="sequential" if gauge is None else "auto",
            )

    def _is_written_out(self) -> bool:
        """Whether the checks are `hx` and `hz` with every entry in the code file itself."""
        if self.file.construction or self.file.checks or is_path(self.file.hx) or is_path(self.file.hz):
            return False
        return not (self._is_sparse("hx") or self._is_sparse("hz"))

    def bare_code(self, name: str, dimension: int | None) -> StabilizerCode:
        """Its operators, with the schedule that its keys have by default."""
        file = self.file
        self._read_matrices()
        with self.document.at():
            q = self._dimension(dimension)
        if not file.as_written:
            self._question_matrices(q, dimension)
        if file.gauge:
            return self._from_gauge(name, q)
        checks = self._checks()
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
                canonical, circuit = gate_of_file(code, claim, lines)
            gates[canonical] = circuit
        return gates

    def preparations(self, code: StabilizerCode) -> dict[str, Circuit]:
        """The state that each makes is checked when a gadget first needs it."""
        circuits = {}
        for written, lines in self.file.preparations.items():
            with self.document.at("preparations", written):
                basis = choice("basis", written, ("Z", "X"))
                circuit = Circuit(MAX_CODE_QUDITS, code.dimension)
                for line in lines:
                    with located(shown(line)):
                        add_line(circuit, *parse_line(line or "?"))
                circuits[basis] = _checked_preparation(circuit, code.n)
        return circuits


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
    code = code.changed(preparations=reader.preparations(code))
    with document.at("coordinates"):
        code = code.changed(coordinates=file.coordinates)
    code = code.changed(borrowed_distance=reader.own_dimension() not in (None, code.dimension))
    with document.at("distance"):
        return code.changed(logical_gates=gates, distance=file.distance, family=file.family or "")
