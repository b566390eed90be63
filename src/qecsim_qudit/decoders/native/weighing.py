"""Weighing a correction by the model: the log of its odds against no fault at all.

A correction is a charge on each of some lines. Lines that one fault can charge together are likelier together than
apart, so they are put into groups, greedily, and each group gains log(1 + its odds / the product of its lines' odds).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.decoders.native.factor_graph import FactorGraph, Factors, Window, sites_of_lines
from qecsim_qudit.inference.patterns import BOTH, SLOTS
from qecsim_qudit.support.jit import Array, inline, subroutine

_MOST_GROUPS = 2**14
_GROUP_SIZE = 4
_STATES = (0, 1, 2, BOTH, 3, BOTH, BOTH)  # of a block, by the bits of its charged lines


class Prices(NamedTuple):
    alone: Array  # (lines,) the odds of a fault that charges the line alone
    pairs: SparseColumns  # the odds of a fault that charges just two lines
    site_starts: Array  # (lines + 1,) into line_sites
    line_sites: Array
    odds: Array  # (lines,) scratch: `alone` with the heralds, or 0 once a group has taken the line
    groups: Array  # (_MOST_GROUPS, _GROUP_SIZE) scratch: lines that one fault can charge, or -1
    gains: Array  # (_MOST_GROUPS,) scratch, in single precision so that a tie is one on every processor


@inline
def _charged_bits(graph: FactorGraph, site: int, block: int, charges: Array) -> int:
    bits = 0
    for slot in range(3):
        line = graph.site_lines[site, 3 * block + slot]
        if line >= 0 and charges[line]:
            bits |= 1 << slot
    return bits


@inline
def _list_pairs(prices: Prices, line: int, charges: Array, count: int) -> int:
    """List the pairs of charged lines that start with this line. Returns the groups so far."""
    for entry in range(prices.pairs.starts[line], prices.pairs.starts[line + 1]):
        other = prices.pairs.rows[entry]
        if charges[other] and count < _MOST_GROUPS:
            group = prices.groups[count]
            group[0] = line
            group[1] = other
            group[2] = -1
            group[3] = -1
            apart = prices.odds[line] * prices.odds[other]
            prices.gains[count] = math.log1p(prices.pairs.values[entry] / apart)
            count += 1
    return count


@subroutine
def _list_larger_groups(graph: FactorGraph, prices: Prices, site: int, line: int, charges: Array, count: int) -> int:
    """List the sets of three or four charged lines of a site that start with this line."""
    charged_left = _charged_bits(graph, site, 0, charges)
    charged_right = _charged_bits(graph, site, 1, charges)
    if not (charged_left and charged_right):
        return count
    law = graph.laws[graph.site_laws[site]]
    for left in range(1, 7):
        for right in range(1, 7):
            all_charged = (left & charged_left) == left and (right & charged_right) == right
            if not all_charged or max(_STATES[left], _STATES[right]) != BOTH or count == _MOST_GROUPS:
                continue
            group = prices.groups[count]
            group[_GROUP_SIZE - 1] = -1
            odds = float(law[_STATES[left], _STATES[right]]) / law[0, 0]
            slots = left | (right << 3)
            size = 0
            for slot in range(SLOTS):
                if (slots >> slot) & 1:
                    group[size] = graph.site_lines[site, slot]
                    odds /= prices.odds[group[size]]
                    size += 1
            prices.gains[count] = math.log1p(odds)
            if group[0] == line:
                count += 1
    return count


@subroutine
def _greedy_gain(prices: Prices, count: int) -> float:
    """Take the best of the listed groups, drop those that share a line with it, and so on."""
    groups = prices.groups
    total = 0.0
    while count:
        best = 0
        for i in range(count):
            if prices.gains[i] > prices.gains[best]:
                best = i
        total += prices.gains[best]
        for line in groups[best]:
            if line >= 0:
                prices.odds[line] = 0
        kept = 0
        for i in range(count):
            free = True
            for j in range(_GROUP_SIZE):
                groups[kept, j] = groups[i, j]
                free &= groups[i, j] < 0 or prices.odds[groups[i, j]] > 0
            prices.gains[kept] = prices.gains[i]
            kept += free
        count = kept
    return total


@subroutine
def weigh(graph: FactorGraph, prices: Prices, added: Array, lines: Array, charges: Array) -> float:
    """`lines` lists those on which `charges` (lines,) is not 0. `added` is what heralds add to their odds, or empty."""
    total = 0.0
    for line in lines:
        prices.odds[line] = prices.alone[line] + (added[line] if len(added) else 0)
        total += math.log(prices.odds[line] * graph.shapes[line, charges[line]])
    count = 0
    for line in lines:
        count = _list_pairs(prices, line, charges, count)
        for site in prices.line_sites[prices.site_starts[line] : prices.site_starts[line + 1]]:
            count = _list_larger_groups(graph, prices, site, line, charges, count)
    return total + _greedy_gain(prices, count)


def _odds_alone(factors: Factors, state_odds: Array) -> Array:
    """For each line, the odds that one fault charges it and no other."""
    by_slot = np.hstack([state_odds[:, 1:BOTH, 0], state_odds[:, 0, 1:BOTH]])
    by_slot = np.where(factors.linked[:, None], by_slot, factors.site_priors)
    present = factors.site_lines >= 0
    alone = np.bincount(factors.site_lines[present], by_slot[present], factors.lines.count)
    return np.asarray(np.maximum(alone, 1e-6 * factors.priors))


def _pairs_of_slots() -> Array:
    """Rows (slot, other slot, the left block's state, the right block's) for each fault that charges just two lines."""
    across = [(left, 3 + right, left + 1, right + 1) for left in range(3) for right in range(3)]
    within = []
    for first, second in ((0, 1), (0, 2), (1, 2)):
        within += [(first, second, BOTH, 0), (3 + first, 3 + second, 0, BOTH)]
    return np.array(across + within)


def _odds_of_pairs(factors: Factors, state_odds: Array) -> Any:
    """A CSR matrix (lines, lines) above its diagonal: the odds that one fault charges two lines and no other."""
    from scipy.sparse import csr_matrix

    slots, other_slots, left_states, right_states = _pairs_of_slots().T
    lines = factors.site_lines[:, slots]
    others = factors.site_lines[:, other_slots]
    odds = state_odds[:, left_states, right_states]
    kept = (lines >= 0) & (others >= 0) & (odds > 0) & factors.linked[:, None]
    places = (np.minimum(lines, others)[kept], np.maximum(lines, others)[kept])
    return csr_matrix((odds[kept], places), (factors.lines.count,) * 2)


def window_prices(factors: Factors, windows: list[Window]) -> list[Prices]:
    state_odds = (factors.laws / factors.laws[:, :1, :1])[factors.site_laws]
    alone = _odds_alone(factors, state_odds)
    pairs = _odds_of_pairs(factors, state_odds)
    odds = np.zeros(max(len(window.lines) for window in windows))
    groups = np.zeros((_MOST_GROUPS, _GROUP_SIZE), np.int64)
    gains = np.zeros(_MOST_GROUPS, np.float32)
    prices = []
    for window in windows:
        inside = pairs[window.lines][:, window.lines].sorted_indices()
        matrix = SparseColumns(inside.indptr, inside.indices, inside.data)
        prices.append(Prices(alone[window.lines], matrix, *sites_of_lines(window.graph), odds, groups, gains))
    return prices
