"""Measurement on a tableau with destabilizers, for prime q.

The table is laid out as in `circuit.action`: lanes 0..n-1 are destabilizers D_i and lanes n..2n-1 stabilizers S_i,
with commutator(D_i, S_j) = 1 if i = j and 0 otherwise. So a gate or a row operation is a few vector additions.

For q = 2 a generator with phase f is i^f X^x Z^z. For odd q it is w^((f + x.z)/2) X^x Z^z, where 1/2 is taken mod q:
in that form, multiplying commuting generators adds their phases, and every gate updates the phase linearly.
"""

from qecsim_qudit.algebra.modular import NARROW, add_lanes, add_multiple, inverse
from qecsim_qudit.circuit.gates import CLOCK, SHEAR, SHIFT
from qecsim_qudit.support.jit import Array, subroutine, wide
from qecsim_qudit.support.rng import below


@subroutine
def update_odd_phases(table: Array, n: int, lanes: int, q: int, primitive: int, a: int, k: int) -> None:
    """Update phases for the k-th power of a primitive, 0 <= k < q."""
    if primitive == SHEAR:
        add_multiple(table[2 * n], table[a], q - k, lanes, q)
    elif primitive in (SHIFT, CLOCK) and k:
        source, factor = (n + a, q - k) if primitive == SHIFT else (a, k)
        add_multiple(table[2 * n], table[source], 2 * factor % q, lanes, q)


@subroutine
def _known_outcome(table: Array, n: int, q: int, phase: int, powers: Array, chosen: Array) -> int:
    """The outcome for an operator that is the product of S_i^powers[i], up to its own phase."""
    count, total = 0, 0
    for i in range(n):
        if powers[i]:
            chosen[count] = n + i
            count += 1
            total = (total + powers[i] * table[2 * n, n + i]) % (4 if q == 2 else q)
    if q > 2:
        return (phase - total) % q * ((q + 1) // 2) % q
    for qudit in range(n if count > 1 else 0):  # moving each X past the Zs of earlier factors gives a sign
        z = 0
        for i in range(count):
            total += 2 * (z & table[qudit, chosen[i]])
            z ^= table[n + qudit, chosen[i]]
    return ((phase - total) & 3) >> 1


@subroutine
def _eliminate(table: Array, n: int, lanes: int, q: int, pivot: int, multiples: Array) -> None:
    """Multiply each generator r by the pivot generator to the power multiples[1, r], which is 0 for the pivot."""
    factors, phase = multiples[1], table[2 * n]
    if q == 2:
        for qudit in range(n):
            if table[qudit, pivot]:
                z = table[n + qudit]
                for r in range(lanes):
                    phase[r] ^= (z[r] & factors[r]) << 1
        added = phase[pivot]
        for r in range(lanes):
            phase[r] = (phase[r] + (added if factors[r] else 0)) & 3
    if q <= NARROW:
        for k in range(2, q):
            for r in range(lanes):
                multiples[k, r] = multiples[k - 1, r]
            add_lanes(multiples[k], factors, lanes, q)
    for row in range(2 * n + q % 2):
        k = wide(table[row, pivot])
        if k and q <= NARROW:
            add_lanes(table[row], multiples[k], lanes, q)
        elif k:
            add_multiple(table[row], factors, k, lanes, q)


@subroutine
def measure_prime(
    table: Array, lanes: int, q: int, operator: Array, scratch: Array, chosen: Array, state: Array
) -> tuple[int, int]:
    """Measure operator (x | z | phase), whose commutators with the generators are in scratch[0].

    Returns (outcome, step): the outcome is uniform over its class mod step, so step is q if it was certain, else 1.
    """
    n, commutators = len(table) // 2, scratch[0]
    phase = operator[2 * n]
    if q > 2:
        for qudit in range(n):
            if operator[qudit]:
                phase = (phase - operator[qudit] * operator[n + qudit]) % q
    pivot = n
    while pivot < 2 * n and commutators[pivot] == 0:
        pivot += 1
    if pivot == 2 * n:
        return _known_outcome(table, n, q, phase, commutators, chosen), q

    scale = inverse(wide(commutators[pivot]), q)
    scratch[1, :] = 0
    add_multiple(scratch[1], commutators, q - scale, lanes, q)
    scratch[1, pivot] = 0
    _eliminate(table, n, lanes, q, pivot, scratch)
    for row in range(2 * n):
        value = table[row, pivot]
        table[row, pivot - n] = value * scale % q if value else 0
        table[row, pivot] = operator[row]
    outcome = below(state, q)
    table[2 * n, pivot] = (phase - 2 * outcome) % (4 if q == 2 else q)
    return outcome, 1
