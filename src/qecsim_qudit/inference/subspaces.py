"""Sites as subspaces.

A uniform channel on k generators draws each of its q^k - 1 faults with probability p / (q^k - 1). In law, that is the
same as adding a uniform element of the span V of their responses, zero included, with the *mixing* probability w:

    P(shift = v) = (1 - w) [v = 0] + w [v in V] / |V|,        w = p / (1 - q^-k).

So only the span matters. A uniform element of V stays uniform when another is added, so sites with the same span merge
exactly: 1 - w is the product of their 1 - w.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from qecsim_qudit.algebra.modular import add_multiple, gcd, inverse, lane_type, padded_lanes
from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel, subroutine, wide

GENERATORS = 4  # that a site has room for: X and Z on each of two qudits. The unused ones have the response 0


def mixing_probability(channel: Channel, q: int) -> float:
    """w for a uniform channel; the plain probability for an arbitrary one."""
    if not channel.uniform:
        return channel.prob
    return channel.prob / (1 - float(q) ** -channel.generators)


def mixing_by_site(model: ErrorModel) -> Array:
    """The mixing probability of each site."""
    by_channel = [mixing_probability(channel, model.dimension) for channel in model.channels]
    return np.array(by_channel, np.float64)[model.site_channels]


@subroutine
def _reduce_generators(block: Array, q: int) -> int:
    """Bring the columns of block (entries, GENERATORS) to reduced echelon form. Returns how many are not zero.

    At a composite q only units are pivots. A generator that has none left stays as it is, and counts in the rank.
    """
    rank = 0
    for entry in range(len(block)):
        pivot = rank
        while pivot < GENERATORS and gcd(wide(block[entry, pivot]), q) != 1:
            pivot += 1
        if pivot == GENERATORS:
            continue
        # Swap the pivot's generator into place, scaled to have a 1 at this entry.
        scale = inverse(wide(block[entry, pivot]), q)
        for row in block:
            scaled = row[pivot] * scale % q
            row[pivot] = row[rank]
            row[rank] = scaled
        # Clear this entry from the other generators.
        for other in range(GENERATORS):
            if other != rank and block[entry, other] != 0:
                factor = q - block[entry, other]
                for row in block:
                    row[other] = (row[other] + factor * row[rank]) % q
        rank += 1

    # Generators that have no pivot, and yet are not zero, come next.
    for generator in range(rank, GENERATORS):
        nonzero = 0
        for row in block:
            nonzero |= row[generator]
        if nonzero:
            for row in block:
                row[generator], row[rank] = row[rank], row[generator]
            rank += 1
    return rank


@kernel
def _canonicalize(starts: Array, responses: Array, chosen: Array, ranks: Array, q: int) -> None:
    """Reduce in place the responses (entries, GENERATORS) of the sites in the mask `chosen`, and note their ranks."""
    for site in range(len(ranks)):
        if chosen[site]:
            ranks[site] = _reduce_generators(responses[starts[site] : starts[site + 1]], q)


def in_echelon_form(model: ErrorModel) -> ErrorModel:
    """The same spans, each in reduced echelon form. The tables of arbitrary channels no longer fit them."""
    responses = model.responses.copy()
    every_site = np.ones(model.num_sites, np.bool_)
    ranks = np.zeros(model.num_sites, np.int64)
    _canonicalize(model.starts, responses, every_site, ranks, model.dimension)
    return replace(model, responses=responses)


def _group_by_span(model: ErrorModel, mergeable: Array) -> list[list[int]]:
    """The sites, grouped by their reduced responses. A site that is not `mergeable` has a group to itself."""
    groups: dict[tuple[bytes, bytes] | int, list[int]] = {}
    for site, (start, stop) in enumerate(itertools.pairwise(model.starts.tolist())):
        if mergeable[site]:
            span = (model.targets[start:stop].tobytes(), model.responses[start:stop].tobytes())
            groups.setdefault(span, []).append(site)
        else:
            groups[site] = [site]
    return list(groups.values())


def uniform_channel(rank: int, mixing: float, q: int) -> Channel:
    """The smallest uniform channel that has `rank` generators or more, with this mixing probability."""
    kind = "f" if rank == 1 else "d"
    arity = 1 if rank <= 2 else 2
    generators = Channel(kind, arity, 0.0).generators
    prob = mixing * (1 - math.pow(q, -generators))
    return Channel(kind, arity, min(1.0, prob))


def merged(model: ErrorModel) -> ErrorModel:
    """A model with the same law, whose uniform sites have distinct spans, each in reduced echelon form."""
    q = model.dimension
    model = model.active_part()  # a copy, so its responses may be reduced in place
    uniform = np.array([channel.uniform for channel in model.channels], np.bool_)[model.site_channels]
    ranks = np.zeros(model.num_sites, np.int64)
    _canonicalize(model.starts, model.responses, uniform, ranks, q)

    mergeable = uniform
    if model.site_heralds is not None:
        mergeable = uniform & (model.site_heralds < 0)  # a site with a herald keeps its own chances
    groups = _group_by_span(model, mergeable)

    mixing = mixing_by_site(model).tolist()
    channel_numbers: dict[Channel, int] = {}
    site_channels = []
    for sites in groups:
        channel = model.channels[model.site_channels[sites[0]]]
        if channel.uniform:
            w = 0.0
            for site in sites:
                w += mixing[site] * (1 - w)
            channel = uniform_channel(ranks[sites[0]], w, q)
        site_channels.append(channel_numbers.setdefault(channel, len(channel_numbers)))

    first_sites = np.array([sites[0] for sites in groups], np.int64)
    kept = model.restricted(first_sites, np.arange(model.num_detectors))
    return replace(kept, channels=tuple(channel_numbers), site_channels=np.array(site_channels, np.int64))


def dense_generators(model: ErrorModel, extra: int = 0) -> Array:
    """The responses as lanes (sites, 4, width): the targets, `extra` more columns, then zeros to a whole vector."""
    width = padded_lanes(model.num_targets + extra)
    dense = np.zeros((model.num_sites, GENERATORS, width), lane_type(model.dimension))
    dense[entry_owners(model.starts), :, model.targets] = model.responses
    return dense


@subroutine
def reduce_row(basis: Array, pivots: Array, rank: int, q: int) -> int:
    """Clear the pivots of basis[:rank] from basis[rank]. Returns its first nonzero column, or -1 if it vanished."""
    row = basis[rank]
    width = basis.shape[1]
    for i in range(rank):
        if row[pivots[i]]:
            add_multiple(row, basis[i], q - row[pivots[i]], width, q)
    for column in range(width):
        if row[column]:
            return column
    return -1


@subroutine
def extend_basis(basis: Array, pivots: Array, rank: int, rows: Array, q: int) -> int:
    """Add rows (count, width) to the span of basis[:rank], for a prime q. Returns the new rank.

    Basis row i starts with a 1, in the column pivots[i], and later rows have a 0 there. Earlier rows are never
    changed, so going back to a smaller rank undoes this. The basis needs one spare row.
    """
    for source in rows:
        row = basis[rank]
        nonzero = 0
        for column in range(len(source)):
            row[column] = source[column]
            nonzero |= source[column]
        if not nonzero:
            continue
        pivot = reduce_row(basis, pivots, rank, q)
        if pivot < 0:
            continue
        if row[pivot] != 1:
            scale = inverse(wide(row[pivot]), q)
            add_multiple(row, row, scale - 1, len(row), q)  # row *= scale
        pivots[rank] = pivot
        rank += 1
    return rank
