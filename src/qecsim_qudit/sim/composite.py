"""Measurement on a stabilizer state of composite dimension d.

Z_d is no field, so a state may need up to 2n generators and has no destabilizers. The table, laid out as in
`circuit.action`, holds `count` generators w^(f/2) X^x Z^z. Euclid's algorithm takes the place of division.

To measure O: let g be the gcd of d and O's commutators with the generators. Then O^(d/g) is the first power of O in
the stabilizer group. Its eigenvalue fixes the outcome mod g, and the d/g outcomes of that class are equally likely.
"""

from qecsim_qudit.algebra.modular import gcd, inverse
from qecsim_qudit.support.jit import Array, subroutine, wide
from qecsim_qudit.support.rng import below


@subroutine
def _multiply(table: Array, d: int, target: int, source: int, k: int) -> None:
    """Generator target *= source^k, for 0 <= k < d; (X^x Z^z)^k = w^(k(k-1)/2 x.z) X^kx Z^kz."""
    n = len(table) // 2
    own, cross = 0, 0
    for qudit in range(n):
        x, z = table[qudit, source], table[n + qudit, source]
        if x:
            own += x * z
            cross += x * table[n + qudit, target]
            if d >= 1 << 15:
                own, cross = own % d, cross % d
            table[qudit, target] = (table[qudit, target] + k * x) % d
        if z:
            table[n + qudit, target] = (table[n + qudit, target] + k * z) % d
    reordering = (k * (k - 1) // 2 % d * (own % d) + k * (cross % d)) % d
    table[2 * n, target] = (table[2 * n, target] + k * table[2 * n, source] % (2 * d) + 2 * reordering) % (2 * d)


@subroutine
def _swap(table: Array, a: int, b: int) -> None:
    for row in range(len(table) if a != b else 0):
        table[row, a], table[row, b] = table[row, b], table[row, a]


@subroutine
def _power(table: Array, d: int, target: int, source: int, k: int) -> bool:
    """Generator target = source^k. Returns whether that is more than a phase."""
    for row in range(len(table)):
        table[row, target] = 0
    _multiply(table, d, target, source, k % d)
    nonzero = 0
    for row in range(len(table) - 1):
        nonzero |= table[row, target]
    return nonzero != 0


@subroutine
def _gather(table: Array, d: int, values: Array, start: int, stop: int) -> tuple[int, int]:
    """Combine generators start..stop-1 until one at most has a nonzero value. Returns it, or -1, and that value.

    `values` is a linear function of the generators. It may be a row of the table, so it is only read.
    """
    pivot, held = -1, 0
    for lane in range(stop - 1, start - 1, -1):
        other, value = lane, wide(values[lane])
        while value:
            if held:
                k = value // held
                if k:
                    _multiply(table, d, other, pivot, d - k)
                value -= k * held
            if value:
                pivot, other, held, value = other, pivot, value, held
    return pivot, held


@subroutine
def _eigenvalue(table: Array, d: int, count: int, probe: int) -> tuple[int, int]:
    """Bring the generators to Howell form, dividing them out of lane `probe`, which is in their group up to a phase.

    Returns e such that the probe has the eigenvalue w^e, and the new count, which is at most 2n.
    """
    done = 0
    for row in range(len(table) - 1):
        pivot, value = _gather(table, d, table[row], done, count)
        if pivot < 0:
            continue
        _swap(table, done, pivot)
        g = gcd(value, d)
        # This power of the pivot vanishes in the row, and may be needed to clear later rows.
        if g > 1 and _power(table, d, count, done, d // g):
            count += 1
        if table[row, probe]:
            k = table[row, probe] // g * inverse(value // g, d // g) % (d // g)
            _multiply(table, d, probe, done, d - k)
        done += 1
    return table[len(table) - 1, probe] // 2, done


@subroutine
def measure_composite(
    table: Array, count: int, d: int, operator: Array, commutators: Array, state: Array
) -> tuple[int, int, int]:
    """Measure operator (x | z | phase). The table has 4n + 4 lanes or more; the last two are scratch.

    Returns (outcome, step, new count). The outcome is uniform over its class mod step.
    """
    n, held, probe = len(table) // 2, table.shape[1] - 1, table.shape[1] - 2
    pivot, value = _gather(table, d, commutators, 0, count)
    step = gcd(value, d)
    if pivot >= 0 and step > 1:  # keep the power of the pivot that commutes with the operator
        _power(table, d, probe, pivot, d // step)
        _swap(table, probe, pivot)
    for row in range(2 * n + 1):
        table[row, held] = operator[row]
    outcome = step * below(state, d // step)
    if step > 1:
        _power(table, d, probe, held, d // step)
        exponent, count = _eigenvalue(table, d, count, probe)
        outcome += exponent // (d // step)
        pivot = count
        count += 1 if step < d else 0
    if step < d:
        table[2 * n, held] = (operator[2 * n] - 2 * outcome) % (2 * d)
        _swap(table, pivot, held)
    return outcome, step, count
