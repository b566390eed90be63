"""Syndromes that one fault explains. Looking them up is exact to first order in p, at a cost that does not grow with q.

With a site's responses in echelon form, the only fault of it that can fit is read off the syndrome at the pivots.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.linear import multiply, vector_numbers
from qecsim_qudit.algebra.rows import entry_owners, grouped
from qecsim_qudit.inference.lines import Lines
from qecsim_qudit.inference.subspaces import GENERATORS, in_echelon_form
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel, subroutine


class _Tables(NamedTuple):
    """The faults of the sites that have an arbitrary channel."""

    spans: Array  # (sites, 2) into the others. It is empty for a uniform channel
    faults: Array  # the values at the pivots, as one number
    shares: Array  # of the site's probability


class _Sites(NamedTuple):
    starts: Array
    targets: Array
    responses: Array
    pivots: Array  # (sites, GENERATORS) detectors, or -1
    weights: Array  # (sites,) the probability of each fault, or under a table of them all
    tables: _Tables
    detector_starts: Array  # into detector_sites
    detector_sites: Array
    q: int


@subroutine
def _fault_probability(sites: _Sites, site: int, syndrome: Array, lit: int, shifts: Array) -> float:
    """That of the site's fault which gives a syndrome with so many lit, or 0. `shifts` gets its observables."""
    for i in range(len(shifts)):
        shifts[i] = 0
    number = 0
    for entry in range(sites.starts[site], sites.starts[site + 1]):
        target = sites.targets[entry]
        value = 0
        number = 0
        for i in range(GENERATORS):
            exponent = syndrome[sites.pivots[site, i]] if sites.pivots[site, i] >= 0 else 0
            value += exponent * sites.responses[entry, i]
            number = number * sites.q + exponent
        value %= sites.q
        if target >= len(syndrome):
            shifts[target - len(syndrome)] = value
        elif value != syndrome[target]:
            return 0.0
        elif value:
            lit -= 1
    if lit:
        return 0.0
    tables = sites.tables
    share = 1.0 if tables.spans[site, 0] == tables.spans[site, 1] else 0.0
    for row in range(tables.spans[site, 0], tables.spans[site, 1]):
        if tables.faults[row] == number:
            share += tables.shares[row]
    return float(sites.weights[site] * share)


@subroutine
def find_row(rows: Array, last: int) -> int:
    """The first row that equals rows[last]."""
    for index in range(last):
        differs = 0
        for i in range(rows.shape[1]):
            differs |= rows[index, i] ^ rows[last, i]
        if not differs:
            return index
    return last


@kernel
def _look_up(sites: _Sites, syndromes: Array, classes: Array, totals: Array, predictions: Array, leads: Array) -> None:
    """Sum the faults that fit by their logical class, and keep the likeliest. `classes` and `totals` are scratch.

    A lead is the log-odds of that class against the others, and stays NaN if no fault fits.
    """
    for shot in range(len(syndromes)):
        syndrome = syndromes[shot]
        lit = 0
        pivot = 0
        for detector in range(len(syndrome)):
            if syndrome[detector]:
                lit += 1
                pivot = detector
        count = 0
        best = 0
        for site in sites.detector_sites[sites.detector_starts[pivot] : sites.detector_starts[pivot + 1]]:
            probability = _fault_probability(sites, site, syndrome, lit, classes[count])
            if probability:
                totals[count] = 0
                index = find_row(classes, count)
                totals[index] += probability
                count = max(count, index + 1)
                if totals[index] > totals[best]:
                    best = index
        if count:
            others = 0.0
            for index in range(count):
                others += totals[index] if index != best else 0.0
            leads[shot] = np.log(totals[best] / others)
            for i in range(classes.shape[1]):
                predictions[shot, i] = classes[best, i]


def _pivots(model: ErrorModel) -> Array:
    """For each generator of each site, the first detector that it alone shifts, and by 1."""
    owners = entry_owners(model.starts)
    pivots = np.full((model.num_sites, GENERATORS), -1)
    for generator, unit in enumerate(np.eye(GENERATORS)):
        is_pivot = (model.targets < model.num_detectors) & (model.responses == unit).all(axis=1)
        last_first = np.flatnonzero(is_pivot)[::-1]
        pivots[owners[last_first], generator] = model.targets[last_first]
    return pivots


def _tables(lines: Lines, listed: Array, pivots: Array) -> _Tables:
    """Sites with one pattern share their table."""
    q = lines.model.dimension
    spans = np.zeros((lines.model.num_sites, 2), np.int64)
    faults: list[Array] = [np.zeros(0, np.int64)]
    shares: list[Array] = [np.zeros(0)]
    spans_by_pattern: dict[int, tuple[int, int]] = {}
    for site in np.flatnonzero(listed).tolist():
        pattern = lines.site_patterns[site]
        if pattern not in spans_by_pattern:
            channel, targets, responses = lines.model.site(site)
            exponents, weights = channel.faults(q)
            at_pivots = responses[:, np.searchsorted(targets, pivots[site])] * (pivots[site] >= 0)
            start = sum(map(len, faults))
            faults.append(vector_numbers(multiply(exponents, at_pivots, q), q))
            shares.append(weights)
            spans_by_pattern[pattern] = (start, start + len(weights))
        spans[site] = spans_by_pattern[pattern]
    return _Tables(spans, np.concatenate(faults), np.concatenate(shares))


class SingleFaults:
    def __init__(self, lines: Lines) -> None:
        model = in_echelon_form(lines.model)
        pivots = _pivots(model)
        listed = np.array([channel.kind == "table" for channel in model.channels], bool)[model.site_channels]
        span_sizes = float(model.dimension) ** (pivots >= 0).sum(axis=1)
        on_detector = model.targets < model.num_detectors
        detector_starts, order = grouped(model.targets[on_detector], model.num_detectors)
        self._sites = _Sites(
            starts=model.starts,
            targets=model.targets,
            responses=model.responses,
            pivots=pivots,
            weights=lines.unheralded_mixing / np.where(listed, 1, span_sizes),
            tables=_tables(lines, listed, pivots),
            detector_starts=detector_starts,
            detector_sites=entry_owners(model.starts)[on_detector][order],
            q=model.dimension,
        )
        self._observables = model.num_observables

    def solve(self, syndromes: Array) -> tuple[Array, Array]:
        """For syndromes that are not 0: the predictions, and their log-odds, which are NaN where no fault fits."""
        most_classes = np.diff(self._sites.detector_starts).max(initial=0) + 1
        classes = np.zeros((most_classes, self._observables), np.int64)
        predictions = np.zeros((len(syndromes), self._observables), np.int64)
        leads = np.full(len(syndromes), np.nan)
        _look_up(self._sites, syndromes, classes, np.zeros(most_classes), predictions, leads)
        return predictions, leads
