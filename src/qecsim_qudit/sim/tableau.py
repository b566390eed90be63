"""A stabilizer state of any dimension, and running circuits on it shot by shot."""

import cmath
import copy
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import NARROW, add_multiple, is_prime, lane_type, padded_lanes
from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.action import conjugate, update_phases
from qecsim_qudit.circuit.channels import ChannelTable, channel_table, draw_fault
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import CLOCK, MEASURE_X, MEASURE_Z, MULTIPLY, NOISE, RESET, SHIFT
from qecsim_qudit.sim.composite import measure_composite
from qecsim_qudit.sim.prime import measure_prime, update_odd_phases
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array, kernel, subroutine, wide
from qecsim_qudit.support.limits import MAX_DIMENSION, MAX_QUDITS, MAX_SHOTS, MAX_TABLEAU_BYTES
from qecsim_qudit.support.rng import below, make_key, new_state, start_stream, uniform

REVISION = 1  # rises whenever a seed gives other records, here or in the frames: see study/identity.py


class _State(NamedTuple):
    table: Array  # (2n + 1, lanes): see sim.prime and sim.composite
    used: Array  # (1,): the lanes in use
    q: int
    prime: bool
    operator: Array  # (2n + 1,): what to measure; zero between measurements
    scratch: Array  # (2 or q, lanes)
    chosen: Array  # (n,)
    rng: Array


@subroutine
def _apply(s: _State, primitive: int, a: int, b: int, power: int) -> None:
    n, k = len(s.table) // 2, power + s.q if power < 0 else power
    if s.prime and s.q > 2:
        update_odd_phases(s.table, n, s.used[0], s.q, primitive, a, k)
    else:
        update_phases(s.table, n, s.used[0], s.q, primitive, a, b, power)
    if primitive > CLOCK:
        conjugate(s.table, n, s.used[0], s.q, primitive, a, b, k)


@kernel
def _measure(s: _State) -> tuple[int, int]:
    """Measure s.operator. Returns the outcome, and the step between the outcomes that were possible."""
    n, lanes, commutators = len(s.table) // 2, s.used[0], s.scratch[0]
    commutators[:] = 0
    for qudit in range(n):
        if s.operator[n + qudit]:
            add_multiple(commutators, s.table[qudit], s.operator[n + qudit], lanes, s.q)
        if s.operator[qudit]:
            add_multiple(commutators, s.table[n + qudit], s.q - s.operator[qudit], lanes, s.q)
    if s.prime:
        return measure_prime(s.table, lanes, s.q, s.operator, s.scratch, s.chosen, s.rng)
    outcome, step, s.used[0] = measure_composite(s.table, lanes, s.q, s.operator, commutators, s.rng)
    return outcome, step


@subroutine
def _apply_pauli(s: _State, qudit: int, x: int, z: int) -> None:
    for primitive, power in ((SHIFT, x), (CLOCK, z)):
        if power:
            _apply(s, primitive, qudit, qudit, power)


@kernel
def _run(s: _State, tape: Array, noise: ChannelTable, noisy: bool, values: Array, steps: Array) -> None:
    """Run the tape once. values and steps get an entry for each measurement and each reset."""
    n, event = len(s.table) // 2, 0
    for row in range(len(tape)):
        primitive, a, b = wide(tape[row, 0]), wide(tape[row, 1]), wide(tape[row, 2])
        argument = wide(tape[row, 3])
        if primitive <= MULTIPLY:
            _apply(s, primitive, a, b, argument)
        elif primitive <= RESET:
            slot = a if primitive == MEASURE_X else n + a
            s.operator[slot] = s.q - 1 if primitive == MEASURE_X else 1  # X^-1 H|j> = w^j H|j>
            outcome, steps[event] = _measure(s)
            s.operator[slot] = 0
            if primitive == RESET:
                _apply_pauli(s, a, -outcome % s.q, 0)
            elif noisy and argument >= 0 and uniform(s.rng) < noise.prob[argument]:
                outcome = (outcome + 1 + below(s.rng, s.q - 1)) % s.q
            values[event] = outcome
            event += 1
        elif primitive == NOISE and noisy and uniform(s.rng) < noise.prob[argument]:
            e0, e1, e2, e3 = draw_fault(s.rng, noise, argument, s.q)
            e0, e1 = (e1, e0) if noise.first[argument] else (e0, e1)
            _apply_pauli(s, a, e0, e1)
            _apply_pauli(s, b, e2, e3)


@kernel
def _repeat(s: _State, start: Array, tape: Array, noise: ChannelTable, values: Array, steps: Array) -> None:
    """Run the tape from the table `start` for each row of values (shots, events)."""
    count, flat, flat_start = s.used[0], s.table.reshape(-1), start.reshape(-1)
    for shot in range(len(values)):
        for i in range(len(flat)):
            flat[i] = flat_start[i]
        s.used[0] = count
        _run(s, tape, noise, True, values[shot], steps[shot])


@kernel
def _seed(rng: Array, key: Array) -> None:
    start_stream(rng, key, -1)


def event_rows(tape: Array) -> Array:
    """The rows of the tape that collapse a qudit: measurements and resets."""
    return tape[(tape[:, 0] >= MEASURE_Z) & (tape[:, 0] <= RESET)]


class Tableau:
    """A stabilizer state, |0...0> at first.

    >>> c = Circuit(2, 4); c.add_gate("H", 0); c.add_gate("CNOT", [0, 0], 1)
    >>> state = Tableau(2, 4, seed=1); _ = state.run(c)
    >>> list(state.outcomes("Z1")), state.expectation("X0 X1^2")
    ([0, 2], (1+0j))
    """

    def __init__(self, num_qudits: int, dimension: int = 2, seed: int | None = None) -> None:
        n = whole("the number of qudits", num_qudits, 1, MAX_QUDITS)
        q = whole("the dimension", dimension, 2, MAX_DIMENSION)
        prime, dtype = is_prime(q), lane_type(q)
        lanes = padded_lanes(2 * n if prime else 4 * n + 4)
        if (2 * n + 1) * lanes * dtype.itemsize > MAX_TABLEAU_BYTES:
            raise InputError(
                f"a tableau of {n:,} qudits is over the limit of {MAX_TABLEAU_BYTES:,} bytes. "
                "compile_detector_sampler() needs no tableau."
            )
        table = np.zeros((2 * n + 1, lanes), dtype)
        if prime:
            table[np.arange(2 * n), np.arange(2 * n)] = 1
        else:
            table[n + np.arange(n), np.arange(n)] = 1
        scratch = np.zeros((q if prime and q <= NARROW else 2, lanes), dtype)
        count, operator = np.array([lanes if prime else n]), np.zeros(2 * n + 1, np.int64)
        self._state = _State(table, count, q, prime, operator, scratch, np.zeros(n, np.int64), new_state())
        self.reseed(seed)

    @property
    def num_qudits(self) -> int:
        return len(self._state.table) // 2

    @property
    def dimension(self) -> int:
        return self._state.q

    def reseed(self, seed: int | None) -> None:
        """Start the random numbers afresh."""
        _seed(self._state.rng, make_key(seed))

    def copy(self) -> "Tableau":
        """The same state, with the same random numbers to come."""
        return copy.deepcopy(self)

    def run_events(self, circuit: Circuit, shots: int = 1, noisy: bool = True) -> tuple[Array, Array]:
        """Run the circuit from this state `shots` times, and keep the last final state.

        Returns the outcomes (shots, events) of measurements and resets, and whether each was certain.
        """
        shots = whole("shots", shots, 0, MAX_SHOTS)
        if (
            not isinstance(circuit, Circuit)
            or circuit.dimension != self.dimension
            or circuit.num_qudits > self.num_qudits
        ):
            raise InputError(f"{circuit!r} does not fit {self.num_qudits} qudits of dimension {self.dimension}.")
        tape, noise = circuit.tape(), channel_table(circuit.channels)
        values, steps = np.zeros((2, shots, len(event_rows(tape))), self._state.table.dtype)
        if shots == 1:
            _run(self._state, tape, noise, bool(noisy), values[0], steps[0])
        else:
            noise = noise if noisy else noise._replace(prob=noise.prob * 0)
            _repeat(self._state, self._state.table.copy(), tape, noise, values, steps)
        return values, steps == self.dimension

    def run(self, circuit: Circuit) -> Array:
        """Apply the circuit, noise included, and return its measurement record."""
        return self.run_events(circuit)[0][0, event_rows(circuit.tape())[:, 0] != RESET]

    def _pauli(self, pauli: PauliString | str) -> PauliString:
        if isinstance(pauli, str):
            return PauliString.parse(pauli, self.num_qudits, self.dimension)
        if not isinstance(pauli, PauliString) or (len(pauli.x), pauli.dimension) != (self.num_qudits, self.dimension):
            raise InputError(f"{pauli} is not on {self.num_qudits} qudits of dimension {self.dimension}.")
        return pauli

    def _measure(self, pauli: PauliString) -> tuple[int, int]:
        if pauli.observable() != pauli:
            raise InputError(f"the eigenvalues of {pauli} are not powers of w. Measure {pauli.observable()} instead.")
        self._state.operator[:] = (*pauli.x, *pauli.z, pauli.phase)
        outcome, step = _measure(self._state)
        self._state.operator[:] = 0
        return outcome, step

    def measure(self, pauli: PauliString | str) -> int:
        """Measure a Pauli string and collapse the state. The outcome j stands for the eigenvalue w^j."""
        return self._measure(self._pauli(pauli))[0]

    def outcomes(self, pauli: PauliString | str) -> range:
        """The outcomes that `measure` can give, all equally likely. The state is not changed."""
        outcome, step = self.copy()._measure(self._pauli(pauli))
        return range(outcome % step, self.dimension, step)

    def expectation(self, pauli: PauliString | str) -> complex:
        """The expectation of a Pauli string: 0, or a root of unity."""
        pauli = self._pauli(pauli)
        observable = pauli.observable()
        outcomes = self.outcomes(observable)
        if len(outcomes) > 1:
            return 0j
        turns = (2 * outcomes[0] + pauli.phase - observable.phase) % (2 * self.dimension)
        return cmath.exp(1j * cmath.pi * turns / self.dimension)

    def stabilizers(self) -> list[PauliString]:
        """Generators of the group that fixes the state: n of them, or up to 2n + 1 at a composite dimension."""
        n, q, s = self.num_qudits, self.dimension, self._state
        paulis = []
        for column in s.table.T[n : 2 * n] if s.prime else s.table.T[: s.used[0]]:
            *vector, phase = column.tolist()
            if s.prime and q > 2:
                phase = (phase + sum(x * z for x, z in zip(vector[:n], vector[n:], strict=True))) * (q + 1)
            if any(vector):
                paulis.append(PauliString.from_vector(np.array(vector), q, phase % (2 * q)))
        return paulis

    def print_tableau(self) -> None:
        """Print the generators in sdim's layout, a column for each: phases, then powers of Z, then of X.

        A phase f stands for w^f at an odd dimension, and for w^(f/2) at an even one.
        """
        paulis = self.stabilizers()
        print("Phase Vector:", np.array([pauli.phase // (1 + self.dimension % 2) for pauli in paulis]), sep="\n")
        print("Z Block:", np.array([pauli.z for pauli in paulis]).T, sep="\n")
        print("X Block:", np.array([pauli.x for pauli in paulis]).T, sep="\n")

    def __repr__(self) -> str:
        return f"<Tableau: {self.num_qudits} qudits, dimension {self.dimension}>"

    def __str__(self) -> str:
        return "\n".join(map(str, self.stabilizers()))
