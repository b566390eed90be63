"""Sampling measurement records with Pauli frames.

A shot is one noiseless reference run times a Pauli, its frame. Frames start as random Zs, and get a new random Z
after each collapse: these stabilize the state, and so supply the randomness of later measurements. Noise multiplies
faults into the frames. A record is the reference's plus the frame's exponent that the measurement sees.

As in `model.sampler`, the noise sites of all lanes lie end to end, and one exponential step leads to the next fault.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import lane_type, padded_lanes
from qecsim_qudit.circuit.channels import ChannelTable, channel_table, draw_fault, site_lengths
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
)
from qecsim_qudit.sim.lanes import add_row, conjugate_lanes, fill_row, next_nonzero
from qecsim_qudit.sim.tableau import Tableau
from qecsim_qudit.sim.tape import event_rows, linked
from qecsim_qudit.support.blocks import Blocks, check_shots, packed_bits
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array, kernel, pasted, subroutine, wide
from qecsim_qudit.support.limits import MAX_SHOTS
from qecsim_qudit.support.rng import below, exponential, fill_digits, make_key, new_state, start_stream, uniform
from qecsim_qudit.support.simd import transpose_tile

_FRAME_BYTES = 2**18  # a block's frames stay in the second-level cache
_FEWEST_LANES = 256
_TILE = 16
_BAND = 256  # events that are written out together


class _Program(NamedTuple):
    tape: Array
    noise: ChannelTable
    lengths: Array  # (channels,) -log(1 - p)
    reference: Array
    q: int
    resets: bool
    keeps_all: bool  # whether records are read again, so that `records` has to hold them all


class _Work(NamedTuple):
    frames: Array  # (2n, block)
    records: Array  # (_BAND or events, block)
    owed: Array  # (2n,): rows of frames that are due fresh random digits before their next use
    words: Array
    rng: Array


@subroutine
def _settle(work: _Work, qudit: int, lanes: int, q: int) -> None:
    """Draw the digits that a qudit is owed. Waiting until they are used saves most of them."""
    for row in range(qudit, len(work.owed), len(work.owed) // 2):
        if work.owed[row]:
            fill_digits(work.rng, work.frames[row], lanes, q, work.words)
            work.owed[row] = False


@pasted
def _add_faults(program: _Program, work: _Work, row: Array, slot: int, lanes: int, gap: float) -> float:
    """Add the faults of one site, of which the first lies `gap` ahead. Returns the gap past the site's end."""
    primitive, a, b, channel = row[0], row[1], row[2], row[3]
    noise, q, n, length, lane = program.noise, program.q, len(work.owed) // 2, program.lengths[channel], 0
    while gap < (lanes - lane) * length:
        lane = min(lanes - 1, lane + wide(gap / length))
        fault = (1, 0, 0, 0) if primitive == MEASURE_LEAK else draw_fault(work.rng, noise, channel, q)
        for i in range(noise.generators[channel]):
            j = i + noise.first[channel]
            if primitive == NOISE or (primitive == ERASE and j < 2):
                target = work.frames[(a if j < 2 else b) + n * (j & 1)]  # a row that is owed digits absorbs it
            else:
                target = work.records[slot]
            total, modulus = target[lane] + fault[i], 2 if primitive == MEASURE_LEAK else q
            target[lane] = total - modulus if total >= modulus else total
        lane, gap = lane + 1, exponential(work.rng)
    return gap - (lanes - lane) * length


@subroutine
def _scramble(work: _Work, leaked: Array, source: int, qudit: int, lanes: int, q: int) -> None:
    """Give a qudit a uniform Pauli in the lanes where the qudit `source` is leaked."""
    lane = next_nonzero(leaked, source, 0, lanes)
    while lane < lanes:
        for row in range(qudit, len(work.owed), len(leaked)):
            work.frames[row, lane] = below(work.rng, q)
        lane = next_nonzero(leaked, source, lane + 1, lanes)


@subroutine
def _leak(program: _Program, work: _Work, leaked: Array, qudit: int, channel: int, lanes: int) -> None:
    """A qudit that returns comes back scrambled. While it is away, nothing reads its frame unscrambled."""
    returned, back, length = 2, program.noise.back[channel], program.lengths[channel]
    lane = next_nonzero(leaked, qudit, 0, lanes if back else 0)
    if back:
        _scramble(work, leaked, qudit, qudit, lanes, program.q)
    while back and lane < lanes:
        leaked[qudit, lane] = returned if uniform(work.rng) < back else 1
        lane = next_nonzero(leaked, qudit, lane + 1, lanes)
    place = exponential(work.rng) / length
    while place < lanes:
        leaked[qudit, wide(place)] = max(1, leaked[qudit, wide(place)])
        place = wide(place) + 1 + exponential(work.rng) / length
    for lane in range(lanes if back else 0):
        leaked[qudit, lane] &= 1


@pasted
def _write_out(out: Array, first: int, records: Array, slot: int, count: int) -> None:
    """Copy `count` rows of records from `slot` on to the columns of out (shots, events) from `first` on."""
    # The last tile overlaps the one before. If whole rows are shorter than a tile, each spills into those that are
    # written next, so the last ones are left to the plain loop.
    spills = count == out.shape[1] < _TILE <= len(records)
    tiled = max(0, len(out) - _TILE * spills) // _TILE * _TILE if spills or count >= _TILE else 0
    for lane in range(0, tiled, _TILE):
        for start in range(0, count, _TILE):
            event = max(0, min(start, count - _TILE))
            transpose_tile(out, lane, first + event, records, slot + event, lane)
    for lane in range(tiled, len(out)):
        for event in range(count):
            out[lane, first + event] = records[slot + event, lane]


@pasted
def _feed(program: _Program, work: _Work, row: Array, lanes: int) -> None:
    """The reference had its own record's power of the Pauli, so the frames get the difference."""
    target, spare = row[1] + len(work.owed) // 2 * (row[0] == FEED_Z), len(work.records) - 1
    fill_row(work.records, spare, lanes, program.reference[row[2]])
    add_row(work.records, spare, work.records, row[2], lanes, program.q, True)
    add_row(work.frames, target, work.records, spare, lanes, program.q, row[3] > 0)


@kernel
def _sample(out: Array, program: _Program, work: _Work, leaked: Array | None, key: Array, block: int) -> None:
    """Fill out (shots, events) with one block. leaked (n, block) is given if qudits can leak."""
    frames, records, q, tape = work.frames, work.records, program.q, program.tape
    n, lanes, event, slot = len(frames) // 2, len(out), 0, 0
    start_stream(work.rng, key, block)
    for qudit in range(n):
        fill_row(frames, qudit, lanes, 0)
        work.owed[qudit], work.owed[n + qudit] = False, True
        if leaked is not None:
            fill_row(leaked, qudit, lanes, 0)
    gap = exponential(work.rng)
    for index in range(len(tape)):
        row = tape[index]
        primitive, a, b, argument = wide(row[0]), wide(row[1]), wide(row[2]), wide(row[3])
        recorded = False
        if primitive == NOISE:
            pass
        elif primitive <= MULTIPLY:
            if primitive > CLOCK:
                if work.owed[a] or work.owed[n + a]:
                    _settle(work, a, lanes, q)
                if b >= 0 and (work.owed[b] or work.owed[n + b]):
                    _settle(work, b, lanes, q)
                conjugate_lanes(frames, n, lanes, q, primitive, a, b, argument)
                if leaked is not None:
                    for pair in range(4 if b >= 0 else 0):
                        _scramble(work, leaked, a if pair < 2 else b, b if pair & 1 else a, lanes, q)
            continue
        elif primitive <= RESET:
            seen, gauge = (n + a, a) if primitive == MEASURE_X else (a, n + a)
            work.owed[gauge], recorded = False, primitive != RESET or program.resets
            if recorded:
                _settle(work, a, lanes, q)
                if leaked is not None:
                    _scramble(work, leaked, a, a, lanes, q)
                fill_row(records, slot, lanes, program.reference[event])
                add_row(records, slot, frames, seen, lanes, q, False)
            if primitive == RESET:
                fill_row(frames, a, lanes, 0)
                work.owed[a] = False
                if leaked is not None:
                    fill_row(leaked, a, lanes, 0)
            work.owed[gauge] = True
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
        if argument >= 0:
            span = lanes * program.lengths[np.uint64(argument)]
            gap = gap - span if gap >= span else _add_faults(program, work, row, slot, lanes, gap)
        if recorded:
            event, slot = event + 1, slot + 1
            if event % _BAND == 0 or event == out.shape[1]:
                count = (event - 1) % _BAND + 1
                _write_out(out, event - count, records, slot - count, count)
                slot = slot if program.keeps_all else 0


class MeasurementSampler:
    """Samples measurement records. The same seed and the same calls give the same shots, with any number of threads."""

    def __init__(self, circuit: Circuit, seed: int | None = None, threads: int = 1, *, resets: bool = False) -> None:
        """With `resets`, the value that each RESET discards is a column too."""
        tape, q, self._n, self._key = circuit.tape(), circuit.dimension, circuit.num_qudits, make_key(seed)
        kept = (event_rows(tape)[:, 0] != RESET) | resets
        values, certain = Tableau(self._n, q, seed).run_events(circuit, noisy=False)
        self.certain, self._dtype, noise = certain[0, kept], lane_type(q), channel_table(circuit.channels)
        self._leaks, feeds = (bool(np.isin(tape[:, 0], kinds).any()) for kinds in (LEAK, (FEED_X, FEED_Z)))
        lengths = site_lengths(noise.prob)
        self._program = _Program(linked(tape, resets), noise, lengths, values[0, kept], q, bool(resets), feeds)
        self._rows = len(self.certain) + 1 if feeds else _BAND
        size = min(4096, _FRAME_BYTES // (2 * self._n * self._dtype.itemsize), 2**25 // self._rows)
        self._blocks = Blocks(max(_FEWEST_LANES, size // 128 * 128), threads)

    @property
    def reference(self) -> Array:
        """The records of one noiseless shot."""
        return self._program.reference.copy()

    def _draw(self, shots: int, blocks: Blocks, bit_packed: bool = False) -> Array:
        """The shots of the next of these blocks."""
        size, events = self._blocks.size, len(self.certain)
        out = np.empty((shots, -(-events // 8)), np.uint8) if bit_packed else np.empty((shots, events), self._dtype)

        def fill(block: int, start: int, stop: int) -> None:
            lanes = padded_lanes(min(size, shots))
            work = _Work(
                np.zeros((2 * self._n, lanes), self._dtype),
                np.zeros((self._rows, lanes + 32), self._dtype),  # padded, or rows collide in the cache
                np.empty(2 * self._n, np.bool_),
                np.empty(lanes // 4 + 1, np.uint64),
                new_state(),
            )
            leaked = np.zeros((self._n, lanes), self._dtype) if self._leaks else None
            unpacked = np.empty((lanes * bit_packed, events), self._dtype)
            for number, first in enumerate(range(start, stop, size), block):
                own = out[first : min(first + size, stop)]
                _sample(unpacked[: len(own)] if bit_packed else own, self._program, work, leaked, self._key, number)
                if bit_packed:
                    own[:] = packed_bits(unpacked[: len(own)], self._program.q)

        blocks.run(shots, fill)
        return out

    def sample(self, shots: int, *, bit_packed: bool = False) -> Array:
        """An array (shots, measurements) of outcomes, in circuit order. Those of qubits can be packed into bytes."""
        return self._draw(check_shots(shots), self._blocks, bool(bit_packed))

    def numbered(self, start: int, stop: int) -> Array:
        """Shots start..stop-1 of an endless first call of `sample`. A shot depends only on the seed and its number."""
        blocks, skipped = self._blocks.from_shot(check_shots(start))
        count = skipped + whole("stop", stop, start, MAX_SHOTS) - start
        return self._draw(-(-count // blocks.size) * blocks.size, blocks)[skipped:count]

    def stream(self, shots: int) -> Iterator[Array]:
        """The shots of `sample(shots)`, in pieces of bounded size."""
        return map(self.sample, self._blocks.chunks(shots, len(self.certain) * self._dtype.itemsize))
