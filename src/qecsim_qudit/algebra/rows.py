"""Finding the distinct rows of a large array in linear time."""

from typing import Any

import numpy as np

from qecsim_qudit.support.jit import Array, kernel, wide


def padded_width(width: int, itemsize: int) -> int:
    """The fewest columns, at least `width`, that fill a whole number of 8-byte words."""
    words = max(1, -(-width * itemsize // 8))
    return words * 8 // itemsize


@kernel
def _number_rows(words: Array, slots: Array, first: Array, inverse: Array) -> int:
    """Number the distinct rows of words (rows, w) in order of appearance, and return how many there are.

    slots is a hash table of their numbers, 2^k long and -1 at first. first and inverse are as in `distinct_rows`.
    """
    count = 0
    mask = len(slots) - 1
    for row in range(len(words)):
        digest = np.uint64(0)
        for i in range(words.shape[1]):
            digest = (digest ^ words[row, i]) * np.uint64(0x9E3779B97F4A7C15)
            digest ^= digest >> np.uint64(29)
        digest *= np.uint64(0xBF58476D1CE4E5B9)
        slot = wide(digest >> np.uint64(32)) & mask
        while slots[slot] >= 0:
            earlier_row = first[slots[slot]]
            differences = np.uint64(0)
            for i in range(words.shape[1]):
                differences |= words[row, i] ^ words[earlier_row, i]
            if differences == 0:
                break
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot] = count
            first[count] = row
            count += 1
        inverse[row] = slots[slot]
    return count


def _as_words(rows: Array) -> Array:
    """The bytes of each row as uint64, padded with zeros."""
    count, width = rows.shape
    whole_width = padded_width(width, rows.itemsize)
    if width != whole_width:
        padded = np.zeros((count, whole_width), rows.dtype)
        padded[:, :width] = rows
        rows = padded
    return np.require(rows, requirements=["C", "A", "W"]).view(np.uint64)


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """(first, inverse) such that rows[first] are the distinct rows and rows[first][inverse] is rows."""
    count = len(rows)
    table_size = 1 << (count + count // 2).bit_length()  # so that it gets at most two thirds full
    slots = np.full(table_size, -1, np.int32)
    first = np.empty(count, np.int32)
    inverse = np.empty(count, np.int32)
    distinct = _number_rows(_as_words(rows), slots, first, inverse)
    return first[:distinct], inverse


def entry_owners(starts: Array) -> Array:
    """For each entry of the ranges starts[i]:starts[i + 1], its i."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def first_links(starts: Array, nodes: Array, count: int) -> Any:
    """A graph on `count` nodes, in which each range nodes[starts[i]:starts[i + 1]] joins its first to the rest."""
    from scipy.sparse import csr_matrix

    firsts = nodes[starts[entry_owners(starts)]]
    return csr_matrix((np.ones(len(nodes)), (firsts, nodes)), (count, count))


def ranges(starts: Array, picks: Array) -> tuple[Array, Array]:
    """For each entry of the ranges starts[p]:starts[p + 1], in turn: the position of its p in `picks`, and itself."""
    sizes = starts[picks + 1] - starts[picks]
    owners = np.repeat(np.arange(len(picks)), sizes)
    starts_in_result = np.cumsum(sizes) - sizes
    offsets = starts[picks] - starts_in_result
    return owners, np.arange(len(owners)) + offsets[owners]


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """(starts, order), such that order[starts[k]:starts[k + 1]] are the positions of the key k."""
    sizes = np.bincount(keys, minlength=count)
    starts = np.append(0, np.cumsum(sizes))
    return starts, np.argsort(keys, kind="stable")
