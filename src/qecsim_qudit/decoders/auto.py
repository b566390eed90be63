"""Picking the most accurate decoder that is practical for a model."""

from qecsim_qudit.algebra.modular import require_prime
from qecsim_qudit.decoders.bp import BeliefOsd
from qecsim_qudit.decoders.ml import ExactLikelihood
from qecsim_qudit.decoders.protocol import StatusDecoder
from qecsim_qudit.decoders.search import LikelihoodSearch, search_order
from qecsim_qudit.decoders.uf import UnionFind
from qecsim_qudit.model.distance import fault_distance
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.likelihood import segmentation
from qecsim_qudit.model.spans import merged
from qecsim_qudit.support.errors import located

_FEW_FAULTS = 0.5  # a shot's mean, up to which the shots that the search gives up on hardly count
_MAX_BP_DIMENSION = 31  # a two-qudit site may have q^4 linked faults
_MAX_BP_SIZE = 10_000  # detectors times dimension: some 20 ms a shot


def _choose(model: ErrorModel) -> tuple[str, StatusDecoder]:
    q = model.dimension
    if plan := segmentation(model):
        return "ml", ExactLikelihood(plan)
    reduced = merged(model)
    searchable = search_order(reduced) == 3 and reduced.probabilities.sum() <= _FEW_FAULTS
    if (searchable and fault_distance(model, 3).operations) or (q > _MAX_BP_DIMENSION and search_order(reduced) >= 2):
        return "ml", LikelihoodSearch(model)
    if model.num_detectors * q <= _MAX_BP_SIZE:
        return "bp", BeliefOsd(model)
    if q == 2:
        from qecsim_qudit.decoders.mwpm import Matching

        return "mwpm", Matching(model)
    return "uf", UnionFind(model)


def choose_decoder(model: ErrorModel) -> StatusDecoder:
    """The choice is named in the decoder's `method`."""
    require_prime(model.dimension, "decoder 'auto'")
    with located("decoder 'auto' found none that can take this model"):
        name, decoder = _choose(model)
    decoder.method = f"{name}, {decoder.method}" if decoder.method else name
    return decoder
