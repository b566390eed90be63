"""Maximum likelihood to second order in p, for models too large for exact inference.

With each site a subspace that is added uniformly with odds w / (1 - w) (see `inference.subspaces`), the probability
of a shot is a sum over sets of sites: the product of their odds, times q^-rank if the shot lies in their joint span.
That is a small linear system, whose cost does not grow with q. All single sites and pairs are summed; if none explains
the syndrome, triples are tried in order of likelihood. Random parity checks of each span reject most sets without
solving. A syndrome that needs more faults goes to `bp`.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors
from qecsim_qudit.algebra.modular import MEDIUM, add_multiple, reciprocal, reduce
from qecsim_qudit.decoders.native.bp import BeliefOsd
from qecsim_qudit.decoders.protocol import APPROXIMATE, FAILED, StatusDecoder
from qecsim_qudit.inference.lines import MAX_LINE_DIMENSION
from qecsim_qudit.inference.subspaces import dense_generators, extend_basis, merged, mixing_probability, reduce_row
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array, kernel, subroutine
from qecsim_qudit.support.rng import below, make_key, new_state, start_stream

_CHECKS = 4
_MAX_FILTER_BYTES = 2**28
_MAX_CLASSES = 2**16
_MAX_TRIPLES = 64  # explanations summed before the search of triples stops
_ORDER = 3
MAX_BP_DIMENSION = 31  # above it, `bp` is slow


class _Sites(NamedTuple):
    generators: Array  # (sites, 4, width): detectors, observables, then 4 exponent columns for each site of a set
    odds: Array  # (sites,) w / (1 - w); 1 for an arbitrary channel
    tables: Array  # (sites, 2): where an arbitrary channel's odds start in table_odds, and its generators; else 0
    table_odds: Array
    q: int
    detectors: int
    observables: int


class _Work(NamedTuple):
    basis: Array
    pivots: Array
    rows: Array  # (4, width)
    digits: Array


@subroutine
def _span(sites: _Sites, work: _Work, chosen: Array) -> tuple[int, float]:
    """Put a basis of the chosen sites' span in work.basis. Returns its rank and the weight of each of its vectors."""
    rank, weight = 0, 1.0
    for position in range(_ORDER):
        site = chosen[position]
        if site < 0:
            break
        rows, count = sites.generators[site], sites.tables[site, 1]
        if count:  # an arbitrary channel's weight depends on the fault, so its exponents are carried along
            for i in range(4):
                for column in range(rows.shape[1]):
                    work.rows[i, column] = rows[i, column]
                work.rows[i, sites.detectors + sites.observables + 4 * position + i] = i < count
            rows, weight = work.rows, weight * float(sites.q) ** count
        rank, weight = extend_basis(work.basis, work.pivots, rank, rows, sites.q), weight * sites.odds[site]
    return rank, weight / float(sites.q) ** rank


@kernel
def _prepare(sites: _Sites, work: _Work, sets: Array, checks: Array, weights: Array, key: Array, rng: Array) -> None:
    """Fill checks (sets, _CHECKS, detectors) with random vectors orthogonal to each set's syndromes."""
    start_stream(rng, key, 0)
    for index in range(len(sets)):
        rank, weights[index] = _span(sites, work, sets[index])
        for check in checks[index]:
            for column in range(sites.detectors):
                check[column] = below(rng, sites.q)
            for i in range(rank - 1, -1, -1):
                if work.pivots[i] < sites.detectors:
                    total = 0
                    for column in range(work.pivots[i] + 1, sites.detectors):
                        total += work.basis[i, column] * check[column]
                    check[work.pivots[i]] = -total % sites.q


@subroutine
def _add_explanations(sites: _Sites, work: _Work, chosen: Array, syndrome: Array, classes: Array) -> bool:
    """Add to `classes` the weight of the faults at the chosen sites that give the syndrome. Returns whether any do."""
    q, first = sites.q, sites.detectors
    rank, weight = _span(sites, work, chosen)
    row = work.basis[rank]
    row[:] = 0
    for column in range(first):
        row[column] = q - syndrome[column] if syndrome[column] else 0
    if 0 <= reduce_row(work.basis, work.pivots, rank, q) < first:
        return False
    # The row is now one solution. Basis rows that shift no detector lead to the others, counted like an odometer.
    work.digits[:] = 0
    found, i = False, 0
    while i < rank:
        logical, share = 0, weight
        for column in range(first, first + sites.observables):
            logical = logical * q + row[column]
        for position in range(_ORDER):
            if chosen[position] >= 0 and sites.tables[chosen[position], 1]:
                fault = 0
                for j in range(sites.tables[chosen[position], 1]):
                    fault = fault * q + row[first + sites.observables + 4 * position + j]
                share *= sites.table_odds[sites.tables[chosen[position], 0] + fault]
        classes[logical] += share
        found |= share > 0
        i = 0
        while i < rank:
            if work.pivots[i] >= first:
                add_multiple(row, work.basis[i], 1, len(row), q)
                work.digits[i] += 1
                if work.digits[i] < q:
                    break
                work.digits[i] = 0
            i += 1
    return found


@subroutine
def _scan(
    sites: _Sites,
    work: _Work,
    level: tuple[Array, Array, Array],
    syndrome: Array,
    lit: Array,
    limit: int,
    classes: Array,
) -> int:
    """Sum the explanations among one size of sets, up to `limit` of them. lit lists the nonzero detectors."""
    sets, masks, checks = level
    mask, found, q, magic = np.uint64(0), 0, sites.q, reciprocal(sites.q)
    for detector in lit:
        mask |= np.uint64(1) << np.uint64(detector & 63)
    for index in range(len(sets)):
        if masks[index] & mask != mask:
            continue
        passed = 0
        while passed < _CHECKS:
            total = 0
            for detector in lit:
                total += checks[index, passed, np.uint64(detector)] * syndrome[np.uint64(detector)]
            if (reduce(total, q, magic) if q <= 64 else total % q) != 0:
                break
            passed += 1
        if passed == _CHECKS and _add_explanations(sites, work, sets[index], syndrome, classes):
            found += 1
            if found == limit:
                break
    return found


@kernel
def _decode(
    sites: _Sites,
    work: _Work,
    levels: tuple[tuple[Array, Array, Array], ...],
    syndromes: Array,
    lit: Array,
    classes: Array,
    out: Array,
) -> None:
    """out[shot] = the likeliest class, or -1. classes (2, q^observables) is scratch: first order, then all orders."""
    for shot in range(len(syndromes)):
        syndrome, count = syndromes[shot], 0
        for detector in range(len(syndrome)):
            lit[count] = detector
            count += syndrome[detector] != 0
        out[shot] = 0
        if count == 0:
            continue
        classes[:] = 0.0
        single, possible = classes[0], 0
        for size in range(_ORDER):
            if size == 0 or (size == 1 and possible != 1) or (size == 2 and possible == 0):
                limit = _MAX_TRIPLES if size == 2 else -1
                _scan(sites, work, levels[size], syndrome, lit[:count], limit, classes[min(size, 1)])
                possible = 0
                for logical in range(len(single)):
                    possible += single[logical] + classes[1, logical] > 0
        # A class that one fault explains beats any that needs two, as it does when p goes to 0.
        best, out[shot] = (False, 0.0), -1
        for logical in range(len(single)):
            score = (single[logical] > 0, single[logical] + classes[1, logical])
            if score > best:
                best, out[shot] = score, logical


def search_order(model: ErrorModel) -> int:
    """The largest sets of sites, up to 3, that the search can afford on a merged model."""
    q = model.dimension
    tables = sum(q**channel.generators for channel in model.channels if channel.kind == "table")
    if q > MEDIUM or q**model.num_observables > _MAX_CLASSES or tables > _MAX_FILTER_BYTES // 8:
        return 0
    size = _CHECKS * model.num_detectors * (1 if q <= 64 else 2) + 32
    return max(k for k in range(_ORDER + 1) if k == 0 or math.comb(model.num_sites, k) * size <= _MAX_FILTER_BYTES)


def _site_arrays(model: ErrorModel) -> _Sites:
    q, odds, tables = model.dimension, [], []
    flat: list[Array] = [np.zeros(0)]
    for channel in model.channels:
        w = min(mixing_probability(channel, q), 0.999)
        odds.append(1.0 if channel.kind == "table" else w / (1 - w))
        tables.append((sum(map(len, flat)), channel.generators) if channel.kind == "table" else (0, 0))
        if channel.kind == "table":
            flat.append(np.array(channel.parameters(q)["prob_dist"]) / (1 - w))
            flat[-1][0] = 0
    return _Sites(
        dense_generators(model, 4 * _ORDER if len(flat) > 1 else 0),
        np.array(odds, np.float64)[model.site_channels],
        np.array(tables, np.int64).reshape(-1, 2)[model.site_channels],
        np.concatenate(flat),
        q,
        model.num_detectors,
        model.num_observables,
    )


class LikelihoodSearch(StatusDecoder):
    def __init__(self, model: ErrorModel) -> None:
        model = merged(model)
        order = search_order(model)
        if order < min(2, model.num_sites):
            raise InputError(
                f"decoder 'ml' cannot afford a model of {model.num_sites:,} distinct sites and {model.num_detectors:,} "
                f"detectors at dimension {model.dimension}. Use 'auto', 'bp' or 'uf'."
            )
        self._model, self._falls_back = model, model.dimension <= MAX_LINE_DIMENSION
        self.method = f"approximate: sets of up to {order} faults" + ", then bp" * self._falls_back
        self._sites = sites = _site_arrays(model)
        dtype, width, rows = sites.generators.dtype, sites.generators.shape[2], 4 * _ORDER + 1
        pivots, digits = np.zeros((2, rows), np.int64)
        self._work = _Work(np.zeros((rows, width), dtype), pivots, np.zeros((4, width), dtype), digits)
        masks = np.zeros(model.num_sites + 1, np.uint64)  # the last, for the padding -1, stays 0
        owners, detectors = np.nonzero(sites.generators[:, :, : model.num_detectors].any(axis=1))
        np.bitwise_or.at(masks, owners, np.uint64(1) << (detectors % 64).astype(np.uint64))
        self._levels = tuple(self._level(size, model.num_sites if size <= order else 0, masks) for size in (1, 2, 3))

    def _level(self, size: int, count: int, masks: Array) -> tuple[Array, Array, Array]:
        sets = np.full((math.comb(count, size), _ORDER), -1, np.int32)
        flat = itertools.chain.from_iterable(itertools.combinations(range(count), size))
        sets[:, :size] = np.fromiter(flat, np.int32).reshape(-1, size)
        checks, weights = (
            np.zeros((len(sets), _CHECKS, self._sites.detectors), self._work.basis.dtype),
            np.zeros(len(sets)),
        )
        _prepare(self._sites, self._work, sets, checks, weights, make_key(0), new_state())
        order = np.argsort(-weights, kind="stable")
        return sets[order], np.bitwise_or.reduce(masks[sets[order]], axis=1), checks[order]

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        sites, picks = self._sites, np.zeros(len(detectors), np.int64)
        classes, lit = np.zeros((2, sites.q**sites.observables)), np.zeros(sites.detectors + 1, np.int64)
        _decode(sites, self._work, self._levels, np.ascontiguousarray(detectors), lit, classes, picks)
        predictions, status = all_vectors(sites.observables, sites.q)[np.maximum(picks, 0)], np.full(len(picks), FAILED)
        if self._falls_back and (picks < 0).any():
            predictions[picks < 0], status[picks < 0] = self._fallback.decode_with_status(detectors[picks < 0])
        return predictions, np.where((picks < 0) & (status == FAILED), FAILED, APPROXIMATE)

    @functools.cached_property
    def _fallback(self) -> BeliefOsd:
        return BeliefOsd(self._model)
