"""Reading Stim's circuit format into a circuit of dimension 2."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.parity import Parity
from qecsim_qudit.support.errors import InputError, located, probability, shown, whole
from qecsim_qudit.support.limits import MAX_OPERATIONS, MAX_QUDITS, MAX_REPEAT_DEPTH

_LINE = re.compile(r"([A-Za-z_][A-Za-z_0-9]*)(?:\[[^\]]*\])?\s*(?:\(([^)]*)\))?\s*([^#]*)(?:#.*)?")
_QUBIT = re.compile(r"(!?)([XYZ]?)([0-9]{1,18})", re.IGNORECASE)
_RECORD = re.compile(r"rec\[-([0-9]{1,18})\]", re.IGNORECASE)
_MAX_OBSERVABLES = 100_000

# Each unitary as our gates, in order of time, up to a global phase. The digits are positions among its targets.
_ONE_QUBIT = {
    "I": "I", "X": "X", "Y": "X Z", "Z": "Z", "H": "H", "H_XZ": "H", "S": "P", "SQRT_Z": "P", "S_DAG": "P_INV",
    "SQRT_Z_DAG": "P_INV", "SQRT_X": "H P H", "SQRT_X_DAG": "H P_INV H", "SQRT_Y": "Z H", "SQRT_Y_DAG": "H Z",
    "H_XY": "X P", "H_YZ": "H P H Z", "C_XYZ": "P_INV H", "C_ZYX": "H P", "H_NXY": "P X", "H_NXZ": "Z H Z",
    "H_NYZ": "Z H P H", "C_NXYZ": "P_INV H Z", "C_XNYZ": "P H", "C_XYNZ": "P H Z", "C_NZYX": "H P X",
    "C_ZNYX": "H P_INV", "C_ZYNX": "H P_INV X",
}  # fmt: skip
_TO_Z = {"X": ("H",), "Y": ("P_INV", "H"), "Z": ()}
_FROM_Z = {"X": ("H",), "Y": ("H", "P"), "Z": ()}


def _in_bases(first: str, second: str, word: str) -> str:
    """A two-qubit word, with each qubit's Z axis turned into the given one."""
    before, after = (
        [f"{name}:{position}" for position, axis in enumerate((first, second)) for name in turn[axis]]
        for turn in (_TO_Z, _FROM_Z)
    )
    return " ".join([*before, word, *after])


_TWO_QUBIT = {
    **{f"{a}C{b}": _in_bases(a, b, "CZ:01") for a in "XYZ" for b in "XYZ"},
    **{f"SQRT_{a}{a}": _in_bases(a, a, "CZ:01 P:0 P:1") for a in "XYZ"},
    **{f"SQRT_{a}{a}_DAG": _in_bases(a, a, "CZ:01 P_INV:0 P_INV:1") for a in "XYZ"},
    "CX": "CNOT:01", "CNOT": "CNOT:01", "ZCX": "CNOT:01", "XCZ": "CNOT:10", "CY": _in_bases("Z", "Y", "CZ:01"),
    "CZ": "CZ:01", "SWAP": "SWAP:01", "II": "I:0 I:1", "CXSWAP": "CNOT:01 SWAP:01", "SWAPCX": "SWAP:01 CNOT:01",
    "CZSWAP": "CZ:01 SWAP:01", "SWAPCZ": "CZ:01 SWAP:01", "ISWAP": "CZ:01 P:0 P:1 SWAP:01",
    "ISWAP_DAG": "CZ:01 P_INV:0 P_INV:1 SWAP:01",
}  # fmt: skip
UNITARIES: dict[str, list[tuple[str, tuple[int, ...]]]] = {
    **{name: [(gate, (0,)) for gate in word.split()] for name, word in _ONE_QUBIT.items()},
    **{
        name: [(step.split(":")[0], tuple(map(int, step.split(":")[1]))) for step in word.split()]
        for name, word in _TWO_QUBIT.items()
    },
}
_COLLAPSE = re.compile(r"(MR|M|R)([XYZ]?)")
_ANNOTATIONS = ("QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR")
_STIM_ORDER = [0, 2, 3, 1]  # I, X, Y, Z as indices 2x + z


@dataclass
class _Instruction:
    line: int
    name: str
    arguments: list[str]
    targets: list[str]
    repeats: int = 1
    body: list["_Instruction"] = field(default_factory=list)


def _tree(text: str, source: str) -> list[_Instruction]:
    """The instructions, with REPEAT blocks nested. Their expanded size is checked here, before any is expanded."""
    stack, sizes = [_Instruction(0, "REPEAT", [], [])], [0]
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if not line or line[0] == "#":
            continue
        with located(f"{source}, line {number}"):
            if line.split("#")[0].strip() == "}":
                if len(stack) == 1:
                    raise InputError("this '}' closes no REPEAT block.")
                block, size = stack.pop(), sizes.pop()
                sizes[-1] += max(size, 1) * block.repeats
                if sizes[-1] > MAX_OPERATIONS:
                    raise InputError(
                        f"the REPEAT of line {block.line} expands past the limit of {MAX_OPERATIONS:,} operations."
                    )
                continue
            match = _LINE.fullmatch(line)
            if not match:
                raise InputError(f"cannot read {shown(line)}. Write an instruction like 'X_ERROR(0.01) 0 1'.")
            arguments = [word.strip() for word in match[2].split(",")] if (match[2] or "").strip() else []
            targets = "*".join(part.strip() for part in match[3].split("*")).replace("{", " {").split()
            instruction = _Instruction(number, match[1].upper(), arguments, targets)
            stack[-1].body.append(instruction)
            if instruction.name != "REPEAT":
                sizes[-1] += max(1, len(targets) // (2 if instruction.name in _TWO_QUBIT else 1))
                if sizes[-1] > MAX_OPERATIONS:
                    raise InputError(f"the circuit is over the limit of {MAX_OPERATIONS:,} operations.")
                continue
            if len(targets) != 2 or targets[1] != "{" or not re.fullmatch(r"0*[1-9][0-9]{0,30}", targets[0]):
                raise InputError("write a block as 'REPEAT 10 {', with a count of 1 or more.")
            if len(stack) > MAX_REPEAT_DEPTH:
                raise InputError(f"REPEAT blocks nest past the limit of {MAX_REPEAT_DEPTH}.")
            instruction.repeats, instruction.targets = int(targets[0]), []
            stack.append(instruction)
            sizes.append(0)
    if len(stack) > 1:
        raise InputError(f"{source}, line {stack[-1].line}: this REPEAT block has no closing '}}'.")
    return stack[0].body


class _Reader:
    def __init__(self, source: str) -> None:
        self.source = source
        self.circuit = Circuit(1, 2)
        self.observables: dict[int, Counter[int]] = {}

    def run(self, body: list[_Instruction]) -> None:
        for instruction in body:
            if instruction.name == "REPEAT":
                for _ in range(instruction.repeats):
                    self.run(instruction.body)
            else:
                with located(f"{self.source}, line {instruction.line}: {instruction.name}"):
                    self.add(instruction.name, instruction.arguments, instruction.targets)

    def target(self, word: str, axis: bool = False, invertible: bool = False) -> tuple[bool, str, int]:
        """(inverted, Pauli axis, qubit). The circuit grows to hold the qubit."""
        if word.lower().startswith(("rec[", "sweep[")):
            raise InputError(f"a gate controlled by {shown(word)} cannot be represented.")
        match = _QUBIT.fullmatch(word)
        if not match or bool(match[2]) != axis or (match[1] and not invertible):
            raise InputError(f"cannot use the target {shown(word)}. Write it like {'X3' if axis else '3'}.")
        qubit = whole("a qubit's number", int(match[3]), 0, MAX_QUDITS - 1)
        self.circuit.num_qudits = max(self.circuit.num_qudits, qubit + 1)
        return bool(match[1]), match[2].upper(), qubit

    def groups(self, targets: list[str], size: int) -> list[list[int]]:
        if len(targets) % size:
            raise InputError("it needs an even number of targets.")
        qubits = [self.target(word)[2] for word in targets]
        return [qubits[start : start + size] for start in range(0, len(qubits), size)]

    def records(self, targets: list[str]) -> Counter[int]:
        found: Counter[int] = Counter()
        for word in targets:
            match = _RECORD.fullmatch(word)
            if not match:
                raise InputError(f"the target {shown(word)} cannot be represented. Use records such as rec[-1].")
            if not 1 <= int(match[1]) <= self.circuit.num_measurements:
                raise InputError(f"{word} does not exist: {self.circuit.num_measurements} measurement(s) come before.")
            found[self.circuit.num_measurements - int(match[1])] += 1
        return found

    def parity(self, name: str, records: Counter[int]) -> None:
        self.circuit.add_gate(name, expr=Parity.of(records, 2).expression(self.circuit.num_measurements, 2))

    def add(self, name: str, arguments: list[str], targets: list[str]) -> None:
        if name in UNITARIES:
            _probabilities(arguments, 0)
            for qubits in self.groups(targets, 2 if name in _TWO_QUBIT else 1):
                for gate, positions in UNITARIES[name]:
                    self.circuit.add_gate(gate, *(qubits[position] for position in positions))
        elif name == "TICK":
            self.circuit.add_gate("TICK")
        elif name == "DETECTOR":
            self.parity("DETECTOR", self.records(targets))
        elif name == "OBSERVABLE_INCLUDE":
            if len(arguments) != 1 or not re.fullmatch(r"[0-9]{1,9}(\.0*)?", arguments[0]):
                raise InputError("it needs the observable's number, as in OBSERVABLE_INCLUDE(0).")
            index = whole("the observable's number", float(arguments[0]), 0, _MAX_OBSERVABLES)
            self.observables.setdefault(index, Counter()).update(self.records(targets))
        elif match := _COLLAPSE.fullmatch(name):
            for word in targets:
                inverted, _, qubit = self.target(word, invertible=match[1] != "R")
                self.collapse(match[1], [(inverted, match[2] or "Z", qubit)], arguments)
        elif name in ("MXX", "MYY", "MZZ"):
            self.groups([word.lstrip("!") for word in targets], 2)
            found = [
                (inverted, name[1], qubit) for inverted, _, qubit in (self.target(w, False, True) for w in targets)
            ]
            for start in range(0, len(found), 2):
                self.collapse("M", found[start : start + 2], arguments)
        elif name == "MPP":
            for word in targets:
                self.collapse("M", [self.target(part, True, True) for part in word.split("*")], arguments)
        elif name in _ANNOTATIONS:
            self.groups(targets, 1)
        else:
            self.noise(name, arguments, targets)

    def collapse(self, action: str, product: list[tuple[bool, str, int]], arguments: list[str]) -> None:
        """Measure (M), reset (R) or both (MR) a Pauli product, by turning it into Z on its first qubit and back."""
        circuit, qubits = self.circuit, [qubit for _, _, qubit in product]
        if len(set(qubits)) < len(qubits):
            raise InputError("a product that names one qubit twice cannot be represented.")
        noisy = _probabilities(arguments, 1 if arguments and action != "R" else 0)
        flip = [qubits[0]] if sum(inverted for inverted, _, _ in product) % 2 else []
        for _, axis, qubit in product:
            for gate in _TO_Z[axis]:
                circuit.add_gate(gate, qubit)
        circuit.add_gate("CNOT", qubits[1:], qubits[0])
        if "M" in action:
            circuit.add_gate("X", flip)
            circuit.add_gate("M", qubits[0], None, **({"prob": noisy[0]} if noisy else {}))
            circuit.add_gate("X", flip)
        if "R" in action:
            circuit.add_gate("RESET", qubits[0])
        circuit.add_gate("CNOT", qubits[1:], qubits[0])
        for _, axis, qubit in product:
            for gate in _FROM_Z[axis]:
                circuit.add_gate(gate, qubit)

    def noise(self, name: str, arguments: list[str], targets: list[str]) -> None:
        if name in ("X_ERROR", "Z_ERROR", "DEPOLARIZE1", "DEPOLARIZE2"):
            arity = 2 if name == "DEPOLARIZE2" else 1
            kind = {"X": "f", "Z": "p", "D": "d"}[name[0]]
            parameters: dict[str, Any] = {"noise_channel": kind, "prob": _probabilities(arguments, 1)[0]}
        elif name in ("Y_ERROR", "PAULI_CHANNEL_1", "PAULI_CHANNEL_2"):
            arity = 2 if name == "PAULI_CHANNEL_2" else 1
            weights = _probabilities(arguments, 1 if name == "Y_ERROR" else 4**arity - 1)
            weights = [0, weights[0], 0] if name == "Y_ERROR" else weights
            table = np.zeros((4,) * arity)
            table[np.ix_(*[_STIM_ORDER] * arity)] = np.reshape([max(0.0, 1 - sum(weights)), *weights], table.shape)
            parameters = {"prob_dist": table}
        else:
            raise InputError("this instruction is unknown or cannot be represented. docs/formats.md lists what can.")
        for qubits in self.groups(targets, arity):
            self.circuit.add_gate(f"N{arity}", *qubits, **parameters)


def _probabilities(arguments: list[str], count: int) -> list[float]:
    if len(arguments) != count:
        raise InputError(f"it takes {count} number(s) in parentheses, but has {len(arguments)}.")
    return [probability("its argument", word) for word in arguments]


def parse_stim(text: str, source: str = "circuit") -> Circuit:
    """Read .stim text. Observables come at the end of the circuit, in the order of their numbers."""
    reader = _Reader(source)
    reader.run(_tree(text, source))
    for index in range(max(reader.observables, default=-1) + 1):
        reader.parity("LOGICAL_OBSERVABLE", reader.observables.get(index, Counter()))
    return reader.circuit
