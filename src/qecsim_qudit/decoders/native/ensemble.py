"""Weighing corrections by the model, and summing them by logical class."""

import math
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.decoders.native.factor_graph import FactorGraph, Factors, Window, sites_of_lines
from qecsim_qudit.inference.patterns import BOTH, SLOTS
from qecsim_qudit.support.jit import Array, inline, kernel, subroutine

_MOST_GROUPS = 2**14
_STATES = (0, 1, 2, BOTH, 3, BOTH, BOTH)  # of a block, by the bits of its charged lines


class _Prices(NamedTuple):
    alone: Array  # (lines,) the odds of a fault that charges the line alone
    pairs: SparseColumns  # the odds of a fault that charges just two lines
    site_starts: Array  # (lines + 1,) into line_sites
    line_sites: Array
    odds: Array  # (lines,) scratch: `alone` with the heralds, or 0 once a group has taken the line
    groups: Array  # (_MOST_GROUPS, 4) scratch: lines that one fault can charge, or -1
    gains: Array  # (_MOST_GROUPS,) scratch, in single precision so that a tie is one on every processor


@inline
def _bits(g: FactorGraph, site: int, first: int, charges: Array) -> int:
    bits = 0
    for slot in range(3):
        line = g.site_lines[site, first + slot]
        bits |= (line >= 0 and charges[line] != 0) << slot
    return bits


@subroutine
def _larger_groups(g: FactorGraph, p: _Prices, site: int, line: int, charges: Array, count: int) -> int:
    """List the sets of three or four charged lines of a site that start with this line."""
    left, right = _bits(g, site, 0, charges), _bits(g, site, 3, charges)
    law = g.laws[g.site_laws[site]]
    for a in range(1, 7 if left and right else 0):
        for b in range(1, 7 if a & left == a else 0):
            if b & right != b or max(_STATES[a], _STATES[b]) != BOTH or count == len(p.gains):
                continue
            size, odds = 0, float(law[_STATES[a], _STATES[b]]) / law[0, 0]
            p.groups[count, 3] = -1
            for slot in range(SLOTS):
                if (a | b << 3) >> slot & 1:
                    p.groups[count, size] = g.site_lines[site, slot]
                    size, odds = size + 1, odds / p.odds[g.site_lines[site, slot]]
            p.gains[count] = math.log1p(odds)
            count += p.groups[count, 0] == line
    return count


@subroutine
def _greedy_gain(p: _Prices, count: int) -> float:
    total = 0.0
    while count:
        best = 0
        for i in range(count):
            best = i if p.gains[i] > p.gains[best] else best
        total, kept = total + p.gains[best], 0
        for line in p.groups[best]:
            if line >= 0:
                p.odds[line] = 0
        for i in range(count):
            free = True
            for j in range(4):
                p.groups[kept, j] = p.groups[i, j]
                free &= p.groups[i, j] < 0 or p.odds[p.groups[i, j]] > 0
            p.gains[kept] = p.gains[i]
            kept += free
        count = kept
    return total


@kernel
def _weigh(g: FactorGraph, p: _Prices, added: Array, charges: Array, out: Array) -> None:
    """The log-odds of each row of charges. Lines that one fault can charge together are grouped greedily."""
    for lane in range(len(charges)):
        own, total, count = charges[lane], 0.0, 0
        for line in range(len(own)):
            if own[line]:
                p.odds[line] = p.alone[line] + (added[line, lane] if len(added) else 0)
                total += math.log(p.odds[line] * g.shapes[line, own[line]])
        for line in range(len(own)):
            if not own[line]:
                continue
            for entry in range(p.pairs.starts[line], p.pairs.starts[line + 1]):
                other = p.pairs.rows[entry]
                if own[other] and count < len(p.gains):
                    p.groups[count, 0], p.groups[count, 1], p.groups[count, 2], p.groups[count, 3] = line, other, -1, -1
                    p.gains[count] = math.log1p(p.pairs.values[entry] / (p.odds[line] * p.odds[other]))
                    count += 1
            for site in p.line_sites[p.site_starts[line] : p.site_starts[line + 1]]:
                count = _larger_groups(g, p, site, line, own, count)
        out[lane] = total + _greedy_gain(p, count)


class Scales:
    def __init__(self, factors: Factors, windows: list[Window]) -> None:
        (alone, pairs), self._prices = factors.pair_odds(), {}
        scratch = (np.zeros(max(len(window.lines) for window in windows)), np.zeros((_MOST_GROUPS, 4), np.int64))
        for window in windows:
            own, gains = pairs[window.lines][:, window.lines].sorted_indices(), np.zeros(_MOST_GROUPS, np.float32)
            matrix = SparseColumns(own.indptr, own.indices, own.data)
            self._prices[window.start] = _Prices(
                alone[window.lines], matrix, *sites_of_lines(window.graph), *scratch, gains
            )

    def weigh(self, window: Window, added: Array, charges: Array) -> Array:
        out = np.zeros(len(charges))
        _weigh(window.graph, self._prices[window.start], added, charges, out)
        return out


def likeliest(weights: Array, classes: Array, corrections: Array) -> Array:
    """For each shot, the member with the best correction of the class whose distinct corrections weigh the most.

    All are (shots, members): log-odds, with -inf for a member that did not run, and two kinds of fingerprint.
    """
    repeated = np.tril(corrections[:, :, None] == corrections[:, None, :], -1).any(axis=2)
    top = np.maximum(weights.max(axis=1, keepdims=True), -1e300)
    odds = np.where(repeated, 0, np.exp(weights - top))
    totals = ((classes[:, :, None] == classes[:, None, :]) * odds[:, None, :]).sum(axis=2).astype(np.float32)
    best = np.take_along_axis(classes, totals.argmax(axis=1)[:, None], axis=1)
    return np.asarray(np.where(classes == best, weights, -np.inf).astype(np.float32).argmax(axis=1))
