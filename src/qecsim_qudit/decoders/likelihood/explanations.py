"""The kernels of `likelihood.search`: which small sets of sites explain a syndrome, and with what weight.

A vector in the span of a set has the columns: detectors, observables, and then, if the model has arbitrary channels,
GENERATORS exponents for each site of the set. Those tell which fault of such a channel an explanation uses.

Most sets are rejected without solving, by two filters that never reject a true explanation. Each lit detector must be
one that the set can shift. And the syndrome s must have h . s = 0 for CHECKS random vectors h that are orthogonal to
the span, which a syndrome outside it passes with the chance q^-CHECKS.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import NARROW, add_multiple, reciprocal, reduce
from qecsim_qudit.inference.subspaces import GENERATORS, extend_basis, reduce_row
from qecsim_qudit.support.jit import Array, kernel, pasted, subroutine
from qecsim_qudit.support.rng import below, start_stream

ORDER = 3  # the most sites in a set
CHECKS = 4
MASK_BITS = 64  # detector d has the bit d mod MASK_BITS of a mask
UNEXPLAINED = -1  # in place of a class
_MAX_TRIPLES = 64  # explanations summed before the search of triples stops
_NO_LIMIT = -1


class Sites(NamedTuple):
    generators: Array  # (sites, GENERATORS, width), with zeros in the columns for exponents
    odds: Array  # (sites,) w / (1 - w); 1 for an arbitrary channel
    table_generators: Array  # (sites,) how many generators an arbitrary channel has; 0 for a uniform one
    table_starts: Array  # (sites,) where an arbitrary channel's faults start in table_odds
    table_odds: Array  # P(fault) / P(no fault), in the order of `all_vectors`; 0 for no fault
    q: int
    detectors: int
    observables: int


class Sets(NamedTuple):
    """All sets of sites of one size, the likeliest first."""

    members: Array  # (sets, ORDER) the sites, padded with -1
    masks: Array  # (sets,) of the detectors that they can shift
    checks: Array  # (sets, CHECKS, detectors)


class Work(NamedTuple):
    basis: Array  # (GENERATORS * ORDER + 1, width): see `extend_basis`
    pivots: Array  # of its rows
    digits: Array  # the multiple of each of its rows that is in the current solution
    tagged: Array  # (GENERATORS, width) one site's generators, with their exponents


@subroutine
def _span(sites: Sites, work: Work, members: Array) -> tuple[int, float]:
    """Put a basis of a set's span in work.basis. Returns its rank, and the weight of each of its vectors.

    The weight is the product of the sites' odds, over q^rank. For an arbitrary channel it lacks the odds of the fault.
    """
    q = sites.q
    rank = 0
    weight = 1.0
    for position in range(ORDER):
        site = members[position]
        if site < 0:
            break
        rows = sites.generators[site]
        table_generators = sites.table_generators[site]
        if table_generators:
            first_exponent = sites.detectors + sites.observables + GENERATORS * position
            for generator in range(GENERATORS):
                for column in range(rows.shape[1]):
                    work.tagged[generator, column] = rows[generator, column]
                work.tagged[generator, first_exponent + generator] = generator < table_generators
            rows = work.tagged
            weight *= float(q) ** table_generators  # its exponents add so much to the rank, but are not uniform
        rank = extend_basis(work.basis, work.pivots, rank, rows, q)
        weight *= sites.odds[site]
    return rank, weight / float(q) ** rank


@kernel
def prepare_sets(
    sites: Sites, work: Work, members: Array, checks: Array, weights: Array, key: Array, rng: Array
) -> None:
    """For the sets members (sets, ORDER), fill in the weights (sets,) and the checks (sets, CHECKS, detectors).

    A check starts out random. Its entries at the pivots are then solved for, so that it is orthogonal to the span.
    """
    start_stream(rng, key, 0)
    for index in range(len(members)):
        rank, weights[index] = _span(sites, work, members[index])
        for check in checks[index]:
            for detector in range(sites.detectors):
                check[detector] = below(rng, sites.q)
            for row in range(rank - 1, -1, -1):  # a row is zero at the pivots of earlier ones, so those go last
                pivot = work.pivots[row]
                if pivot < sites.detectors:
                    total = 0
                    for detector in range(pivot + 1, sites.detectors):
                        total += work.basis[row, detector] * check[detector]
                    check[pivot] = -total % sites.q


@subroutine
def _number(vector: Array, start: int, length: int, q: int) -> int:
    """The number that `all_vectors` gives vector[start:start + length]."""
    number = 0
    for column in range(start, start + length):
        number = number * q + vector[column]
    return number


@pasted
def _next_solution(work: Work, rank: int, detectors: int, q: int) -> bool:
    """Step the solution work.basis[rank] on to another. Returns False once it is back at the first.

    Solutions differ by the basis rows that shift no detector. Their multiples are counted through like an odometer.
    """
    solution = work.basis[rank]
    for row in range(rank):
        if work.pivots[row] >= detectors:
            add_multiple(solution, work.basis[row], 1, len(solution), q)
            work.digits[row] += 1
            if work.digits[row] < q:
                return True
            work.digits[row] = 0
    return False


@subroutine
def _add_explanations(sites: Sites, work: Work, members: Array, syndrome: Array, classes: Array) -> bool:
    """Add to classes (q^observables,) the weight of a set's faults that give the syndrome. Returns whether any do."""
    q = sites.q
    rank, weight = _span(sites, work, members)
    # Reducing (-syndrome, 0) adds a vector of the span to it. If that clears the detectors, the vector has this
    # syndrome, and what is left is its other columns.
    solution = work.basis[rank]
    solution[:] = 0
    for detector in range(sites.detectors):
        if syndrome[detector]:
            solution[detector] = q - syndrome[detector]
    first_nonzero = reduce_row(work.basis, work.pivots, rank, q)
    if 0 <= first_nonzero < sites.detectors:
        return False

    work.digits[:] = 0
    explains = False
    while True:
        share = weight
        for position in range(ORDER):
            site = members[position]
            if site >= 0 and sites.table_generators[site]:
                first_exponent = sites.detectors + sites.observables + GENERATORS * position
                fault = _number(solution, first_exponent, sites.table_generators[site], q)
                share *= sites.table_odds[sites.table_starts[site] + fault]
        classes[_number(solution, sites.detectors, sites.observables, q)] += share
        explains |= share > 0
        if not _next_solution(work, rank, sites.detectors, q):
            return explains


@subroutine
def _scan(sites: Sites, work: Work, sets: Sets, syndrome: Array, lit: Array, limit: int, classes: Array) -> None:
    """Sum into `classes` the explanations by the first `limit` sets that have any. lit lists the nonzero detectors."""
    q = sites.q
    magic = reciprocal(q)
    lit_mask = np.uint64(0)
    for detector in lit:
        lit_mask |= np.uint64(1) << np.uint64(detector % MASK_BITS)
    explaining = 0
    for index in range(len(sets.members)):
        if sets.masks[index] & lit_mask != lit_mask:
            continue
        passed = 0
        while passed < CHECKS:
            product = 0
            for detector in lit:
                product += sets.checks[index, passed, np.uint64(detector)] * syndrome[np.uint64(detector)]
            remainder = reduce(product, q, magic) if q <= NARROW else product % q
            if remainder != 0:
                break
            passed += 1
        if passed == CHECKS and _add_explanations(sites, work, sets.members[index], syndrome, classes):
            explaining += 1
            if explaining == limit:
                break


@subroutine
def _count_possible(by_one: Array, by_several: Array) -> int:
    """How many classes have some explanation."""
    count = 0
    for logical in range(len(by_one)):
        count += by_one[logical] + by_several[logical] > 0
    return count


@pasted
def _likeliest(by_one: Array, by_several: Array) -> int:
    """A class that one fault explains beats any that needs several, as it does when p goes to 0."""
    likeliest = UNEXPLAINED
    best_score = (False, 0.0)
    for logical in range(len(by_one)):
        score = (by_one[logical] > 0, by_one[logical] + by_several[logical])
        if score > best_score:
            likeliest = logical
            best_score = score
    return likeliest


@pasted
def _list_lit(syndrome: Array, lit: Array) -> int:
    """Put the nonzero detectors at the start of `lit`, and return their number."""
    count = 0
    for detector in range(len(syndrome)):  # without a branch, which could not be predicted
        lit[count] = detector
        count += syndrome[detector] != 0
    return count


@kernel
def likeliest_classes(
    sites: Sites, work: Work, sets: tuple[Sets, Sets, Sets], syndromes: Array, lit: Array, classes: Array, out: Array
) -> None:
    """out[shot] = the number of the likeliest class for each of syndromes (shots, detectors), or UNEXPLAINED.

    lit (detectors + 1,) is scratch. So is classes (2, q^observables): their weights by one site, and by several.
    """
    singles, pairs, triples = sets
    by_one = classes[0]
    by_several = classes[1]
    for shot in range(len(syndromes)):
        syndrome = syndromes[shot]
        count = _list_lit(syndrome, lit)
        if count == 0:
            out[shot] = 0
            continue
        classes[:] = 0.0
        _scan(sites, work, singles, syndrome, lit[:count], _NO_LIMIT, by_one)
        if _count_possible(by_one, by_several) != 1:  # pairs cannot overturn a lone class that one fault explains
            _scan(sites, work, pairs, syndrome, lit[:count], _NO_LIMIT, by_several)
            if _count_possible(by_one, by_several) == 0:
                _scan(sites, work, triples, syndrome, lit[:count], _MAX_TRIPLES, by_several)
        out[shot] = _likeliest(by_one, by_several)


@kernel
def class_weights(
    sites: Sites, work: Work, sets: tuple[Sets, Sets, Sets], syndromes: Array, lit: Array, weights: Array
) -> None:
    """Add up weights (shots, q^observables), where no fault weighs 1. Triples count if smaller sets give no rival."""
    singles, pairs, triples = sets
    for shot in range(len(syndromes)):
        syndrome = syndromes[shot]
        classes = weights[shot]
        count = _list_lit(syndrome, lit)
        classes[0] += count == 0
        _scan(sites, work, singles, syndrome, lit[:count], _NO_LIMIT, classes)
        _scan(sites, work, pairs, syndrome, lit[:count], _NO_LIMIT, classes)
        if _count_possible(classes, classes) < 2:
            _scan(sites, work, triples, syndrome, lit[:count], _NO_LIMIT, classes)
