"""Recombining detectors so that few are open at a time.

A detector is open from the first site that shifts it to the last. Exact inference costs q to the number open. An
invertible change of detectors loses nothing, and the one that gives them distinct first and distinct last generators
(the minimal-span form of coding theory) leaves the fewest open. So detectors written as raw check outcomes cost the
same as differences between rounds.
"""

from dataclasses import replace

import numpy as np

from qecsim_qudit.algebra.modular import gcd, inverse
from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel, subroutine

_MAX_BAND_ENTRIES = 2**25


def open_ranges(model: ErrorModel) -> tuple[Array, Array]:
    """The first and last site that shift each target; (sites, -1) for a target that none shifts."""
    owners = entry_owners(model.starts)
    first, last = np.full(model.num_targets, model.num_sites), np.full(model.num_targets, -1)
    np.minimum.at(first, model.targets, owners)
    np.maximum.at(last, model.targets, owners)
    return first, last


def open_counts(model: ErrorModel) -> Array:
    """How many targets are open at each site. An observable stays open to the end."""
    first, last = open_ranges(model)
    last[model.num_detectors :] = model.num_sites
    used, size = first <= last, model.num_sites + 2
    return np.cumsum(np.bincount(first[used], minlength=size) - np.bincount(last[used] + 1, minlength=size))[:-1]


@subroutine
def _trim(band: Array, origin: int, ends: Array) -> None:
    while ends[0] <= ends[1] and band[origin + ends[0]] == 0:
        ends[0] += 1
    while ends[0] <= ends[1] and band[origin + ends[1]] == 0:
        ends[1] -= 1


@kernel
def _shorten(band: Array, origins: Array, ends: Array, owner: Array, transform: Array, q: int) -> None:
    """Row r is band[origins[r] + c] for columns ends[r, 0] <= c <= ends[r, 1]; transform gets the same row operations.

    Of two rows that share an end, the shorter is subtracted from the longer, which therefore shrinks in place.
    """
    for row in range(len(ends)):
        _trim(band, origins[row], ends[row])
    for side in range(2):
        owner[:] = -1
        for first in range(len(ends)):
            row = first
            while ends[row, 0] <= ends[row, 1]:
                column = ends[row, side]
                short = owner[column]
                if short < 0:
                    owner[column] = row
                    break
                if ends[short, 1] - ends[short, 0] > ends[row, 1] - ends[row, 0]:
                    row, short = short, row
                pivot = band[origins[short] + column]
                if gcd(pivot, q) != 1:
                    break
                owner[column] = short
                k = q - band[origins[row] + column] * inverse(pivot, q) % q
                for c in range(ends[short, 0], ends[short, 1] + 1):
                    band[origins[row] + c] = (band[origins[row] + c] + k * band[origins[short] + c]) % q
                for c in range(transform.shape[1]):
                    transform[row, c] = (transform[row, c] + k * transform[short, c]) % q
                _trim(band, origins[row], ends[row])


def minimal_span(model: ErrorModel, track: bool = False) -> tuple[ErrorModel, Array]:
    """The model with recombined detectors and, if tracked, the matrix that maps old detector values to new ones."""
    detectors = model.num_detectors
    transform = np.eye(detectors, detectors if track else 0, dtype=np.int64)
    first, last = open_ranges(model)
    ends = np.column_stack([4 * first, 4 * last + 3])
    sizes = np.maximum(0, ends[:, 1] - ends[:, 0] + 1)
    if sizes.sum() > _MAX_BAND_ENTRIES:  # the detectors as given are just as right, if costlier
        return model, transform
    offsets = np.cumsum(sizes) - sizes
    origins, band = offsets - ends[:, 0], np.zeros(sizes.sum(), np.int64)
    owners = entry_owners(model.starts)
    band[(origins[model.targets] + 4 * owners)[:, None] + np.arange(4)] = model.responses
    _shorten(band, origins, ends[:detectors], np.empty(4 * model.num_sites, np.int64), transform, model.dimension)

    blocks = band.reshape(-1, 4)
    used = np.flatnonzero(blocks.any(axis=1))
    targets = np.repeat(np.arange(model.num_targets), sizes // 4)[used]
    sites = used - origins[targets] // 4
    order = np.argsort(sites, kind="stable")
    shortened = replace(
        model,
        starts=np.searchsorted(sites[order], np.arange(model.num_sites + 1)),
        targets=targets[order].astype(np.int32),
        responses=blocks[used[order]].astype(np.int32),
        previous_detectors=np.full(detectors, -1),
    )
    return shortened, transform
