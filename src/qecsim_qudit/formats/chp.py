"""The .chp format, in Aaronson's dialect and as old and new sdim write it. docs/formats.md has the grammar."""

import re
from itertools import groupby
from typing import Any

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.circuit import Circuit, Mark, Piece
from qecsim_qudit.circuit.gates import GATE_IDS, GATES, gate_id
from qecsim_qudit.support.errors import InputError, located, shown, whole
from qecsim_qudit.support.limits import MAX_OPERATIONS, MAX_QUDITS

FORMAT_VERSION = 2  # 2 adds erasure, leakage and records as controls. A circuit without them is written as 1
# The version is in the comment, where sdim and Aaronson's chp do not look.
_VERSION = re.compile(r"qecsim-qudit chp format ([0-9]{1,9})")
_VALUE = r""""(?:[^"\\]|\\.)*"|'[^']*'|\[[^\]]*\]|[^\s"']+"""
_WORD = re.compile(
    rf"\s*(?:([A-Za-z_]+)\s*=\s*({_VALUE})|([+-]?[0-9]{{1,18}}|(?i:rec)\[[+-]?[0-9]{{1,18}}\])(?![^\s#])|(#.*)|(\S+))"
)
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_ABSOLUTE = re.compile(r"rec\s*\[\s*(\+?\s*[0-9]|-\s*0+\s*\])", re.IGNORECASE)
_CHUNK = 2**22
_HEADER_LINES = 1000
_Line = tuple[int, str, list[Any], dict[str, Any]]


def _value(key: str, text: str) -> Any:
    if text[0] == '"':
        text = re.sub(r'\\(["\\])', r"\1", text[1:-1])
    elif text[0] == "'":
        text = text[1:-1]
    if key == "prob_dist":
        return text.strip("[]() ").replace(",", " ").split()
    return int(text) if key in ("a", "scalar", "qudits", "observable") and _INTEGER.fullmatch(text) else text


def parse_line(line: str) -> tuple[str, list[Any], dict[str, Any]]:
    """A line's first word, its numbers and its key=value parameters."""
    name, *rest = line.split(None, 1)
    numbers: list[Any] = []
    parameters = {}
    for key, value, number, _, other in _WORD.findall("".join(rest).rstrip()):
        if other:
            raise InputError(f'cannot read {shown(other)}. Write a gate, its qudits, then key="value" parameters.')
        if number:
            numbers.append(number if number[-1] == "]" else int(number))
        elif key.lower() in parameters:
            raise InputError(f"{key} is given twice. Remove one.")
        elif key:
            parameters[key.lower()] = _value(key.lower(), value)
    return name, numbers, parameters


def add_line(circuit: Circuit, name: str, qudits: list[Any], parameters: dict[str, Any]) -> None:
    """Append a parsed line. More qudits than the gate takes repeat it."""
    gate = GATES[gate_id(name)]
    for key in ("self", "gate_name", "control", "target"):
        if key in parameters:
            raise InputError(f"{gate.name} takes no parameter '{key}'. Give its qudits as plain numbers.")
    if gate.arity and (not qudits or len(qudits) % gate.arity):
        raise InputError(f"{gate.name} acts on {gate.arity} qudit(s), but the line gives {len(qudits)}.")
    if gate.arity == 2 and (len(qudits) == 2 or any(isinstance(qudit, str) for qudit in qudits)):
        for control, target in zip(qudits[::2], qudits[1::2], strict=True):
            circuit.add_gate(name, control, target, **parameters)
    elif gate.arity == 2:
        circuit.add_gate(name, qudits[::2], qudits[1::2], **parameters)
    else:
        circuit.add_gate(name, qudits[0] if len(qudits) == 1 else qudits, **parameters)


def _is_instruction(line: str) -> bool:
    try:
        name, numbers, parameters = parse_line(line or "#")
    except InputError:
        return False
    return name.upper() in GATE_IDS and bool(numbers or parameters)


def _body_start(lines: list[str]) -> int:
    """The index after the line `#` that ends the comment. A file that starts with an instruction has no comment."""
    marks = []
    for mark in (index for index, line in enumerate(lines) if line == "#"):
        if mark and _VERSION.fullmatch(lines[mark - 1]):
            return mark + 1
        marks.append(mark)
    content = [index for index, line in enumerate(lines) if line and line[0] != "#"]
    if not marks or not content:
        return 0
    # sdim writes a comment as it is, so the comment may hold a `#` line: prefer the one before the dimension line.
    for index in content:
        if re.fullmatch(r"d\s+[0-9]+(\s+qudits\s*=\s*[0-9]+)?", lines[index], re.IGNORECASE):
            before = [mark for mark in marks if mark < index]
            if before and not any(_is_instruction(line) for line in lines[before[-1] : index]):
                return before[-1] + 1
            break
    return 0 if _is_instruction(lines[content[0]]) else marks[0] + 1


def _instructions(lines: list[str], start: int, source: str) -> dict[str, _Line]:
    """Each distinct line is parsed once, at its first number."""
    parsed: dict[str, _Line] = {}
    for number, line in enumerate(lines[start:], start + 1):
        if line and line not in parsed and line[0] != "#":
            if len(line) > 2 * MAX_OPERATIONS:
                raise InputError(f"{source}, line {number}: a line is limited to {2 * MAX_OPERATIONS:,} characters.")
            try:
                parsed[line] = (number, *parse_line(line))
            except InputError as error:
                hint = "" if start or parsed else " A comment at the top must end with a line that holds only '#'."
                raise InputError(f"{source}, line {number}: {error}{hint}") from None
    return parsed


def _fill(circuit: Circuit, lines: list[str], start: int, parsed: dict[str, _Line], source: str) -> None:
    """A line that came before is copied, unless it counts records from the start or makes an observable."""
    plain: dict[str, Piece] = {}
    detectors: dict[str, tuple[Mark, Mark]] = {}
    number = start
    try:
        for known, run in groupby(lines[start:], plain.__contains__):
            if known:
                pieces = [plain[line] for line in run]
                number += len(pieces)
                circuit._append(pieces)
                continue
            for line in run:
                number += 1
                if line in detectors:
                    circuit._repeat(*detectors[line])
                elif line in parsed:
                    before, observables = circuit._mark(), circuit.num_observables
                    add_line(circuit, *parsed[line][1:])
                    if circuit.num_observables > observables or _ABSOLUTE.search(line):
                        continue
                    if circuit.num_detectors > before.detectors:
                        detectors[line] = before, circuit._mark()
                    else:
                        plain[line] = circuit._piece(before)
    except InputError as error:
        raise InputError(f"{source}, line {number}: {error}") from None


def _check_size(text: str, source: str) -> None:
    """Refuse a file that is plainly too large, from counts that build no object for each line."""
    if len(text) <= MAX_OPERATIONS:
        return
    lines = text.count("\n")
    letters, numbers = 0, 0
    for start in range(0, len(text), _CHUNK):
        data = np.frombuffer(text[start : start + _CHUNK + 2].encode("ascii", "replace"), np.uint8)
        before, first, second = data[:-2], data[1:-1], data[2:]
        letters += np.count_nonzero((before == ord("\n")) & (first >= ord("A")))
        # A qudit's number follows a space. The entries of prob_dist do too, but hold a point.
        numbers += np.count_nonzero((before <= ord(" ")) & (first - ord("0") < 10) & (second != ord(".")))
    if letters > MAX_OPERATIONS + _HEADER_LINES or lines > 2 * MAX_OPERATIONS or numbers > 2 * MAX_OPERATIONS:
        raise InputError(f"{source}: the circuit is over the limit of {MAX_OPERATIONS:,} operations.")


def parse_chp(text: str, source: str = "circuit") -> Circuit:
    """Read .chp text. `source` names it in errors."""
    _check_size(text, source)
    lines = [line.strip() for line in text.split("\n")]
    start = _body_start(lines)
    for line in lines[:start]:
        if (version := _VERSION.fullmatch(line)) and int(version[1]) > FORMAT_VERSION:
            raise InputError(f"{source}: it is in format {version[1]}, which needs a newer qecsim-qudit.")
    parsed = _instructions(lines, start, source)
    if not parsed:
        raise InputError(f"{source}, line {len(lines)}: the file ends with no dimension line and no gate.")

    dimension, qudits = 2, None
    first, name, numbers, parameters = next(iter(parsed.values()))
    with located(f"{source}, line {first}"):
        if name.lower() == "d" and "expr" not in parameters:
            if len(numbers) != 1 or set(parameters) - {"qudits"}:
                raise InputError("write the dimension line as 'd 3' or 'd 3 qudits=5'.")
            dimension, qudits = numbers[0], parameters.get("qudits")
            start = first
    if qudits is None:
        used = [(j, number) for number, _, numbers, _ in parsed.values() if number > start for j in numbers]
        sizes = [(max(qudit + 1, -qudit), number) for qudit, number in used if isinstance(qudit, int)]
        qudits, widest = max(sizes, default=(1, first))
        with located(f"{source}, line {widest}"):
            whole("the number of qudits", qudits, 1, MAX_QUDITS)
    with located(f"{source}, line {first}"):
        circuit = Circuit(qudits, dimension)
    _fill(circuit, lines, start, parsed, source)
    return circuit


def _quoted(value: Any) -> str:
    if isinstance(value, int | float):
        return repr(value)
    text = str(value)
    if "\n" in text or "\r" in text:
        raise InputError(f"the label {shown(text)} has a line break, which a .chp file cannot hold.")
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def format_chp(circuit: Circuit, comment: str = "") -> str:
    """The circuit as .chp text."""
    lines = [line if line.strip() != "#" else "##" for line in comment.splitlines()]
    version = FORMAT_VERSION if (circuit.tape()[:, 0] > gates.TICK).any() else 1
    lines += [f"qecsim-qudit chp format {version}", "#", f"d {circuit.dimension} qudits={circuit.num_qudits}"]
    for operation in circuit:
        lines.append(" ".join([str(operation), *(f"{k}={_quoted(v)}" for k, v in operation.params.items())]))
    return "\n".join(lines) + "\n"
