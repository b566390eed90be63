"""Factories: circuits that make a stabilizer state on blocks of a code, and verify it. One that fails is run again.

The state is encoded in any way, and then some of its stabilizers are measured. An error is *harmless* if, up to the
state's stabilizers, it is on one qudit of each block at most. No single fault that passes leaves any other.

A measurement spreads errors itself: a fault on its ancilla halfway is a *hook*, on all the qudits still to come. A flag
sees that. For one block of a CSS code, X and Z errors are corrected apart, and the fewest measurements and flags that
will do are sought. Any other state has all its stabilizers measured, each with a flag.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, multiply, row_reduce
from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.conjugation import conjugated
from qecsim_qudit.circuit.details import PERFECT
from qecsim_qudit.circuit.parity import Parity
from qecsim_qudit.circuit.placing import power_of, step_of, with_idles
from qecsim_qudit.circuit.powers import add_controlled_pauli, add_whole, add_whole_power
from qecsim_qudit.circuit.words import power_word
from qecsim_qudit.logical.forms import CONSTANT
from qecsim_qudit.protocols.encoding import EncodingGate, encoding_gates, shifts_before
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

_ORDERS_TRIED = 150  # for an encoder, and for a timetable
_ENCODERS_VERIFIED = 30  # of a CSS block, to find the smallest factory
_UNVERIFIED_COST = 3  # of an idle location that no measurement follows, beside that of any
_MOST_WORDS = 20_000  # of a group that is listed whole
_MOST_CANDIDATES = 300


@dataclass(frozen=True, eq=False)
class Factory:
    """The state is on the circuit's first qudits, block by block. Its detectors are all retried."""

    name: str
    circuit: Circuit
    conjugate: tuple[bool, ...]  # for each block, whether it is in the code's complex conjugate


class _Measurement(NamedTuple):
    vector: Array  # (x | z)
    flagged: bool


class _Encoding(NamedTuple):
    pivots: list[int]
    steps: list[EncodingGate]
    layers: int


def _in_few_layers(steps: Sequence[EncodingGate]) -> list[list[EncodingGate]]:
    """They all commute. Each layer takes gates on the busiest qudits first."""
    waiting = list(steps)
    layers: list[list[EncodingGate]] = []
    while waiting:
        loads = Counter(qudit for step in waiting for qudit in step.qudits)
        busy: set[int] = set()
        layers.append([])
        for step in sorted(waiting, key=lambda step: -sum(map(loads.__getitem__, step.qudits))):
            if busy.isdisjoint(step.qudits):
                busy.update(step.qudits)
                layers[-1].append(step)
                waiting.remove(step)
    return layers


def _encodings(generators: Array, q: int) -> list[_Encoding]:
    """From some orders of the qudits."""
    n = generators.shape[1] // 2
    rng = np.random.RandomState(0)
    encodings = []
    for _ in range(_ORDERS_TRIED):
        order = rng.permutation(n)
        pivots, steps = encoding_gates(generators[:, [*order, *(n + order), -1]], q)
        layers = _in_few_layers([step._replace(qudits=tuple(order[list(step.qudits)].tolist())) for step in steps])
        encodings.append(_Encoding(order[pivots].tolist(), [step for layer in layers for step in layer], len(layers)))
    return encodings


def _encoder(encoding: _Encoding, generators: Array, q: int) -> Circuit:
    """Resets, gates that are each one instruction, and noiseless Paulis that set the eigenvalues."""
    n = generators.shape[1] // 2
    pivots, steps, _ = encoding
    entangling = Circuit(n, q)
    for name, power, qudits in steps:
        if name == "P":
            add_whole(entangling, power_word("P", power, (0,), q), *qudits)
        else:
            add_whole_power(entangling, name, power, *qudits)
    unitary = Circuit(n, q)
    unitary.add_gate("H", pivots)
    unitary += entangling
    shifts = shifts_before(unitary, generators, q)
    (correction,) = conjugated([PauliString(q, tuple(shifts), (0,) * n)], unitary)

    circuit = Circuit(n, q)
    circuit.add_gate("RX", pivots)
    circuit.add_gate("RESET", sorted(set(range(n)).difference(pivots)))
    circuit += entangling
    for name, powers in (("X", correction.x), ("Z", correction.z)):
        for qudit in np.flatnonzero(powers).tolist():
            circuit.add_gate(name, qudit, power=powers[qudit], tag=PERFECT)
    return circuit


def words_of(rows: Array, q: int) -> Array:
    """Every combination of the rows, or just the rows themselves if there would be too many."""
    basis, _ = row_reduce(rows, q)
    return multiply(all_vectors(len(basis), q), basis, q) if q ** len(basis) <= _MOST_WORDS else rows


def _encoder_errors(encoder: Circuit, axis: str) -> Array:
    """(errors, n): what each fault along X, or along Z, on the qudits of one SUM has become at the end."""
    q = encoder.dimension
    errors = np.zeros((0, encoder.num_qudits), np.int64)
    for operation in encoder:
        if len(operation.qudits) == 2:
            control, target = operation.qudits
            power = power_of(operation)
            source, sink, sign = (control, target, 1) if axis == "X" else (target, control, -1)
            errors[:, sink] = (errors[:, sink] + sign * power * errors[:, source]) % q
        faults = np.zeros((q ** len(operation.qudits), encoder.num_qudits), np.int64)
        faults[:, list(operation.qudits)] = all_vectors(len(operation.qudits), q)
        errors = np.vstack([errors, faults])
    return errors


def _harmful(errors: Array, seeing: Array, q: int) -> Array:
    """Those that the stabilizers of the other kind, `seeing`, tell from every error on one qudit."""
    on_one_qudit = np.kron(np.arange(q)[:, None], seeing.T) % q
    harmless = {syndrome.tobytes() for syndrome in on_one_qudit}
    return errors[[syndrome.tobytes() not in harmless for syndrome in multiply(errors, seeing.T, q)]]


def _hooks(word: Array, q: int) -> Array:
    """A power of its factors after some qudit, with any error on that one. The qudits are met in rising order."""
    hooks = []
    for qudit in np.flatnonzero(word).tolist():
        later = np.where(np.arange(len(word)) > qudit, word, 0)
        hooks.append(multiply(all_vectors(2, q), np.array([later, np.arange(len(word)) == qudit]), q))
    return np.vstack(hooks)


def _covering(errors: Array, seeing: Array, q: int) -> Iterator[Array]:
    """Light stabilizers, of which some sees each error. Each in turn sees the most for its gates."""
    words = words_of(seeing, q)
    lightest = np.argsort(np.count_nonzero(words, axis=1), kind="stable")
    words = np.vstack([words[lightest[:_MOST_CANDIDATES]], seeing])
    sees = multiply(errors, words.T, q) != 0
    while len(sees):
        best = int(np.argmax(sees.sum(axis=0) / (2 + np.count_nonzero(words, axis=1))))
        yield words[best]
        sees = sees[~sees[:, best]]


def _fewest_measurements(encoder: Circuit, generators: Array) -> list[_Measurement]:
    """Those of the first kind need no flag, since the second kind is made to see their hooks."""
    q = encoder.dimension
    n = encoder.num_qudits
    x, z = np.hsplit(generators[:, :-1], 2)
    of_kind = {"X": x[x.any(axis=1)], "Z": z[z.any(axis=1)]}
    zeros = np.zeros(n, np.int64)
    errors = {axis: _encoder_errors(encoder, axis) for axis in "XZ"}
    options = []
    for first, second in ("XZ", "ZX"):
        unflagged = list(_covering(_harmful(errors[second], of_kind[first], q), of_kind[first], q))
        left = np.vstack([errors[first], *(_hooks(word, q) for word in unflagged)])
        words = [(first, word, False) for word in unflagged]
        for word in _covering(_harmful(left, of_kind[second], q), of_kind[second], q):
            words.append((second, word, len(_harmful(_hooks(word, q), of_kind[first], q)) > 0))
        halves = [((word, zeros) if kind == "X" else (zeros, word), flagged) for kind, word, flagged in words]
        options.append([_Measurement(np.concatenate(half), flagged) for half, flagged in halves])
    return min(options, key=lambda option: sum(2 + np.count_nonzero(vector) + 4 * flag for vector, flag in option))


def _add_measurement(circuit: Circuit, measurement: _Measurement, order: Sequence[int]) -> None:
    """On new qudits. An operator of Z type is summed onto its ancilla, and any other is controlled by it."""
    x, z = np.split(measurement.vector, 2)
    ancilla = circuit.num_qudits
    flag = ancilla + 1
    circuit.num_qudits += 1 + measurement.flagged
    is_summed = not x.any()
    starts, readouts = (("RESET", "RX"), ("M", "M_X")) if is_summed else (("RX", "RESET"), ("M_X", "M"))
    flagging = (flag, ancilla) if is_summed else (ancilla, flag)
    circuit.add_gate(starts[0], ancilla)
    for position, qudit in enumerate(order):
        if measurement.flagged and position == len(order) - 1:
            add_whole_power(circuit, "CNOT", -1, *flagging)
            circuit.add_gate(readouts[1], flag)
        if is_summed:
            add_whole_power(circuit, "CNOT", int(z[qudit]), qudit, ancilla)
        else:
            add_controlled_pauli(circuit, ancilla, qudit, int(x[qudit]), int(z[qudit]))
        if measurement.flagged and position == 0:
            circuit.add_gate(starts[1], flag)
            circuit.add_gate("CNOT", *flagging)
    circuit.add_gate(readouts[0], ancilla)


def _support(vector: Array) -> list[int]:
    return np.flatnonzero(np.add(*np.split(vector, 2))).tolist()


class _Timetable(NamedTuple):
    cost: int  # in idle locations
    orders: list[tuple[int, list[int]]]  # each stabilizer's number, with the order in which it meets its qudits


def _timetable(encoder: Circuit, supports: Sequence[list[int]], rng: np.random.RandomState) -> _Timetable:
    """The stabilizer that can start soonest goes next, give or take some chance. It meets the freest qudits first."""
    free_from = [0] * encoder.num_qudits
    for qudits in (operation.qudits for operation in encoder if step_of(operation) in ("gate", "pair")):
        layer = 1 + max(free_from[qudit] for qudit in qudits)
        for qudit in qudits:
            free_from[qudit] = layer

    def layers_of(order: list[int]) -> list[int]:
        """After each of its gates. Those of the flag come second, and next to last."""
        layers = [0]
        for position, qudit in enumerate(order):
            is_after_flag = len(order) > 2 and position in (1, len(order) - 1)
            layers.append(1 + max(layers[-1] + is_after_flag, free_from[qudit]))
        return layers[1:]

    waiting = {number: rng.normal(0, 1.5) for number in range(len(supports))}
    orders = []
    spans = 0
    while waiting:
        options = {number: sorted(supports[number], key=free_from.__getitem__) for number in waiting}
        number = min(waiting, key=lambda each: layers_of(options[each])[-1] - 1.5 * len(options[each]) + waiting[each])
        del waiting[number]
        layers = layers_of(options[number])
        for qudit, layer in zip(options[number], layers, strict=True):
            free_from[qudit] = layer
        orders.append((number, options[number]))
        spans += 2 * (layers[-1] - layers[0])  # of the ancilla and the flag
    unverified = sum(max(free_from) - layer for layer in free_from)
    return _Timetable(spans + max(free_from) * len(free_from) + _UNVERIFIED_COST * unverified, orders)


def _add_all_flagged(circuit: Circuit, generators: Array) -> None:
    """By the best of some timetables, since most of this factory's locations are qudits that wait."""
    rng = np.random.RandomState(0)
    supports = [_support(row[:-1]) for row in generators]
    for number, order in min(_timetable(circuit, supports, rng) for _ in range(_ORDERS_TRIED)).orders:
        _add_measurement(circuit, _Measurement(generators[number, :-1], flagged=len(order) > 2), order)


def checked_factory(name: str, circuit: Circuit, generators: Array, conjugate: Sequence[bool]) -> Factory:
    """With a retried detector on each record, if those are fixed and the circuit makes the state, phases included."""
    q = circuit.dimension
    trial = circuit.copy()
    trial.add_gate("MPP", [PauliString.from_vector(row[:-1], q, row[-1]) for row in generators])
    records, stabilizers = np.hsplit(trial.compile_sampler(0).sample(64), [circuit.num_measurements])
    if stabilizers.any():
        wrong = generators[stabilizers.any(axis=0).argmax()]
        raise InputError(
            f"{name}: the circuit does not leave {PauliString.from_vector(wrong[:-1], q, wrong[-1])} at 1."
        )
    if (records != records[0]).any():
        raise InputError(
            f"{name}: record {(records != records[0]).any(axis=0).argmax()} is random, and verifies nothing."
        )
    verified = circuit.with_parities(()).tagged(gates.RETRIED)
    for record, value in enumerate(records[0].tolist()):
        verified._listing.add_parity(gates.DETECTOR, Parity.of({record: 1, CONSTANT: -value}, q, gates.RETRIED))
    return Factory(name, verified, tuple(conjugate))


def _css_factory(encoding: _Encoding, generators: Array, q: int) -> Circuit:
    circuit = _encoder(encoding, generators, q)
    data = range(circuit.num_qudits)
    for measurement in _fewest_measurements(circuit, generators):
        _add_measurement(circuit, measurement, _support(measurement.vector))
    return with_idles(circuit, (), data).circuit


def verified_state(name: str, generators: Array, conjugate: Sequence[bool], q: int, is_css_block: bool) -> Factory:
    """The rows (x | z | phase) fix the state. Of the circuits that are tried, it has about the fewest locations."""
    encodings = _encodings(generators, q)
    if is_css_block:
        sparsest = sorted(encodings, key=lambda encoding: len(encoding.steps))[:_ENCODERS_VERIFIED]
        circuits = [_css_factory(encoding, generators, q) for encoding in sparsest]
        circuit = min(circuits, key=lambda circuit: circuit.num_operations)
    else:
        shallowest = min(encodings, key=lambda encoding: (encoding.layers, len(encoding.steps)))
        circuit = _encoder(shallowest, generators, q)
        data = range(circuit.num_qudits)
        _add_all_flagged(circuit, generators)
        circuit = with_idles(circuit, (), data).circuit
    return checked_factory(name, circuit, generators, conjugate)
