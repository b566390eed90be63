"""Faults that shift an observable and no detector. No decoder can be surer than they allow."""

import numpy as np

from qecsim_qudit.algebra.linear import multiply, row_reduce
from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.inference.heralds import without_heralds
from qecsim_qudit.inference.subspaces import mixing_probability
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array


def _site_probability(channel: Channel, responses: Array, detectors: int, q: int) -> float:
    """`responses` (generators, targets) has that many detectors first.

    A uniform channel draws from the span, and the rows of an echelon basis that start at an observable are hidden. At
    a composite q, each row is counted as if it had q multiples.
    """
    if channel.uniform:
        _, pivots = row_reduce(responses, q)
        hidden_rank = sum(pivot >= detectors for pivot in pivots)
        return mixing_probability(channel, q) * (q**hidden_rank - 1) / float(q) ** len(pivots)
    exponents, weights = channel.faults(q)
    shifts = multiply(exponents, responses, q)
    is_hidden = shifts.any(axis=1) & ~shifts[:, :detectors].any(axis=1)
    return channel.prob * float(weights @ is_hidden)


def hidden_probability(model: ErrorModel) -> float:
    """Their summed probability. A herald tells of such a fault, but not which it is."""
    model = without_heralds(model)
    by_kind: dict[tuple[int, int, bytes], float] = {}
    total = 0.0
    for site in np.unique(entry_owners(model.starts)[model.targets >= model.num_detectors]).tolist():
        channel, targets, responses = model.site(site)
        detectors = int(np.count_nonzero(targets < model.num_detectors))
        kind = (int(model.site_channels[site]), detectors, responses.tobytes())
        if kind not in by_kind:
            by_kind[kind] = _site_probability(channel, responses, detectors, model.dimension)
        total += by_kind[kind]
    return total
