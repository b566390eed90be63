"""Maximum likelihood to second order in p, for models too large for exact inference.

Each site adds a uniform element of its span with the odds w / (1 - w): see `inference.subspaces`. Several such elements
add up to a uniform element of the joint span. So, up to a constant, the probability of a shot is a sum over sets S of
sites:

    P(shot) ~ sum over S of [the shot lies in the span of S] q^-rank(S) * product over S of w / (1 - w).

A site with an arbitrary channel has P(its fault) / P(no fault) in place of its odds and its part of the rank. Each term
is a small linear system, whose cost does not grow with q. All single sites and pairs are summed; if none explains the
syndrome, triples are tried in order of likelihood. A syndrome that needs more faults goes to `bp`.
"""

import functools
import itertools
import math

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors
from qecsim_qudit.algebra.modular import MEDIUM, lane_type
from qecsim_qudit.decoders.likelihood.explanations import (
    CHECKS,
    MASK_BITS,
    ORDER,
    UNEXPLAINED,
    Sets,
    Sites,
    Work,
    class_weights,
    likeliest_classes,
    prepare_sets,
)
from qecsim_qudit.decoders.native.bp import BeliefOsd, belief_osd
from qecsim_qudit.decoders.protocol import APPROXIMATE, FAILED, Answers, ConfidentDecoder, log_odds
from qecsim_qudit.inference.lines import MAX_LINE_DIMENSION
from qecsim_qudit.inference.subspaces import GENERATORS, dense_generators, merged, mixing_probability
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.rng import make_key, new_state

MAX_BP_DIMENSION = 31  # above it, `bp` is slow
_MAX_FILTER_BYTES = 2**28
_MAX_TABLE_ENTRIES = _MAX_FILTER_BYTES // 8
_SET_BYTES = 32  # for a set's members, mask and weight
_MAX_CLASSES = 2**16
_CHUNK_WEIGHTS = 2**20
_MOST_UNSEEN = 1 / 3  # of the weight that was found, however rare its faults are
_MAX_MIXING = 0.999  # keeps the odds finite


def search_order(model: ErrorModel) -> int:
    """The largest sets of sites, up to 3, that the search can afford on a merged model."""
    q = model.dimension
    table_entries = sum(q**channel.generators for channel in model.channels if channel.kind == "table")
    if q > MEDIUM or q**model.num_observables > _MAX_CLASSES or table_entries > _MAX_TABLE_ENTRIES:
        return 0
    bytes_per_set = CHECKS * model.num_detectors * lane_type(q).itemsize + _SET_BYTES
    for size in range(ORDER, 0, -1):
        if math.comb(model.num_sites, size) * bytes_per_set <= _MAX_FILTER_BYTES:
            return size
    return 0


def _site_arrays(model: ErrorModel) -> Sites:
    q = model.dimension
    odds = np.ones(len(model.channels))
    table_generators = np.zeros(len(model.channels), np.int64)
    table_starts = np.zeros(len(model.channels), np.int64)
    tables: list[Array] = []
    for number, channel in enumerate(model.channels):
        w = min(mixing_probability(channel, q), _MAX_MIXING)
        if channel.kind != "table":
            odds[number] = w / (1 - w)
            continue
        fault_odds = np.array(channel.parameters(q)["prob_dist"]) / (1 - w)
        fault_odds[0] = 0  # a site with no fault is not in the set
        table_generators[number] = channel.generators
        table_starts[number] = sum(len(table) for table in tables)
        tables.append(fault_odds)

    exponent_columns = GENERATORS * ORDER if tables else 0
    return Sites(
        generators=dense_generators(model, extra=exponent_columns),
        odds=odds[model.site_channels],
        table_generators=table_generators[model.site_channels],
        table_starts=table_starts[model.site_channels],
        table_odds=np.concatenate([np.zeros(0), *tables]),
        q=q,
        detectors=model.num_detectors,
        observables=model.num_observables,
    )


def _likeliest_fault(sites: Sites) -> float:
    """A bound on the odds of any one fault, and 1 at most."""
    of_uniform_sites = sites.odds[sites.table_generators == 0] / sites.q
    return float(min(1, max(of_uniform_sites.max(initial=0), sites.table_odds.max(initial=0))))


def _allocate(sites: Sites) -> Work:
    rows = GENERATORS * ORDER + 1
    width = sites.generators.shape[2]
    return Work(
        basis=np.zeros((rows, width), sites.generators.dtype),
        pivots=np.zeros(rows, np.int64),
        digits=np.zeros(rows, np.int64),
        tagged=np.zeros((GENERATORS, width), sites.generators.dtype),
    )


def _site_masks(sites: Sites) -> Array:
    """For each site, the mask of the detectors that it can shift. One more, for the padding -1, is 0."""
    can_shift = sites.generators[:, :, : sites.detectors].any(axis=1)
    shifting_sites, detectors = np.nonzero(can_shift)
    bits = np.uint64(1) << (detectors % MASK_BITS).astype(np.uint64)
    masks = np.zeros(len(sites.generators) + 1, np.uint64)
    np.bitwise_or.at(masks, shifting_sites, bits)
    return masks


def _all_sets(sites: Sites, work: Work, size: int, candidates: int) -> Sets:
    """The sets of `size` among the first `candidates` sites, with their filters."""
    count = math.comb(candidates, size)
    combinations = itertools.combinations(range(candidates), size)
    members: Array = np.full((count, ORDER), -1, np.int32)
    members[:, :size] = np.fromiter(itertools.chain.from_iterable(combinations), np.int32).reshape(-1, size)
    checks = np.zeros((count, CHECKS, sites.detectors), sites.generators.dtype)
    weights = np.zeros(count)
    prepare_sets(sites, work, members, checks, weights, make_key(0), new_state())

    likeliest_first = np.argsort(-weights, kind="stable")
    members = members[likeliest_first]
    masks = np.bitwise_or.reduce(_site_masks(sites)[members], axis=1)
    return Sets(members=members, masks=masks, checks=checks[likeliest_first])


class LikelihoodSearch(ConfidentDecoder):
    """Every answer is approximate. A shot fails if neither the search nor `bp` explains it."""

    def __init__(self, model: ErrorModel) -> None:
        model = merged(model)
        order = search_order(model)
        if order < min(2, model.num_sites):
            advice = "Use 'auto', 'bp' or 'uf'."
            if model.dimension > MAX_LINE_DIMENSION:
                advice = "No other decoder takes this dimension. Try fewer rounds, or fewer observables."
            raise InputError(
                f"decoder 'ml' cannot afford a model of {model.num_sites:,} distinct sites and {model.num_detectors:,} "
                f"detectors at dimension {model.dimension}. {advice}"
            )
        self._model = model
        self._falls_back = model.dimension <= MAX_LINE_DIMENSION
        self.method = f"approximate: sets of up to {order} faults"
        if self._falls_back:
            self.method += ", then bp"

        self._sites = _site_arrays(model)
        self._work = _allocate(self._sites)
        by_size = []
        for size in range(1, ORDER + 1):
            candidates = model.num_sites if size <= order else 0  # a size that is not affordable gets no sets
            by_size.append(_all_sets(self._sites, self._work, size, candidates))
        singles, pairs, triples = by_size
        self._sets = (singles, pairs, triples)
        likeliest_fault = _likeliest_fault(self._sites)
        self._unseen = likeliest_fault ** (order + 1) if order < model.num_sites else 0.0

    def _confidence(self, syndromes: Array, chosen: Array) -> Array:
        """A rival that the search cannot see counts as one set of faults, just larger than it tries."""
        sites = self._sites
        classes = sites.q**sites.observables
        lit = np.zeros(sites.detectors + 1, np.int64)
        confidence = np.zeros(len(syndromes))
        chunk = max(1, _CHUNK_WEIGHTS // classes)
        for start in range(0, len(syndromes), chunk):
            shots = slice(start, start + chunk)
            weights = np.zeros((len(chosen[shots]), classes))
            class_weights(sites, self._work, self._sets, syndromes[shots], lit, weights)
            unseen = np.minimum(self._unseen, _MOST_UNSEEN * weights.sum(axis=1))
            confidence[shots] = log_odds(weights, chosen[shots], unseen)
        return confidence

    def answer(self, detectors: Array, with_confidence: bool = True) -> Answers:
        sites = self._sites
        syndromes = np.ascontiguousarray(detectors)
        lit = np.zeros(sites.detectors + 1, np.int64)
        classes = np.zeros((2, sites.q**sites.observables))
        likeliest = np.zeros(len(detectors), np.int64)
        likeliest_classes(sites, self._work, self._sets, syndromes, lit, classes, likeliest)

        unexplained = likeliest == UNEXPLAINED
        likeliest[unexplained] = 0
        answers = Answers(
            predictions=all_vectors(sites.observables, sites.q)[likeliest],
            status=np.where(unexplained, FAILED, APPROXIMATE),
            confidence=self._confidence(syndromes, likeliest) if with_confidence else np.zeros(len(detectors)),
        )
        if self._falls_back and unexplained.any():
            answers.fill(unexplained, self._fallback.answer(detectors[unexplained], with_confidence))
        return answers._replace(status=np.maximum(answers.status, APPROXIMATE))

    @functools.cached_property
    def _fallback(self) -> BeliefOsd:
        return belief_osd(self._model)
