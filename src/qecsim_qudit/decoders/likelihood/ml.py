"""The most likely logical class, summed over all faults: exactly where that is affordable, else by search."""

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors
from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.decoders.likelihood.search import MAX_BP_DIMENSION, LikelihoodSearch, search_order
from qecsim_qudit.decoders.native.bp import ENSEMBLE, BeliefOsd
from qecsim_qudit.decoders.protocol import APPROXIMATE, FAILED, OK, Declaration, StatusDecoder, Suitability
from qecsim_qudit.inference.blocks import BlockLikelihoods, BlockPlan, block_plan
from qecsim_qudit.inference.distance import fault_distance
from qecsim_qudit.inference.likelihood import ClassLikelihoods, Segmentation, segmentation
from qecsim_qudit.inference.subspaces import merged
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_FAST_WORK = 2000
_FEW_SITES = 12  # up to here one table of all syndromes beats any blocks
_QUICK_BLOCK_WORK = 4e6  # about a millisecond


def exact_plan(model: ErrorModel, quick: bool = False) -> BlockPlan | Segmentation | None:
    """How to be exact, if that is affordable. `quick` declines slow blocks, unless they are a concatenated code's."""
    if model.approximate:
        return None
    if len(model.active_sites) <= _FEW_SITES:
        return segmentation(model)
    blocks = block_plan(model)
    if blocks and (blocks.repeats or blocks.work <= _QUICK_BLOCK_WORK):
        return blocks
    return segmentation(model) or (None if quick else blocks)


class ExactLikelihood(StatusDecoder):
    method = "exact"

    def __init__(self, model: ErrorModel, plan: BlockPlan | Segmentation) -> None:
        self._likelihoods = BlockLikelihoods(model, plan) if isinstance(plan, BlockPlan) else ClassLikelihoods(plan)
        self._classes, self.fast = all_vectors(model.num_observables, model.dimension), plan.work < _FAST_WORK

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        picks, status = np.zeros(len(detectors), np.int64), np.zeros(len(detectors), np.int8)
        for start in range(0, len(detectors), self._likelihoods.chunk):
            shots = slice(start, start + self._likelihoods.chunk)
            likelihoods = self._likelihoods(detectors[shots])
            # Rounded, so that a tie is broken the same way on every processor.
            picks[shots] = likelihoods.astype(np.float32).argmax(axis=1)
            status[shots] = np.where(likelihoods.any(axis=1), OK, FAILED)
        return self._classes[picks], status


class _ByEnsemble(StatusDecoder):
    method = "approximate: an ensemble of bp"

    def __init__(self, model: ErrorModel) -> None:
        self._inner = BeliefOsd(model, ensemble=ENSEMBLE)

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        predictions, status = self._inner.decode_with_status(detectors)
        return predictions, np.maximum(status, APPROXIMATE)


def _can_search(model: ErrorModel) -> bool:
    """The search needs a field. And it sums a few faults, where heralds often tell of many."""
    heralded = model.site_heralds is not None or any(channel.heralded for channel in model.channels)
    return is_prime(model.dimension) and not heralded


def maximum_likelihood(model: ErrorModel, exact: bool = True) -> StatusDecoder:
    """With `exact` false, it approximates even where exact inference is affordable."""
    if exact and (plan := exact_plan(model)):
        return ExactLikelihood(model, plan)
    return LikelihoodSearch(model) if _can_search(model) else _ByEnsemble(model)


def _suits(model: ErrorModel) -> Suitability:
    """The search is right to second order, so it beats `bp` at distance 3 or less, and is far faster at a large q."""
    if exact_plan(model, quick=True):
        return Suitability.PRACTICAL
    order = search_order(merged(model)) if _can_search(model) else 0
    good = order >= 2 if model.dimension > MAX_BP_DIMENSION else order == 3 and fault_distance(model, 3).operations
    return Suitability.PRACTICAL if good else Suitability.NO


def _seconds(model: ErrorModel, faults: float) -> float:
    if len(model.targets) < 40 * model.num_sites and model.num_sites < 2 * model.num_detectors:  # block by block
        return 1e-6 + model.num_sites * (3e-7 + 3e-10 * min(model.dimension, 20) ** 6)
    return 2e-4 * max(min(1, len(model.targets) * model.dimension**2 / 5000), model.num_detectors / 24)


ML = Declaration(
    maximum_likelihood,
    "The most likely logical class: exact where affordable, else to second order",
    revision=2,
    seconds=_seconds,
    suits=_suits,
    heralds=True,
)
