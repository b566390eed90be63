"""The most likely logical class, summed over all faults: exactly where that is affordable, else by search."""

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors
from qecsim_qudit.algebra.modular import require_prime
from qecsim_qudit.decoders.protocol import FAILED, OK, StatusDecoder
from qecsim_qudit.decoders.search import LikelihoodSearch
from qecsim_qudit.model.blocks import BlockLikelihoods, BlockPlan, block_plan
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.likelihood import ClassLikelihoods, Segmentation, segmentation
from qecsim_qudit.support.jit import Array

_FAST_WORK = 2000
_FEW_SITES = 12  # up to here one table of all syndromes beats any blocks
_QUICK_BLOCK_WORK = 4e6  # about a millisecond


def exact_plan(model: ErrorModel, quick: bool = False) -> BlockPlan | Segmentation | None:
    """How to be exact, if that is affordable. `quick` declines slow blocks, unless they are a concatenated code's."""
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


def maximum_likelihood(model: ErrorModel, exact: bool = True) -> StatusDecoder:
    """With `exact` false, the search is used even where exact inference is affordable."""
    require_prime(model.dimension, "decoder 'ml'")
    plan = exact_plan(model) if exact else None
    return LikelihoodSearch(model) if plan is None else ExactLikelihood(model, plan)
