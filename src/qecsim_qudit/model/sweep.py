"""The kernels that build the error model, in one backward sweep.

Going backward, each qudit carries two sparse vectors over the targets (detectors, then observables): how an X fault
and a Z fault at this point would shift them. The vectors live in an arena that only grows, so a noise site just notes
where the current ones are. Z after a reset or a Z measurement does nothing to the state: a target that responds to it
is not deterministic. Each record has such a vector too, to which a gate under its control adds its own.
"""

from qecsim_qudit.algebra.modular import inverse
from qecsim_qudit.circuit.channels import ChannelTable
from qecsim_qudit.circuit.gates import (
    CONTROLLED_Z,
    ERASE,
    FEED_X,
    FEED_Z,
    FOURIER,
    INCLUDE_X,
    MEASURE_X,
    MULTIPLY,
    NOISE,
    RESET,
    SHEAR,
    SUM,
    SWAP,
)
from qecsim_qudit.support.jit import Array, inline, kernel, subroutine, wide

DONE, FULL, RANDOM = range(3)  # how a sweep ends
_END = 2**31 - 1  # after every target


@subroutine
def _combine(arena: Array, used: int, spans: Array, row: int, j: int, start: int, stop: int, k: int, q: int) -> int:
    """Vector `row` = j * itself + k * arena[start:stop]. Returns the new end of the arena, or more if it is full.

    arena (capacity, 2) holds pairs (target, value), and spans (vectors, 2) the stretch of each vector, in which the
    targets rise.
    """
    low = spans[row, 0]
    high = spans[row, 1]
    if (start == stop and j == 1) or used > len(arena):
        return used
    if low == high and k == 1:  # it can share the other's entries
        spans[row, 0] = start
        spans[row, 1] = stop
        return used
    if used + high - low + stop - start > len(arena):
        return len(arena) + 1
    spans[row, 0] = used
    while low < high or start < stop:
        own_target = arena[low, 0] if low < high else _END
        other_target = arena[start, 0] if start < stop else _END
        target = min(own_target, other_target)
        value = 0
        if own_target == target:
            value += j * arena[low, 1]
            low += 1
        if other_target == target:
            value += k * arena[start, 1]
            start += 1
        if value % q:
            arena[used, 0] = target
            arena[used, 1] = value % q
            used += 1
    spans[row, 1] = used
    return used


@inline
def _add(arena: Array, used: int, spans: Array, row: int, source: int, k: int, q: int) -> int:
    """Vector `row` += k * vector `source`."""
    return _combine(arena, used, spans, row, 1, spans[source, 0], spans[source, 1], k, q)


@inline
def _scale(arena: Array, used: int, spans: Array, row: int, k: int, q: int) -> int:
    return _combine(arena, used, spans, row, k, used, used, k, q)


@inline
def _swap(spans: Array, a: int, b: int) -> None:
    for end in range(2):
        held = spans[a, end]
        spans[a, end] = spans[b, end]
        spans[b, end] = held


@subroutine
def _undo(arena: Array, used: int, spans: Array, n: int, primitive: int, a: int, b: int, k: int, q: int) -> int:
    """Move the responses from after a gate to before it: a fault before acts as its conjugate after."""
    if primitive == SUM:
        used = _add(arena, used, spans, a, b, k, q)
        return _add(arena, used, spans, n + b, n + a, q - k, q)
    if primitive == CONTROLLED_Z:
        used = _add(arena, used, spans, a, n + b, k, q)
        return _add(arena, used, spans, b, n + a, k, q)
    if primitive == SHEAR:
        return _add(arena, used, spans, a, n + a, k, q)
    if primitive == FOURIER:
        _swap(spans, a, n + a)
        return _scale(arena, used, spans, n + a if k == 1 else a, q - 1, q)
    if primitive == MULTIPLY:
        used = _scale(arena, used, spans, a, k, q)
        return _scale(arena, used, spans, n + a, inverse(k, q), q)
    if primitive == SWAP:
        _swap(spans, a, b)
        _swap(spans, n + a, n + b)
    return used


@inline
def _first_shifted(arena: Array, spans: Array, row: int, power: int, q: int) -> int:
    """The first target that this power of a vector's fault shifts, or -1."""
    for entry in range(spans[row, 0], spans[row, 1]):
        if power * arena[entry, 1] % q:
            return wide(arena[entry, 0])
    return -1


@inline
def _note(sites: Array, site: int, generator: int, spans: Array, row: int) -> None:
    sites[site, generator, 0] = spans[row, 0]
    sites[site, generator, 1] = spans[row, 1]


@kernel
def sweep(
    tape: Array, noise: ChannelTable, counts: tuple[int, int, int], arena: Array, spans: Array, sites: Array, q: int
) -> tuple[int, int, int, int]:
    """Fill sites (S, 4, 2) with the arena span of each generator's response.

    counts is the qudits, the records, and the arena in use. spans has the X and Z of each qudit, which start empty,
    each record, then each observable alone. Returns a status and, for RANDOM, the target with the row of the tape (-1
    for the start) and the qudit that make it random.
    """
    n, records, used = counts
    site = len(sites)
    first_observable = 2 * n + records
    record = first_observable  # the vector of the earliest record that the sweep has passed
    for row in range(len(tape) - 1, -1, -1):
        primitive = wide(tape[row, 0])
        a = wide(tape[row, 1])
        b = wide(tape[row, 2])
        argument = wide(tape[row, 3])
        if primitive <= MULTIPLY:
            used = _undo(arena, used, spans, n, primitive, a, b, argument % q, q)
        elif primitive == NOISE or primitive == ERASE:  # noqa: SIM109
            site -= 1
            if primitive == ERASE:
                record -= 1
            generators = (a, n + a, record if primitive == ERASE else b, n + b)
            for i in range(noise.generators[argument]):
                _note(sites, site, i, spans, generators[noise.first[argument] + i])
        elif primitive == FEED_X or primitive == FEED_Z:  # noqa: SIM109
            pauli = a if primitive == FEED_X else n + a
            power = 1 if argument > 0 else q - 1
            used = _add(arena, used, spans, record - abs(argument), pauli, power, q)
        elif primitive >= INCLUDE_X:
            seen = n + a if primitive == INCLUDE_X else a
            used = _add(arena, used, spans, seen, first_observable + argument, 1, q)
        elif primitive <= RESET:
            seen = n + a if primitive == MEASURE_X else a
            gauge = a if primitive == MEASURE_X else n + a
            power = -b  # of the Pauli that is measured
            target = _first_shifted(arena, spans, gauge, power, q)
            if target >= 0:
                return RANDOM, target, row, a
            if primitive == RESET:
                spans[a, 1] = spans[a, 0]
                continue
            record -= 1
            used = _add(arena, used, spans, seen, record, power, q)
            if argument >= 0:
                site -= 1
                _note(sites, site, 0, spans, record)
        if used > len(arena):
            return FULL, 0, 0, 0
    for qudit in range(n):
        target = _first_shifted(arena, spans, n + qudit, 1, q)
        if target >= 0:
            return RANDOM, target, -1, qudit
    return DONE, 0, 0, 0


@inline
def _next_target(arena: Array, sites: Array, site: int, generator: int) -> int:
    start = sites[site, generator, 0]
    return wide(arena[start, 0]) if start < sites[site, generator, 1] else _END


@kernel
def merge(arena: Array, sites: Array, starts: Array, targets: Array, responses: Array) -> None:
    """Merge each site's four vectors over their joint support, consuming the spans in `sites`."""
    entry = 0
    for site in range(len(sites)):
        while True:
            target = _END
            for i in range(4):
                target = min(target, _next_target(arena, sites, site, i))
            if target == _END:
                break
            targets[entry] = target
            for i in range(4):
                if _next_target(arena, sites, site, i) == target:
                    responses[entry, i] = arena[sites[site, i, 0], 1]
                    sites[site, i, 0] += 1
            entry += 1
        starts[site + 1] = entry
