"""sdim 1.4's `Program`, over the tableau and frames. Its quirks stay in this file; docs/migrating.md lists them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import RESET
from qecsim_qudit.circuit.parity import Parity
from qecsim_qudit.circuit.powers import add_power
from qecsim_qudit.model.records import require_records_alone
from qecsim_qudit.sim.frames import MeasurementSampler
from qecsim_qudit.sim.tableau import Tableau
from qecsim_qudit.sim.tape import event_rows
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_SHOTS


@dataclass(repr=False)
class MeasurementResult:
    """One outcome of `Program`."""

    qudit_index: int
    deterministic: bool
    measurement_value: int
    stabilizer_tableau: Tableau | None = field(default=None, compare=False)

    def get_tableau(self) -> Tableau:
        """The state just after this measurement, if it was kept."""
        if self.stabilizer_tableau is None:
            raise InputError("no state was kept. Call simulate(record_tableau=True).")
        return self.stabilizer_tableau

    def __repr__(self) -> str:
        how = "deterministic" if self.deterministic else "random"
        return f"Measured qudit ({self.qudit_index}) as ({self.measurement_value}) and was {how}"


@dataclass
class SimulationOptions:
    shots: int = 1
    show_measurement: bool = False
    record_tableau: bool = False
    force_tableau: bool = False
    verbose: bool = False
    show_gate: bool = False
    exact: bool = False
    raw_detector_output: bool = False


class ShotResults(Sequence[MeasurementResult]):
    """One measurement over all shots: a view of the array `values`, which makes a result only when indexed."""

    def __init__(self, qudit: int, values: Array, certain: Array) -> None:
        self.qudit_index, self.values, self._certain = qudit, values, certain

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return ShotResults(self.qudit_index, self.values[index], self._certain[index])
        return MeasurementResult(self.qudit_index, bool(self._certain[index]), int(self.values[index]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self)) if len(self) <= 10 else f"<{len(self)} shots of qudit {self.qudit_index}>"


def _evaluate(parities: Sequence[Parity], shifts: Callable[[int], Array], shots: int, q: int) -> Array:
    values = np.zeros((len(parities), shots), np.int64)
    for row, parity in zip(values, parities, strict=True):
        row[:] = parity.constant
        for record, coefficient in parity.terms:
            row[:] = (row + coefficient * shifts(record)) % q
    return values


class Program:
    """Runs a circuit as sdim's class of this name does. `tableau` is the state to start from.

    >>> c = Circuit(1, 3); c.add_gate("X", 0); c.add_gate("M", 0)
    >>> Program(c).simulate()
    [Measured qudit (0) as (1) and was deterministic]
    """

    def __init__(self, circuit: Circuit, tableau: Tableau | None = None, seed: int | None = None) -> None:
        if not isinstance(circuit, Circuit) or not isinstance(tableau, Tableau | None):
            raise InputError("a Program takes a Circuit, and perhaps a Tableau to start from.")
        self.circuits = [circuit]
        self.initial_tableau = tableau
        self.measurement_results: list[list[Sequence[MeasurementResult]]] = []
        self._rng = np.random.default_rng(seed)
        self._final = tableau

    @property
    def stabilizer_tableau(self) -> Tableau:
        """The state at the end of the last shot that ran on the tableau."""
        if self._final is None:
            self._final = Tableau(max(c.num_qudits for c in self.circuits), self.circuits[0].dimension)
        return self._final

    def append_circuit(self, circuit: Circuit) -> None:
        """Add operations to the program's circuit."""
        if circuit.dimension != self.circuits[0].dimension:
            raise InputError(
                f"cannot join circuits of dimensions {self.circuits[0].dimension} and {circuit.dimension}."
            )
        self.circuits.append(circuit)

    def simulate(
        self,
        shots: int = 1,
        show_measurement: bool = False,
        record_tableau: bool = False,
        force_tableau: bool = False,
        verbose: bool = False,
        show_gate: bool = False,
        exact: bool = False,
        *,
        raw_detector_output: bool = False,
        seed: int | None = None,
        options: SimulationOptions | None = None,
    ) -> Any:
        """Run the circuit. Every dimension is simulated exactly, whatever `exact` says.

        One shot gives a flat list of results, by qudit and then by round. More give results[qudit][round][shot]: alone
        if they ran on the tableau, else in a pair with the detectors and observables of the shots after the first.
        """
        if options is not None:
            return self.simulate(**vars(options), seed=seed)
        shots = whole("shots", shots, 1, MAX_SHOTS)
        seed = int(self._rng.integers(2**63)) if seed is None else seed
        circuit = sum(self.circuits[1:], self.circuits[0])
        events = event_rows(circuit.tape())
        states: list[list[Tableau]] = []
        by_frames = shots > 1 and not (force_tableau or record_tableau)
        if by_frames:
            values, certain = self._by_frames(circuit, shots, seed)
        elif record_tableau or verbose or show_gate:
            values, certain, states = self._step_by_step(
                circuit.lowered(), shots, seed, record_tableau, verbose, show_gate
            )
        else:
            self._final = self._start(circuit, seed)
            values, certain = self._final.run_events(circuit, shots)

        self.measurement_results = [[] for _ in range(circuit.num_qudits)]
        for event, qudit in enumerate(events[:, 1].tolist()):
            results: Sequence[MeasurementResult] = ShotResults(qudit, values[:, event], certain[:, event])
            if record_tableau:
                results = list(results)
                for result, shot_states in zip(results, states, strict=True):
                    result.stabilizer_tableau = shot_states[event]
            self.measurement_results[qudit].append(results)
        if show_measurement:
            self.print_measurements()
        if shots == 1:
            return [results[0] for rounds in self.measurement_results for results in rounds]
        if not by_frames:
            return self.measurement_results
        records = np.flatnonzero(events[:, 0] != RESET)
        return self.measurement_results, self._parities(circuit, values, records, raw_detector_output)

    def _start(self, circuit: Circuit, seed: int) -> Tableau:
        if self.initial_tableau is None:
            return Tableau(circuit.num_qudits, circuit.dimension, seed)
        state = self.initial_tableau.copy()
        state.reseed(seed)
        return state

    def _by_frames(self, circuit: Circuit, shots: int, seed: int) -> tuple[Array, Array]:
        self._final = self._start(circuit, seed)
        reference, certain = self._final.run_events(circuit, noisy=False)
        if self.initial_tableau is None:
            rest = MeasurementSampler(circuit, seed, resets=True).sample(shots - 1)
        else:  # frames assume |0...0>
            rest = self._start(circuit, seed + 1).run_events(circuit, shots - 1)[0]
        values = np.concatenate([reference, rest])
        return values, np.broadcast_to(certain, values.shape)

    def _step_by_step(
        self, circuit: Circuit, shots: int, seed: int, record: bool, verbose: bool, show_gate: bool
    ) -> tuple[Array, Array, list[list[Tableau]]]:
        values, certain, states = [], [], []
        for shot_seed in np.random.default_rng(seed).integers(2**63, size=shots).tolist():
            self._final = state = self._start(circuit, shot_seed)
            events: list[Array] = [np.zeros((2, 1, 0), np.int64)]
            kept: list[Tableau] = []
            records: list[int] = []
            for time, operation in enumerate(circuit):
                step = Circuit(circuit.num_qudits, circuit.dimension)
                if operation.record is not None:
                    power = records[operation.record] * (-1 if operation.name.endswith("_INV") else 1)
                    add_power(step, "X" if operation.name.startswith("CNOT") else "Z", power, *operation.qudits)
                elif operation.qudits:
                    step.add_gate(operation.name, *operation.targets, **operation.params)
                events.append(np.array(state.run_events(step)))
                kept += [state.copy()] if record and events[-1].size else []
                records += events[-1][0, 0].tolist() if step.num_measurements else []
                if show_gate:
                    print(f"{'Final' if time == circuit.num_operations - 1 else 'Time'} step {time} \t {operation}")
                if verbose:
                    print(state, end="\n\n")
            joined = np.concatenate(events, axis=2)
            values.append(joined[0, 0])
            certain.append(joined[1, 0])
            states.append(kept)
        return np.array(values), np.array(certain, np.bool_), states

    @staticmethod
    def _parities(circuit: Circuit, values: Array, records: Array, raw: bool) -> Any:
        q = circuit.dimension
        require_records_alone(circuit)

        def shifts(record: int) -> Array:
            column = values[:, records[record]].astype(np.int64)
            return (column[1:] - column[0]) % q

        groups = {"detectors": circuit.detectors, "logicals": circuit.observables}
        data = {name: _evaluate(parities, shifts, len(values) - 1, q) for name, parities in groups.items()}
        if raw:
            return data["detectors"], data["logicals"]
        return {
            name: [{"label": parity.label, "data": row} for parity, row in zip(parities, data[name], strict=True)]
            for name, parities in groups.items()
        }

    def print_measurements(self) -> None:
        """Print the results of the last simulation."""
        measurements = [results for rounds in self.measurement_results for results in rounds]
        for shot in range(len(measurements[0]) if measurements else 0):
            print(f"Measurement results for shot {shot + 1}:")
            for results in measurements:
                print(results[shot])

    def __str__(self) -> str:
        return str(self.stabilizer_tableau)
