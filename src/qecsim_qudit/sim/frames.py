"""Sampling measurement records with Pauli frames.

A shot is one noiseless reference run times a Pauli, its frame. Frames start as random Zs, and get a new random Z
after each collapse: these stabilize the state, and so supply the randomness of later measurements. Noise multiplies
faults into the frames. A record is the reference's plus the frame's exponent that the measurement sees.
"""

from collections.abc import Iterator

import numpy as np

from qecsim_qudit.algebra.modular import lane_type, padded_lanes
from qecsim_qudit.circuit.channels import channel_table, site_lengths
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import FEED_X, FEED_Z, LEAK
from qecsim_qudit.sim.frame_block import BAND, Program, Work, sample_block
from qecsim_qudit.sim.tableau import Tableau
from qecsim_qudit.sim.tape import PRIMITIVE, linked, recorded_events
from qecsim_qudit.support.blocks import Blocks, check_shots, packed_bits
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_SHOTS
from qecsim_qudit.support.rng import make_key, new_state

# These set the shots in a block, and with them the shots that a seed gives.
_FRAME_BYTES = 2**18  # a block's frames stay in the second-level cache
_RECORD_ENTRIES = 2**25
_FEWEST_LANES = 256
_MOST_LANES = 4096


def _block_size(frame_bytes: int, slots: int) -> int:
    """The shots in a block, if each needs so many bytes for its frame and so many slots for its records."""
    size = min(_MOST_LANES, _FRAME_BYTES // frame_bytes, _RECORD_ENTRIES // slots)
    return max(_FEWEST_LANES, size // 128 * 128)


class MeasurementSampler:
    """Samples measurement records. The same seed and the same calls give the same shots, with any number of threads."""

    def __init__(self, circuit: Circuit, seed: int | None = None, threads: int = 1, *, resets: bool = False) -> None:
        """With `resets`, the value that each RESET discards is a column too."""
        tape = circuit.tape()
        q = circuit.dimension
        self._n = circuit.num_qudits
        self._dtype = lane_type(q)
        self._key = make_key(seed)

        values, certain = Tableau(self._n, q, seed).run_events(circuit, noisy=False)
        columns = recorded_events(tape) | resets
        self.certain = certain[0, columns]

        primitives = tape[:, PRIMITIVE]
        self._leaks = bool((primitives == LEAK).any())
        feeds_forward = bool(np.isin(primitives, (FEED_X, FEED_Z)).any())
        noise = channel_table(circuit.channels)
        self._program = Program(
            tape=linked(tape, resets),
            noise=noise,
            lengths=site_lengths(noise.prob),
            reference=values[0, columns],
            q=q,
            resets=bool(resets),
            keeps_all=feeds_forward,
        )
        self._slots = len(self.certain) + 1 if feeds_forward else BAND
        frame_bytes = 2 * self._n * self._dtype.itemsize
        self._blocks = Blocks(_block_size(frame_bytes, self._slots), threads)

    @property
    def reference(self) -> Array:
        """The records of one noiseless shot."""
        return self._program.reference.copy()

    def _new_work(self, lanes: int) -> Work:
        return Work(
            frames=np.zeros((2 * self._n, lanes), self._dtype),
            records=np.zeros((self._slots, lanes + 32), self._dtype),  # padded, or rows collide in the cache
            owed=np.empty(2 * self._n, np.bool_),
            words=np.empty(lanes // 4 + 1, np.uint64),
            rng=new_state(),
        )

    def _draw(self, shots: int, blocks: Blocks, bit_packed: bool = False) -> Array:
        """The shots of the next of these blocks."""
        events = len(self.certain)
        lanes = padded_lanes(min(blocks.size, shots))
        width = -(-events // 8) if bit_packed else events
        out = np.empty((shots, width), np.uint8 if bit_packed else self._dtype)

        def fill(first_block: int, start: int, stop: int) -> None:
            work = self._new_work(lanes)
            leaked = np.zeros((self._n, lanes), self._dtype) if self._leaks else None
            unpacked = np.empty((lanes, events), self._dtype) if bit_packed else None
            for block, first in enumerate(range(start, stop, blocks.size), first_block):
                rows = out[first : min(first + blocks.size, stop)]
                if unpacked is None:
                    sample_block(rows, self._program, work, leaked, self._key, block)
                else:
                    digits = unpacked[: len(rows)]
                    sample_block(digits, self._program, work, leaked, self._key, block)
                    rows[:] = packed_bits(digits, self._program.q)

        blocks.run(shots, fill)
        return out

    def sample(self, shots: int, *, bit_packed: bool = False) -> Array:
        """An array (shots, measurements) of outcomes, in circuit order. Those of qubits can be packed into bytes."""
        return self._draw(check_shots(shots), self._blocks, bool(bit_packed))

    def numbered(self, start: int, stop: int) -> Array:
        """Shots start..stop-1 of an endless first call of `sample`. A shot depends only on the seed and its number."""
        blocks, skipped = self._blocks.from_shot(check_shots(start))
        end = skipped + whole("stop", stop, start, MAX_SHOTS) - start
        whole_blocks = -(-end // blocks.size)  # a block that is cut short has other shots
        return self._draw(whole_blocks * blocks.size, blocks)[skipped:end]

    def stream(self, shots: int) -> Iterator[Array]:
        """The shots of `sample(shots)`, in pieces of bounded size."""
        bytes_per_shot = len(self.certain) * self._dtype.itemsize
        return map(self.sample, self._blocks.chunks(shots, bytes_per_shot))
