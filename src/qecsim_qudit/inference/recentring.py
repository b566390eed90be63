"""Faults that are likelier than no fault, as a flip of probability 0.9 is.

Decoders take the quiet outcome of a site to be its likeliest. Where it is not, the likeliest fault c, the *centre*, is
counted as certain, and the site keeps the differences from it: P'(e) = P(e + c). Responses are linear, so

    a shot of the model = a shot of the recentred model + the sum over sites of R c,

where R is the site's responses. That sum is a known offset, and the law is the same.

A heralded channel has a centre too: its likeliest Pauli, given that it fired. That offset is in the shots whose herald
is lit.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.algebra.rows import ranges
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.inference.heralds import sort_erasures
from qecsim_qudit.inference.subspaces import GENERATORS
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_MAX_FAULTS = 2**16  # a uniform channel with more is so nearly flat that no fault is much likelier than none
_TIE = 1e-9  # a fault must beat the quiet outcome by this share, which rounding alone cannot do


class _Centred(NamedTuple):
    channel: Channel  # of the differences from the centre
    centre: Array  # (GENERATORS,) the exponents of the likeliest outcome


def centred(channel: Channel, q: int) -> _Centred:
    centre = np.zeros(GENERATORS, np.int64)
    if channel.prob <= 0.5 or channel.heralded or channel.fault_count(q) > _MAX_FAULTS:
        return _Centred(channel, centre)
    faults, weights = channel.faults(q)
    outcomes = np.vstack([np.zeros_like(faults[:1]), faults])  # the quiet one first
    probabilities = np.append(1 - channel.prob, channel.prob * weights)
    likeliest = int(probabilities.argmax())
    if probabilities[likeliest] <= probabilities[0] * (1 + _TIE):
        return _Centred(channel, centre)

    centre[: channel.generators] = outcomes[likeliest]
    differences = np.zeros((len(outcomes), 2 * channel.arity), np.int64)  # a table has X and Z on each qudit
    differences[:, : channel.generators] = (outcomes - outcomes[likeliest]) % q
    terms = []
    for difference, probability in zip(differences.tolist(), probabilities.tolist(), strict=True):
        if probability and any(difference):
            terms.append((tuple(difference), probability))
    total = sum(probability for _, probability in terms)
    return _Centred(Channel("table", channel.arity, total, tuple(sorted(terms))), centre)


def recentred(model: ErrorModel) -> tuple[ErrorModel, Array]:
    """A model in which no fault beats none, and the offset (targets,) to add to its shots to get those of `model`."""
    q = model.dimension
    by_channel = [centred(channel, q) for channel in model.channels]
    centres = np.array([centre for _, centre in by_channel])
    offset = np.zeros(model.num_targets, np.int64)
    if not centres.any():
        return model, offset
    entry_centres = np.repeat(centres[model.site_channels], np.diff(model.starts), axis=0)
    entry_shifts = (entry_centres * model.responses % q).sum(axis=1)
    np.add.at(offset, model.targets, entry_shifts)
    channels = tuple(channel for channel, _ in by_channel)
    return replace(model, channels=channels), offset % q


def centred_given_herald(channel: Channel, q: int) -> _Centred:
    centre = np.zeros(GENERATORS, np.int64)
    if channel.kind != "h" or not channel.terms:
        return _Centred(channel, centre)
    weights = dict(channel.terms)
    likeliest = max(weights, key=weights.__getitem__)
    if weights[likeliest] <= weights.get((0, 0, 1), 0) * (1 + _TIE):
        return _Centred(channel, centre)
    centre[:2] = likeliest[:2]
    terms = [(((x - likeliest[0]) % q, (z - likeliest[1]) % q, 1), weight) for (x, z, _), weight in channel.terms]
    return _Centred(replace(channel, terms=tuple(sorted(terms))), centre)


def recentred_on_heralds(model: ErrorModel) -> tuple[ErrorModel, Any]:
    """A model in which no Pauli beats none once a herald is lit, and what each lit herald adds to its shots.

    That is a CSR matrix (detectors, targets), or None if there is nothing to add.
    """
    q = model.dimension
    by_channel = [centred_given_herald(channel, q) for channel in model.channels]
    centres = np.array([centre for _, centre in by_channel])
    if not centres.any():
        return model, None
    from scipy.sparse import csr_matrix

    erasures = sort_erasures(model)
    which, entries = ranges(model.starts, erasures.sites)
    entry_centres = centres[model.site_channels[erasures.sites]][which]
    shifts = (entry_centres * model.responses[entries] % q).sum(axis=1) % q
    places = (erasures.heralds[which], model.targets[entries])
    offsets = csr_matrix((shifts, places), (model.num_detectors, model.num_targets))

    site_channels = model.site_channels.copy()  # a site with no herald of its own keeps its channel
    site_channels[erasures.sites] += len(model.channels)
    channels = (*model.channels, *(channel for channel, _ in by_channel))
    return replace(model, channels=channels, site_channels=site_channels), offsets
