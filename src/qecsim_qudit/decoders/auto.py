"""Picking the most accurate decoder that is practical for a model, or one for all the models of a family.

The choice reads a model's structure and not its probabilities, so it is the same along a curve. A fast decoder is taken
only if it represents every fault: a slow right answer beats a fast wrong one.
"""

from collections.abc import Sequence

from qecsim_qudit.algebra.modular import require_prime
from qecsim_qudit.decoders.ml import exact_plan
from qecsim_qudit.decoders.protocol import StatusDecoder
from qecsim_qudit.decoders.registry import factory
from qecsim_qudit.decoders.search import MAX_BP_DIMENSION, search_order
from qecsim_qudit.decoders.uf import UnionFind
from qecsim_qudit.model.distance import fault_distance
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.spans import merged
from qecsim_qudit.support.errors import located

_MAX_BP_SIZE = 10_000  # detectors times dimension: some 20 ms a shot


def _suits_ml(model: ErrorModel) -> bool:
    if exact_plan(model, quick=True):
        return True
    order = search_order(merged(model))
    return (
        order >= 2 if model.dimension > MAX_BP_DIMENSION else order == 3 and bool(fault_distance(model, 3).operations)
    )


def choose_name(models: Sequence[ErrorModel]) -> str:
    """One decoder for all the models, which share a dimension."""
    q, models = models[0].dimension, sorted(models, key=lambda model: -model.num_detectors)
    require_prime(q, "decoder 'auto'")
    if all(map(_suits_ml, models)):
        return "ml"
    if models[0].num_detectors * q <= _MAX_BP_SIZE or any(UnionFind(model).missing for model in models[::-1]):
        return "bp"
    return "mwpm" if q == 2 else "uf"


def choose_decoder(model: ErrorModel) -> StatusDecoder:
    """The choice is named in the decoder's `method`."""
    require_prime(model.dimension, "decoder 'auto'")
    with located("decoder 'auto' found none that can take this model"):
        name = choose_name([model])
        decoder = factory(name)(model)
    assert isinstance(decoder, StatusDecoder)
    decoder.method = f"{name}, {decoder.method}" if decoder.method else name
    return decoder
