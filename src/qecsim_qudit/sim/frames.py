"""Sampling measurement records with Pauli frames.

A shot is one noiseless reference run times a Pauli, its frame. Frames start as random Zs, and get a new random Z
after each collapse: these stabilize the state, and so supply the randomness of later measurements. Noise multiplies
faults into the frames. A record is the reference's plus the frame's exponent that the measurement sees.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import add_multiple, lane_type
from qecsim_qudit.circuit.action import conjugate
from qecsim_qudit.circuit.channels import ChannelTable, channel_table, draw_fault
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import CLOCK, MEASURE_X, MULTIPLY, NOISE, RESET
from qecsim_qudit.sim.tableau import Tableau, event_rows
from qecsim_qudit.support.blocks import Blocks, check_shots
from qecsim_qudit.support.jit import Array, kernel, subroutine, wide
from qecsim_qudit.support.rng import exponential, fill_digits, make_key, new_state, start_stream

_FRAME_BYTES = 2**18  # a block's frames stay in the second-level cache
_TILE = 64


class _Work(NamedTuple):
    frames: Array  # (2n, block)
    records: Array  # (events, block)
    owed: Array  # (2n,): rows of frames that are due fresh random digits before their next use
    words: Array
    rng: Array


@subroutine
def _settle(work: _Work, qudit: int, lanes: int, q: int) -> None:
    """Draw the digits that a qudit is owed. Waiting until they are used saves most of them."""
    for row in (qudit, len(work.owed) // 2 + qudit):
        if work.owed[row]:
            fill_digits(work.rng, work.frames[row], lanes, q, work.words)
            work.owed[row] = False


@subroutine
def _add_noise(
    rng: Array, noise: ChannelTable, channel: int, rows: Array, which: tuple[int, int, int, int], lanes: int, q: int
) -> None:
    """Add the channel's faults to rows[which], skipping from one faulty lane to the next."""
    if noise.prob[channel] <= 0:
        return
    scale, position = -1 / math.log1p(-noise.prob[channel]), -1.0
    while True:
        position += np.floor(exponential(rng) * scale) + 1
        if not position < lanes:
            return
        lane, fault = int(position), draw_fault(rng, noise, channel, q)
        for i in range(noise.generators[channel]):
            total = rows[which[i], lane] + fault[i]
            rows[which[i], lane] = total - q if total >= q else total


@subroutine
def _run_block(
    work: _Work, tape: Array, noise: ChannelTable, reference: Array, lanes: int, q: int, resets: bool
) -> None:
    frames, n, event = work.frames, len(work.frames) // 2, 0
    frames[:, :lanes] = 0
    work.owed[:n], work.owed[n:] = False, True
    for row in range(len(tape)):
        primitive, a, b = wide(tape[row, 0]), wide(tape[row, 1]), wide(tape[row, 2])
        argument = wide(tape[row, 3])
        if CLOCK < primitive <= MULTIPLY:
            _settle(work, a, lanes, q)
            _settle(work, b if b >= 0 else a, lanes, q)
            conjugate(frames, n, lanes, q, primitive, a, b, argument + q if argument < 0 else argument)
        elif primitive == NOISE:  # a fault in a row that is owed digits is lost in them, as it should be
            which = (n + a, a, a, a) if noise.first[argument] else (a, n + a, b, n + b)
            _add_noise(work.rng, noise, argument, frames, which, lanes, q)
        elif MULTIPLY < primitive <= RESET:
            seen, gauge = (n + a, a) if primitive == MEASURE_X else (a, n + a)
            work.owed[gauge] = False
            if primitive != RESET or resets:
                _settle(work, a, lanes, q)
                work.records[event, :lanes] = reference[event]
                add_multiple(work.records[event], frames[seen], 1, lanes, q)
                if argument >= 0:
                    _add_noise(work.rng, noise, argument, work.records, (event, event, event, event), lanes, q)
                event += 1
            if primitive == RESET:
                frames[a, :lanes] = 0
                work.owed[a] = False
            work.owed[gauge] = True


@kernel
def _sample(
    out: Array,
    work: _Work,
    tape: Array,
    noise: ChannelTable,
    reference: Array,
    q: int,
    resets: bool,
    key: Array,
    block: int,
) -> None:
    """Fill out (shots, events), block by block from the given block number."""
    size = work.frames.shape[1]
    for start in range(0, len(out), size):
        lanes = min(size, len(out) - start)
        start_stream(work.rng, key, block + start // size)
        _run_block(work, tape, noise, reference, lanes, q, resets)
        for first in range(0, out.shape[1], _TILE):
            tile = work.records[first : first + _TILE]
            for lane in range(lanes):
                shot = out[start + lane, first:]
                for event in range(len(tile)):
                    shot[event] = tile[event, lane]


class MeasurementSampler:
    """Samples measurement records. The same seed and the same calls give the same shots, with any number of threads."""

    def __init__(self, circuit: Circuit, seed: int | None = None, threads: int = 1, *, resets: bool = False) -> None:
        """With `resets`, the value that each RESET discards is a column too."""
        self._n, self._q, self._resets = circuit.num_qudits, circuit.dimension, resets
        self._tape, self._noise, self._key = circuit.tape(), channel_table(circuit.channels), make_key(seed)
        kept = (event_rows(self._tape)[:, 0] != RESET) | resets
        values, certain = Tableau(self._n, self._q, seed).run_events(circuit, noisy=False)
        self._reference, self.certain = values[0, kept], certain[0, kept]
        self._dtype = lane_type(self._q)
        size = min(4096, _FRAME_BYTES // (2 * self._n * self._dtype.itemsize), 2**25 // max(1, len(self._reference)))
        self._blocks = Blocks(max(128, size // 128 * 128), threads)

    @property
    def reference(self) -> Array:
        """The records of one noiseless shot."""
        return self._reference.copy()

    def sample(self, shots: int) -> Array:
        """An array (shots, measurements) of outcomes, in circuit order."""
        out = np.empty((check_shots(shots), len(self._reference)), self._dtype)

        def fill(block: int, start: int, stop: int) -> None:
            size = self._blocks.size
            work = _Work(
                np.empty((2 * self._n, size), self._dtype),
                np.empty((len(self._reference), size + _TILE), self._dtype),  # padded, or rows collide in the cache
                np.empty(2 * self._n, np.bool_),
                np.empty(size // 4 + 1, np.uint64),
                new_state(),
            )
            _sample(
                out[start:stop], work, self._tape, self._noise, self._reference, self._q, self._resets, self._key, block
            )

        self._blocks.run(len(out), fill)
        return out

    def stream(self, shots: int) -> Iterator[Array]:
        """The shots of `sample(shots)`, in pieces of bounded size."""
        return map(self.sample, self._blocks.chunks(shots, len(self._reference) * self._dtype.itemsize))
