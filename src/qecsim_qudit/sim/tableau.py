"""A stabilizer state of any dimension, which runs circuits shot by shot and measures Pauli strings."""

import cmath
import copy
from dataclasses import replace

import numpy as np

from qecsim_qudit.algebra.modular import is_prime, lane_type
from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.channels import channel_table
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.sim.composite import CompositeState, composite_stabilizers, composite_state
from qecsim_qudit.sim.prime import PrimeState, prime_stabilizers, prime_state
from qecsim_qudit.sim.qubit import qubit_state, stabilizer_vectors, table_bytes
from qecsim_qudit.sim.shot import Shot, State, measure_operator, run_once, run_repeatedly
from qecsim_qudit.sim.tape import is_event, linked, recorded_events
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_DIMENSION, MAX_QUDITS, MAX_SHOTS, MAX_TABLEAU_BYTES
from qecsim_qudit.support.rng import first_state, make_key, new_state

REVISION = 2  # rises whenever a seed gives other records, here or in the frames: see study/identity.py


def _state_bytes(n: int, q: int) -> int:
    if q == 2:
        return table_bytes(n)
    lanes = 2 * n if is_prime(q) else 4 * n
    return (2 * n + 1) * lanes * lane_type(q).itemsize


def _initial_state(n: int, q: int) -> State:
    if q == 2:
        return qubit_state(n)
    if is_prime(q):
        return prime_state(n, q)
    return composite_state(n, q)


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
        if _state_bytes(n, q) > MAX_TABLEAU_BYTES:
            raise InputError(
                f"a tableau of {n:,} qudits is over the limit of {MAX_TABLEAU_BYTES:,} bytes. "
                "compile_detector_sampler() needs no tableau."
            )
        self._state = _initial_state(n, q)
        self._shot = Shot(q=q, operator=np.zeros(2 * n + 1, np.int64), leaked=np.zeros(n, np.bool_), rng=new_state())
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
        if not self._fits(circuit):
            raise InputError(f"{circuit!r} does not fit {self.num_qudits} qudits of dimension {self.dimension}.")
        tape = linked(circuit.tape())
        noise = channel_table(circuit.channels)
        if not noisy:
            noise = noise._replace(prob=np.zeros_like(noise.prob), back=np.zeros_like(noise.back))
        events = np.count_nonzero(is_event(tape))
        values = np.zeros((shots, events), lane_type(self.dimension))
        steps = np.zeros_like(values)
        if shots == 1:
            quiet = not (noise.prob.any() or self._shot.leaked.any())  # then the noise need not even be compiled
            run_once(self._state, self._shot, tape, None if quiet else noise, values[0], steps[0])
        else:
            run_repeatedly(self._state, self._shot, self._saved_bytes(), tape, noise, values, steps)
        return values, steps == self.dimension

    def _fits(self, circuit: object) -> bool:
        if not isinstance(circuit, Circuit):
            return False
        return circuit.dimension == self.dimension and circuit.num_qudits <= self.num_qudits

    def _saved_bytes(self) -> tuple[tuple[Array, Array], ...]:
        """For each array that a shot changes, but for the random numbers: a view of its bytes, and a copy."""
        arrays = [part for part in self._state if isinstance(part, np.ndarray)]
        arrays.append(self._shot.leaked)
        views = [array.reshape(-1).view(np.uint8) for array in arrays]
        return tuple((view, view.copy()) for view in views)

    def run(self, circuit: Circuit) -> Array:
        """Apply the circuit, noise included, and return its measurement record."""
        values, _ = self.run_events(circuit)
        return values[0, recorded_events(circuit.tape())]

    def _pauli(self, pauli: PauliString | str) -> PauliString:
        """A user's Pauli string, read or checked."""
        if isinstance(pauli, str):
            return PauliString.parse(pauli, self.num_qudits, self.dimension)
        if not isinstance(pauli, PauliString) or (len(pauli.x), pauli.dimension) != (self.num_qudits, self.dimension):
            raise InputError(f"{pauli} is not on {self.num_qudits} qudits of dimension {self.dimension}.")
        return pauli

    def _measure(self, pauli: PauliString) -> tuple[int, int]:
        """The outcome, and the step between those that were possible."""
        if pauli.observable() != pauli:
            raise InputError(f"the eigenvalues of {pauli} are not powers of w. Measure {pauli.observable()} instead.")
        self._shot.operator[:] = (*pauli.x, *pauli.z, pauli.phase)
        outcome, step = measure_operator(self._state, self._shot)
        self._shot.operator[:] = 0
        return outcome, step

    def measure(self, pauli: PauliString | str) -> int:
        """Measure a Pauli string and collapse the state. The outcome j stands for the eigenvalue w^j."""
        outcome, _ = self._measure(self._pauli(pauli))
        return outcome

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
        phase = (2 * outcomes[0] + pauli.phase - observable.phase) % (2 * self.dimension)
        return cmath.exp(1j * cmath.pi * phase / self.dimension)

    def stabilizers(self) -> list[PauliString]:
        """Generators of the group that fixes the state: n of them, or up to 2n + 1 at a composite dimension."""
        if isinstance(self._state, PrimeState):
            return prime_stabilizers(self._state)
        if isinstance(self._state, CompositeState):
            return composite_stabilizers(self._state)
        paulis = []
        for vector in stabilizer_vectors(self._state):
            unsigned = PauliString.from_vector(vector, 2).observable()
            outcome, _ = self._measure(unsigned)  # it is certain, so the state stays as it is
            paulis.append(replace(unsigned, phase=unsigned.phase + 2 * outcome))
        return paulis

    def print_tableau(self) -> None:
        """Print the generators in sdim's layout, a column for each: phases, then powers of Z, then of X.

        A phase f stands for w^f at an odd dimension, and for w^(f/2) at an even one.
        """
        paulis = self.stabilizers()
        phase_unit = 2 if self.dimension % 2 else 1
        print("Phase Vector:", np.array([pauli.phase // phase_unit for pauli in paulis]), sep="\n")
        print("Z Block:", np.array([pauli.z for pauli in paulis]).T, sep="\n")
        print("X Block:", np.array([pauli.x for pauli in paulis]).T, sep="\n")

    def __repr__(self) -> str:
        return f"<Tableau: {self.num_qudits} qudits, dimension {self.dimension}>"

    def __str__(self) -> str:
        return "\n".join(map(str, self.stabilizers()))
