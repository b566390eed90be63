"""Sites as subspaces.

A uniform channel on k generators equals, in law, adding a uniform element of the span of their responses, zero
included, with the *mixing* probability w = p q^k / (q^k - 1). So only the span matters, and sites with the same span
merge exactly: 1 - w is the product of their 1 - w.
"""

import math
from dataclasses import replace

import numpy as np

from qecsim_qudit.algebra.modular import add_multiple, gcd, inverse, lane_type, padded_lanes
from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel, subroutine, wide


def mixing_probability(channel: Channel, q: int) -> float:
    """w for a uniform channel; the plain probability for an arbitrary one."""
    return channel.prob / (1 - float(q) ** -channel.generators) if channel.uniform else channel.prob


@kernel
def _canonicalize(starts: Array, responses: Array, uniform: Array, ranks: Array, q: int) -> None:
    """Bring the generators (columns) of each uniform site to reduced echelon form, and note their rank.

    At a composite q only units are pivots. A generator that has none left stays as it is, and counts in the rank.
    """
    for site in range(len(ranks)):
        block, rank = responses[starts[site] : starts[site + 1]], 0
        for entry in range(len(block) if uniform[site] else 0):
            pick = rank
            while pick < 4 and gcd(wide(block[entry, pick]), q) != 1:
                pick += 1
            if pick == 4:
                continue
            scale = inverse(wide(block[entry, pick]), q)
            for row in block:
                row[pick], row[rank] = row[rank], row[pick] * scale % q
            for other in range(4):
                factor = q - block[entry, other]
                for i in range(len(block) if other != rank and factor != q else 0):
                    block[i, other] = (block[i, other] + factor * block[i, rank]) % q
            rank += 1
        for pick in range(rank, 4 if uniform[site] else 0):
            used = 0
            for row in block:
                used |= row[pick]
            for i in range(len(block) if used else 0):
                block[i, pick], block[i, rank] = block[i, rank], block[i, pick]
            rank += used != 0
        ranks[site] = rank


def in_echelon_form(model: ErrorModel) -> ErrorModel:
    """The same spans, each in reduced echelon form. The tables of arbitrary channels no longer fit them."""
    responses, ranks = model.responses.copy(), np.zeros(model.num_sites, np.int64)
    _canonicalize(model.starts, responses, np.ones(model.num_sites, np.bool_), ranks, model.dimension)
    return replace(model, responses=responses)


def merged(model: ErrorModel) -> ErrorModel:
    """A model with the same law, whose uniform sites have distinct spans, each in reduced echelon form."""
    q = model.dimension
    model = model.restricted(model.active_sites, np.arange(model.num_detectors))
    uniform = np.array([channel.uniform for channel in model.channels], np.bool_)[model.site_channels]
    ranks = np.zeros(model.num_sites, np.int64)
    _canonicalize(model.starts, model.responses, uniform, ranks, q)

    if model.site_heralds is not None:  # these keep their own chances
        uniform &= model.site_heralds < 0
    groups: dict[object, list[int]] = {}
    for site, (start, stop) in enumerate(zip(model.starts[:-1].tolist(), model.starts[1:].tolist(), strict=True)):
        key = (model.targets[start:stop].tobytes(), model.responses[start:stop].tobytes()) if uniform[site] else site
        groups.setdefault(key, []).append(site)
    mixing = np.array([mixing_probability(channel, q) for channel in model.channels])[model.site_channels].tolist()
    channels: dict[Channel, int] = {}
    site_channels = []
    for sites in groups.values():
        channel, w = model.channels[model.site_channels[sites[0]]], 0.0
        if channel.uniform:
            for site in sites:
                w += mixing[site] * (1 - w)
            rank = ranks[sites[0]]
            shape = Channel("f" if rank == 1 else "d", 1 if rank <= 2 else 2, 0.0)
            channel = replace(shape, prob=min(1.0, w * (1 - math.pow(q, -shape.generators))))
        site_channels.append(channels.setdefault(channel, len(channels)))
    kept = model.restricted(np.array([sites[0] for sites in groups.values()], np.int64), np.arange(model.num_detectors))
    return replace(kept, channels=tuple(channels), site_channels=np.array(site_channels, np.int64))


def dense_generators(model: ErrorModel, extra: int = 0) -> Array:
    """The responses as lanes (sites, 4, width): the targets, `extra` more columns, then zeros to a whole vector."""
    width = padded_lanes(model.num_targets + extra)
    dense = np.zeros((model.num_sites, 4, width), lane_type(model.dimension))
    dense[entry_owners(model.starts), :, model.targets] = model.responses
    return dense


@subroutine
def reduce_row(basis: Array, pivots: Array, rank: int, q: int) -> int:
    """Clear the pivots of basis[:rank] from basis[rank]. Returns its first nonzero column, or -1 if it vanished."""
    row, width = basis[rank], basis.shape[1]
    for i in range(rank):
        if row[pivots[i]]:
            add_multiple(row, basis[i], q - row[pivots[i]], width, q)
    for column in range(width):
        if row[column]:
            return column
    return -1


@subroutine
def extend_basis(basis: Array, pivots: Array, rank: int, rows: Array, q: int) -> int:
    """Add rows to a basis in which each row starts with a 1 that later rows have cleared. Returns the new rank."""
    for source in rows:
        row, used = basis[rank], 0
        for column in range(len(source)):
            row[column] = source[column]
            used |= source[column]
        pivot = reduce_row(basis, pivots, rank, q) if used else -1
        if pivot >= 0:
            if row[pivot] != 1:
                add_multiple(row, row, inverse(wide(row[pivot]), q) - 1, len(row), q)
            pivots[rank] = pivot
            rank += 1
    return rank
