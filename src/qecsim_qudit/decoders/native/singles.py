"""Syndromes that one fault explains. Looking them up is exact to first order in p, which BP alone is not."""

from collections import defaultdict

import numpy as np

from qecsim_qudit.algebra.linear import multiply
from qecsim_qudit.decoders.native.lines import Lines
from qecsim_qudit.inference.subspaces import mixing_probability
from qecsim_qudit.support.jit import Array

_STRONG = 1 / 3  # with a site likelier than this, two faults can well beat one, so nothing is looked up
# A factor's positions among its site's detectors, and its terms by their shifts.
_Table = tuple[Array, dict[bytes, int]]


class SingleFaults:
    def __init__(self, lines: Lines) -> None:
        self._lines, model = lines, lines.model
        owners, seen = np.repeat(np.arange(model.num_sites), np.diff(model.starts)), model.targets < model.num_detectors
        self._sites: dict[int, set[int]] = defaultdict(set)
        for site, detector in zip(owners[seen].tolist(), model.targets[seen].tolist(), strict=True):
            self._sites[detector].add(site)
        self._widest = np.bincount(owners[seen]).max(initial=0) * (model.probabilities.max(initial=0) <= _STRONG)
        self._tables: dict[int, list[_Table]] = {}

    def _lookups(self, index: int, detectors: int) -> list[_Table]:
        if index not in self._tables:
            pattern, q = self._lines.patterns[index], self._lines.model.dimension
            dense = np.zeros((len(pattern.lines), detectors + self._lines.model.num_observables), np.int64)
            for row, (positions, values) in zip(dense, pattern.lines, strict=True):
                row[positions] = values
            self._tables[index] = []
            for factor in pattern.factors:
                support = np.flatnonzero(dense[factor.lines, :detectors].any(axis=0))
                shifts, order = (
                    multiply(factor.charges, dense[factor.lines][:, support], q),
                    np.argsort(factor.weights, kind="stable"),
                )
                self._tables[index].append((support, {shifts[term].tobytes(): term for term in order.tolist()}))
        return self._tables[index]

    def _explain(self, site: int, syndrome: Array) -> tuple[float, dict[int, int]]:
        """The probability of the site's fault that gives the syndrome, and its charge on each line."""
        lines, model = self._lines, self._lines.model
        channel, index = model.channels[model.site_channels[site]], lines.site_patterns[site]
        targets = model.targets[model.starts[site] : model.starts[site + 1]]
        values = syndrome[targets[targets < model.num_detectors]].astype(np.int64)
        charges: dict[int, int] = {}
        probability, left = mixing_probability(channel, model.dimension), np.count_nonzero(values)
        for factor, (support, terms) in zip(
            lines.patterns[index].factors, self._lookups(index, len(values)), strict=True
        ):
            if (term := terms.get(values[support].tobytes())) is None:
                return 0.0, {}
            probability, left = probability * factor.weights[term], left - np.count_nonzero(values[support])
            charges |= {
                lines.site_lines[site][i]: k for i, k in zip(factor.lines, factor.charges[term].tolist(), strict=True)
            }
        return (0.0, {}) if left else (float(np.float32(probability)), charges)

    def solve(self, detectors: Array, charges: Array) -> Array:
        """Put the likeliest single fault in charges (shots, lines) where one will do. Returns the solved shots."""
        counts = np.count_nonzero(detectors, axis=1)
        solved = counts == 0
        for shot in np.flatnonzero(~solved & (counts <= self._widest)).tolist():
            sites = set.intersection(*(self._sites[index] for index in np.flatnonzero(detectors[shot]).tolist()))
            found = [self._explain(site, detectors[shot]) for site in sorted(sites)]
            probability, best = max(found, key=lambda entry: entry[0], default=(0.0, {}))
            if probability > 0:
                charges[shot, list(best)], solved[shot] = list(best.values()), True
        return solved
