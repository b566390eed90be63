"""Building the error model in one backward sweep.

Going backward, each qudit carries two sparse vectors over the targets (detectors, then observables): how an X fault
and a Z fault at this point would shift them. The vectors live in an arena that only grows, so a noise site just notes
where the current ones are. Z after a reset or a Z measurement does nothing to the state: a target that responds to it
is not deterministic. Each record has such a vector too, to which a gate under its control adds its own.
"""

import numpy as np

from qecsim_qudit.algebra.modular import inverse
from qecsim_qudit.circuit.channels import ChannelTable, channel_table
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import (
    CONTROLLED_Z,
    ERASE,
    FEED_X,
    FEED_Z,
    FOURIER,
    INCLUDE_X,
    LEAK,
    MEASURE_LEAK,
    MEASURE_X,
    MULTIPLY,
    NOISE,
    RESET,
    SHEAR,
    SUM,
    SWAP,
)
from qecsim_qudit.circuit.listing import noisy_rows
from qecsim_qudit.circuit.lowering import lower
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.leakage import without_leakage
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array, inline, kernel, subroutine, wide
from qecsim_qudit.support.limits import MAX_MODEL_ENTRIES

_DONE, _FULL, _RANDOM = range(3)
_END = 2**31 - 1


@subroutine
def _combine(arena: Array, used: int, spans: Array, row: int, j: int, start: int, stop: int, k: int, q: int) -> int:
    """Vector `row` = j * itself + k * arena[start:stop]. Returns the new end of the arena, or more if it is full."""
    low, high = spans[row, 0], spans[row, 1]
    if (start == stop and j == 1) or used > len(arena):
        return used
    if low == high and k == 1:
        spans[row, 0], spans[row, 1] = start, stop
        return used
    if used + high - low + stop - start > len(arena):
        return len(arena) + 1
    spans[row, 0] = used
    while low < high or start < stop:
        target = min(arena[low, 0] if low < high else _END, arena[start, 0] if start < stop else _END)
        value = 0
        if low < high and arena[low, 0] == target:
            value += j * arena[low, 1]
            low += 1
        if start < stop and arena[start, 0] == target:
            value += k * arena[start, 1]
            start += 1
        if value % q:
            arena[used, 0], arena[used, 1] = target, value % q
            used += 1
    spans[row, 1] = used
    return used


@inline
def _add(arena: Array, used: int, spans: Array, row: int, source: int, k: int, q: int) -> int:
    return _combine(arena, used, spans, row, 1, spans[source, 0], spans[source, 1], k, q)


@inline
def _scale(arena: Array, used: int, spans: Array, row: int, k: int, q: int) -> int:
    return _combine(arena, used, spans, row, k, used, used, k, q)


@inline
def _swap(spans: Array, a: int, b: int) -> None:
    for i in range(2):
        spans[a, i], spans[b, i] = spans[b, i], spans[a, i]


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


@kernel
def _sweep(
    tape: Array, noise: ChannelTable, counts: tuple[int, int, int], arena: Array, spans: Array, sites: Array, q: int
) -> tuple[int, int, int, int]:
    """Fill sites (S, 4, 2) with the arena span of each generator's response.

    counts is the qudits, the records, and the arena in use. spans has the X and Z of each qudit, which start empty,
    each record, then each observable alone. Returns a status and, for _RANDOM, the target with the operation (-1 for
    the start) and the qudit that make it random.
    """
    n, used, site = counts[0], counts[2], len(sites)
    record = observables = 2 * n + counts[1]
    for row in range(len(tape) - 1, -1, -1):
        primitive, a, b = wide(tape[row, 0]), wide(tape[row, 1]), wide(tape[row, 2])
        argument = wide(tape[row, 3])
        if primitive <= MULTIPLY:
            used = _undo(arena, used, spans, n, primitive, a, b, argument % q, q)
        elif primitive == NOISE or primitive == ERASE:  # noqa: SIM109
            site, record = site - 1, record - (primitive == ERASE)
            for i in range(noise.generators[argument]):
                source = (a, n + a, record if primitive == ERASE else b, n + b)[noise.first[argument] + i]
                sites[site, i, 0], sites[site, i, 1] = spans[source, 0], spans[source, 1]
        elif primitive == FEED_X or primitive == FEED_Z:  # noqa: SIM109
            source = a if primitive == FEED_X else n + a
            used = _add(arena, used, spans, record - abs(argument), source, 1 if argument > 0 else q - 1, q)
        elif primitive >= INCLUDE_X:
            used = _add(arena, used, spans, n + a if primitive == INCLUDE_X else a, observables + argument, 1, q)
        elif primitive <= RESET:
            seen, gauge = (n + a, a) if primitive == MEASURE_X else (a, n + a)
            if spans[gauge, 0] < spans[gauge, 1]:
                return _RANDOM, arena[spans[gauge, 0], 0], row, a
            if primitive == RESET:
                spans[a, 1] = spans[a, 0]
                continue
            record -= 1
            used = _add(arena, used, spans, seen, record, 1, q)
            if argument >= 0:
                site -= 1
                sites[site, 0, 0], sites[site, 0, 1] = spans[record, 0], spans[record, 1]
        if used > len(arena):
            return _FULL, 0, 0, 0
    for qudit in range(n):
        if spans[n + qudit, 0] < spans[n + qudit, 1]:
            return _RANDOM, arena[spans[n + qudit, 0], 0], -1, qudit
    return _DONE, 0, 0, 0


@kernel
def _merge(arena: Array, sites: Array, starts: Array, targets: Array, responses: Array) -> None:
    """Merge each site's four vectors over their joint support, consuming the spans in `sites`."""
    entry = 0
    for site in range(len(sites)):
        while True:
            target = _END
            for i in range(4):
                if sites[site, i, 0] < sites[site, i, 1]:
                    target = min(target, arena[sites[site, i, 0], 0])
            if target == _END:
                break
            targets[entry] = target
            for i in range(4):
                if sites[site, i, 0] < sites[site, i, 1] and arena[sites[site, i, 0], 0] == target:
                    responses[entry, i] = arena[sites[site, i, 0], 1]
                    sites[site, i, 0] += 1
            entry += 1
        starts[site + 1] = entry


def _not_deterministic(circuit: Circuit, target: int, row: int, qudit: int) -> InputError:
    is_detector = target < circuit.num_detectors
    name, index = ("DETECTOR", target) if is_detector else ("LOGICAL_OBSERVABLE", target - circuit.num_detectors)
    operations = circuit.operations
    position = [i for i, operation in enumerate(operations) if operation.name == name][index]
    cause = f"the start of qudit {qudit} in |0>" if row < 0 else f"operation {row} ({operations[row]})"
    return InputError(
        f"{name} {index} (operation {position}, {operations[position].params['expr']}) is not deterministic: it does "
        f"not commute with {cause}. Check its signs, and that it includes the earlier record to compare with."
    )


def _previous_detectors(circuit: Circuit) -> Array:
    """For each detector, the earlier one whose latest record it subtracts from its own, or -1."""
    by_latest: dict[int, int] = {}
    previous, detectors = np.full(circuit.num_detectors, -1), circuit.detectors
    for index, parity in enumerate(detectors):
        terms = parity.terms
        if len(terms) == 2 and terms[1][0] in by_latest:
            earlier = by_latest[terms[1][0]]
            if terms[0][1] == detectors[earlier].terms[0][1] == circuit.dimension - terms[1][1]:
                previous[index] = earlier
        if terms:
            by_latest[terms[0][0]] = index
    return previous


def build_error_model(circuit: Circuit) -> ErrorModel:
    tape, instructions = lower(circuit._listing)
    channels, n = list(circuit.channels), circuit.num_qudits
    if (tape[tape[:, 0] >= INCLUDE_X, 3] >= circuit.num_observables).any():
        raise InputError(f"an INCLUDE names an observable beyond the circuit's {circuit.num_observables}. Add it.")
    leaks = any(channels[index].prob for index in np.unique(tape[tape[:, 0] == LEAK, 3]).tolist())
    rewritten = without_leakage(circuit) if np.isin(tape[:, 0], (LEAK, MEASURE_LEAK)).any() else None
    if rewritten:
        tape, channels = rewritten.tape, rewritten.channels
    origins, noise = instructions[rewritten.origins] if rewritten else instructions, channel_table(channels)
    parities, records = circuit.detectors + circuit.observables, circuit.num_measurements
    uses = [(record, target, value) for target, parity in enumerate(parities) for record, value in parity.terms]
    uses += [(records + index, circuit.num_detectors + index, 1) for index in range(circuit.num_observables)]
    feeds = np.array(sorted(uses), np.int64).reshape(-1, 3)
    ends = np.searchsorted(feeds[:, 0], np.arange(records + circuit.num_observables + 1))
    rows = np.flatnonzero(noisy_rows(tape))

    status, capacity = _FULL, len(feeds) + 8 * len(tape)
    while status == _FULL:
        arena, sites = np.empty((capacity, 2), np.int32), np.zeros((len(rows), 4, 2), np.int64)
        arena[: len(feeds)] = feeds[:, 1:]
        spans = np.vstack([np.zeros((2 * n, 2), np.int64), np.column_stack([ends[:-1], ends[1:]])])
        counts = (n, records, len(feeds))
        status, target, row, qudit = _sweep(tape, noise, counts, arena, spans, sites, circuit.dimension)
        entries = int((sites[:, :, 1] - sites[:, :, 0]).sum())
        if entries > MAX_MODEL_ENTRIES or (status == _FULL and capacity >= MAX_MODEL_ENTRIES):
            raise InputError(
                f"the error model is over the limit of {MAX_MODEL_ENTRIES:,} entries. "
                "Detectors that compare consecutive rounds keep it small."
            )
        capacity = min(4 * capacity, MAX_MODEL_ENTRIES)
    if status == _RANDOM:
        raise _not_deterministic(circuit, target, int(origins[row]) if row >= 0 else row, qudit)

    starts = np.zeros(len(rows) + 1, np.int64)
    targets, responses = np.empty(entries, np.int32), np.zeros((entries, 4), np.int32)
    _merge(arena, sites, starts, targets, responses)
    return ErrorModel(
        dimension=circuit.dimension,
        num_detectors=circuit.num_detectors,
        num_observables=circuit.num_observables,
        channels=tuple(channels),
        site_channels=tape[rows, 3].astype(np.int64),
        starts=starts,
        targets=targets[: starts[-1]].copy(),
        responses=responses[: starts[-1]].copy(),
        site_operations=origins[rows],
        site_qudits=np.where(np.isin(tape[rows, :1], (NOISE, ERASE)), tape[rows, 1:3], -1),
        previous_detectors=_previous_detectors(circuit),
        site_heralds=rewritten.heralds[rows] if rewritten and leaks else None,
        site_chances=rewritten.chances[rows] if rewritten and leaks else None,
        approximate=leaks,
    )
