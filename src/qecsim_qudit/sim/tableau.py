"""A stabilizer state of any dimension, and running circuits on it shot by shot.

Qubits, odd primes and composite dimensions each have a state of their own, and only the one in use is compiled.
A leaked qudit stays in the state, and gets a uniform Pauli whenever it could matter, which traces it out.
"""

import cmath
import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import is_prime, lane_type
from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.channels import ChannelTable, channel_table, draw_fault
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import (
    CLOCK,
    ERASE,
    FEED_X,
    FEED_Z,
    LEAK,
    MEASURE_LEAK,
    MEASURE_X,
    MULTIPLY,
    NOISE,
    RESET,
    SHIFT,
)
from qecsim_qudit.sim.composite import CompositeState, apply_composite, composite_state, measure_composite
from qecsim_qudit.sim.prime import PrimeState, apply_prime, measure_prime, prime_state
from qecsim_qudit.sim.qubit import QubitState, apply_qubit, measure_qubit, qubit_state, stabilizer_vectors, table_bytes
from qecsim_qudit.sim.tape import event_rows, is_event, linked
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array, by_type, kernel, subroutine, wide
from qecsim_qudit.support.limits import MAX_DIMENSION, MAX_QUDITS, MAX_SHOTS, MAX_TABLEAU_BYTES
from qecsim_qudit.support.rng import below, first_state, make_key, uniform

REVISION = 2  # rises whenever a seed gives other records, here or in the frames: see study/identity.py

_State = QubitState | PrimeState | CompositeState
# apply(state, primitive, qudit, second qudit, power)
apply = by_type({QubitState: apply_qubit, PrimeState: apply_prime, CompositeState: apply_composite})
# measure(state, slot, operator (x | z | phase), rng) gives the outcome, and the step between those that were possible.
# If the operator has one nonzero entry, `slot` says which; else it is -1.
measure = by_type({QubitState: measure_qubit, PrimeState: measure_prime, CompositeState: measure_composite})


class _Shot(NamedTuple):
    q: int
    operator: Array  # (2n + 1,): zero between measurements
    leaked: Array  # (n,)
    rng: Array


@kernel
def _measure(state: _State, shot: _Shot) -> tuple[int, int]:
    return measure(state, -1, shot.operator, shot.rng)


@subroutine
def _shift(state: _State, qudit: int, x: int, z: int) -> None:
    if x:
        apply(state, SHIFT, qudit, qudit, x)
    if z:
        apply(state, CLOCK, qudit, qudit, z)


@subroutine
def _scramble(state: _State, shot: _Shot, qudit: int) -> None:
    _shift(state, qudit, below(shot.rng, shot.q), below(shot.rng, shot.q))


@subroutine
def _suffer(state: _State, shot: _Shot, noise: ChannelTable, row: Array) -> bool:
    """Draw the noise of one row of the tape, and apply any that acts on qudits. Returns whether it fired."""
    primitive, a, channel = row[0], wide(row[1]), row[3]
    if not uniform(shot.rng) < (noise.back if primitive == LEAK and shot.leaked[a] else noise.prob)[channel]:
        return False
    if primitive == LEAK:
        shot.leaked[a] = not shot.leaked[a]
        _scramble(state, shot, a)
    elif primitive == NOISE or primitive == ERASE:  # noqa: SIM109
        e0, e1, e2, e3 = draw_fault(shot.rng, noise, channel, shot.q)
        _shift(state, a, e1 if noise.first[channel] else e0, e0 if noise.first[channel] else e1)
        if row[2] >= 0:
            _shift(state, wide(row[2]), e2, e3)
    return True


@kernel
def _run(state: _State, shot: _Shot, tape: Array, noise: ChannelTable | None, values: Array, steps: Array) -> None:
    """Run a linked tape once. values and steps get an entry for each event. Without noise, nothing is leaked."""
    n, q, event = len(shot.leaked), shot.q, 0
    for index in range(len(tape)):
        row = tape[index]
        primitive, a, b, argument = wide(row[0]), wide(row[1]), wide(row[2]), wide(row[3])
        if primitive <= MULTIPLY:
            apply(state, primitive, a, b, argument)
            if noise is not None and b >= 0 and (shot.leaked[a] or shot.leaked[b]):
                _scramble(state, shot, a)
                _scramble(state, shot, b)
        elif primitive <= RESET:
            if noise is not None and shot.leaked[a]:
                _scramble(state, shot, a)
            slot = a if primitive == MEASURE_X else n + a
            shot.operator[slot] = q - 1 if primitive == MEASURE_X else 1  # X^-1 H|j> = w^j H|j>
            outcome, step = measure(state, slot, shot.operator, shot.rng)
            shot.operator[slot], steps[event] = 0, 1 if shot.leaked[a] else step
            if primitive == RESET:
                apply(state, SHIFT, a, a, -outcome % q)
                shot.leaked[a] = False
            elif noise is not None and argument >= 0 and _suffer(state, shot, noise, row):
                outcome = (outcome + 1 + below(shot.rng, q - 1)) % q
            values[event] = outcome
            event += 1
        elif primitive == FEED_X or primitive == FEED_Z:  # noqa: SIM109
            apply(state, SHIFT if primitive == FEED_X else CLOCK, a, a, argument * values[b] % q)
        elif primitive == NOISE or ERASE <= primitive <= MEASURE_LEAK:
            fired = False
            if noise is not None and argument >= 0:
                fired = _suffer(state, shot, noise, row)
            if primitive == ERASE or primitive == MEASURE_LEAK:  # noqa: SIM109
                values[event], steps[event] = fired != (primitive == MEASURE_LEAK and shot.leaked[a]), q
                event += 1


@kernel
def _repeat(
    state: _State, shot: _Shot, saved: tuple[tuple[Array, Array], ...], tape: Array, noise: ChannelTable, out: Array
) -> None:
    """Run the tape for each shot of out (2, shots, events). `saved` pairs the state's bytes with its first ones."""
    for index in range(out.shape[1]):
        for now, start in saved:
            for i in range(len(now)):
                now[i] = start[i]
        _run(state, shot, tape, noise, out[0, index], out[1, index])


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
        size = table_bytes(n) if q == 2 else (2 * n + 1) * (2 if is_prime(q) else 4) * n * lane_type(q).itemsize
        if size > MAX_TABLEAU_BYTES:
            raise InputError(
                f"a tableau of {n:,} qudits is over the limit of {MAX_TABLEAU_BYTES:,} bytes. "
                "compile_detector_sampler() needs no tableau."
            )
        self._state: _State = qubit_state(n) if q == 2 else (prime_state if is_prime(q) else composite_state)(n, q)
        self._shot = _Shot(q, np.zeros(2 * n + 1, np.int64), np.zeros(n, np.bool_), np.zeros(4, np.uint64))
        self.reseed(seed)

    @property
    def num_qudits(self) -> int:
        """Fixed when the state is made."""
        return len(self._state.table) // 2

    @property
    def dimension(self) -> int:
        """The levels of each qudit."""
        return self._shot.q

    @property
    def leaked(self) -> list[int]:
        """The qudits that are leaked."""
        return np.flatnonzero(self._shot.leaked).tolist()

    def reseed(self, seed: int | None) -> None:
        """Start the random numbers afresh."""
        self._shot.rng[:] = first_state(make_key(seed))

    def copy(self) -> "Tableau":
        """The same state, with the same random numbers to come."""
        return copy.deepcopy(self)

    def run_events(self, circuit: Circuit, shots: int = 1, noisy: bool = True) -> tuple[Array, Array]:
        """Run the circuit from this state `shots` times, and keep the last final state.

        Returns the outcomes (shots, events) of records and resets, and whether each was certain.
        """
        shots = whole("shots", shots, 0, MAX_SHOTS)
        if (
            not isinstance(circuit, Circuit)
            or circuit.dimension != self.dimension
            or circuit.num_qudits > self.num_qudits
        ):
            raise InputError(f"{circuit!r} does not fit {self.num_qudits} qudits of dimension {self.dimension}.")
        tape, noise = linked(circuit.tape()), channel_table(circuit.channels)
        out = np.zeros((2, shots, np.count_nonzero(is_event(tape))), lane_type(self.dimension))
        if not noisy:
            noise = noise._replace(prob=0 * noise.prob, back=0 * noise.back)
        if shots == 1:
            quiet = not (noise.prob.any() or self._shot.leaked.any())  # then the noise need not even be compiled
            _run(self._state, self._shot, tape, None if quiet else noise, out[0, 0], out[1, 0])
        else:
            parts = [part for part in (*self._state, self._shot.leaked) if isinstance(part, np.ndarray)]
            saved = tuple((part.reshape(-1).view(np.uint8), part.reshape(-1).view(np.uint8).copy()) for part in parts)
            _repeat(self._state, self._shot, saved, tape, noise, out)
        return out[0], out[1] == self.dimension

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
        self._shot.operator[:] = (*pauli.x, *pauli.z, pauli.phase)
        outcome, step = _measure(self._state, self._shot)
        self._shot.operator[:] = 0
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
        if isinstance(s, QubitState):
            unsigned = (PauliString.from_vector(vector, 2).observable() for vector in stabilizer_vectors(s))
            return [replace(pauli, phase=pauli.phase + 2 * self._measure(pauli)[0]) for pauli in unsigned]
        paulis = []
        for column in s.table.T[n : 2 * n] if isinstance(s, PrimeState) else s.table.T[: s.used[0]]:
            *vector, phase = column.tolist()
            if isinstance(s, PrimeState):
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
