"""Reading Stim's circuit format into a circuit of dimension 2.

Instructions that we have no gate for borrow helper qubits, which follow the file's own. A correlated error is noise on
helpers in |0>, which then control its Paulis and are reset. MPAD measures one.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from qecsim_qudit.algebra.linear import coordinates, row_reduce
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.parity import Parity
from qecsim_qudit.formats.stim_gates import FROM_Z, TO_Z, TWO_QUBIT, UNITARIES
from qecsim_qudit.formats.stim_text import Instruction, read_instructions
from qecsim_qudit.support.errors import InputError, located, probability, shown, whole
from qecsim_qudit.support.limits import MAX_QUDITS

_QUBIT = re.compile(r"(!?)([XYZ]?)([0-9]{1,18})", re.IGNORECASE)
_RECORD = re.compile(r"rec\[-([0-9]{1,18})\]", re.IGNORECASE)
_SWEEP = re.compile(r"sweep\[[0-9]{1,18}\]", re.IGNORECASE)
_COLLAPSE = re.compile(r"(MR|M|R)([XYZ]?)")
_CONTROLLED = re.compile(r"([XYZ]?)C([XYZ])")
_MAX_OBSERVABLES = 100_000
_ANNOTATIONS = ("QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR")
_CORRELATED, _ELSE = ("E", "CORRELATED_ERROR"), "ELSE_CORRELATED_ERROR"
_STIM_ORDER = [0, 2, 3, 1]  # I, X, Y, Z as indices 2x + z
_PARTS = {"X": "X", "Y": "XZ", "Z": "Z"}
_FED = {"X": "CNOT", "Z": "CZ"}
_Factor = tuple[bool, str, int]  # inverted, Pauli axis, qubit


def _flattened(body: list[Instruction]) -> Iterator[Instruction]:
    for instruction in body:
        yield from _flattened(instruction.body) if instruction.name == "REPEAT" else [instruction]


def _probabilities(arguments: list[str], count: int) -> list[float]:
    if len(arguments) != count:
        raise InputError(f"it takes {count} number(s) in parentheses, but has {len(arguments)}.")
    return [probability("its argument", word) for word in arguments]


def _multiplied(product: list[_Factor]) -> tuple[bool, list[tuple[str, int]]]:
    """Whether the product is negative, and its factors with each qubit once."""
    axes: dict[int, int] = {}  # X, Y, Z as 1, 2, 3
    turns = 2 * sum(inverted for inverted, _, _ in product)
    for _, axis, qubit in product:
        old, new = axes.get(qubit, 0), " XYZ".index(axis)
        turns += (1 if (new - old) % 3 == 1 else 3) * (old not in (0, new))
        axes[qubit] = old ^ new
    if turns % 2:
        raise InputError("the product is not Hermitian.")
    return turns % 4 == 2, [(" XYZ"[axis], qubit) for qubit, axis in axes.items() if axis]


class _Reader:
    def __init__(self, source: str, body: list[Instruction]) -> None:
        self.source, self.circuit = source, Circuit(1, 2)
        self.observables: dict[int, Counter[int]] = {}
        self.included: list[tuple[int, int]] = []  # (observable, record), in order
        self.chain: list[tuple[float, list[_Factor]]] = []  # a correlated error and its alternatives, still to be added
        words = {word for own in _flattened(body) if own.name != "MPAD" for word in own.targets}
        found = (_QUBIT.fullmatch(part) for word in words for part in word.split("*"))
        qubits = {match[0]: int(match[3]) for match in found if match and int(match[3]) < MAX_QUDITS}
        self.numbers = {word: qubit for word, qubit in qubits.items() if word.isdecimal()}
        self.first_helper = 1 + max(qubits.values(), default=-1)
        self.circuit.num_qudits = max(1, self.first_helper)

    def run(self, body: list[Instruction]) -> None:
        for instruction, following in itertools.zip_longest(body, body[1:]):
            if instruction.name == "REPEAT":
                self.repeat(instruction)
                continue
            with located(f"{self.source}, line {instruction.line}: {instruction.name}"):
                self.add(instruction.name, instruction.arguments, instruction.targets)
                if self.chain and not (following and following.name == _ELSE):
                    self.correlated_error()

    def repeat(self, block: Instruction) -> None:
        """The body is read once, and copied."""
        start, first = self.circuit._mark(), len(self.included)
        self.run(block.body)
        stop = self.circuit._mark()
        with located(f"{self.source}, line {block.line}"):
            self.circuit._repeat(start, stop, block.repeats - 1)
        step, own = stop.measurements - start.measurements, self.included[first:]
        for turn in range(1, block.repeats if own else 0):
            self.included += [(index, record + turn * step) for index, record in own]

    def helper(self, index: int = 0) -> int:
        self.circuit.num_qudits = max(self.circuit.num_qudits, self.first_helper + index + 1)
        return self.first_helper + index

    def target(self, word: str, axis: bool = False, invertible: bool = False) -> _Factor:
        match = _QUBIT.fullmatch(word)
        if not match or bool(match[2]) != axis or (match[1] and not invertible):
            raise InputError(f"cannot use the target {shown(word)}. Write it like {'X3' if axis else '3'}.")
        return bool(match[1]), match[2].upper(), whole("a qubit's number", int(match[3]), 0, MAX_QUDITS - 1)

    def columns(self, targets: list[str], size: int) -> list[list[int]]:
        """The first qubit of each gate, then the second of each."""
        if len(targets) % size:
            raise InputError("it needs an even number of targets.")
        qubits = [self.numbers[word] if word in self.numbers else self.target(word)[2] for word in targets]
        return [qubits[position::size] for position in range(size)]

    def record(self, word: str) -> int:
        if not (match := _RECORD.fullmatch(word)):
            raise InputError(f"cannot use the target {shown(word)}. Use records such as rec[-1].")
        if not 1 <= int(match[1]) <= self.circuit.num_measurements:
            raise InputError(f"{word} does not exist: {self.circuit.num_measurements} measurement(s) come before.")
        return self.circuit.num_measurements - int(match[1])

    def parity(self, name: str, records: Counter[int]) -> None:
        self.circuit.add_gate(name, expr=Parity.of(records, 2).expression(self.circuit.num_measurements, 2))

    def add(self, name: str, arguments: list[str], targets: list[str]) -> None:
        if name in UNITARIES:
            _probabilities(arguments, 0)
            self.unitary(name, targets)
        elif name == "TICK":
            self.circuit.add_gate("TICK")
        elif name == "DETECTOR":
            self.parity("DETECTOR", Counter(map(self.record, targets)))
        elif name == "OBSERVABLE_INCLUDE":
            self.include(arguments, targets)
        elif name in (*_CORRELATED, _ELSE):
            if (name == _ELSE) != bool(self.chain):
                raise InputError(
                    "it must directly follow the E, or the ELSE_CORRELATED_ERROR, that it is an alternative to."
                )
            product = [self.target(part, True, True) for word in targets for part in word.split("*")]
            self.chain.append((_probabilities(arguments, 1)[0], product))
        elif name in _ANNOTATIONS:
            self.columns(targets, 1)
        elif (products := self.products(name, targets)) is None:
            self.noise(name, arguments, targets)
        else:
            action = match[1] if (match := _COLLAPSE.fullmatch(name)) else "M" if name[0] == "M" else name
            noisy = _probabilities(arguments, 1 if arguments and "M" in action else 0)
            for product in products:
                self.on_product(action, product, {"prob": noisy[0]} if noisy else {})

    def unitary(self, name: str, targets: list[str]) -> None:
        if name in TWO_QUBIT and len(targets) % 2 == 0 and any("[" in word for word in targets):
            for pair in zip(targets[::2], targets[1::2], strict=True):
                (self.feed if "[" in "".join(pair) else self.unitary)(name, list(pair))
            return
        columns, word = self.columns(targets, 2 if name in TWO_QUBIT else 1), UNITARIES[name]
        for qubits in [columns] if len(word) == 1 and targets else zip(*columns, strict=True):
            for gate, positions in word:
                self.circuit.add_gate(gate, *(qubits[position] for position in positions))

    def feed(self, name: str, pair: list[str]) -> None:
        """A sweep bit is 0, as in Stim when no sweep data are given."""
        match = _CONTROLLED.fullmatch("CX" if name == "CNOT" else name)
        axes = (match[1] or "Z", match[2]) if match else ("", "")
        if any("[" in word and axis != "Z" for word, axis in zip(pair, axes, strict=True)):
            raise InputError("a record or a sweep bit can only be the control of CX, CY or CZ.")
        (control, _), (target, axis) = sorted(zip(pair, axes, strict=True), key=lambda side: "[" not in side[0])
        if "[" not in target:
            qubit = self.target(target)[2]
            for part in "" if _SWEEP.fullmatch(control) else _PARTS[axis]:
                self.circuit.add_gate(_FED[part], f"rec[{self.record(control)}]", qubit)

    def include(self, arguments: list[str], targets: list[str]) -> None:
        if len(arguments) != 1 or not re.fullmatch(r"[0-9]{1,9}(\.0*)?", arguments[0]):
            raise InputError("it needs the observable's number, as in OBSERVABLE_INCLUDE(0).")
        index = whole("the observable's number", float(arguments[0]), 0, _MAX_OBSERVABLES)
        self.observables.setdefault(index, Counter())
        for word in targets:
            if "[" in word:
                self.included.append((index, self.record(word)))
                continue
            _, axis, qubit = self.target(word, True, True)
            for part in _PARTS[axis]:
                self.circuit.add_gate(f"INCLUDE_{part}", qubit, observable=index)

    def products(self, name: str, targets: list[str]) -> list[list[_Factor]] | None:
        """The Pauli products that an instruction measures, resets or turns about, if it is of that kind."""
        if name in ("MPP", "SPP", "SPP_DAG"):
            return [[self.target(part, True, True) for part in word.split("*")] for word in targets]
        if name == "MPAD":
            if set(targets) - {"0", "1"}:
                raise InputError("its targets are the values 0 and 1.")
            return [[(word == "1", "Z", self.helper())] for word in targets]
        if not (match := _COLLAPSE.fullmatch(name)) and name not in ("MXX", "MYY", "MZZ"):
            return None
        axis, size = (match[2] or "Z", 1) if match else (name[1], 2)
        if len(targets) % size:
            raise InputError("it needs an even number of targets.")
        found = [
            (inverted, axis, qubit) for inverted, _, qubit in (self.target(w, False, "M" in name) for w in targets)
        ]
        if size == 2 and any(a[2] == b[2] for a, b in zip(found[::2], found[1::2], strict=True)):
            raise InputError("it needs two different qubits.")
        return [found[start : start + size] for start in range(0, len(found), size)]

    def on_product(self, action: str, product: list[_Factor], noise: dict[str, Any]) -> None:
        """Measure (M), reset (R), both (MR) or turn (SPP) a product, by making it Z on its first qubit, and back."""
        circuit, (negative, factors) = self.circuit, _multiplied(product)
        (_, first), *others = factors = factors or [("Z", self.helper())]
        for axis, qubit in factors:
            for gate in TO_Z[axis]:
                circuit.add_gate(gate, qubit)
        for _, qubit in others:
            circuit.add_gate("CNOT", qubit, first)
        steps = ["X"] * negative + [{"SPP": "P", "SPP_DAG": "P_INV"}.get(action, "M")] + ["X"] * negative
        for gate in steps * (action != "R") + ["RESET"] * ("R" in action):
            circuit.add_gate(gate, first, None, **(noise if gate == "M" else {}))
        for _, qubit in others:
            circuit.add_gate("CNOT", qubit, first)
        for axis, qubit in factors:
            for gate in FROM_Z[axis]:
                circuit.add_gate(gate, qubit)

    def correlated_error(self) -> None:
        """Two helpers carry four independent Paulis: each half of a Bell pair reveals both of its faults."""
        chain, self.chain, circuit = self.chain, [], self.circuit
        qubits = sorted({qubit for _, product in chain for _, _, qubit in product})
        vectors = np.zeros((len(chain), 2 * len(qubits)), np.int64)
        for row, (_, product) in zip(vectors, chain, strict=True):
            for _, axis, qubit in product:
                row[[2 * qubits.index(qubit) + "XZ".index(part) for part in _PARTS[axis]]] ^= 1
        basis = row_reduce(vectors, 2)[0]
        if len(basis) > 4:
            raise InputError(
                f"its alternatives are products of {len(basis)} independent Paulis, and a site holds four."
            )
        if not len(basis):
            return
        direct, law, left = len(qubits) <= 2, np.zeros((2,) * 4), 1.0
        for exponents, (chance, _) in zip(vectors if direct else coordinates(basis, vectors, 2)[0], chain, strict=True):
            law[(*exponents, 0, 0, 0)[:4]] += left * chance
            left *= 1 - chance
        law[0, 0, 0, 0] += left
        if direct:
            circuit.add_gate(f"N{len(qubits)}", *qubits, prob_dist=law if len(qubits) == 2 else law[:, :, 0, 0])
            return
        x1, z1, x2, z2 = helpers = [self.helper(index) for index in range(4)]
        circuit.add_gate("H", [z1, z2])
        circuit.add_gate("CNOT", [z1, z2], [x1, x2])
        circuit.add_gate("N2", x1, x2, prob_dist=law)
        circuit.add_gate("CNOT", [z1, z2], [x1, x2])
        circuit.add_gate("H", [z1, z2])
        for row, column in np.argwhere(basis).tolist():
            circuit.add_gate(_FED["XZ"[column % 2]], helpers[row], qubits[column // 2])
        circuit.add_gate("RESET", helpers)

    def noise(self, name: str, arguments: list[str], targets: list[str]) -> None:
        arity = 2 if name in ("DEPOLARIZE2", "PAULI_CHANNEL_2") else 1
        gate = "ERASE" if name.startswith("HERALDED") else f"N{arity}"
        if name in ("X_ERROR", "Z_ERROR", "DEPOLARIZE1", "DEPOLARIZE2"):
            kind = {"X": "f", "Z": "p", "D": "d"}[name[0]]
            parameters: dict[str, Any] = {"noise_channel": kind, "prob": _probabilities(arguments, 1)[0]}
        elif name == "HERALDED_ERASE":
            parameters = {"prob": _probabilities(arguments, 1)[0]}
        elif name == "HERALDED_PAULI_CHANNEL_1":
            total, table = sum(weights := _probabilities(arguments, 4)), np.zeros(4)
            table[_STIM_ORDER] = np.divide(weights, total or 1)
            parameters = {"prob": min(total, 1) if total < 1 + 1e-9 else total, "prob_dist": table}
        elif name in ("Y_ERROR", "PAULI_CHANNEL_1", "PAULI_CHANNEL_2"):
            weights = _probabilities(arguments, 1 if name == "Y_ERROR" else 4**arity - 1)
            weights = [0, weights[0], 0] if name == "Y_ERROR" else weights
            law = np.zeros((4,) * arity)
            law[np.ix_(*[_STIM_ORDER] * arity)] = np.reshape([max(0.0, 1 - sum(weights)), *weights], law.shape)
            parameters = {"prob_dist": law}
        else:
            raise InputError("this instruction is unknown. docs/formats.md lists what is read.")
        columns = self.columns(targets, arity)
        if targets:
            self.circuit.add_gate(gate, *columns, **parameters)


def parse_stim(text: str, source: str = "circuit") -> Circuit:
    """Read .stim text. Observables come at the end of the circuit, in the order of their numbers."""
    body = read_instructions(text, source)
    reader = _Reader(source, body)
    reader.run(body)
    for index, record in reader.included:
        reader.observables[index][record] += 1
    for index in range(max(reader.observables, default=-1) + 1):
        reader.parity("LOGICAL_OBSERVABLE", reader.observables.get(index, Counter()))
    return reader.circuit
