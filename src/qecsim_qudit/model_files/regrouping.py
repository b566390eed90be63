"""Putting independent qubit errors back together into noise sites, with exactly the same law.

Stim writes a depolarizing site as 3 or 15 independent errors, and merges those that flip the same targets. Decoders
want the site, which says that a Y error is an X and a Z, each of them an edge. In terms of `poisson_rate`,

    a uniform site on a subspace of 2^k vectors, with the mixing probability 1 - exp(-2^k r),

is the same as an error of rate r for each of its nonzero vectors. Rates add. So a subspace whose vectors are all errors
can take the least of their rates from each. That is done greedily, starting from the errors that flip the most
detectors, since those belong to the fewest sites. Whatever is left stays an error on its own, which is written as a sum
of its X and Z parts if it has both.
"""

from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.algebra.rows import distinct_rows, entry_owners, first_links, ranges
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.inference.subspaces import GENERATORS, uniform_channel
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model_files.erasures import Erasures, find_erasures
from qecsim_qudit.model_files.mechanisms import Mechanisms, flip_probability, poisson_rate
from qecsim_qudit.model_files.spans import MOST_HALVES, Errors, Scratch, fill_slots, halve, take_subspaces
from qecsim_qudit.support.jit import Array

_WIDEST_SPLIT = 100  # detectors. It bounds the depth of the splitting


class _Sites(NamedTuple):
    channels: list[Channel]
    generators: Array  # (sites, GENERATORS) the rows of `Mechanisms.flips` that are their responses, or -1


def _alone(rows: Array, probabilities: Array) -> _Sites:
    generators = np.full((len(rows), GENERATORS), -1)
    generators[:, 0] = rows
    return _Sites([Channel("f", 1, prob) for prob in probabilities.tolist()], generators)


def _as_sums(rows: Array, parts: list[list[int]], probabilities: Array) -> _Sites:
    """Errors that are each the sum of a few responses, which never occur but together. `parts` index `rows`."""
    generators = np.full((len(parts), GENERATORS), -1)
    channels = []
    for site, (own_parts, prob) in enumerate(zip(parts, probabilities.tolist(), strict=True)):
        generators[site, : len(own_parts)] = rows[own_parts]
        arity = (len(own_parts) + 1) // 2
        fault = tuple(int(generator < len(own_parts)) for generator in range(2 * arity))
        channels.append(Channel("table", arity, prob, ((fault, prob),)))
    return _Sites(channels, generators)


def _uniform(generators: Array, rates: Array) -> _Sites:
    ranks = np.count_nonzero(generators >= 0, axis=1)
    mixing = -np.expm1(-(2.0**ranks) * rates)
    channels = [uniform_channel(rank, w, 2) for rank, w in zip(ranks.tolist(), mixing.tolist(), strict=True)]
    return _Sites(channels, generators)


def _heralded(erasures: Erasures) -> _Sites:
    generators = np.pad(erasures.generators, ((0, 0), (0, 1)), constant_values=-1)
    return _Sites([Channel("e", 1, prob) for prob in erasures.probabilities.tolist()], generators)


def _keys(flips: Any) -> Array:
    """(errors, 2), as `model_files.spans` has them. Every error flips something."""
    target_keys = np.random.RandomState(0).randint(2**64, size=(flips.shape[1], 2), dtype=np.uint64)
    return np.asarray(np.bitwise_xor.reduceat(target_keys[flips.indices], flips.indptr[:-1]))


def _kernel_errors(detector_flips: Any, keys: Array, rates: Array) -> Errors:
    """Until the sectors are known, all count as pure."""
    degrees = np.diff(detector_flips.indptr).astype(np.int64)
    narrowest_first = np.argsort(degrees, kind="stable")
    by_detector = detector_flips[narrowest_first].tocsc()
    crowds = np.diff(by_detector.indptr)[detector_flips.indices]
    rarest_first = np.lexsort((crowds, entry_owners(detector_flips.indptr)))
    slots = np.full(1 << (2 * len(keys)).bit_length(), -1, np.int32)
    fill_slots(keys, slots)
    return Errors(
        keys=keys,
        slots=slots,
        rates=rates,
        degrees=degrees,
        rarest=detector_flips.indices[rarest_first[detector_flips.indptr[:-1]]].astype(np.int64),
        detector_starts=by_detector.indptr.astype(np.int64),
        detector_errors=narrowest_first[by_detector.indices],
        pure=np.ones(len(keys), np.bool_),
    )


def _scratch(errors: int) -> Scratch:
    return Scratch(
        halves=np.zeros((MOST_HALVES, 2), np.int64),
        least=np.zeros(MOST_HALVES),
        purity=np.zeros(MOST_HALVES, np.int64),
        sums=np.zeros((MOST_HALVES, MOST_HALVES), np.int64),
        way_of=np.full(errors, -1),
        chosen=np.zeros(7, np.int64),
    )


def _links(detector_flips: Any) -> Any:
    return first_links(detector_flips.indptr, detector_flips.indices, detector_flips.shape[1])


def _extremes(values: Array, detector_flips: Any) -> tuple[Array, Array]:
    """The least and the greatest of the detectors' values, for each error that flips any."""
    starts = detector_flips.indptr[:-1][np.diff(detector_flips.indptr) > 0]
    entries = values[detector_flips.indices].astype(np.int64)
    return np.minimum.reduceat(entries, starts), np.maximum.reduceat(entries, starts)


def _pure_errors(detector_flips: Any, is_sum: Array) -> Array:
    """A mask of the errors that stay within a sector: a set of detectors that is joined by errors which are no sums.

    An error on two detectors can be the sum of two edges to the boundary, and yet be an edge. It counts as a Y error
    only if wider errors straddle the same two sectors.
    """
    from scipy.sparse.csgraph import connected_components

    degrees = np.diff(detector_flips.indptr)
    count, sectors = connected_components(_links(detector_flips[~is_sum]), directed=False)
    lowest, highest = _extremes(sectors, detector_flips)
    straddled = lowest * count + highest
    is_edge = (degrees == 2) & ~np.isin(straddled, straddled[degrees > 2])
    _, sectors = connected_components(_links(detector_flips[~is_sum | is_edge]), directed=False)
    lowest, highest = _extremes(sectors, detector_flips)
    return np.asarray(lowest == highest)


def _parts(error: int, pairs: Array, to_split: Array) -> list[int]:
    if not to_split[error]:
        return [error]
    first, second = pairs[error].tolist()
    return _parts(first, pairs, to_split) + _parts(second, pairs, to_split)


def _left_over(errors: Errors, rows: Array, left: Array, pairs: Array) -> list[_Sites]:
    """A site for each error that has some rate left. It is split into pure errors, and in a graph into edges."""
    is_sum = pairs[:, 0] >= 0
    is_wide = errors.degrees > 2
    is_graph = not (is_wide & ~is_sum).any()
    to_split = is_sum & (~errors.pure | (is_wide & is_graph)) & (errors.degrees <= _WIDEST_SPLIT)
    sums = np.flatnonzero(to_split & (left > 0))
    halve(errors, sums, pairs)
    parts = {error: _parts(error, pairs, to_split) for error in sums.tolist()}
    split = [error for error, own_parts in parts.items() if len(own_parts) <= GENERATORS]
    whole = np.setdiff1d(np.flatnonzero(left > 0), split)
    return [
        _as_sums(rows, [parts[error] for error in split], flip_probability(left[split])),
        _alone(rows[whole], flip_probability(left[whole])),
    ]


def _gathered(mechanisms: Mechanisms, rows: Array) -> list[_Sites]:
    """The sites for these errors, each of which flips a detector and has a probability below a half."""
    if not len(rows):
        return []
    keys = _keys(mechanisms.flips[rows])
    firsts, numbers = distinct_rows(keys)
    rates = np.bincount(numbers, poisson_rate(mechanisms.probabilities[rows]))
    rows = rows[firsts]
    detector_flips = mechanisms.flips[rows][:, : mechanisms.num_detectors]
    errors = _kernel_errors(detector_flips, keys[firsts], rates)
    pairs = np.full((len(rows), 2), -1)
    halve(errors, np.arange(len(rows)), pairs)
    errors = errors._replace(pure=_pure_errors(detector_flips, is_sum=pairs[:, 0] >= 0))

    in_turn = np.lexsort((rates, -errors.degrees, errors.pure))
    is_edge = errors.pure & (errors.degrees <= 2)
    left = rates.copy()
    bases = np.full((len(rows), GENERATORS), -1)
    taken = np.zeros(len(rows))
    count = take_subspaces(errors, in_turn[~is_edge[in_turn]], left, _scratch(len(rows)), bases, taken)
    generators = np.where(bases[:count] >= 0, rows[bases[:count]], -1)
    return [_uniform(generators, taken[:count]), *_left_over(errors, rows, left, pairs)]


def _widest_step(places: Array, detector_flips: Any) -> int:
    """How far apart two detectors of one error can be, if the detectors are at these places."""
    earliest, latest = _extremes(places, detector_flips)
    return int((latest - earliest).max())


def _detector_times(detector_flips: Any) -> Array:
    """Their numbers, as Stim's follow time. If the errors are far more local in Cuthill and McKee's order, that."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    numbers = np.arange(detector_flips.shape[1])
    if not detector_flips.nnz:
        return numbers
    places = np.argsort(reverse_cuthill_mckee(_links(detector_flips)))
    is_far_better = 3 * _widest_step(places, detector_flips) < _widest_step(numbers, detector_flips)
    return places if is_far_better else numbers


def _in_time(generators: Array, detector_flips: Any) -> Array:
    """An order for the sites: by the middle of the times of their detectors."""
    times = _detector_times(detector_flips)
    seen = np.append(np.diff(detector_flips.indptr) > 0, False)  # the extra entry is for -1
    earliest = np.full(len(seen), len(times))
    latest = np.zeros(len(seen), np.int64)
    if seen.any():
        earliest[seen], latest[seen] = _extremes(times, detector_flips)
    return np.argsort(earliest[generators].min(axis=1) + latest[generators].max(axis=1), kind="stable")


def _as_model(mechanisms: Mechanisms, sites: _Sites) -> ErrorModel:
    """In the order of `sites`."""
    flips = mechanisms.flips
    site_numbers, generators = np.nonzero(sites.generators >= 0)
    owners, entries = ranges(flips.indptr, sites.generators[site_numbers, generators])
    width = max(1, flips.shape[1])
    places, place_numbers = np.unique(site_numbers[owners] * width + flips.indices[entries], return_inverse=True)
    responses = np.zeros((len(places), GENERATORS), np.int32)
    responses[place_numbers, generators[owners]] = 1
    numbers: dict[Channel, int] = {}
    site_channels = [numbers.setdefault(channel, len(numbers)) for channel in sites.channels]
    count = len(site_channels)
    return ErrorModel(
        dimension=2,
        num_detectors=mechanisms.num_detectors,
        num_observables=mechanisms.num_observables,
        channels=tuple(numbers),
        site_channels=np.array(site_channels, np.int64),
        starts=np.searchsorted(places // width, np.arange(count + 1)),
        targets=(places % width).astype(np.int32),
        responses=responses,
        site_operations=np.full(count, -1),
        site_qudits=np.full((count, 2), -1, np.int32),
        previous_detectors=np.full(mechanisms.num_detectors, -1),
        detector_coordinates=mechanisms.detector_coordinates,
    )


def regrouped(mechanisms: Mechanisms) -> ErrorModel:
    """The model with the law of these errors. Its sites are in order of time, as a circuit's are."""
    erasures = find_erasures(mechanisms)
    mechanisms = erasures.others
    probabilities = mechanisms.probabilities
    detector_flips = mechanisms.flips[:, : mechanisms.num_detectors]
    active = (probabilities > 0) & (np.diff(mechanisms.flips.indptr) > 0)
    ordinary = (probabilities < 0.5) & (np.diff(detector_flips.indptr) > 0)
    unusual = np.flatnonzero(active & ~ordinary)
    groups = [_heralded(erasures), _alone(unusual, probabilities[unusual])]
    groups += _gathered(mechanisms, np.flatnonzero(ordinary))
    channels = [channel for group in groups for channel in group.channels]
    generators = np.vstack([group.generators for group in groups])

    order = _in_time(generators, detector_flips)
    return _as_model(mechanisms, _Sites([channels[site] for site in order.tolist()], generators[order]))
