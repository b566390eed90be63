"""Faults that are likelier than no fault, as a flip of probability 0.9 is.

Decoders take the quiet outcome of a site to be its likeliest. Where it is not, the likeliest fault is counted as
certain, which shifts the targets by a known amount, and the site keeps the differences from it. The law is the same.
"""

from dataclasses import replace

import numpy as np

from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_MAX_FAULTS = 2**16  # a uniform channel with more is so nearly flat that no fault is much likelier than none


def _recentred(channel: Channel, q: int) -> tuple[Channel, Array]:
    """The channel of differences from the likeliest outcome, and that outcome's four exponents."""
    centre = np.zeros(4, np.int64)
    if channel.prob <= 0.5 or channel.heralded or channel.fault_count(q) > _MAX_FAULTS:
        return channel, centre
    faults, weights = channel.faults(q)
    faults, weights = np.vstack([0 * faults[:1], faults]), np.append(1 - channel.prob, channel.prob * weights)
    best = int(weights.argmax())
    if weights[best] <= weights[0] * (1 + 1e-9):
        return channel, centre
    centre[: channel.generators] = faults[best]
    differences = np.pad((faults - faults[best]) % q, ((0, 0), (0, 2 * channel.arity - channel.generators)))
    terms = [(tuple(row), w) for row, w in zip(differences.tolist(), weights.tolist(), strict=True) if w and any(row)]
    return Channel("table", channel.arity, sum(w for _, w in terms), tuple(sorted(terms))), centre


def recentred(model: ErrorModel) -> tuple[ErrorModel, Array]:
    """A model in which no fault beats none, and the offset (targets,) to add to its shots to get those of `model`."""
    q, offset = model.dimension, np.zeros(model.num_targets, np.int64)
    found = [_recentred(channel, q) for channel in model.channels]
    if not any(centre.any() for _, centre in found):
        return model, offset
    centres = np.repeat(np.array([centre for _, centre in found])[model.site_channels], np.diff(model.starts), axis=0)
    np.add.at(offset, model.targets, (centres * model.responses % q).sum(axis=1))
    return replace(model, channels=tuple(channel for channel, _ in found)), offset % q
