"""Splitting shots into seeded blocks, so that results do not depend on the number of threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_SHOTS

_CHUNK_BYTES = 2**24


def check_shots(shots: int) -> int:
    return whole("shots", shots, 0, MAX_SHOTS)


def packed_bits(rows: Array, q: int) -> Array:
    """Eight columns to a byte, the first in the lowest bit."""
    if q != 2:
        raise InputError(f"only the shots of qubits can be packed into bits, and the dimension is {q}.")
    return np.packbits(rows, axis=1, bitorder="little")


class Blocks:
    """Hands out consecutive block numbers. A block is `size` shots drawn from its own random stream."""

    def __init__(self, size: int, threads: int) -> None:
        self.size = size
        self.threads = whole("threads", threads, 1, 1024)
        self.next = 0

    def from_shot(self, shot: int) -> tuple["Blocks", int]:
        """Blocks like these from the one that holds this shot, and how many of its shots come before."""
        blocks = Blocks(self.size, self.threads)
        blocks.next, skipped = divmod(shot, self.size)
        return blocks, skipped

    def run(self, shots: int, work: Callable[[int, int, int], None]) -> None:
        """Call work(first block, first shot, end shot) over `shots` shots, once for each thread."""
        count = -(-shots // self.size)
        first = self.next
        self.next += count
        threads = min(self.threads, count)
        if threads <= 1:
            work(first, 0, shots)
            return

        def share(thread: int) -> None:
            start_block = count * thread // threads
            end_block = count * (thread + 1) // threads
            work(first + start_block, start_block * self.size, min(end_block * self.size, shots))

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(share, range(threads)))  # reading the results raises any thread's error

    def chunks(self, shots: int, bytes_per_shot: int, size: int = _CHUNK_BYTES) -> Iterator[int]:
        """Sizes that add up to `shots`: whole blocks but for the last, and of about `size` bytes each."""
        block_bytes = self.size * max(1, bytes_per_shot)
        step = self.size * max(1, size // block_bytes)
        shots = check_shots(shots)
        return (min(step, shots - done) for done in range(0, shots, step))
