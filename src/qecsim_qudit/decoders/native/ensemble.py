"""Weighing corrections by the model, and summing them by logical class."""

import math
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.decoders.native.factor_graph import Factors, Window
from qecsim_qudit.support.jit import Array, kernel

_MOST_PAIRS = 2**14


class _Prices(NamedTuple):
    alone: Array  # (lines,) the odds of a fault that charges the line alone
    shapes: Array
    pairs: SparseColumns  # the odds of a fault that charges just two lines
    found: Array  # (_MOST_PAIRS, 3) scratch: two lines, and the gain from taking them as one fault
    paired: Array  # (lines,) scratch


@kernel
def _weigh(p: _Prices, added: Array, charges: Array, out: Array) -> None:
    """The log-odds of each row of charges. Lines that one fault can charge together are paired off greedily."""
    for lane in range(len(charges)):
        total, count = 0.0, 0
        for line in range(charges.shape[1]):
            if not charges[lane, line]:
                continue
            odds = p.alone[line] + (added[line, lane] if len(added) else 0)
            total, p.paired[line] = total + math.log(odds * p.shapes[line, charges[lane, line]]), False
            for entry in range(p.pairs.starts[line], p.pairs.starts[line + 1]):
                other = p.pairs.rows[entry]
                if charges[lane, other] and count < len(p.found):
                    apart = odds * (p.alone[other] + (added[other, lane] if len(added) else 0))
                    p.found[count, 0], p.found[count, 1] = line, other
                    p.found[count, 2] = math.log1p(p.pairs.values[entry] / apart)
                    count += 1
        for _ in range(count):
            best, gain = -1, 0.0
            for i in range(count):
                if p.found[i, 2] > gain and not (p.paired[int(p.found[i, 0])] or p.paired[int(p.found[i, 1])]):
                    best, gain = i, p.found[i, 2]
            if best < 0:
                break
            total, p.paired[int(p.found[best, 0])], p.paired[int(p.found[best, 1])] = total + gain, True, True
        out[lane] = total


class Scales:
    def __init__(self, factors: Factors, windows: list[Window]) -> None:
        (alone, pairs), found, self._prices = factors.pair_odds(), np.zeros((_MOST_PAIRS, 3)), {}
        for window in windows:
            own, paired = pairs[window.lines][:, window.lines], np.zeros(len(window.lines), np.bool_)
            matrix = SparseColumns(own.indptr, own.indices, own.data)
            self._prices[window.start] = _Prices(alone[window.lines], window.graph.shapes, matrix, found, paired)

    def weigh(self, window: Window, added: Array, charges: Array) -> Array:
        out = np.zeros(len(charges))
        _weigh(self._prices[window.start], added, charges, out)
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
