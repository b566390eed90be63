"""The exact likelihood of each logical class given a syndrome, for many syndromes.

The sites are cut into segments, such as rounds, and `carry` tabulates once the joint law of the targets that each
segment shifts. A syndrome then costs one small convolution for each segment, over the detectors still open.
"""

import math
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, multiply, vector_numbers
from qecsim_qudit.inference.convolution import carry
from qecsim_qudit.inference.subspaces import merged
from qecsim_qudit.inference.trellis import minimal_span, open_counts, open_ranges
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel
from qecsim_qudit.support.limits import MAX_STATE_ENTRIES

_MAX_TABLE = 2**22
_MAX_WORK = 2e6  # multiplications a syndrome: about 2 ms
_MAX_DETECTORS = 3000
_SYNDROMES = 5000  # tables are costed as if this many syndromes shared them


@dataclass(frozen=True)
class Segmentation:
    model: ErrorModel  # merged, with recombined detectors
    transform: Array  # from the original detectors to those
    cuts: list[int]
    work: float  # multiplications a syndrome


def _mask(targets: Array) -> int:
    return sum(1 << target for target in targets.tolist())


def segmentation(model: ErrorModel) -> Segmentation | None:
    """The cheapest cuts, or None if exact inference is not affordable."""
    q = model.dimension
    if model.num_detectors > _MAX_DETECTORS or model.num_observables * math.log2(q) > math.log2(_MAX_TABLE):
        return None
    model, transform = minimal_span(merged(model), track=True)
    first, last = open_ranges(model)
    last[model.num_detectors :] = model.num_sites
    if np.percentile(open_counts(model), 10) * math.log2(q) > math.log2(_MAX_WORK):
        return None
    supports = [_mask(model.site(site)[1]) for site in range(model.num_sites)]
    crossing = [_mask(np.flatnonzero((first < cut) & (cut <= last))) for cut in range(model.num_sites + 1)]
    best = {0: (0.0, 0.0, 0.0, 0)}  # cut: (cost, work, table entries, previous cut)
    for start in range(model.num_sites):
        if start not in best:
            continue
        (cost, work, entries, _), support, states = best[start], 0, float(q) ** crossing[start].bit_count()
        for stop in range(start + 1, model.num_sites + 1):
            support |= supports[stop - 1]
            if support.bit_count() * math.log2(q) > math.log2(_MAX_TABLE):
                break
            table, free = q ** support.bit_count(), support & crossing[stop]
            step = states * (q ** free.bit_count() + (support ^ free).bit_count()) + 20
            total = cost + step + table * (stop - start) * 3 / _SYNDROMES
            if work + step <= _MAX_WORK and total < best.get(stop, (math.inf,))[0]:
                best[stop] = (total, work + step, entries + table, start)
    if model.num_sites not in best or best[model.num_sites][2] > 2 * MAX_STATE_ENTRIES:
        return None
    cuts = [model.num_sites]
    while cuts[-1]:
        cuts.append(best[cuts[-1]][3])
    return Segmentation(model, transform, cuts[::-1], best[model.num_sites][1])


@kernel
def _advance(
    before: Array, after: Array, values: Array, table: Array, closing: Array, places: Array, sums: Array, q: int
) -> None:
    """Take states (shots, entries) across a segment, and scale each to a largest entry of 1.

    values (shots, c) are the detectors that close and closing (entries, c) what a state has given them already. The
    table is indexed by what they lack, then by the shift f of the rest.
    Entry e goes to places[e, 0] + sums[places[e, 1], f].
    """
    for shot in range(len(before)):
        out = after[shot]
        for entry in range(before.shape[1]):
            weight = before[shot, entry]
            if weight == 0:
                continue
            index = 0
            for i in range(values.shape[1]):
                lacking = values[shot, i] - closing[entry, i]
                index = index * q + (lacking + q if lacking < 0 else lacking)
            row, moved, base = table[index], sums[places[entry, 1]], places[entry, 0]
            for f in range(len(row)):
                out[np.uint64(base + moved[f])] += weight * row[f]
        top = 0.0
        for value in out:
            top = max(top, value)
        for i in range(len(out) if top else 0):
            out[i] /= top


class _Segment:
    def __init__(self, model: ErrorModel, start: int, stop: int, before: list[int], last: Array) -> None:
        q = self.q = model.dimension
        part = model.restricted(np.arange(start, stop), np.arange(model.num_detectors))
        support = np.unique(part.targets).tolist()
        self.closing = [target for target in support if last[target] < stop]
        free = [target for target in support if last[target] >= stop]
        passive = [target for target in before if target not in support]
        self.after = passive + free
        law, _ = carry(part, np.full(model.num_targets, -1), len(support), self.closing + free)
        self.table = law.reshape(q ** len(self.closing), q ** len(free))

        states = np.pad(all_vectors(len(before), q), ((0, 0), (0, 1)))  # the last column stands for any new target

        def digits(targets: list[int]) -> Array:
            return np.ascontiguousarray(states[:, [before.index(t) if t in before else -1 for t in targets]])

        self.given = digits(self.closing)
        _, first, kinds = np.unique(vector_numbers(digits(free), q), return_index=True, return_inverse=True)
        shifts = all_vectors(len(free), q)
        self.sums = np.array([vector_numbers((held + shifts) % q, q) for held in digits(free)[first]], np.int64)
        self.places = np.column_stack([vector_numbers(digits(passive), q) * q ** len(free), kinds])

    def advance(self, states: Array, syndromes: Array) -> Array:
        after = np.zeros((len(states), self.q ** len(self.after)))
        values = np.ascontiguousarray(syndromes[:, self.closing])
        _advance(states, after, values, self.table, self.given, self.places, self.sums, self.q)
        return after


class ClassLikelihoods:
    """For each syndrome, numbers proportional to the probability of each logical class, summed over all faults."""

    def __init__(self, plan: Segmentation) -> None:
        self._model, self._transform = plan.model, plan.transform
        last = open_ranges(plan.model)[1]
        self._never = np.flatnonzero(last[: plan.model.num_detectors] < 0)
        last[plan.model.num_detectors :] = plan.model.num_sites
        self._segments: list[_Segment] = []
        self._final: list[int] = []
        for start, stop in zip(plan.cuts[:-1], plan.cuts[1:], strict=True):
            self._segments.append(_Segment(plan.model, start, stop, self._final, last))
            self._final = self._segments[-1].after
        widest = max([plan.model.num_observables, *(len(segment.after) for segment in self._segments)])
        self.chunk = max(1, 2**21 // max(plan.model.dimension**widest, plan.model.num_detectors))

    def __call__(self, detectors: Array) -> Array:
        """(shots, classes) for up to `chunk` shots, in the order of `all_vectors`. Impossible syndromes get zeros."""
        model, q = self._model, self._model.dimension
        syndromes = multiply(detectors, self._transform.T, q)
        states: Array = np.where(syndromes[:, self._never].any(axis=1, keepdims=True), 0.0, 1.0)
        for segment in self._segments:
            states = segment.advance(states, syndromes)
        classes = np.zeros((states.shape[1], model.num_observables), np.int64)
        classes[:, [target - model.num_detectors for target in self._final]] = all_vectors(len(self._final), q)
        result = np.zeros((len(states), q**model.num_observables))
        result[:, vector_numbers(classes, q)] = states
        return result
