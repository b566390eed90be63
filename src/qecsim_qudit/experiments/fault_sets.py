"""Every shot of w candidates, with its probability: what `FixedWeightSampler` draws from, listed.

A candidate has an *effect*: its shifts of the targets, which are all zero if it is no fault. Many sites share an
effect, so the multisets of w effects are far fewer than the sets of w faults. They are numbered, and any range of the
numbers can be listed by itself, in bounded memory and in any job.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from qecsim_qudit.algebra.modular import lane_type
from qecsim_qudit.algebra.rows import distinct_rows
from qecsim_qudit.experiments.rates import likeliest_site
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.jit import Array

_CANCELLED = 1e-12  # of the largest term of an alternating sum: any less is its rounding

Block = tuple[int, ...]  # positions in a set, rising


def count_sets(effects: int, weight: int) -> int:
    """The multisets of `weight` among so many effects."""
    return math.comb(effects + weight - 1, weight)


def _numbered_sets(effects: int, weight: int, numbers: Array) -> Array:
    """The multisets (sets, weight) with these numbers, each in rising order.

    This is the combinatorial number system: e_1 <= ... <= e_w has the number sum over k of C(e_k + k - 1, k).
    """
    terms = [np.arange(effects)]  # terms[k - 1][e] is C(e + k - 1, k)
    for _ in range(weight - 1):
        terms.append(np.cumsum(terms[-1]))
    sets = np.empty((len(numbers), weight), np.int64)
    for position in reversed(range(weight)):
        sets[:, position] = np.searchsorted(terms[position], numbers, side="right") - 1
        numbers = numbers - terms[position][sets[:, position]]
    return sets


def _symmetries(sets: Array) -> Array:
    """How many permutations leave each multiset as it is."""
    symmetries = np.ones(len(sets))
    run_lengths: Array = np.ones(len(sets))
    for position in range(1, sets.shape[1]):
        repeated = sets[:, position] == sets[:, position - 1]
        run_lengths = np.where(repeated, run_lengths + 1, 1)
        symmetries *= run_lengths
    return symmetries


def _blocks(positions: Block) -> Iterator[Block]:
    """All subsets, the smaller first, from the empty one."""
    for size in range(len(positions) + 1):
        yield from itertools.combinations(positions, size)


def _sums_at_one_site(chances: csr_array, sets: Array) -> dict[Block, Array]:
    """For each block B of positions, S(B): the sum over the sites s of the product over i in B of chances[e_i, s]."""
    products: dict[Block, csr_array] = {}
    for block in _blocks(tuple(range(sets.shape[1]))):
        if len(block) == 1:
            products[block] = chances[sets[:, block[0]]]
        elif block:
            products[block] = products[block[:-1]].multiply(products[block[-1:]])
    return {block: product.sum(axis=1) for block, product in products.items()}


def _sum_over_distinct_sites(chances: csr_array, sets: Array) -> Array:
    """For each set, the sum over distinct sites s_1, ..., s_w of the product of chances[e_i, s_i].

    By Moebius inversion over the partitions of the positions, F(A) = sum over the blocks B that hold the first position
    of A of (-1)^(|B| - 1) (|B| - 1)! S(B) F(A - B). For a pair that is S(1) S(2) - S(1, 2).
    """
    positions = tuple(range(sets.shape[1]))
    at_one_site = _sums_at_one_site(chances, sets)
    sums: dict[Block, Array] = {(): np.ones(len(sets))}
    for subset in at_one_site:
        sums[subset] = np.zeros(len(sets))
        for companions in _blocks(subset[1:]):
            block = (subset[0], *companions)
            remainder = tuple(position for position in subset if position not in block)
            coefficient = (-1) ** len(companions) * math.factorial(len(companions))
            sums[subset] += coefficient * at_one_site[block] * sums[remainder]
    over_any_sites = np.prod([at_one_site[(position,)] for position in positions], axis=0)
    return np.where(sums[positions] > _CANCELLED * over_any_sites, sums[positions], 0)


class FaultSets:
    """For a model that has active sites, and whose single faults can be listed: see `can_list_faults`."""

    def __init__(self, model: ErrorModel) -> None:
        self._model = model
        largest = likeliest_site(model)
        dtype = lane_type(model.dimension)
        # Nearly every site may have no effect. That one comes first, so that no range of sets has it in most of them.
        shifts: list[Array] = [np.zeros((1, model.num_targets), dtype)]
        chances: list[Array] = [np.zeros(1)]
        sites: list[Array] = [np.zeros(1, np.int64)]
        for number, (site, targets, fault_shifts, probabilities) in enumerate(model.single_faults()):
            rows = np.zeros((len(probabilities) + 1, model.num_targets), dtype)  # the last stands for no fault
            rows[:-1, targets] = fault_shifts
            row_chances = np.append(probabilities, largest - model.probabilities[site]) / largest
            possible = row_chances > 0
            examples, row_effects = distinct_rows(rows[possible])
            shifts.append(rows[possible][examples])
            chances.append(np.bincount(row_effects, row_chances[possible]))
            sites.append(np.full(len(examples), number))

        all_shifts = np.concatenate(shifts)
        examples, effects = distinct_rows(all_shifts)
        self._shifts = all_shifts[examples]  # (effects, targets)
        self._chances = csr_array((np.concatenate(chances), (effects, np.concatenate(sites))))  # (effects, sites)

    @property
    def effects(self) -> int:
        return len(self._shifts)

    def tally(self, weight: int, start: int, stop: int) -> Tally:
        """The sets with the numbers start..stop-1, less those that cannot occur. All probabilities add up to 1."""
        model = self._model
        sets = _numbered_sets(self.effects, weight, np.arange(start, stop))
        site_sets = math.comb(len(model.active_sites), weight)
        probabilities = _sum_over_distinct_sites(self._chances, sets) / _symmetries(sets) / float(site_sets)
        possible = probabilities > 0

        wide_enough = np.min_scalar_type(-2 * model.dimension)  # for the sum of two shifts
        rows = self._shifts[sets[possible, 0]].astype(wide_enough)
        for effects in sets[possible, 1:].T:
            rows += self._shifts[effects]
            rows -= (rows >= model.dimension) * wide_enough.type(model.dimension)
        return Tally(rows.astype(self._shifts.dtype), probabilities[possible], model.num_detectors)
