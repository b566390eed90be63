"""Finding codes by name or path, and reading code files."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from qecsim_qudit.algebra.pauli import factors
from qecsim_qudit.codes.code import StabilizerCode, check_size, parse_operators
from qecsim_qudit.codes.concatenation import concatenate
from qecsim_qudit.codes.css import greedy_schedule, scheduled_code
from qecsim_qudit.codes.families import FAMILIES
from qecsim_qudit.codes.logical_gates import checked_gate
from qecsim_qudit.support.documents import (
    Document,
    Integer,
    Listed,
    Name,
    Schema,
    is_yaml,
    read_document,
    safe_name,
    yaml_files,
)
from qecsim_qudit.support.errors import InputError, choice, located, whole
from qecsim_qudit.support.files import StrPath, bundled
from qecsim_qudit.support.limits import MAX_DIMENSION, MAX_DISTANCE

FORMAT_VERSION = 1
_Strings = Annotated[list[str], Listed]
_Entry = Annotated[Integer, Field(ge=-MAX_DIMENSION, le=MAX_DIMENSION)]
_Matrix = list[Annotated[list[_Entry], BeforeValidator(lambda row: row.split() if isinstance(row, str) else row)]]


class CodeFile(Schema):
    format: Integer = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION, description="The version of this file format")
    name: Name | None = Field(None, description="The name in tables and figures. Default: the file's name")
    description: str = Field("", description="One line, shown by `qecsim-qudit list`")
    dimension: Integer | None = Field(
        None, description="The default dimension. Any prime at which the code checks out works"
    )
    qudits: Integer | None = Field(None, description="The number of data qudits. Default: as many as the checks use")
    checks: _Strings | None = Field(
        None, description="Commuting, independent Pauli strings. Their qudits are coupled in the order written"
    )
    hx: _Matrix | None = Field(None, description="In place of `checks`: a CSS code's X checks, a row of powers each")
    hz: _Matrix | None = Field(None, description="A CSS code's Z checks. Rows of `hx` and `hz` may be redundant")
    logical_x: _Strings | None = Field(None, description="A Pauli string for each logical qudit. Default: computed")
    logical_z: _Strings | None = Field(None, description="A Pauli string for each logical qudit. Default: computed")
    logical_gates: dict[str, _Strings] = Field(
        {}, description="For a gate such as H or P, the .chp lines that apply it to the logical qudit"
    )


def code_files(folder: StrPath = ".") -> dict[str, Path]:
    """The code files that a name can mean: those in `folder`/codes, then the shipped ones."""
    return yaml_files([Path(folder) / "codes", bundled("codes")])


def _from_matrices(file: CodeFile, name: str, q: int) -> StabilizerCode:
    rows = (file.hx or []) + (file.hz or [])
    n = file.qudits or len(rows[0])
    check_size(n, q)
    whole("the number of rows", len(rows), 1, 4 * n)
    for index, row in enumerate(rows):
        if len(row) != n:
            raise InputError(f"check {index} has {len(row)} entries where {n} are needed. Give one for each qudit.")
    hx, hz = (np.array(matrix or [], np.int64).reshape(-1, n) % q for matrix in (file.hx, file.hz))
    logical_x, logical_z = (
        None if texts is None else parse_operators(what, texts, n, q)
        for what, texts in (("logical_x", file.logical_x), ("logical_z", file.logical_z))
    )
    return scheduled_code(name, q, n, greedy_schedule(hx, hz), logical_x, logical_z, None)


def _from_checks(document: Document, file: CodeFile, name: str, q: int) -> StabilizerCode:
    n = 0
    for key in ("checks", "logical_x", "logical_z"):
        for index, text in enumerate(getattr(file, key) or []):
            with document.at(key, index):
                n = max([n, *(qudit + 1 for _, qudit, _ in factors(text, file.qudits))])
    with document.at("checks"):
        return StabilizerCode.from_strings(name, q, file.qudits or n, file.checks or [], file.logical_x, file.logical_z)


def _read_code(path: Path, dimension: int | None) -> StabilizerCode:
    document = read_document(path)
    file = document.validate(CodeFile)
    with document.at():
        name, q = file.name or safe_name(path.stem), file.dimension if dimension is None else dimension
        if q is None:
            raise InputError("the code has no default dimension. Give one, such as dimension 3.")
        if bool(file.checks) == bool(file.hx or file.hz):
            raise InputError("give either 'checks', or the matrices 'hx' and 'hz'.")
    if file.checks:
        code = _from_checks(document, file, name, q)
    else:
        with document.at("hx" if file.hx else "hz"):
            code = _from_matrices(file, name, q)
    gates = {}
    for gate, lines in file.logical_gates.items():
        with document.at("logical_gates", gate):
            canonical, circuit = checked_gate(code, gate, lines)
        gates[canonical] = circuit
    return replace(code, logical_gates=gates)


def load_code(
    code: StrPath,
    dimension: int | None = None,
    distance: int | None = None,
    *,
    folder: StrPath = ".",
    levels: int = 1,
) -> StabilizerCode:
    """A checked code: a family or a code file by name, or a code file by its path from `folder`.

    With `levels` above 1, an [[n,1]] code is concatenated with itself.

    >>> load_code("surface", dimension=5, distance=3), load_code("five_qudit", 3, levels=2)
    (<StabilizerCode surface: [[9,1]]_5>, <StabilizerCode five_qudit: [[25,1]]_3>)
    """
    return concatenate(_find_code(code, dimension, distance, folder), levels)


def _find_code(code: StrPath, dimension: int | None, distance: int | None, folder: StrPath) -> StabilizerCode:
    q: Any = None if dimension is None else whole("the dimension", dimension, 2, MAX_DIMENSION)
    path = Path(folder) / code
    if not is_yaml(path):
        files = code_files(folder)
        beside = {stem: file for stem, file in yaml_files([Path(folder)]).items() if stem == str(code)}
        name = choice("code", str(code), [*files, *FAMILIES, *beside])
        if name in FAMILIES and name not in files:
            if distance is None or q is None:
                raise InputError(f"'{name}' is a family of codes. Give its dimension and its distance.")
            with located(name):
                return FAMILIES[name](whole("the distance", distance, 2, MAX_DISTANCE), q)
        path = (beside | files)[name]
    if distance is not None:
        raise InputError(f"'{code}' is a single code and takes no distance. The families are {', '.join(FAMILIES)}.")
    return _read_code(path, q)
