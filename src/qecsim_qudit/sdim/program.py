"""sdim 1.4's `Program`, over the tableau and frames. Its quirks stay in this file; docs/migrating.md lists them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import RESET
from qecsim_qudit.circuit.operation import Operation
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
        self.qudit_index = qudit
        self.values = values
        self._certain = certain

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


class _Shots(NamedTuple):
    """The events of a run: its records, and the values that its resets discard."""

    values: Array  # (shots, events)
    certain: Array  # (shots, events)
    states: Sequence[list[Tableau]] = ()  # for each shot, the state after each event, if they are kept


def _single_step(operation: Operation, records: list[int], n: int, q: int) -> Circuit:
    """One operation as a circuit. A gate under a record's control becomes the Pauli that the record asks for."""
    step = Circuit(n, q)
    if operation.record is not None:
        sign = -1 if operation.name.endswith("_INV") else 1
        pauli = "X" if operation.name.startswith("CNOT") else "Z"
        add_power(step, pauli, sign * records[operation.record], *operation.qudits)
    elif operation.qudits:
        step.add_gate(operation.name, *operation.targets, **operation.params)
    return step


def _run_by_steps(state: Tableau, circuit: Circuit, options: SimulationOptions) -> _Shots:
    """One shot, with what the options ask to be printed or kept after each operation."""
    values: list[int] = []
    certain: list[bool] = []
    states: list[Tableau] = []
    records: list[int] = []
    for time, operation in enumerate(circuit):
        step = _single_step(operation, records, circuit.num_qudits, circuit.dimension)
        step_values, step_certain = state.run_events(step)
        values += step_values[0].tolist()
        certain += step_certain[0].tolist()
        if step.num_measurements:
            records += step_values[0].tolist()
        if options.record_tableau and step_values.size:
            states.append(state.copy())
        if options.show_gate:
            is_last = time == circuit.num_operations - 1
            print(f"{'Final' if is_last else 'Time'} step {time} \t {operation}")
        if options.verbose:
            print(state, end="\n\n")
    return _Shots(np.array([values], np.int64), np.array([certain], np.bool_), [states])


def _results_by_qudit(circuit: Circuit, shots: _Shots) -> list[list[Sequence[MeasurementResult]]]:
    by_qudit: list[list[Sequence[MeasurementResult]]] = [[] for _ in range(circuit.num_qudits)]
    for event, qudit in enumerate(event_rows(circuit.tape())[:, 1].tolist()):
        results: Sequence[MeasurementResult] = ShotResults(qudit, shots.values[:, event], shots.certain[:, event])
        if shots.states:
            results = list(results)
            for result, states in zip(results, shots.states, strict=True):
                result.stabilizer_tableau = states[event]
        by_qudit[qudit].append(results)
    return by_qudit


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
        by_frames = shots > 1 and not (force_tableau or record_tableau)
        if by_frames:
            run = self._by_frames(circuit, shots, seed)
        elif record_tableau or verbose or show_gate:
            watched = SimulationOptions(shots, record_tableau=record_tableau, verbose=verbose, show_gate=show_gate)
            run = self._step_by_step(circuit.lowered(), seed, watched)
        else:
            self._final = self._start(circuit, seed)
            run = _Shots(*self._final.run_events(circuit, shots))

        self.measurement_results = _results_by_qudit(circuit, run)
        if show_measurement:
            self.print_measurements()
        if shots == 1:
            return [results[0] for rounds in self.measurement_results for results in rounds]
        if not by_frames:
            return self.measurement_results
        return self.measurement_results, self._parities(circuit, run.values, raw_detector_output)

    def _start(self, circuit: Circuit, seed: int) -> Tableau:
        if self.initial_tableau is None:
            return Tableau(circuit.num_qudits, circuit.dimension, seed)
        state = self.initial_tableau.copy()
        state.reseed(seed)
        return state

    def _by_frames(self, circuit: Circuit, shots: int, seed: int) -> _Shots:
        """As in sdim, the first shot is the noiseless reference."""
        self._final = self._start(circuit, seed)
        reference, certain = self._final.run_events(circuit, noisy=False)
        if self.initial_tableau is None:
            noisy = MeasurementSampler(circuit, seed, resets=True).sample(shots - 1)
        else:  # frames assume |0...0>
            noisy = self._start(circuit, seed + 1).run_events(circuit, shots - 1)[0]
        values = np.concatenate([reference, noisy])
        return _Shots(values, np.broadcast_to(certain, values.shape))

    def _step_by_step(self, circuit: Circuit, seed: int, options: SimulationOptions) -> _Shots:
        runs = []
        for shot_seed in np.random.default_rng(seed).integers(2**63, size=options.shots).tolist():
            self._final = self._start(circuit, shot_seed)
            runs.append(_run_by_steps(self._final, circuit, options))
        return _Shots(
            values=np.vstack([run.values for run in runs]),
            certain=np.vstack([run.certain for run in runs]),
            states=[run.states[0] for run in runs] if options.record_tableau else (),
        )

    @staticmethod
    def _parities(circuit: Circuit, values: Array, raw: bool) -> Any:
        """The shifts of the detectors and the observables from their values in the first shot."""
        require_records_alone(circuit)
        q = circuit.dimension
        records = np.flatnonzero(event_rows(circuit.tape())[:, 0] != RESET)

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
