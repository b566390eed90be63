"""Recombining detectors so that few are open at a time.

Write the model as a matrix with a row for each target, and a column for each generator of each site in turn. A detector
is *open* from the first site that shifts it to the last: the span of its row. Exact inference costs q to the number
open. An invertible change of detectors, s' = T s, loses nothing. The one in which no two rows start in the same column,
and no two end in the same column, leaves the fewest open: it is the minimal-span form of coding theory. So detectors
written as raw check outcomes cost the same as differences between rounds.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import gcd, inverse
from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.inference.subspaces import GENERATORS
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel, subroutine

_MAX_BAND_ENTRIES = 2**25
_FIRST, _LAST = range(2)  # the two ends of a row


class OpenRanges(NamedTuple):
    first: Array  # (targets,) the site at which each opens
    last: Array  # (targets,) the site after which it closes


def open_ranges(model: ErrorModel) -> OpenRanges:
    """The first and last site that shift each target; (sites, -1) for a target that none shifts."""
    entry_sites = entry_owners(model.starts)
    first = np.full(model.num_targets, model.num_sites)
    last = np.full(model.num_targets, -1)
    np.minimum.at(first, model.targets, entry_sites)
    np.maximum.at(last, model.targets, entry_sites)
    return OpenRanges(first, last)


def carried_ranges(model: ErrorModel) -> OpenRanges:
    """As `open_ranges`, but an observable stays open past the last site, since its law is what inference is after."""
    ranges = open_ranges(model)
    ranges.last[model.num_detectors :] = model.num_sites
    return ranges


def open_counts(model: ErrorModel) -> Array:
    """How many targets are open at each site, and after the last. An observable stays open to the end."""
    first, last = carried_ranges(model)
    opens = first <= last
    opened = np.bincount(first[opens], minlength=model.num_sites + 2)
    closed = np.bincount(last[opens] + 1, minlength=model.num_sites + 2)
    return np.cumsum(opened - closed)[:-1]


@subroutine
def _trim(band: Array, origin: int, ends: Array) -> None:
    """Move the ends (2,) of a row inwards, past its zeros. They cross if the whole row is zero."""
    while ends[_FIRST] <= ends[_LAST] and band[origin + ends[_FIRST]] == 0:
        ends[_FIRST] += 1
    while ends[_FIRST] <= ends[_LAST] and band[origin + ends[_LAST]] == 0:
        ends[_LAST] -= 1


@kernel
def _shorten(band: Array, origins: Array, ends: Array, holders: Array, transform: Array, q: int) -> None:
    """Bring the rows of a band matrix to minimal-span form. transform (rows, any) gets the same row operations.

    Row r has band[origins[r] + c] in the columns c from ends[r, _FIRST] to ends[r, _LAST]. Of two rows that share an
    end, a multiple of the shorter is subtracted from the longer, which therefore shrinks in place. holders (columns,)
    is scratch: the row that has its end in each column.
    """
    for row in range(len(ends)):
        _trim(band, origins[row], ends[row])
    for side in range(2):
        holders[:] = -1
        for newcomer in range(len(ends)):
            row = newcomer
            while ends[row, _FIRST] <= ends[row, _LAST]:
                column = ends[row, side]
                shorter = holders[column]
                if shorter < 0:
                    holders[column] = row
                    break
                if ends[shorter, _LAST] - ends[shorter, _FIRST] > ends[row, _LAST] - ends[row, _FIRST]:
                    row, shorter = shorter, row
                target = origins[row]
                source = origins[shorter]
                pivot = band[source + column]
                if gcd(pivot, q) != 1:  # at a composite q. Both rows keep this end, which costs time alone
                    break
                holders[column] = shorter
                factor = q - band[target + column] * inverse(pivot, q) % q
                for c in range(ends[shorter, _FIRST], ends[shorter, _LAST] + 1):
                    band[target + c] = (band[target + c] + factor * band[source + c]) % q
                for c in range(transform.shape[1]):
                    transform[row, c] = (transform[row, c] + factor * transform[shorter, c]) % q
                _trim(band, target, ends[row])


class _Band(NamedTuple):
    """The model's matrix, with each row stored from the first site that shifts its target to the last."""

    values: Array  # the rows, one after another
    sizes: Array  # (targets,) of each row's storage
    origins: Array  # (targets,) row t has values[origins[t] + c] in column c
    ends: Array  # (targets, 2) the first and the last column of each row


def _as_band(model: ErrorModel) -> _Band | None:
    """None if it would be too large."""
    first, last = open_ranges(model)
    first_columns = GENERATORS * first
    last_columns = GENERATORS * (last + 1) - 1
    sizes = np.maximum(0, last_columns - first_columns + 1)
    if sizes.sum() > _MAX_BAND_ENTRIES:
        return None
    origins = np.cumsum(sizes) - sizes - first_columns
    places = origins[model.targets] + GENERATORS * entry_owners(model.starts)
    values = np.zeros(sizes.sum(), np.int64)
    values[places[:, None] + np.arange(GENERATORS)] = model.responses
    return _Band(values=values, sizes=sizes, origins=origins, ends=np.column_stack([first_columns, last_columns]))


def _from_band(band: _Band, model: ErrorModel) -> ErrorModel:
    """The model's sites, with the band's responses."""
    responses = band.values.reshape(-1, GENERATORS)  # a row for each target and each site of its span
    entries = np.flatnonzero(responses.any(axis=1))
    targets = np.repeat(np.arange(model.num_targets), band.sizes // GENERATORS)[entries]
    sites = entries - band.origins[targets] // GENERATORS
    by_site = np.argsort(sites, kind="stable")
    return replace(
        model,
        starts=np.searchsorted(sites[by_site], np.arange(model.num_sites + 1)),
        targets=targets[by_site].astype(np.int32),
        responses=responses[entries[by_site]].astype(np.int32),
        previous_detectors=np.full(model.num_detectors, -1),
    )


def minimal_span(model: ErrorModel, track: bool = False) -> tuple[ErrorModel, Array]:
    """The model with recombined detectors and, if tracked, the matrix T that maps old detector values to new ones."""
    detectors = model.num_detectors
    transform = np.eye(detectors, detectors if track else 0, dtype=np.int64)
    band = _as_band(model)
    if band is None:  # the detectors as given are just as right, if costlier
        return model, transform
    holders = np.empty(GENERATORS * model.num_sites, np.int64)
    _shorten(band.values, band.origins, band.ends[:detectors], holders, transform, model.dimension)
    return _from_band(band, model), transform
