"""The kernels that run a tape on a stabilizer state, one shot at a time.

Qubits, odd primes and composite dimensions each have a state of their own, and only the one in use is compiled.
A leaked qudit stays in the state, and gets a uniform Pauli whenever it could matter, which traces it out.
"""

from typing import NamedTuple

from qecsim_qudit.circuit.channels import ChannelTable, draw_fault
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
from qecsim_qudit.circuit.listing import ARGUMENT, FIRST, PRIMITIVE, SECOND
from qecsim_qudit.sim.composite import CompositeState, apply_composite, measure_composite
from qecsim_qudit.sim.prime import PrimeState, apply_prime, measure_prime
from qecsim_qudit.sim.qubit import QubitState, apply_qubit, measure_qubit
from qecsim_qudit.support.jit import Array, by_type, inline, kernel, subroutine, wide
from qecsim_qudit.support.rng import below, uniform

State = QubitState | PrimeState | CompositeState

# apply(state, primitive, qudit, second qudit, power)
apply = by_type({QubitState: apply_qubit, PrimeState: apply_prime, CompositeState: apply_composite})

# measure(state, slot, operator (x | z | phase), rng) gives the outcome, and the step between those that were possible:
# q if it was certain. If the operator has one nonzero entry, `slot` says which; else it is -1.
measure = by_type({QubitState: measure_qubit, PrimeState: measure_prime, CompositeState: measure_composite})


class Shot(NamedTuple):
    """What a run needs beside the stabilizer state."""

    q: int
    operator: Array  # (2n + 1,): zero between measurements
    leaked: Array  # (n,)
    rng: Array


@kernel
def measure_operator(state: State, shot: Shot) -> tuple[int, int]:
    """`measure`, for the Pauli in shot.operator."""
    return measure(state, -1, shot.operator, shot.rng)


@subroutine
def _apply_pauli(state: State, qudit: int, x: int, z: int) -> None:
    if x:
        apply(state, SHIFT, qudit, qudit, x)
    if z:
        apply(state, CLOCK, qudit, qudit, z)


@subroutine
def _scramble(state: State, shot: Shot, qudit: int) -> None:
    """Give a qudit a uniform Pauli."""
    x = below(shot.rng, shot.q)
    z = below(shot.rng, shot.q)
    _apply_pauli(state, qudit, x, z)


@inline
def _fires(shot: Shot, noise: ChannelTable, row: Array) -> bool:
    """Draw whether the channel of a row of the tape fires. At a LEAK, a leaked qudit can only return."""
    may_return = row[PRIMITIVE] == LEAK and shot.leaked[row[FIRST]]
    probabilities = noise.back if may_return else noise.prob
    return uniform(shot.rng) < probabilities[row[ARGUMENT]]


@subroutine
def _apply_fault(state: State, shot: Shot, noise: ChannelTable, row: Array) -> None:
    """Do to the qudits what a channel that fired does. That of a record alone does nothing to them."""
    primitive = row[PRIMITIVE]
    qudit = wide(row[FIRST])
    channel = row[ARGUMENT]
    if primitive == LEAK:
        shot.leaked[qudit] = not shot.leaked[qudit]
        _scramble(state, shot, qudit)
    elif primitive == NOISE or primitive == ERASE:  # noqa: SIM109
        x, z, second_x, second_z = draw_fault(shot.rng, noise, channel, shot.q)
        if noise.first[channel]:  # the one generator of a phase error is Z
            x, z = z, x
        _apply_pauli(state, qudit, x, z)
        if row[SECOND] >= 0:
            _apply_pauli(state, wide(row[SECOND]), second_x, second_z)


@kernel
def run_once(state: State, shot: Shot, tape: Array, noise: ChannelTable | None, values: Array, steps: Array) -> None:
    """Run a linked tape. values and steps (events,) get what `measure` gives. Without noise, nothing is leaked."""
    n = len(shot.leaked)
    q = shot.q
    event = 0
    for index in range(len(tape)):
        row = tape[index]
        primitive = wide(row[PRIMITIVE])
        a = wide(row[FIRST])
        b = wide(row[SECOND])
        argument = wide(row[ARGUMENT])

        if primitive <= MULTIPLY:  # a unitary
            apply(state, primitive, a, b, argument)
            if noise is not None and b >= 0 and (shot.leaked[a] or shot.leaked[b]):
                _scramble(state, shot, a)
                _scramble(state, shot, b)

        elif primitive <= RESET:  # a measurement, or a reset, which measures Z first
            if noise is not None and shot.leaked[a]:
                _scramble(state, shot, a)
            slot = a if primitive == MEASURE_X else n + a
            power_of_z = -b  # see `circuit.lowering`
            shot.operator[slot] = q - 1 if primitive == MEASURE_X else power_of_z  # X^-1 H|j> = w^j H|j>
            outcome, step = measure(state, slot, shot.operator, shot.rng)
            shot.operator[slot] = 0
            steps[event] = 1 if shot.leaked[a] else step
            if primitive == RESET:
                apply(state, SHIFT, a, a, -outcome % q)
                shot.leaked[a] = False
            elif noise is not None and argument >= 0 and _fires(shot, noise, row):
                readout_error = 1 + below(shot.rng, q - 1)
                outcome = (outcome + readout_error) % q
            values[event] = outcome
            event += 1

        elif primitive == FEED_X or primitive == FEED_Z:  # noqa: SIM109
            pauli = SHIFT if primitive == FEED_X else CLOCK
            apply(state, pauli, a, a, argument * values[b] % q)  # b is the event that controls it

        elif primitive == NOISE or ERASE <= primitive <= MEASURE_LEAK:
            fired = False
            if noise is not None and argument >= 0 and _fires(shot, noise, row):
                fired = True
                _apply_fault(state, shot, noise, row)
            if primitive == ERASE or primitive == MEASURE_LEAK:  # noqa: SIM109
                without_noise = primitive == MEASURE_LEAK and shot.leaked[a]
                values[event] = without_noise != fired
                steps[event] = q
                event += 1


@kernel
def run_repeatedly(
    state: State,
    shot: Shot,
    saved: tuple[tuple[Array, Array], ...],
    tape: Array,
    noise: ChannelTable,
    values: Array,
    steps: Array,
) -> None:
    """`run_once` for each row of values and steps (shots, events), each time from the same state.

    `saved` pairs the bytes of each of the state's arrays with a copy of them to start from.
    """
    for index in range(len(values)):
        for current, initial in saved:
            for i in range(len(current)):
                current[i] = initial[i]
        run_once(state, shot, tape, noise, values[index], steps[index])
