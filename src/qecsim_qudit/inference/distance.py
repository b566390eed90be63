"""What few faults can do: the fault distance, and the failures at first order."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.algebra.linear import row_reduce
from qecsim_qudit.algebra.modular import is_prime, lane_type
from qecsim_qudit.algebra.rows import distinct_rows
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.inference.heralds import without_heralds
from qecsim_qudit.inference.subspaces import dense_generators, extend_basis, merged
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array, kernel
from qecsim_qudit.support.limits import MAX_LISTED_FAULTS

_MAX_DENSE_BYTES = 2**30


@kernel
def _search(
    generators: Array, detectors: int, q: int, budget: int, chosen: Array, ranks: Array, basis: Array, pivots: Array
) -> int:
    """Look for len(chosen) sites whose span holds a vector that shifts only observables.

    Returns 1 with the sites in `chosen`, 0 if there are none, or -1 after `budget` steps.
    """
    size, depth = len(chosen), 0
    chosen[0], ranks[0] = -1, 0
    while depth >= 0:
        chosen[depth] += 1
        if chosen[depth] > len(generators) - size + depth:
            depth -= 1
            continue
        budget -= 1
        if budget < 0:
            return -1
        ranks[depth + 1] = extend_basis(basis, pivots, ranks[depth], generators[chosen[depth]], q)
        if depth < size - 1:
            depth += 1
            chosen[depth] = chosen[depth - 1]
            continue
        for i in range(ranks[size]):
            if pivots[i] >= detectors:
                return 1
    return 0


@dataclass(frozen=True)
class Distance:
    """The fewest faults that shift an observable unseen. Unless it is `exact`, `value` is only a bound on that."""

    value: int
    exact: bool
    operations: tuple[int, ...] = ()  # of so many faults that do it
    at_least: int | None = None  # given if `value` is an upper bound

    @property
    def lower(self) -> int:
        """No fewer faults do it."""
        return self.value if self.at_least is None else self.at_least

    @property
    def upper(self) -> int | None:
        """So many do, if any were found."""
        return self.value if self.exact or self.at_least is not None else None

    def __str__(self) -> str:
        if self.at_least is not None:
            return f"{self.value} or less (an upper bound, from a random search; it is at least {self.at_least})"
        return str(self.value) if self.exact else f"{self.value} or more (the search stopped there)"


def has_every_fault(channel: Channel, q: int) -> bool:
    """Whether its faults are the whole span of its generators."""
    return channel.kind != "table" or len(channel.terms) == q**channel.generators - 1


def _over_a_ring(model: ErrorModel, generators: Array, size: int, budget: int) -> tuple[int, Array]:
    """As `_search`, by Howell's form."""
    for chosen in itertools.islice(itertools.combinations(range(model.num_sites), size), budget):
        pivots = row_reduce(generators[list(chosen)].reshape(4 * size, -1), model.dimension)[1]
        if pivots and pivots[-1] >= model.num_detectors:
            return 1, np.array(chosen)
    return -(math.comb(model.num_sites, size) > budget), np.zeros(0, np.int64)


def fault_distance(model: ErrorModel, bound: int = 3, budget: int = 20_000_000) -> Distance:
    """The fewest faults that shift an observable and no detector, by trying all sets of up to `bound` sites.

    An arbitrary channel counts with the whole span of its generators, so with one the result is a lower bound.
    """
    model, q = merged(without_heralds(model)), model.dimension
    if 4 * model.num_sites * model.num_targets * lane_type(model.dimension).itemsize > _MAX_DENSE_BYTES:
        return Distance(1, False)
    generators = dense_generators(model)
    budget //= max(1, generators.shape[2] // 64)
    for size in range(1, min(bound, model.num_sites) + 1):
        chosen: Array
        chosen, ranks, pivots = (np.zeros(n, np.int64) for n in (size, size + 1, 4 * size + 1))
        basis = np.zeros((4 * size + 1, generators.shape[2]), generators.dtype)
        if is_prime(q):
            found = _search(generators, model.num_detectors, q, budget, chosen, ranks, basis, pivots)
        else:
            found, chosen = _over_a_ring(model, generators, size, budget // 500)
        if found:
            exact = found > 0 and all(has_every_fault(model.site(site)[0], q) for site in chosen.tolist())
            return Distance(size, exact, tuple(model.site_operations[chosen].tolist()) if exact else ())
    return Distance(bound + 1, False)


def can_list_faults(model: ErrorModel) -> bool:
    q = model.dimension
    count = sum(model.channels[index].fault_count(q) for index in model.site_channels[model.active_sites].tolist())
    return count <= MAX_LISTED_FAULTS and count * model.num_targets * lane_type(q).itemsize <= _MAX_DENSE_BYTES


def _listed_faults(model: ErrorModel) -> tuple[Array, Array, Array]:
    """Every single fault: its row of shifts, its probability and its site."""
    if not can_list_faults(model):
        raise InputError(
            f"the model's single faults are over the limit of {MAX_LISTED_FAULTS:,}, or {_MAX_DENSE_BYTES:,} bytes."
        )
    dtype, listed = lane_type(model.dimension), list(model.single_faults())
    sizes = [len(weights) for *_, weights in listed]
    rows, start = np.zeros((sum(sizes), model.num_targets), dtype), 0
    for _, targets, shifts, _ in listed:
        rows[start : start + len(shifts), targets] = shifts
        start += len(shifts)
    weights = np.concatenate([np.zeros(0), *(weights for *_, weights in listed)])
    return rows, weights, np.repeat(np.array([site for site, *_ in listed], np.int64), sizes)


def single_fault_tally(model: ErrorModel) -> Tally:
    """The distinct effects of single faults, with their probabilities to first order."""
    rows, weights, _ = _listed_faults(model)
    return Tally.of(rows, model.num_detectors, model.num_observables, weights)


def first_order_failures(model: ErrorModel) -> Array:
    """For each site, the probability of its faults that the best decoder gets wrong as p goes to 0.

    That decoder answers a syndrome with its likeliest single-fault class, and the zero syndrome with no shift.
    Classes that tie share the blame.
    """
    rows, weights, sites = _listed_faults(model)
    first, classes = distinct_rows(rows)
    likelihood = np.bincount(classes, weights, len(first))
    _, syndromes = distinct_rows(rows[first, : model.num_detectors])
    best = np.zeros(len(first))
    np.maximum.at(best, syndromes, likelihood)
    winner = np.isclose(likelihood, best[syndromes], rtol=1e-12, atol=0)
    ties = np.bincount(syndromes, winner, len(first))[syndromes]
    lost = np.where(winner, 1 - 1 / ties, 1.0)
    silent = ~rows[first, : model.num_detectors].any(axis=1)
    lost[silent] = rows[first[silent]].any(axis=1)
    return np.bincount(sites, weights * lost[classes], model.num_sites)
