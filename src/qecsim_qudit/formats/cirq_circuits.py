"""Converting to and from Cirq's qudit circuits."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.channels import Channel, make_channel
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.clifford import from_action
from qecsim_qudit.circuit.operation import Operation
from qecsim_qudit.circuit.unitary import gate_matrix, pauli_matrix
from qecsim_qudit.support.errors import InputError, located, shown
from qecsim_qudit.support.jit import Array

try:
    import cirq
except ImportError as error:
    raise ImportError(
        "this needs Cirq: install qecsim-qudit with its 'cirq' extra, or `pip install cirq-core`."
    ) from error

_MAX_MIXTURE_ENTRIES = 2**25
_TOLERANCE = 1e-7


class PauliChannel(cirq.Gate):
    """N1 or N2 as a Cirq mixture."""

    def __init__(self, channel: Channel, q: int) -> None:
        self.channel, self.q = channel, q

    def _qid_shape_(self) -> tuple[int, ...]:
        return (self.q,) * self.channel.arity

    def _has_mixture_(self) -> bool:
        return True

    @functools.cached_property
    def _terms(self) -> list[tuple[float, Array]]:
        channel, width = self.channel, 2 * self.channel.arity
        if channel.fault_count(self.q) * self.q**width > _MAX_MIXTURE_ENTRIES:
            raise InputError(f"{self} has too many Paulis at dimension {self.q} to list as matrices.")
        faults, weights = channel.faults(self.q)
        faults = np.pad(faults, ((0, 0), (channel.first, width - channel.first - channel.generators)))
        terms = [(1 - channel.prob, (0,) * width), *zip(weights * channel.prob, map(tuple, faults), strict=True)]
        return [(float(weight), pauli_matrix(fault, self.q)) for weight, fault in terms]

    def _mixture_(self) -> list[tuple[float, Array]]:
        return self._terms

    def __str__(self) -> str:
        return f"N{self.channel.arity}({self.channel.kind}, {self.channel.prob:g})"

    def _circuit_diagram_info_(self, args: Any) -> tuple[str, ...]:
        return (str(self),) * self.channel.arity


@functools.lru_cache(256)
def cirq_gate(name: str, q: int, arity: int, a: int = 1) -> Any:
    return cirq.MatrixGate(gate_matrix(name, q, a), name=name if a == 1 else f"{name}({a})", qid_shape=(q,) * arity)


_noise_gate = functools.lru_cache(16)(PauliChannel)


def _steps(operation: Operation, q: int, key: str) -> list[Any]:
    name, params, arity = operation.name, operation.params, len(operation.qudits)
    if name in ("N1", "N2"):
        return [_noise_gate(make_channel(arity, q, **params), q)]
    if name == "RESET":
        return [cirq.ResetChannel(q)]
    if name not in ("M", "M_X"):
        return [cirq_gate(name, q, arity, **params)]
    p = params.get("prob", 0)
    confusion = {(0,): np.where(np.eye(q), 1 - p, p / (q - 1))} if p else None
    measure = cirq.MeasurementGate(1, key, qid_shape=(q,), confusion_map=confusion)
    return [measure] if name == "M" else [cirq_gate("H_INV", q, 1), measure, cirq_gate("H", q, 1)]


def to_cirq(circuit: Circuit, *, drop_detectors: bool = False) -> Any:
    """A Cirq circuit on LineQids. Record i has the key "m{i}". Cirq has no detectors or observables."""
    q, qudits = circuit.dimension, cirq.LineQid.range(circuit.num_qudits, dimension=circuit.dimension)
    moments: list[list[Any]] = []
    free, records, last_record = [0] * len(qudits), 0, 0
    for position, operation in enumerate(circuit):
        if not operation.qudits:
            if operation.name != "TICK" and not drop_detectors:
                raise InputError(f"operation {position}: Cirq has no {operation.name}. Pass drop_detectors=True.")
            continue
        if operation.record is not None or operation.name.startswith(("ERASE", "LEAK", "M_LEAK", "INCLUDE")):
            raise InputError(f"operation {position} ({operation}) has no counterpart in Cirq.")
        for gate in _steps(operation, q, f"m{records}"):
            time = max(free[index] for index in operation.qudits)
            if isinstance(gate, cirq.MeasurementGate):  # records keep their order
                time = last_record = max(time, last_record)
                records += 1
            moments += [[] for _ in range(time + 1 - len(moments))]
            moments[time].append(gate.on(*(qudits[index] for index in operation.qudits)))
            for index in operation.qudits:
                free[index] = time + 1
    idle = [cirq_gate("I", q, 1).on(qudit) for qudit, time in zip(qudits, free, strict=True) if not time]
    return cirq.Circuit(map(cirq.Moment, [idle, *moments] if idle else moments))


def circuit_to_cirq_circuit(
    circuit: Circuit, measurement: bool = False, print_circuit: bool = False, ignore_noise: bool = True
) -> Any:
    """sdim's conversion: measurements only if asked for, with the key "m_{qudit}", and no detectors."""
    skipped = (() if measurement else ("M", "M_X")) + (("N1", "N2") if ignore_noise else ())
    kept = [op._replace(params={}) if ignore_noise and op.name in ("M", "M_X") else op for op in circuit if op.qudits]
    plain = Circuit(circuit.num_qudits, circuit.dimension, [op for op in kept if op.name not in skipped])

    def rekeyed(op: Any) -> Any:
        return op.gate.with_key(f"m_{op.qubits[0].x}").on(*op.qubits) if cirq.is_measurement(op) else op

    converted = cirq.Circuit(map(rekeyed, to_cirq(plain).all_operations()))
    if print_circuit:
        print(converted)
    return converted


def cirq_statevector_from_circuit(circuit: Circuit, print_circuit: bool = False, ignore_noise: bool = True) -> Array:
    """Cirq's final state for the circuit without its measurements."""
    converted = circuit_to_cirq_circuit(circuit, False, print_circuit, ignore_noise)
    return np.asarray(cirq.Simulator(dtype=np.complex128).simulate(converted).final_state_vector)


def _phase(matrix: Array, model: Array) -> complex | None:
    """The factor by which two unitaries differ, if they are equal up to one."""
    factor = complex(np.vdot(model, matrix)) / len(model)
    return factor if np.allclose(matrix, factor * model, atol=_TOLERANCE, rtol=0) else None


def _pauli_exponents(matrix: Array, q: int, arity: int) -> tuple[int, ...] | None:
    row = int(np.abs(matrix[:, 0]).argmax())
    exponents: list[int] = []
    for place in [q, 1][-arity:]:
        column = matrix[:, place]
        turns = np.angle(column[np.abs(column).argmax()] / matrix[row, 0]) / (2 * np.pi)
        exponents += [row // place % q, round(turns * q) % q]
    return tuple(exponents) if _phase(matrix, pauli_matrix(tuple(exponents), q)) else None


def _one_qudit_gates(matrix: Array, q: int) -> tuple[str, ...] | None:
    images = []
    for pauli in ((1, 0), (0, 1)):
        image = matrix @ pauli_matrix(pauli, q) @ matrix.conj().T
        if (exponents := _pauli_exponents(image, q, 1)) is None:
            return None
        phase = round(np.angle(np.vdot(pauli_matrix(exponents, q), image)) * q / np.pi) % (2 * q)
        images.append(PauliString(q, exponents[:1], exponents[1:], phase))
    return from_action(*images).gates or ("I",)


def _two_qudit_gates(q: int) -> Iterator[tuple[list[tuple[str, int, int]], Array]]:
    swap = gate_matrix("SWAP", q)
    yield [("SWAP", 0, 1)], swap
    for name in ("CNOT", "CZ"):
        step = power = gate_matrix(name, q)
        for k in range(1, q):
            word = [name] * k if 2 * k <= q else [f"{name}_INV"] * (q - k)
            yield [(gate, 0, 1) for gate in word], power
            yield [(gate, 1, 0) for gate in word], swap @ power @ swap
            power = power @ step


def _add_unitary(circuit: Circuit, matrix: Array, qudits: list[int]) -> bool:
    q = circuit.dimension
    if len(qudits) == 1:
        names = _one_qudit_gates(matrix, q)
        for name in names or ():
            circuit.add_gate(name, qudits)
        return names is not None
    for word, candidate in _two_qudit_gates(q):
        if _phase(matrix, candidate):
            for name, a, b in word:
                circuit.add_gate(name, qudits[a], qudits[b])
            return True
    return False


def _add_mixture(circuit: Circuit, mixture: Any, qudits: list[int]) -> bool:
    table = np.zeros((circuit.dimension,) * (2 * len(qudits)))
    for weight, matrix in mixture:
        if (exponents := _pauli_exponents(np.asarray(matrix), circuit.dimension, len(qudits))) is None:
            return False
        table[exponents] += weight
    circuit.add_gate(f"N{len(qudits)}", *qudits, prob_dist=table)
    return True


def _add_measurement(circuit: Circuit, gate: Any, qudits: list[int]) -> None:
    q, readout = circuit.dimension, {}
    for places, matrix in gate.confusion_map.items():
        p = 1 - matrix[0, 0]
        if len(places) > 1 or not np.allclose(matrix, np.where(np.eye(q), 1 - p, p / (q - 1))):
            raise InputError("only a confusion matrix that is a uniform flip of one qudit can be represented.")
        readout[places[0]] = {"prob": p}
    if q > 2 and any(gate.invert_mask):
        raise InputError("an invert mask can be represented on qubits only.")
    for place, (qudit, inverted) in enumerate(zip(qudits, gate.full_invert_mask(), strict=True)):
        circuit.add_gate("X", [qudit] if inverted else [])
        circuit.add_gate("M", qudit, **readout.get(place, {}))
        circuit.add_gate("X", [qudit] if inverted else [])


def _add(circuit: Circuit, operation: Any, numbers: dict[Any, int]) -> None:
    gate, qudits = operation.gate, [numbers[qudit] for qudit in operation.qubits]
    small = 1 <= len(qudits) <= 2
    if cirq.control_keys(operation) or cirq.is_parameterized(operation):
        raise InputError("classical control and unresolved parameters cannot be represented.")
    if isinstance(gate, cirq.MeasurementGate):
        _add_measurement(circuit, gate, qudits)
    elif isinstance(gate, cirq.ResetChannel):
        circuit.add_gate("RESET", qudits)
    elif isinstance(gate, PauliChannel):
        circuit.add_noise(gate.channel, *qudits)
    elif cirq.has_unitary(operation) and (
        not qudits or (small and _add_unitary(circuit, cirq.unitary(operation), qudits))
    ):
        return
    elif not (small and cirq.has_mixture(operation) and not cirq.has_unitary(operation)) or not _add_mixture(
        circuit, cirq.mixture(operation), qudits
    ):
        parts = cirq.decompose_once(operation, None)
        if parts is None or any(qudit not in numbers for part in parts for qudit in part.qubits):
            raise InputError(
                "it cannot be represented. Use one-qudit Cliffords, powers of SUM and CZ, SWAP, Pauli channels, "
                "measurements and resets."
            )
        for part in parts:
            _add(circuit, part, numbers)


def from_cirq(circuit: Any) -> Circuit:
    """A circuit from Cirq's. Gates are recognized by their matrices, and qudits are numbered in sorted order."""
    numbers = {qudit: index for index, qudit in enumerate(sorted(circuit.all_qubits()))}
    dimensions = sorted({qudit.dimension for qudit in numbers})
    if len(dimensions) != 1:
        raise InputError(f"the Cirq circuit needs qudits of one dimension, but has the dimensions {dimensions}.")
    result = Circuit(len(numbers), dimensions[0])
    for time, moment in enumerate(circuit):
        for operation in moment:
            with located(f"moment {time}, {shown(str(operation))}"):
                _add(result, operation, numbers)
    return result
