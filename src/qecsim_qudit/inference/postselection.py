"""Exact postselection, and the exact joint law of all detectors and observables.

Postselection gives the acceptance P(the chosen detectors are 0), and P(observables | accepted). A chosen detector is
fixed to zero after the last site that shifts it, so the cost is q to the number of targets that are open at once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.inference.convolution import NEVER, carry, unconditioned_law
from qecsim_qudit.inference.subspaces import merged
from qecsim_qudit.inference.trellis import minimal_span, open_counts, open_ranges
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_STATE_ENTRIES


def require_state_fits(q: int, width: int, what: str) -> None:
    """Raise an InputError that names `what`, if the law of `width` targets is too large to hold."""
    if width * math.log2(q) > math.log2(MAX_STATE_ENTRIES):
        raise InputError(
            f"{what} needs {q}^{width} probabilities at once, over the limit of {MAX_STATE_ENTRIES:,}. Sample instead."
        )


@dataclass(frozen=True)
class Postselection:
    acceptance: float
    distribution: Array  # an axis for each observable's shift; NaN if nothing is accepted
    log_acceptance: float  # still accurate where acceptance underflows


def _chosen_detectors(detectors: Sequence[int] | None, count: int) -> Array:
    """The user's choice among `count` detectors, as rising numbers. None is all, and -1 is the last."""
    if detectors is None:
        return np.arange(count)
    if not np.iterable(detectors):
        raise InputError("postselect takes a list of detectors' numbers, as in postselect([0, 1]).")
    if np.asarray(detectors).dtype == np.bool_:
        raise InputError("postselect takes the numbers of detectors, not a mask. Use numpy.flatnonzero(mask).")
    numbers = [whole("a detector's number", number, -count, count - 1) % count for number in detectors]
    return np.unique(np.array(numbers, np.int64))


class Postselector:
    """Postselection on one model, prepared once so that it can be evaluated at many noise strengths."""

    def __init__(self, model: ErrorModel, detectors: Sequence[int] | None = None) -> None:
        chosen = _chosen_detectors(detectors, model.num_detectors)
        # Recombined detectors are all zero just when the chosen ones are.
        self._model, _ = minimal_span(model.restricted(model.active_sites, chosen))
        self._width = int(open_counts(self._model).max())
        require_state_fits(model.dimension, self._width, "exact postselection")
        self._observables = list(range(self._model.num_detectors, self._model.num_targets))
        self._closes = open_ranges(self._model).last
        self._closes[self._observables] = NEVER

    def evaluate(self, scale: float = 1.0) -> Postselection:
        """The result with every probability multiplied by `scale`."""
        model = self._model if scale == 1 else self._model.scaled(scale)
        law, log_kept = carry(model, self._closes, self._width, self._observables)
        return Postselection(acceptance=min(1.0, math.exp(log_kept)), distribution=law, log_acceptance=log_kept)


def joint_law(model: ErrorModel) -> Array:
    """The probability of every shot, as (syndromes, logical classes). Both count as `all_vectors` does."""
    q = model.dimension
    model.require_exact("an exact rate")
    require_state_fits(q, model.num_targets, "enumerating all syndromes")
    law = unconditioned_law(merged(model), list(range(model.num_targets)))
    return law.reshape(q**model.num_detectors, q**model.num_observables)
