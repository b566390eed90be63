"""Syndromes that one fault explains. Looking them up is exact to first order in p, which BP alone is not.

With a site's responses in echelon form, the only fault that can fit is read off the syndrome at the pivots.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.linear import multiply, vector_numbers
from qecsim_qudit.algebra.rows import entry_owners, grouped
from qecsim_qudit.inference.lines import Lines
from qecsim_qudit.inference.subspaces import in_echelon_form
from qecsim_qudit.support.jit import Array, kernel, subroutine

_STRONG = 1 / 3  # with a site likelier than this, two faults can well beat one, so nothing is looked up


class _Sites(NamedTuple):
    starts: Array
    targets: Array
    responses: Array
    pivots: Array  # (sites, 4) detectors, or -1
    weights: Array  # (sites,) of each fault
    tables: Array  # (sites, 2): an arbitrary channel's range in `faults`, or else an empty one
    faults: Array  # the values at the pivots, as one number
    shares: Array
    detector_starts: Array
    detector_sites: Array
    q: int


@subroutine
def _weigh(s: _Sites, site: int, syndrome: Array, lit: int, shifts: Array) -> float:
    """The probability of the site's fault that gives the syndrome. `shifts` gets its observables."""
    number = 0
    for i in range(len(shifts)):
        shifts[i] = 0
    for entry in range(s.starts[site], s.starts[site + 1]):
        value, number = 0, 0
        for i in range(4):
            exponent = syndrome[s.pivots[site, i]] if s.pivots[site, i] >= 0 else 0
            value, number = value + exponent * s.responses[entry, i], number * s.q + exponent
        if s.targets[entry] >= len(syndrome):
            shifts[s.targets[entry] - len(syndrome)] = value % s.q
        elif value % s.q != syndrome[s.targets[entry]]:
            return 0.0
        else:
            lit -= value % s.q != 0
    share = 1.0 * (s.tables[site, 0] == s.tables[site, 1])
    for row in range(s.tables[site, 0], s.tables[site, 1] if lit == 0 else 0):
        share += s.shares[row] * (s.faults[row] == number)
    return s.weights[site] * share * (lit == 0)


@kernel
def _look_up(s: _Sites, syndromes: Array, lit: Array, classes: Array, totals: Array, out: Array, solved: Array) -> None:
    """Sum the faults that fit by their logical class, and keep the likeliest class. classes and totals are scratch."""
    for shot in range(len(syndromes)):
        first, count, best = 0, 0, 0
        while not syndromes[shot, first]:
            first += 1
        for site in s.detector_sites[s.detector_starts[first] : s.detector_starts[first + 1]]:
            weight = _weigh(s, site, syndromes[shot], lit[shot], classes[count])
            totals[count] = 0
            for index in range(count + 1 if weight else 0):
                differs = 0
                for i in range(classes.shape[1]):
                    differs |= classes[index, i] ^ classes[count, i]
                if not differs:
                    totals[index] += weight
                    best, count = index if totals[index] > totals[best] else best, max(count, index + 1)
                    break
        solved[shot] = count > 0
        for i in range(classes.shape[1] if count else 0):
            out[shot, i] = classes[best, i]


class SingleFaults:
    def __init__(self, lines: Lines) -> None:
        model, q = in_echelon_form(lines.model), lines.model.dimension
        owners, seen = entry_owners(model.starts), model.targets < model.num_detectors
        pivots = np.full((model.num_sites, 4), -1)
        for i in range(4):
            rows = np.flatnonzero(seen & (model.responses == np.eye(4)[i]).all(axis=1))[::-1]
            pivots[owners[rows], i] = model.targets[rows]
        listed = np.array([channel.kind == "table" for channel in model.channels], bool)[model.site_channels]
        weights = lines.unheralded_mixing / np.where(listed, 1, float(q) ** (pivots >= 0).sum(axis=1))
        tables = np.zeros((model.num_sites, 2), np.int64)
        faults: list[Array] = [np.zeros(0, np.int64)]
        shares: list[Array] = [np.zeros(0)]
        spans: dict[int, tuple[int, int]] = {}
        for site in np.flatnonzero(listed).tolist():
            if (pattern := lines.site_patterns[site]) not in spans:
                channel, targets, responses = lines.model.site(site)
                (exponents, own), start = channel.faults(q), sum(map(len, faults))
                at_pivots = responses[:, np.searchsorted(targets, pivots[site])] * (pivots[site] >= 0)
                faults.append(vector_numbers(multiply(exponents, at_pivots, q), q))
                shares.append(own)
                spans[pattern] = (start, start + len(own))
            tables[site] = spans[pattern]
        starts, order = grouped(model.targets[seen], model.num_detectors)
        arrays = (pivots, weights, tables, np.concatenate(faults), np.concatenate(shares), starts, owners[seen][order])
        self._sites = _Sites(model.starts, model.targets, model.responses, *arrays, q)
        self._widest = np.bincount(owners[seen]).max(initial=0) * (model.probabilities.max(initial=0) <= _STRONG)
        self._observables, self._most = model.num_observables, np.diff(starts).max(initial=0) + 1

    def solve(self, syndromes: Array, shots: Array) -> tuple[Array, Array]:
        """The predictions, and which shots have no fault or one. Any with a lit herald is left to BP."""
        lit, predictions = np.count_nonzero(syndromes, axis=1), np.zeros((len(shots), self._observables), np.int64)
        solved, few = lit == 0, np.flatnonzero((lit > 0) & (lit <= self._widest))
        few = few[np.count_nonzero(shots[few], axis=1) == lit[few]]
        out, found = predictions[few], solved[few]
        scratch = (np.zeros((self._most, self._observables), np.int64), np.zeros(self._most))
        _look_up(self._sites, syndromes[few], lit[few], *scratch, out, found)
        predictions[few], solved[few] = out, found
        return predictions, solved
