"""The most likely logical class, summed over all faults: exactly where that is affordable, else by search.

For the syndrome s it predicts the shift l of the observables that has the greatest

    P(s, l) = the summed probability of all the sets of faults that shift the detectors by s and the observables by l.

No decoder has a lower error rate. `inference.likelihood` and `inference.blocks` are the two exact ways to that sum.
"""

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors
from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.decoders.likelihood.search import MAX_BP_DIMENSION, LikelihoodSearch, search_order
from qecsim_qudit.decoders.native.bp import ENSEMBLE, belief_osd
from qecsim_qudit.decoders.protocol import (
    APPROXIMATE,
    FAILED,
    OK,
    Answers,
    ConfidentDecoder,
    Declaration,
    Suitability,
    log_odds,
    relative_size,
)
from qecsim_qudit.inference.blocks import BlockLikelihoods, BlockPlan, block_plan
from qecsim_qudit.inference.distance import fault_distance
from qecsim_qudit.inference.likelihood import ClassLikelihoods, Segmentation, segmentation
from qecsim_qudit.inference.subspaces import merged
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_FAST_WORK = 2000  # multiplications a syndrome, below which answers are not worth remembering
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
    segments = segmentation(model)
    if segments or quick:
        return segments
    return blocks


class ExactLikelihood(ConfidentDecoder):
    """It fails only on a syndrome that the model cannot give."""

    method = "exact"

    def __init__(self, model: ErrorModel, plan: BlockPlan | Segmentation) -> None:
        self._likelihoods = BlockLikelihoods(model, plan) if isinstance(plan, BlockPlan) else ClassLikelihoods(plan)
        self._classes = all_vectors(model.num_observables, model.dimension)
        self.fast = plan.work < _FAST_WORK

    def answer(self, detectors: Array, with_confidence: bool = True) -> Answers:
        confidence = np.zeros(len(detectors))
        likeliest = np.zeros(len(detectors), np.int64)
        status = np.zeros(len(detectors), np.int8)
        chunk = self._likelihoods.chunk
        for start in range(0, len(detectors), chunk):
            shots = slice(start, start + chunk)
            likelihoods = self._likelihoods(detectors[shots])
            # Rounded, so that a tie is broken the same way on every processor.
            likeliest[shots] = likelihoods.astype(np.float32).argmax(axis=1)
            status[shots] = np.where(likelihoods.any(axis=1), OK, FAILED)
            if with_confidence:
                confidence[shots] = log_odds(likelihoods, likeliest[shots])
        return Answers(self._classes[likeliest], status, confidence)


class _ByEnsemble(ConfidentDecoder):
    """`bp_ensemble`, with every answer marked as approximate at best."""

    method = "approximate: an ensemble of bp"
    counts_hidden_faults = False

    def __init__(self, model: ErrorModel) -> None:
        self._inner = belief_osd(model, ensemble=ENSEMBLE)

    def answer(self, detectors: Array, with_confidence: bool = True) -> Answers:
        answers = self._inner.answer(detectors, with_confidence)
        return answers._replace(status=np.maximum(answers.status, APPROXIMATE))


def _can_search(model: ErrorModel) -> bool:
    """The search needs a field. And it sums a few faults, where heralds often tell of many."""
    heralded = model.site_heralds is not None or any(channel.heralded for channel in model.channels)
    return is_prime(model.dimension) and not heralded


def maximum_likelihood(model: ErrorModel, exact: bool = True) -> ConfidentDecoder:
    """With `exact` false, it approximates even where exact inference is affordable."""
    plan = exact_plan(model) if exact else None
    if plan is not None:
        return ExactLikelihood(model, plan)
    if _can_search(model):
        return LikelihoodSearch(model)
    return _ByEnsemble(model)


def _search_beats_bp(model: ErrorModel) -> bool:
    """The search is right to second order, so it beats `bp` at distance 3 or less, and is far faster at a large q."""
    if not _can_search(model):
        return False
    order = search_order(merged(model))
    if model.dimension > MAX_BP_DIMENSION:
        return order >= 2
    return order == 3 and fault_distance(model, bound=3).exact


def _suits(model: ErrorModel) -> Suitability:
    if exact_plan(model, quick=True) or _search_beats_bp(model):
        return Suitability.PRACTICAL
    return Suitability.NO


def _seconds(model: ErrorModel, faults: float) -> float:
    """A guess at the time for one syndrome, from the model's size alone, since making a plan is costly."""
    q = model.dimension
    entries = len(model.targets)
    likely_by_blocks = entries < 40 * model.num_sites and model.num_sites < 2 * model.num_detectors
    if likely_by_blocks:
        seconds_per_site = 3e-7 + 3e-10 * min(q, 20) ** 6
        return 1e-6 + model.num_sites * seconds_per_site
    return 2e-4 * relative_size(model)


ML = Declaration(
    build=maximum_likelihood,
    summary="The most likely logical class: exact where affordable, else to second order",
    revision=3,
    seconds=_seconds,
    suits=_suits,
    heralds=True,
)
