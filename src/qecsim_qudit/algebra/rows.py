"""Finding the distinct rows of a large array in linear time."""

import numpy as np

from qecsim_qudit.support.jit import Array, kernel, wide


def padded_width(width: int, itemsize: int) -> int:
    """The fewest columns, at least `width`, that fill a whole number of 8-byte words."""
    return max(1, -(-width * itemsize // 8)) * 8 // itemsize


@kernel
def _number_rows(words: Array, slots: Array, first: Array, inverse: Array) -> int:
    """Number the distinct rows of words (rows, w) in order of appearance; slots is a hash table of -1, 2^k long."""
    count, mask = 0, len(slots) - 1
    for row in range(len(words)):
        digest = np.uint64(0)
        for i in range(words.shape[1]):
            digest = (digest ^ words[row, i]) * np.uint64(0x9E3779B97F4A7C15)
            digest ^= digest >> np.uint64(29)
        slot = wide((digest * np.uint64(0xBF58476D1CE4E5B9)) >> np.uint64(32)) & mask
        while slots[slot] >= 0:
            other, differences = first[slots[slot]], np.uint64(0)
            for i in range(words.shape[1]):
                differences |= words[row, i] ^ words[other, i]
            if differences == 0:
                break
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot], first[count] = count, row
            count += 1
        inverse[row] = slots[slot]
    return count


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """(first, inverse) such that rows[first] are the distinct rows and rows[first][inverse] is rows."""
    count, width = rows.shape
    if width != padded_width(width, rows.itemsize):
        padded = np.zeros((count, padded_width(width, rows.itemsize)), rows.dtype)
        padded[:, :width] = rows
        rows = padded
    words = np.require(rows, requirements=["C", "A", "W"]).view(np.uint64)
    slots = np.full(1 << (count + count // 2).bit_length(), -1, np.int32)
    first, inverse = np.empty(count, np.int32), np.empty(count, np.int32)
    return first[: _number_rows(words, slots, first, inverse)], inverse


def entry_owners(starts: Array) -> Array:
    """For each entry of the ranges starts[i]:starts[i + 1], its i."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def ranges(starts: Array, picks: Array) -> tuple[Array, Array]:
    """For each entry of the ranges starts[p]:starts[p + 1], in turn: the position of its p in `picks`, and itself."""
    sizes = starts[picks + 1] - starts[picks]
    owners = np.repeat(np.arange(len(picks)), sizes)
    return owners, np.arange(len(owners)) + (starts[picks] - np.cumsum(sizes) + sizes)[owners]


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """(starts, order), such that order[starts[k]:starts[k + 1]] are the positions of the key k."""
    return np.append(0, np.cumsum(np.bincount(keys, minlength=count))), np.argsort(keys, kind="stable")
