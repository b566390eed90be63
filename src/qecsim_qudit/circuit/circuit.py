"""A noisy Clifford circuit, stored as the flat array that kernels read."""

from __future__ import annotations

import html
import math
import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.arguments import (
    QuditIndexError as QuditIndexError,
    Qudits,
    checked_parameters,
    checked_places,
    checked_qudits,
)
from qecsim_qudit.circuit.channels import Channel, make_channel, make_erasure, make_leakage
from qecsim_qudit.circuit.diagram import draw, text_diagram
from qecsim_qudit.circuit.gates import GATES, Gate, gate_id
from qecsim_qudit.circuit.operation import Distribution, Operation, Parameters
from qecsim_qudit.circuit.parity import Parity, parse_parity
from qecsim_qudit.support.errors import InputError, located, probability, shown, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_DIMENSION, MAX_OPERATIONS, MAX_QUDITS

if TYPE_CHECKING:
    from qecsim_qudit.model.error_model import ErrorModel
    from qecsim_qudit.model.shifts import ShiftSampler
    from qecsim_qudit.sim.frames import MeasurementSampler

_RECORD = re.compile(r"\s*rec\s*\[\s*([+-]?[0-9]{1,18})\s*\]\s*", re.IGNORECASE)
_COLUMNS = 5
_ARGUMENT = 3
_WITH_CHANNEL = np.isin(np.arange(32), gates.WITH_CHANNEL)
_SHOWN_OPERATIONS = 2000


Piece = tuple[bytes, int]  # rows of the tape, and the measurements among them


class Mark(NamedTuple):
    """How long a circuit was at some point."""

    cells: int
    measurements: int
    detectors: int


class Circuit:
    """A circuit on `num_qudits` qudits of one dimension, which start in |0>.

    >>> c = Circuit(2, 3)
    >>> c.add_gate("X", 0); c.add_gate("CNOT_INV", 0, 1); c.add_gate("M", [0, 1])
    >>> c.compile_sampler(seed=1).sample(1)
    array([[1, 2]], dtype=int8)
    """

    def __init__(self, num_qudits: int, dimension: int = 2, operations: Iterable[Operation] | None = None) -> None:
        self._n = whole("the number of qudits", num_qudits, 1, MAX_QUDITS)
        self._q = whole("the dimension", dimension, 2, MAX_DIMENSION)
        self._measurements = 0
        self._channels: list[Channel] = []
        self._detectors: list[Parity] = []
        self._observables: list[Parity] = []
        self._channel_ids: dict[Channel, int] = {}
        self._rows = array("i")
        self._listed: tuple[Operation, ...] = ()  # `operations`, while no row is added
        for operation in operations or ():
            self.add_gate(operation.name, operation.qudit_index, operation.target_index, **operation.params)

    @property
    def num_qudits(self) -> int:
        """It can be set, to no fewer than the operations use."""
        return self._n

    @num_qudits.setter
    def num_qudits(self, count: int) -> None:
        count = whole("the number of qudits", count, 1, MAX_QUDITS)
        if count < self._n and (last := int(self.tape()[:, 1:3].max(initial=0))) >= count:
            raise InputError(f"the circuit acts on qudit {last}, so it cannot have only {count} qudit(s).")
        self._n = count

    @property
    def dimension(self) -> int:
        """Setting it reads the same operations at the new dimension."""
        return self._q

    @dimension.setter
    def dimension(self, q: int) -> None:
        vars(self).update(vars(Circuit(self._n, q, self)))

    @property
    def num_measurements(self) -> int:
        """The records in a shot."""
        return self._measurements

    @property
    def channels(self) -> tuple[Channel, ...]:
        """Its distinct noise channels."""
        return tuple(self._channels)

    @property
    def detectors(self) -> tuple[Parity, ...]:
        """Each as a sum of records, counted from the start."""
        return tuple(self._detectors)

    @property
    def observables(self) -> tuple[Parity, ...]:
        """Each as a sum of records, counted from the start."""
        return tuple(self._observables)

    def add_gate(self, gate_name: str, control: Qudits = None, target: Qudits = None, **parameters: Any) -> None:
        """Append a gate of docs/gates.md. Lists of qudits repeat it, and negative indices count from the end.

        The control of CNOT or CZ may be a record, as in add_gate("CNOT", "rec[-1]", 1): it applies X to that power.
        """
        index = gate_id(gate_name)
        gate = GATES[index]
        given = checked_parameters(gate, parameters) if parameters else parameters
        if isinstance(control, str) or isinstance(target, str):
            return self._feed(index, control, target)
        places = checked_places(gate, control, target, self._n)
        self._make_room(len(places))
        argument = gate.power if gate.primitive < gates.MULTIPLY else self._argument(gate, given, self._measurements)
        for a, b in places:
            self._rows.extend((gate.primitive, a, b, argument, index))
        if gate.primitive in gates.RECORDING:
            self._measurements += len(places)
        return None

    def _feed(self, index: int, control: Qudits, target: Qudits) -> None:
        gate = GATES[index]
        if gate.primitive == gates.CONTROLLED_Z and isinstance(target, str):
            control, target = target, control
        match = _RECORD.fullmatch(control) if isinstance(control, str) else None
        if gate.primitive not in gates.FEEDS or not match or isinstance(target, str):
            raise InputError(
                f"{gate.name} cannot take {shown(control)} and {shown(target)}. Qudits are numbers, and only the "
                "control of CNOT, CZ or their inverses may be a record such as rec[-1]."
            )
        if not -self._measurements <= (record := int(match[1])) < self._measurements:
            raise InputError(f"rec[{record}] does not exist: {self._measurements} measurement(s) come before it.")
        qudits, back = checked_qudits(gate, target, self._n), self._measurements - record % self._measurements
        self._make_room(len(qudits))
        for qudit in qudits:
            self._rows.extend((gates.FEEDS[gate.primitive], qudit, -1, gate.power * back, index))

    def _mark(self) -> Mark:
        return Mark(len(self._rows), self._measurements, len(self._detectors))

    def _repeat(self, start: Mark, stop: Mark, times: int = 1) -> None:
        """Append what lies between two marks again, with the records that it uses moved along. It has no observable."""
        rows = self._rows[start.cells : stop.cells]
        self._make_room(times * len(rows) // _COLUMNS)
        starts = range(0, len(rows) * (start.detectors < stop.detectors), _COLUMNS)
        slots = [slot + _ARGUMENT for slot in starts if rows[slot] == gates.DETECTOR]
        for _ in range(times):
            for slot, parity in zip(slots, self._detectors[start.detectors : stop.detectors], strict=True):
                rows[slot] = len(self._detectors)
                self._detectors.append(parity.moved(self._measurements - start.measurements))
            self._rows.extend(rows)
            self._measurements += stop.measurements - start.measurements

    def _piece(self, start: Mark) -> Piece:
        """What came after a mark, for `_append`. It has no detector and no observable."""
        return self._rows[start.cells :].tobytes(), self._measurements - start.measurements

    def _append(self, pieces: list[Piece]) -> None:
        rows = [piece[0] for piece in pieces]
        self._make_room(sum(map(len, rows)) // self._rows.itemsize // _COLUMNS)
        self._rows.frombytes(b"".join(rows))
        self._measurements += sum([piece[1] for piece in pieces])

    def add_noise(self, channel: Channel, *qudits: int) -> None:
        """Append a prepared channel, which saves reading its parameters again."""
        index = gate_id("ERASE" if channel.heralded else "LEAK" if channel.kind == "l" else f"N{channel.arity}")
        self._make_room(1)
        ((a, b),) = checked_places(GATES[index], qudits[0], qudits[1] if len(qudits) > 1 else None, self._n)
        self._rows.extend((GATES[index].primitive, a, b, self._channel_id(channel), index))
        self._measurements += channel.heralded

    def _make_room(self, operations: int) -> None:
        if len(self._rows) // _COLUMNS + operations > MAX_OPERATIONS:
            raise InputError(f"the circuit would be over the limit of {MAX_OPERATIONS:,} operations.")

    def _channel_id(self, channel: Channel) -> int:
        if channel not in self._channel_ids:
            channel.check(self._q)
            self._channel_ids[channel] = len(self._channels)
            self._channels.append(channel)
        return self._channel_ids[channel]

    def _parities(self, primitive: int) -> list[Parity]:
        return self._detectors if primitive == gates.DETECTOR else self._observables

    def _argument(self, gate: Gate, given: dict[str, Any], measurements: int) -> int:
        q = self._q
        with located(gate.name):
            if gate.primitive == gates.NOISE:
                return self._channel_id(make_channel(gate.arity, q, **given))
            if gate.primitive in (gates.ERASE, gates.LEAK):
                erases = gate.primitive == gates.ERASE
                return self._channel_id(make_erasure(q, **given) if erases else make_leakage(**given))
            if gate.primitive in (gates.INCLUDE_X, gates.INCLUDE_Z):
                return whole("its observable's number", given.get("observable"), 0, MAX_OPERATIONS)
            if gate.primitive == gates.MULTIPLY:
                scalar = whole("its factor a", given.get("a"), -(2**63), 2**63) % q
                if math.gcd(scalar, q) != 1:
                    raise InputError(f"a={given['a']} shares a factor with the dimension {q}, so it has no inverse.")
                return scalar
            if gate.primitive in (gates.DETECTOR, gates.OBSERVABLE):
                parities = self._parities(gate.primitive)
                parities.append(parse_parity(given.get("expr"), measurements, q, str(given.get("label", ""))))
                return len(parities) - 1
            return self._channel_id(Channel("f", 1, probability("prob", given["prob"]))) if "prob" in given else -1

    def _edit(self, position: int, parameters: dict[str, Any]) -> None:
        """Give one operation new parameters."""
        slot = _COLUMNS * position + _ARGUMENT
        gate = GATES[self._rows[slot + 1]]
        given = checked_parameters(gate, parameters)
        if gate.primitive in (gates.DETECTOR, gates.OBSERVABLE):
            self._argument(gate, given, int(np.isin(self.tape()[:position, 0], gates.RECORDING).sum()))
            parities = self._parities(gate.primitive)
            parities[self._rows[slot]] = parities.pop()
        elif gate.parameters:
            self._rows[slot] = self._argument(gate, given, 0)
        if position < len(self._listed):
            dict.clear(self._listed[position].params)
            dict.update(self._listed[position].params, given)

    def tape(self) -> Array:
        """The operations as int32 rows (primitive, qudit, second qudit or -1, argument, row of the gate table).

        The argument is a unitary's power or factor, or an index into `channels` (-1 for a noiseless measurement),
        `detectors` or `observables`. Under a record's control it is the power, 1 or -1, times how far back that is.
        """
        return np.array(self._rows, np.int32).reshape(-1, _COLUMNS)

    def __iter__(self) -> Iterator[Operation]:
        q, measurements = self.dimension, 0
        channels = [channel.parameters(q) for channel in self.channels]
        channels = [{key: Distribution(v) if key == "prob_dist" else v for key, v in own.items()} for own in channels]
        for position, (primitive, a, b, argument, index) in enumerate(self.tape().tolist()):
            params: dict[str, Any] = {}
            control: int | str | None = a if a >= 0 else None
            if primitive in (gates.NOISE, gates.ERASE, gates.LEAK):
                params, measurements = channels[argument], measurements + (primitive == gates.ERASE)
            elif primitive in (gates.FEED_X, gates.FEED_Z):
                control, b = f"rec[{-abs(argument)}]", a
            elif primitive in (gates.INCLUDE_X, gates.INCLUDE_Z):
                params = {"observable": argument}
            elif primitive == gates.MULTIPLY:
                params = {"a": argument}
            elif primitive in gates.RECORDING:
                measurements += 1
                params = {"prob": self._channels[argument].prob} if argument >= 0 else {}
            elif primitive in (gates.DETECTOR, gates.OBSERVABLE):
                parity = self._parities(primitive)[argument]
                params = {"expr": parity.expression(measurements, q)} | (
                    {"label": parity.label} if parity.label else {}
                )
            live = Parameters(params, self._edit, position)
            yield Operation(GATES[index].name, control, b if b >= 0 else None, live)

    @property
    def operations(self) -> tuple[Operation, ...]:
        """The operations so far. Editing one's `params` changes the circuit; to add more, use add_gate, + and *."""
        if len(self._listed) != self.num_operations:
            self._listed = tuple(self)
        return self._listed

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_listed": ()}

    def __copy__(self) -> Circuit:
        return self.copy()

    @property
    def num_operations(self) -> int:
        """The gates, measurements, noise and annotations."""
        return len(self._rows) // _COLUMNS

    @property
    def num_detectors(self) -> int:
        """Heralds included."""
        return len(self._detectors)

    @property
    def num_observables(self) -> int:
        """One for each LOGICAL_OBSERVABLE."""
        return len(self._observables)

    @classmethod
    def from_operation_list(cls, operation_list: Iterable[Any], num_qudits: int, dimension: int) -> Circuit:
        """From Operations, or from pairs such as ("CNOT", [0, 1])."""
        circuit = cls(num_qudits, dimension)
        for item in operation_list:
            if isinstance(item, Operation):
                circuit.add_gate(item.name, *item.targets, **item.params)
            else:
                circuit.add_gate(item[0], *item[1])
        return circuit

    def __iadd__(self, other: Circuit) -> Circuit:
        """Append a circuit. Its detectors keep referring to its own measurements."""
        if not isinstance(other, Circuit):
            return NotImplemented
        if other._q != self._q:
            raise InputError(f"cannot join circuits of dimensions {self._q} and {other._q}.")
        self._make_room(other.num_operations)
        if other._channels or other._detectors or other._observables or self._observables:
            rows = other.tape()
            noisy = noisy_rows(rows)
            numbers = np.array([self._channel_id(channel) for channel in other.channels], np.int32)
            rows[noisy, _ARGUMENT] = numbers[rows[noisy, _ARGUMENT]]
            rows[rows[:, 0] == gates.DETECTOR, _ARGUMENT] += len(self._detectors)
            rows[np.isin(rows[:, 0], (gates.OBSERVABLE, gates.INCLUDE_X, gates.INCLUDE_Z)), _ARGUMENT] += len(
                self._observables
            )
            self._rows.frombytes(rows.tobytes())
            self._detectors += [parity.moved(self._measurements) for parity in other._detectors]
            self._observables += [parity.moved(self._measurements) for parity in other._observables]
        else:
            self._rows.extend(other._rows)
        self._measurements += other._measurements
        self._n = max(self._n, other._n)
        return self

    def __add__(self, other: Circuit) -> Circuit:
        return self.copy().__iadd__(other)

    def __mul__(self, repetitions: int) -> Circuit:
        result = Circuit(self.num_qudits, self.dimension)
        result._make_room(whole("repetitions", repetitions, 0, MAX_OPERATIONS) * self.num_operations)
        for _ in range(repetitions):
            result += self
        return result

    __rmul__ = __mul__

    def copy(self) -> Circuit:
        """The same circuit, to be changed on its own."""
        return self * 1

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Circuit):
            return NotImplemented
        return (self.num_qudits, self.dimension, *self) == (other.num_qudits, other.dimension, *other)

    def __repr__(self) -> str:
        return f"<Circuit: {self.num_qudits} qudits, dimension {self.dimension}, {self.num_operations} operations>"

    def __str__(self) -> str:
        return "\n".join(" ".join([str(op), *(f"{key}={value!r}" for key, value in op.params.items())]) for op in self)

    def inverse(self) -> Circuit:
        """The circuit that undoes this one, which must be unitary."""
        result = Circuit(self.num_qudits, self.dimension)
        for position, operation in reversed(list(enumerate(self))):
            name = GATES[gate_id(operation.name)].inverse
            if name is None or operation.record is not None:
                raise InputError(f"operation {position} ({operation}) is not unitary, so the circuit has no inverse.")
            params = {key: pow(value, -1, self.dimension) for key, value in operation.params.items()}
            result.add_gate(name, *operation.qudits, **params)
        return result

    def with_noise(self, probability_of: Callable[[Channel], float]) -> Circuit:
        """A copy in which each channel has the total probability that the function gives it."""
        changed = self.copy()
        changed._channels = [channel.with_probability(probability_of(channel)) for channel in changed.channels]
        return changed.copy()

    def _notes(self) -> list[str]:
        groups = (("D", self._detectors), ("L", self._observables))
        return [f"{name}{i} = {parity.expression(0, self._q)}" for name, own in groups for i, parity in enumerate(own)]

    def diagram(self) -> str:
        """The circuit as text, with a line for each qudit."""
        return text_diagram(self, self._n, self._notes())

    def draw(self, path: Any = None) -> Any:
        """The circuit as a Matplotlib figure, saved to `path` if given."""
        return draw(self, self._n, self._notes(), path)

    def _repr_html_(self) -> str:
        counts = f"{self._measurements} records, {self.num_detectors} detectors, {self.num_observables} observables"
        small = self.num_operations <= _SHOWN_OPERATIONS and self._n <= 64
        style = "overflow: auto; max-height: 30em; white-space: pre"
        picture = f'<pre style="{style}">{html.escape(self.diagram())}</pre>' if small else ""
        return f"<div><b>{html.escape(repr(self)[1:-1])}</b>, {counts}{picture}</div>"

    def records_to_detectors(self, records: Any) -> tuple[Array, Array]:
        """The shifts (shots, detectors) and (shots, observables) from their noiseless values, for measured records."""
        from qecsim_qudit.model.records import RecordConverter

        self.error_model()  # it refuses a parity that is random
        return RecordConverter(self)(records)

    def compile_sampler(self, seed: int | None = None, threads: int = 1) -> MeasurementSampler:
        """A sampler of measurement records, by Pauli frames."""
        from qecsim_qudit.sim.frames import MeasurementSampler

        return MeasurementSampler(self, seed, threads)

    def compile_detector_sampler(self, seed: int | None = None, threads: int = 1) -> ShiftSampler:
        """A sampler of the shifts of detectors and observables. Its cost is per fault, or under leakage per gate."""
        from qecsim_qudit.model.records import FrameDetectorSampler

        model = self.error_model()
        return FrameDetectorSampler(self, seed, threads) if model.approximate else model.compile_sampler(seed, threads)

    def error_model(self) -> ErrorModel:
        """The linear map from faults to detectors and observables, all of which must be deterministic."""
        from qecsim_qudit.model.builder import build_error_model

        return build_error_model(self)


def noisy_rows(tape: Array) -> Array:
    """A mask of the operations that are noise sites: channels, and measurements with readout error."""
    return _WITH_CHANNEL[tape[:, 0]] & (tape[:, _ARGUMENT] >= 0)
