"""The exact likelihood of each logical class given a syndrome, for many syndromes.

The sites are cut into segments, such as rounds, and `carry` tabulates once the joint law T of the shifts that each
segment causes. A syndrome then costs one small convolution for each segment. To a segment, a target is one of

    closing     it shifts it, and no later segment does;
    staying     it shifts it, and it stays open, as an observable always does;
    passive     it does not shift it, but it is open from earlier.

The *state* A(c, y, z) is the probability that the sites so far shift these three by c, y and z, and give every closed
detector its observed value. With s the observed values of the closing detectors, the state after the segment is

    A'(y', z) = sum over c and y of A(c, y, z) T(s - c, y' - y).

After the last segment only observables are open, and the state is P(syndrome, class).
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, multiply, vector_numbers
from qecsim_qudit.inference.convolution import unconditioned_law
from qecsim_qudit.inference.subspaces import merged
from qecsim_qudit.inference.trellis import carried_ranges, minimal_span, open_counts
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel
from qecsim_qudit.support.limits import MAX_STATE_ENTRIES

_MAX_TABLE = 2**22
_MAX_WORK = 2e6  # multiplications a syndrome: about 2 ms
_MAX_DETECTORS = 3000
_SYNDROMES = 5000  # tables are costed as if this many syndromes shared them
_SEGMENT_WORK = 20  # what any segment costs a syndrome, in multiplications
_SITE_WORK = 3  # what a site costs for each entry of its segment's table
_CHUNK_ENTRIES = 2**21  # of the states of the shots that are taken together


@dataclass(frozen=True)
class Segmentation:
    model: ErrorModel  # merged, with recombined detectors
    transform: Array  # from the original detectors to those
    cuts: list[int]  # segment i has the sites cuts[i]:cuts[i + 1]
    work: float  # multiplications a syndrome


class _Prefix(NamedTuple):
    """The cheapest way known to cut up the sites before some cut."""

    cost: float  # the work, and a syndrome's share in making the tables
    work: float
    table_entries: float
    previous_cut: int


def _bit_set(targets: Array) -> int:
    """A set of targets as the bits of an integer."""
    return sum(1 << target for target in targets.tolist())


def _cheapest_prefixes(model: ErrorModel) -> dict[int, _Prefix]:
    """By dynamic programming, the best segments up to each cut that can be reached within the limits."""
    q = model.dimension
    first, last = carried_ranges(model)
    site_targets = [_bit_set(model.site(site)[1]) for site in range(model.num_sites)]
    open_across = []
    for cut in range(model.num_sites + 1):
        open_across.append(_bit_set(np.flatnonzero((first < cut) & (cut <= last))))

    best = {0: _Prefix(cost=0.0, work=0.0, table_entries=0.0, previous_cut=0)}
    for start in range(model.num_sites):
        if start not in best:
            continue
        prefix = best[start]
        states = float(q) ** open_across[start].bit_count()
        shifted = 0  # the targets of the sites start:stop
        for stop in range(start + 1, model.num_sites + 1):
            shifted |= site_targets[stop - 1]
            table_entries = q ** shifted.bit_count()
            if table_entries > _MAX_TABLE:
                break
            staying = (shifted & open_across[stop]).bit_count()
            closing = shifted.bit_count() - staying
            segment_work = states * (q**staying + closing) + _SEGMENT_WORK
            table_work = table_entries * (stop - start) * _SITE_WORK / _SYNDROMES
            work = prefix.work + segment_work
            cost = prefix.cost + segment_work + table_work
            if work <= _MAX_WORK and (stop not in best or cost < best[stop].cost):
                best[stop] = _Prefix(cost, work, prefix.table_entries + table_entries, previous_cut=start)
    return best


def segmentation(model: ErrorModel) -> Segmentation | None:
    """The cheapest cuts, or None if exact inference is not affordable."""
    q = model.dimension
    if model.num_detectors > _MAX_DETECTORS or q**model.num_observables > _MAX_TABLE:
        return None
    model, transform = minimal_span(merged(model), track=True)
    narrow_width = np.percentile(open_counts(model), 10)  # cuts go where few targets are open
    if narrow_width * math.log2(q) > math.log2(_MAX_WORK):
        return None

    best = _cheapest_prefixes(model)
    complete = best.get(model.num_sites)
    if complete is None or complete.table_entries > 2 * MAX_STATE_ENTRIES:
        return None
    cuts = [model.num_sites]
    while cuts[-1] > 0:
        cuts.append(best[cuts[-1]].previous_cut)
    return Segmentation(model=model, transform=transform, cuts=cuts[::-1], work=complete.work)


class _Transition(NamedTuple):
    """One segment's convolution. An *entry* is one (c, y, z) of the state before it."""

    table: Array  # (q^closing, q^staying) the law T
    given: Array  # (entries, closing) each entry's c
    held: Array  # (entries,) the row of `sums` for its y
    offsets: Array  # (entries,) where its z starts in the state after
    sums: Array  # (distinct y, q^staying) the number of y + f, for each shift f of the staying targets


@kernel
def _advance(before: Array, after: Array, observed: Array, transition: _Transition, q: int) -> None:
    """Take the states before (shots, entries) across a segment, and scale each to a largest entry of 1.

    observed (shots, closing) are the values of the detectors that close. `after` comes filled with zeros.
    """
    for shot in range(len(before)):
        state = after[shot]
        for entry in range(before.shape[1]):
            weight = before[shot, entry]
            if weight == 0:
                continue
            lacking = 0  # the number of s - c
            for i in range(observed.shape[1]):
                digit = observed[shot, i] - transition.given[entry, i]
                if digit < 0:
                    digit += q
                lacking = lacking * q + digit
            law = transition.table[lacking]
            moved = transition.sums[transition.held[entry]]
            offset = transition.offsets[entry]
            for shift in range(len(law)):
                state[np.uint64(offset + moved[shift])] += weight * law[shift]
        largest = 0.0
        for value in state:
            largest = max(largest, value)
        if largest > 0:
            for i in range(len(state)):
                state[i] /= largest


def _entry_values(open_targets: list[int], targets: list[int], q: int) -> Array:
    """(entries, targets): their shifts in each entry of a state over `open_targets`. One that is not open has 0."""
    entries = all_vectors(len(open_targets), q)
    values = np.zeros((len(entries), len(targets)), np.int64)
    for column, target in enumerate(targets):
        if target in open_targets:
            values[:, column] = entries[:, open_targets.index(target)]
    return values


class _Segment:
    """The sites start:stop. The state that reaches them is over `open_before`. Target t closes after site last[t]."""

    def __init__(self, model: ErrorModel, start: int, stop: int, open_before: list[int], last: Array) -> None:
        q = model.dimension
        part = model.restricted(np.arange(start, stop), np.arange(model.num_detectors))
        shifted = np.unique(part.targets).tolist()
        closing = [target for target in shifted if last[target] < stop]
        staying = [target for target in shifted if last[target] >= stop]
        passive = [target for target in open_before if target not in shifted]
        self._q = q
        self._closing = closing
        self.open_after = passive + staying

        staying_values = _entry_values(open_before, staying, q)
        passive_values = _entry_values(open_before, passive, q)
        _, examples, held = np.unique(vector_numbers(staying_values, q), return_index=True, return_inverse=True)
        shifts = all_vectors(len(staying), q)
        sums = [vector_numbers((values + shifts) % q, q) for values in staying_values[examples]]
        law = unconditioned_law(part, closing + staying)
        self._transition = _Transition(
            table=law.reshape(q ** len(closing), q ** len(staying)),
            given=_entry_values(open_before, closing, q),
            held=held,
            offsets=vector_numbers(passive_values, q) * q ** len(staying),
            sums=np.array(sums, np.int64),
        )

    def advance(self, states: Array, syndromes: Array) -> Array:
        """The states (shots, entries) after this segment, from those before it."""
        after = np.zeros((len(states), self._q ** len(self.open_after)))
        observed = np.ascontiguousarray(syndromes[:, self._closing])
        _advance(states, after, observed, self._transition, self._q)
        return after


class ClassLikelihoods:
    """For each syndrome, numbers proportional to the probability of each logical class, summed over all faults."""

    def __init__(self, plan: Segmentation) -> None:
        model = plan.model
        last = carried_ranges(model).last
        self._model = model
        self._transform = plan.transform
        self._unshifted_detectors = np.flatnonzero(last[: model.num_detectors] < 0)

        self._segments: list[_Segment] = []
        open_targets: list[int] = []
        widest = model.num_observables
        for start, stop in itertools.pairwise(plan.cuts):
            segment = _Segment(model, start, stop, open_targets, last)
            self._segments.append(segment)
            open_targets = segment.open_after
            widest = max(widest, len(open_targets))
        self._open_at_end = open_targets  # the observables that some site shifts

        entries_per_shot = max(model.dimension**widest, model.num_detectors)
        self.chunk = max(1, _CHUNK_ENTRIES // entries_per_shot)

    def __call__(self, detectors: Array) -> Array:
        """(shots, classes) for up to `chunk` shots, in the order of `all_vectors`. Impossible syndromes get zeros."""
        model = self._model
        q = model.dimension
        syndromes = multiply(detectors, self._transform.T, q)
        impossible = syndromes[:, self._unshifted_detectors].any(axis=1, keepdims=True)
        states: Array = np.where(impossible, 0.0, 1.0)
        for segment in self._segments:
            states = segment.advance(states, syndromes)

        observables = list(range(model.num_detectors, model.num_targets))
        classes = vector_numbers(_entry_values(self._open_at_end, observables, q), q)
        likelihoods = np.zeros((len(states), q**model.num_observables))
        likelihoods[:, classes] = states
        return likelihoods
