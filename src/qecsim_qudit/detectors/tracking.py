"""One forward sweep that finds generators of all the fixed sums of records, each with its detecting region.

A reset or a measurement opens a flow, gates conjugate it, and a measurement that it does not commute with merges it
with another. Regions are noted only at the places where every circuit has faults: each preparation, each measurement,
and each stretch of a wire that waits through a layer of measurements. So neither the noise nor the choice of gates
changes them. The encoder is not looked into: its output counts as a preparation.

Time counts layers of measurements. The wires before layer i are at time 2i, and its measurements at 2i + 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.detectors.closing import Window, close_flows
from qecsim_qudit.detectors.ends import Ends
from qecsim_qudit.detectors.flow import Flow
from qecsim_qudit.detectors.open_flows import OpenFlows
from qecsim_qudit.detectors.sparse import Vector, add_multiple
from qecsim_qudit.detectors.steps import COUPLINGS, MEASUREMENTS, Product, Step, Steps

_FLOWS_PER_MEASUREMENT = 8  # closing takes time for each open flow, so it waits for this many fewer measurements
_INCLUDES = (gates.INCLUDE_X, gates.INCLUDE_Z)
_ON_ONE_WIRE = (gates.FOURIER, gates.SHEAR, gates.MULTIPLY, gates.RESET, *gates.RECORDING)


def is_measurement(time: int) -> bool:
    """Whether a place at this time is a measurement, and not a stretch of wire."""
    return time % 2 == 1


@dataclass(frozen=True)
class FixedSums:
    flows: list[Flow]  # closed, and generating every fixed sum
    times: list[int]  # of each place
    heralds: set[int]  # the records of ERASE and M_LEAK
    included: list[Vector]  # for each observable with INCLUDEs: the last Pauli that it includes, as in `Flow.snapshots`
    ends: Ends


@dataclass(slots=True)
class _Wire:
    x: int  # its slots
    z: int
    last_used: int = -1  # the time of its last coupling, or -1 after a preparation or a measurement
    last_measured: int = -1
    has_waited: bool = False  # through a layer of measurements, since its last preparation or measurement
    first_place: int | None = None  # if it has not been read or reset since
    is_fresh: bool = True  # it has had no place since it was prepared, and that was before any check was measured
    is_reused: bool = False  # it goes on from a readout with no reset, as an ancilla may
    was_in_product: bool = False  # since its last preparation or readout


@dataclass
class _Layer:
    """Measurements with no coupling between them."""

    first_record: int
    start: int  # the time
    reads_data: bool = False


class _Tracker:
    def __init__(self, steps: Steps, qudits: int, q: int) -> None:
        self.steps = steps
        self.q = q
        self.wires = [_Wire(x=2 * qudit, z=2 * qudit + 1) for qudit in range(qudits)]
        self.state = OpenFlows(2 * qudits, q)
        for wire in self.wires:
            self.state.open(Flow(pauli={wire.z: 1}))
        self.records = 0  # flows number them in the order of the sweep
        self.time = 0
        self.in_encoder = True
        self.has_coupled = False
        self.has_checks = False  # whether anything but a single qudit has been measured
        self.measurements = 0  # the records that are no heralds
        self.layer: _Layer | None = None  # the one that has begun, until the next coupling
        self.product_end = -1  # the last step of the latest product
        self.closed: list[Flow] = []
        self.times: list[int] = []
        self.window = Window(first_record=0, start=0, times=self.times)
        self.heralds: set[int] = set()
        self.included: dict[int, Vector] = {}  # by observable
        self.is_including = False  # whether the last step was an INCLUDE
        self.numbers: dict[int, int] = {}  # by the circuit's number of a record: the sweep's
        self.snapshot_offset = 0  # what the latest snapshot adds to the numbers of the slots
        self.first_places: set[int] = set()  # of all the wires that are prepared at the start
        self.data_preparations: set[int] = set()  # those of them that are read with a check on them
        self.last_readouts: set[int] = set()  # the measurements of single qudits after the last coupling
        self.data_readouts: set[int] = set()  # those of them on whose wire a check was measured
        self.measured_at: dict[int, int] = {}  # by the sweep's number of a record: its place

    def run(self, observed: set[int]) -> FixedSums:
        """`observed` has the last record of each observable."""
        for step in self.with_data_last():
            self.take(step)
        self.close()
        in_circuit = list(self.numbers)
        for flow in self.closed:
            flow.records = {in_circuit[record]: value for record, value in flow.records.items()}
        heralds = {in_circuit[record] for record in self.heralds}
        return FixedSums(self.closed, self.times, heralds, list(self.included.values()), self.ends(observed))

    def ends(self, observed: set[int]) -> Ends:
        """Where no check tells the data from the ancillas, every qudit counts as data."""
        # A qudit that is never read is no ancilla.
        unread = {wire.first_place for wire in self.wires if wire.first_place is not None}
        preparations = self.data_preparations | unread
        if not preparations:
            return Ends(preparations=self.first_places, readouts=self.last_readouts)
        readouts = set(self.data_readouts)
        if not readouts:  # the logical operators are measured whole
            records = {self.numbers[record] for record in observed} - self.heralds
            readouts = {self.measured_at[record] for record in records}
        return Ends(preparations=preparations, readouts=readouts)

    def with_data_last(self) -> Iterator[Step]:
        """The steps, but with each layer's readout of data after its ancillas, in whatever order they are listed."""
        postponed: list[Step] = []
        qudits: set[int] = set()
        for step in self.steps:
            is_readout = step.primitive in MEASUREMENTS and step.number > self.product_end
            if step.primitive not in _ON_ONE_WIRE:
                if postponed:
                    yield from postponed
                    postponed = []
                    qudits = set()
                yield step
            elif step.a in qudits or (is_readout and self.holds_data(self.wires[step.a])):
                postponed.append(step)
                qudits.add(step.a)
            else:
                yield step
        yield from postponed

    def take(self, step: Step) -> None:
        number, primitive, a, b, argument, records_before = step
        wire = self.wires[a]
        if number == self.steps.encoded:
            self.in_encoder = False
        if primitive in COUPLINGS:
            if number in self.steps.products:
                self.begin_product(self.steps.products[number])
            elif number > self.product_end:
                self.begin_coupling(wire, self.wires[b])
            self.couple(primitive, wire, self.wires[b], argument)
        elif primitive == gates.SWAP:
            self.wires[a], self.wires[b] = self.wires[b], wire
        elif primitive <= gates.MULTIPLY:
            self.turn(primitive, wire, argument)
        elif primitive in MEASUREMENTS:
            self.numbers[records_before] = self.records
            if number < self.product_end:
                self.measure(primitive, wire, -b, is_product=True)
            else:
                self.read(primitive, wire, -b, is_last=number > self.steps.last_coupling)
        elif primitive == gates.RESET:
            self.reset(wire)
        elif primitive in gates.RECORDING:
            self.numbers[records_before] = self.records
            self.herald()
        elif primitive in _INCLUDES:
            if not self.is_including:
                self.take_snapshot()
            self.include(primitive, wire, argument)
        else:
            self.feed(primitive, wire, self.numbers[records_before - abs(argument)], power=1 if argument > 0 else -1)
        self.is_including = primitive in _INCLUDES

    def new_place(self, time: int) -> int:
        self.times.append(time)
        return len(self.times) - 1

    def note_place(self, wire: _Wire) -> None:
        """End a stretch of the wire that is a place, and add it to the region of each flow that passes it."""
        if self.in_encoder:
            return
        wire.has_waited = wire.last_used >= 0
        wire.last_used = self.time
        place = self.new_place(self.time)
        if wire.is_fresh:
            wire.is_fresh = False
            wire.first_place = place
            self.first_places.add(place)
        for flow in self.state.columns[wire.x] | self.state.columns[wire.z]:
            flow.region[place] = flow.pauli.get(wire.x, 0) * self.q + flow.pauli.get(wire.z, 0)
            if flow.start > self.time:
                flow.start = self.time

    def advance(self) -> None:
        self.time += 2
        if self.window.measurements * _FLOWS_PER_MEASUREMENT >= len(self.state.flows):
            self.close()

    def close(self) -> None:
        self.closed += close_flows(self.state, self.window, self.measurements)
        self.window = Window(first_record=self.records, start=self.time, times=self.times)

    def begin_coupling(self, control: _Wire, target: _Wire) -> None:
        self.has_coupled = True
        if self.layer:
            self.layer = None
            self.advance()
        if control.last_used < self.time:
            self.note_place(control)
        if target.last_used < self.time:
            self.note_place(target)

    def couple(self, primitive: int, control: _Wire, target: _Wire, power: int) -> None:
        if primitive == gates.SUM:
            self.state.add_slot(target.x, control.x, power)
            self.state.add_slot(control.z, target.z, -power)
        else:
            self.state.add_slot(control.z, target.x, power)
            self.state.add_slot(target.z, control.x, power)

    def turn(self, primitive: int, wire: _Wire, argument: int) -> None:
        """Apply a gate on one qudit."""
        if primitive == gates.FOURIER:
            wire.x, wire.z = wire.z, wire.x
            self.state.scale_slot(wire.x if argument == 1 else wire.z, -1)
        elif primitive == gates.SHEAR:
            self.state.add_slot(wire.z, wire.x, argument)
        else:
            self.state.scale_slot(wire.x, argument)
            self.state.scale_slot(wire.z, pow(argument, -1, self.q))

    def join_layer(self, wires: list[_Wire]) -> _Layer:
        """The layer for a measurement of these wires: the current one, unless it has measured one of them."""
        if self.layer and any(wire.last_measured >= self.layer.start for wire in wires):
            self.layer = None
            self.advance()
        self.layer = self.layer or _Layer(first_record=self.records, start=self.time)
        return self.layer

    def end_stretch(self, wire: _Wire, layer: _Layer) -> None:
        """Bring a wire to its measurement."""
        if wire.last_used < layer.start:
            self.note_place(wire)
        wire.last_used = -1
        wire.last_measured = self.time
        wire.has_waited = False

    def begin_product(self, product: Product) -> None:
        """It counts as one measurement of all its qudits, with no places inside."""
        wires = [self.wires[qudit] for qudit in product.qudits]
        layer = self.join_layer(wires)
        for wire in wires:
            self.end_stretch(wire, layer)
            wire.was_in_product = True
        self.has_checks = True
        self.product_end = product.last

    def holds_data(self, wire: _Wire) -> bool:
        """Whether it has waited through a layer of measurements, as an ancilla need not."""
        return wire.has_waited or 0 <= wire.last_used < (self.layer.start if self.layer else self.time)

    def read(self, primitive: int, wire: _Wire, power: int, is_last: bool) -> None:
        """Measure one qudit. `is_last` says that no coupling follows."""
        is_data = self.is_checked(wire, read_slot=wire.z if primitive == gates.MEASURE_Z else wire.x)
        self.begin_readout(wire, is_last, is_data)
        self.measure(primitive, wire, power, is_product=False)
        if is_data and wire.first_place is not None:
            self.data_preparations.add(wire.first_place)
        if is_last:
            place = self.measured_at[self.records - 1]
            self.last_readouts.add(place)
            if is_data:
                self.data_readouts.add(place)
        self.has_checks = self.has_checks or self.has_coupled
        wire.first_place = None
        wire.is_fresh = not self.has_checks
        wire.is_reused = True
        wire.was_in_product = False

    def is_checked(self, wire: _Wire, read_slot: int) -> bool:
        """Whether a check that has been measured acts on it, which tells data from an ancilla.

        An ancilla may carry its own last outcome, or a gauge operator that its readout is about to disturb.
        """
        if wire.was_in_product or self.holds_data(wire):
            return self.latest_measurement_on(wire) >= 0
        return not wire.is_reused and any(flow.is_measured for flow in self.state.columns[read_slot])

    def begin_readout(self, wire: _Wire, is_last: bool, is_data: bool) -> None:
        """Bring a qudit to its measurement.

        Where a layer turns from ancillas to the data that they checked, time moves on. The checks are then compared
        with the round before while they still stand, and the data with those checks.
        """
        layer = self.join_layer([wire])
        is_only_layer = is_last and layer.start == 0
        may_be_data = self.holds_data(wire) or is_only_layer
        if is_last and is_data and not self.data_readouts:
            self.begin_final_readout(layer)
        elif may_be_data and not layer.reads_data and self.latest_measurement_on(wire) >= layer.first_record:
            layer.reads_data = True
            self.advance()
        self.end_stretch(wire, layer)

    def latest_measurement_on(self, wire: _Wire) -> int:
        """The last one that any flow on the wire took in, or -1."""
        passing = self.state.columns[wire.x] | self.state.columns[wire.z]
        return max((flow.latest for flow in passing), default=-1)

    def begin_final_readout(self, layer: _Layer) -> None:
        """Compare every check that is still waiting for that, however few they are."""
        if not layer.reads_data and self.records > layer.first_record:
            self.time += 2
        layer.reads_data = True
        if self.window.measurements:
            self.close()

    def measure(self, primitive: int, wire: _Wire, power: int, is_product: bool) -> None:
        """The record is j where Z^power, or the inverse of X, has the eigenvalue w^j. The power divides q."""
        if primitive == gates.MEASURE_Z:
            slot, disturbed, sign = wire.z, wire.x, -1
        else:
            slot, disturbed, sign = wire.x, wire.z, 1
        self.window.measurements += 1
        if self.state.eliminate(disturbed, self.q // power) == 1:
            self.window.random += 1
        self.measured_at[self.records] = self.new_place(self.time + 1)
        outcome = Flow(
            pauli={slot: power},
            records={self.records: sign % self.q},
            region={self.measured_at[self.records]: 1},
            start=self.time + 1,
            latest=self.records,
        )
        # Flows end on a qudit that is read. But where it stands for a product, that would multiply checks together.
        if not is_product and power == 1:
            for flow in list(self.state.columns[slot]):
                self.state.add_flow(flow, outcome, -flow.pauli[slot])
        self.state.open(outcome)
        if power > 1:  # the record is a multiple of the power, which is a fixed sum too
            multiple = Flow()
            self.state.open(multiple)
            self.state.add_flow(multiple, outcome, self.q // power)
        self.records += 1
        self.measurements += 1

    def reset(self, wire: _Wire) -> None:
        self.state.eliminate(wire.x)
        self.state.eliminate(wire.z)
        self.state.open(Flow(pauli={wire.z: 1}))
        wire.last_used = -1
        wire.has_waited = False
        wire.first_place = None
        wire.is_fresh = not self.has_checks
        wire.is_reused = False
        wire.was_in_product = False

    def herald(self) -> None:
        """Its record is 0 without noise."""
        self.closed.append(Flow(records={self.records: 1}, region={self.new_place(self.time + 1): 1}))
        self.heralds.add(self.records)
        self.records += 1

    def feed(self, primitive: int, wire: _Wire, record: int, power: int) -> None:
        """X^m multiplies the eigenvalue of Z by w^m, and Z^m that of X by w^-m."""
        if record in self.heralds:
            return
        slot = wire.z if primitive == gates.FEED_X else wire.x
        sign = -1 if primitive == gates.FEED_X else 1
        for flow in self.state.columns[slot]:
            add_multiple(flow.records, {record: flow.pauli[slot]}, sign * power, self.q)

    def take_snapshot(self) -> None:
        self.snapshot_offset += len(self.state.columns)
        for flow in self.state.flows:
            flow.snapshots.update({self.snapshot_offset + slot: value for slot, value in flow.pauli.items()})

    def include(self, primitive: int, wire: _Wire, observable: int) -> None:
        pauli = self.included.get(observable, {})
        if next(iter(pauli), 0) < self.snapshot_offset:
            pauli = {}
        factor = {wire.z: 1} if primitive == gates.INCLUDE_Z else {wire.x: -1}
        add_multiple(pauli, {self.snapshot_offset + slot: value for slot, value in factor.items()}, 1, self.q)
        self.included[observable] = pauli


def find_fixed_sums(circuit: Circuit) -> FixedSums:
    observed = {max(parity.terms)[0] for parity in circuit.observables if parity.terms}
    return _Tracker(Steps(circuit.tape()), circuit.num_qudits, circuit.dimension).run(observed)
