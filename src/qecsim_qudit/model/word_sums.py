"""Faults of a narrow model as packed words: a shot of up to 32 targets is 4 words of byte lanes, added all at once."""

import numpy as np

from qecsim_qudit.algebra.modular import NARROW
from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.model.sites import NoiseSites
from qecsim_qudit.support.jit import Array, inline, kernel

WORDS = 4
_MAX_TABLE_BYTES = 2**20
_ONES = np.uint64(0x0101010101010101)  # 1 in each byte


@inline
def add_words(a: np.uint64, b: np.uint64, q: int) -> np.uint64:
    """a + b mod q in each byte. A lane that has reached q carries into its top bit when 128 - q is added."""
    total = a + b
    carried = total + np.uint64(128 - q) * _ONES
    reached_q = (carried >> np.uint64(7)) & _ONES
    return total - reached_q * np.uint64(q)


@inline
def add_fault(total: np.uint64, multiples: Array, rows: tuple[np.uint64, ...], word: int, q: int) -> np.uint64:
    """Add one word of four rows of `packed_multiples`."""
    first_qudit = add_words(multiples[rows[0], word], multiples[rows[1], word], q)
    second_qudit = add_words(multiples[rows[2], word], multiples[rows[3], word], q)
    return add_words(total, add_words(first_qudit, second_qudit, q), q)


@kernel
def _fill_multiples(table: Array) -> None:
    """table (generators, q, words) has multiples 0 and 1 of each generator; fill in the others."""
    q = table.shape[1]
    for row in range(len(table)):
        for k in range(2, q):
            for word in range(table.shape[2]):
                table[row, k, word] = add_words(table[row, k - 1, word], table[row, 1, word], q)


def packed_multiples(model: NoiseSites) -> Array | None:
    """(sites * 4 * q, WORDS): each multiple of each generator's response. None unless that is small.

    Row (4 * site + generator) * q + k has k times the response, with a byte for each target.
    """
    q = model.dimension
    row_bytes = 8 * WORDS
    table_bytes = model.num_sites * 4 * q * row_bytes
    if q > NARROW or model.num_targets > row_bytes or table_bytes > _MAX_TABLE_BYTES:
        return None
    table = np.zeros((model.num_sites, 4, q, row_bytes), np.uint8)
    table[entry_owners(model.starts), :, 1, model.targets] = model.responses
    packed = table.view(np.uint64).reshape(4 * model.num_sites, q, WORDS)
    _fill_multiples(packed)
    return packed.reshape(-1, WORDS)
