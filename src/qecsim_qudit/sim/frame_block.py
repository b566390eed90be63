"""The kernel that carries one block of Pauli frames through a tape, a shot in each lane. `sim.frames` has the idea.

As in `model.sampler`, the noise sites of all lanes lie end to end, and one exponential step leads to the next fault.
"""

from typing import NamedTuple

import numpy as np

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
)
from qecsim_qudit.circuit.listing import ARGUMENT, FIRST, PRIMITIVE, SECOND
from qecsim_qudit.sim.lanes import add_row, conjugate_lanes, fill_row, next_nonzero
from qecsim_qudit.support.jit import Array, kernel, pasted, subroutine, wide
from qecsim_qudit.support.rng import below, exponential, fill_digits, start_stream, uniform
from qecsim_qudit.support.simd import TILE, transpose_tile

BAND = 256  # events that are written out together
_RETURNED = 2  # in `leaked`, during one LEAK: the qudit has just come back, so it cannot leak here


class Program(NamedTuple):
    """A circuit as the kernel reads it."""

    tape: Array  # linked
    noise: ChannelTable
    lengths: Array  # (channels,) -log(1 - p)
    reference: Array  # (events,) one noiseless shot
    q: int
    resets: bool  # whether a reset is an event
    keeps_all: bool  # whether records are read again, so that `records` has to hold them all


class Work(NamedTuple):
    """The arrays that one thread works in."""

    frames: Array  # (2n, lanes): X exponents, then Z exponents
    records: Array  # (BAND or events + 1, lanes); each row is a *slot* for one event
    owed: Array  # (2n,): rows of frames that are due fresh random digits before their next use
    words: Array  # scratch for `fill_digits`
    rng: Array


@subroutine
def _settle(work: Work, qudit: int, lanes: int, q: int) -> None:
    """Draw the digits that a qudit is owed. Waiting until they are used saves most of them."""
    n = len(work.owed) // 2
    for row in range(qudit, 2 * n, n):
        if work.owed[row]:
            fill_digits(work.rng, work.frames[row], lanes, q, work.words)
            work.owed[row] = False


@pasted
def _add_faults(program: Program, work: Work, row: Array, slot: int, lanes: int, gap: float) -> float:
    """Add the faults of one site, of which the first lies `gap` ahead. Returns the gap past the site's end."""
    primitive = row[PRIMITIVE]
    channel = row[ARGUMENT]
    noise = program.noise
    length = program.lengths[channel]
    n = len(work.owed) // 2
    modulus = 2 if primitive == MEASURE_LEAK else program.q
    lane = 0
    while gap < (lanes - lane) * length:
        lane = min(lanes - 1, lane + wide(gap / length))
        fault = (1, 0, 0, 0) if primitive == MEASURE_LEAK else draw_fault(work.rng, noise, channel, program.q)
        for generator in range(noise.generators[channel]):
            position = noise.first[channel] + generator  # in (x, z, second x, second z)
            if primitive == NOISE or (primitive == ERASE and position < 2):
                qudit = row[FIRST] if position < 2 else row[SECOND]
                target = work.frames[qudit + n * (position & 1)]  # a row that is owed digits absorbs it
            else:
                target = work.records[slot]
            total = target[lane] + fault[generator]
            target[lane] = total - modulus if total >= modulus else total
        lane += 1
        gap = exponential(work.rng)
    return gap - (lanes - lane) * length


@subroutine
def _scramble(work: Work, leaked: Array, source: int, qudit: int, lanes: int, q: int) -> None:
    """Give a qudit a uniform Pauli in the lanes where the qudit `source` is leaked."""
    n = len(leaked)
    lane = next_nonzero(leaked, source, 0, lanes)
    while lane < lanes:
        for row in range(qudit, 2 * n, n):
            work.frames[row, lane] = below(work.rng, q)
        lane = next_nonzero(leaked, source, lane + 1, lanes)


@subroutine
def _leak(program: Program, work: Work, leaked: Array, qudit: int, channel: int, lanes: int) -> None:
    """A qudit that returns comes back scrambled. While it is away, nothing reads its frame unscrambled."""
    return_probability = program.noise.back[channel]
    if return_probability:
        _scramble(work, leaked, qudit, qudit, lanes, program.q)
        lane = next_nonzero(leaked, qudit, 0, lanes)
        while lane < lanes:
            if uniform(work.rng) < return_probability:
                leaked[qudit, lane] = _RETURNED
            lane = next_nonzero(leaked, qudit, lane + 1, lanes)

    length = program.lengths[channel]
    place = exponential(work.rng) / length
    while place < lanes:
        lane = wide(place)
        leaked[qudit, lane] = max(1, leaked[qudit, lane])
        place = lane + 1 + exponential(work.rng) / length

    if return_probability:
        for lane in range(lanes):
            leaked[qudit, lane] &= 1  # _RETURNED becomes 0


@pasted
def _write_out(out: Array, first: int, records: Array, slot: int, count: int) -> None:
    """Copy `count` rows of records from `slot` on to the columns of out (shots, events) from `first` on."""
    shots, events = out.shape
    if count >= TILE:
        tiled_shots = shots // TILE * TILE
    elif count == events and len(records) >= TILE:
        # A shot is shorter than a tile, and spills into those that are written next. So the last get no tiles.
        tiled_shots = max(0, shots - TILE) // TILE * TILE
    else:
        tiled_shots = 0
    for lane in range(0, tiled_shots, TILE):
        for start in range(0, count, TILE):
            event = max(0, min(start, count - TILE))  # the last tile overlaps the one before
            transpose_tile(out, lane, first + event, records, slot + event, lane)
    for lane in range(tiled_shots, shots):
        for event in range(count):
            out[lane, first + event] = records[slot + event, lane]


@pasted
def _feed(program: Program, work: Work, row: Array, lanes: int) -> None:
    """The reference had its own record's power of the Pauli, so the frames get the difference."""
    n = len(work.owed) // 2
    target = row[FIRST] + n if row[PRIMITIVE] == FEED_Z else row[FIRST]
    control = row[SECOND]
    spare = len(work.records) - 1
    # The spare slot gets reference - record, so the power +1 subtracts it.
    fill_row(work.records, spare, lanes, program.reference[control])
    add_row(work.records, spare, work.records, control, lanes, program.q, True)
    add_row(work.frames, target, work.records, spare, lanes, program.q, row[ARGUMENT] > 0)


@pasted
def _measure_power(work: Work, qudit: int, power: int, slot: int, reference: int, lanes: int, q: int) -> None:
    """Measure Z^power, which divides q. Only multiples of that operator become random in the frames."""
    n = len(work.owed) // 2
    fill_digits(work.rng, work.records[slot], lanes, q, work.words)
    for lane in range(lanes):
        work.frames[n + qudit, lane] = (work.frames[n + qudit, lane] + power * work.records[slot, lane]) % q
        work.records[slot, lane] = (reference + power * work.frames[qudit, lane]) % q


@kernel
def sample_block(out: Array, program: Program, work: Work, leaked: Array | None, key: Array, block: int) -> None:
    """Fill out (shots, events) with one block. leaked (n, lanes) is given if qudits can leak."""
    frames = work.frames
    records = work.records
    owed = work.owed
    q = program.q
    n = len(frames) // 2
    lanes, events = out.shape
    start_stream(work.rng, key, block)
    for qudit in range(n):  # no X, and a random Z
        fill_row(frames, qudit, lanes, 0)
        owed[qudit] = False
        owed[n + qudit] = True
        if leaked is not None:
            fill_row(leaked, qudit, lanes, 0)

    event = 0
    slot = 0
    gap = exponential(work.rng)  # to the next fault
    for index in range(len(program.tape)):
        row = program.tape[index]
        primitive = wide(row[PRIMITIVE])
        a = wide(row[FIRST])
        b = wide(row[SECOND])
        argument = wide(row[ARGUMENT])
        recorded = False

        # First what the row does without noise. Those that can have no faults then `continue`.
        if primitive == NOISE:
            pass
        elif primitive <= CLOCK:  # Paulis commute with the frames, up to a phase
            continue
        elif primitive <= MULTIPLY:
            if owed[a] or owed[n + a]:
                _settle(work, a, lanes, q)
            if b >= 0 and (owed[b] or owed[n + b]):
                _settle(work, b, lanes, q)
            conjugate_lanes(frames, n, lanes, q, primitive, a, b, argument)
            if leaked is not None and b >= 0:
                for source in (a, b):
                    _scramble(work, leaked, source, a, lanes, q)
                    _scramble(work, leaked, source, b, lanes, q)
            continue
        elif b < -1:  # see `circuit.lowering`
            _settle(work, a, lanes, q)
            if leaked is not None:
                _scramble(work, leaked, a, a, lanes, q)
            _measure_power(work, a, -b, slot, wide(program.reference[event]), lanes, q)
            recorded = True
        elif primitive <= RESET:  # a measurement or a reset: it sees one exponent, and makes the other random
            seen = n + a if primitive == MEASURE_X else a
            gauge = a if primitive == MEASURE_X else n + a
            owed[gauge] = False
            recorded = primitive != RESET or program.resets
            if recorded:
                _settle(work, a, lanes, q)
                if leaked is not None:
                    _scramble(work, leaked, a, a, lanes, q)
                fill_row(records, slot, lanes, program.reference[event])
                add_row(records, slot, frames, seen, lanes, q, False)
            if primitive == RESET:
                fill_row(frames, a, lanes, 0)
                owed[a] = False
                if leaked is not None:
                    fill_row(leaked, a, lanes, 0)
            owed[gauge] = True
        elif primitive == ERASE or primitive == MEASURE_LEAK:  # noqa: SIM109
            fill_row(records, slot, lanes, 0)
            recorded = True
            if leaked is not None and primitive == MEASURE_LEAK:
                add_row(records, slot, leaked, a, lanes, q, False)
        else:
            if primitive == FEED_X or primitive == FEED_Z:  # noqa: SIM109
                _feed(program, work, row, lanes)
            if leaked is not None and primitive == LEAK:
                _leak(program, work, leaked, a, argument, lanes)
            continue

        if argument >= 0:  # it has a channel
            span = lanes * program.lengths[np.uint64(argument)]
            if gap >= span:
                gap -= span
            else:
                gap = _add_faults(program, work, row, slot, lanes, gap)

        if recorded:
            event += 1
            slot += 1
            if event % BAND == 0 or event == events:
                count = (event - 1) % BAND + 1
                _write_out(out, event - count, records, slot - count, count)
                if not program.keeps_all:
                    slot = 0
