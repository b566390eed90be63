"""Exact postselection, and the exact joint law of all detectors and observables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.inference.convolution import carry
from qecsim_qudit.inference.subspaces import merged
from qecsim_qudit.inference.trellis import minimal_span, open_counts, open_ranges
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_STATE_ENTRIES


def require_state_fits(q: int, width: int, what: str) -> None:
    if width * math.log2(q) > math.log2(MAX_STATE_ENTRIES):
        raise InputError(
            f"{what} needs {q}^{width} probabilities at once, over the limit of {MAX_STATE_ENTRIES:,}. Sample instead."
        )


@dataclass(frozen=True)
class Postselection:
    acceptance: float
    distribution: Array  # an axis for each observable's shift; NaN if nothing is accepted
    log_acceptance: float  # still accurate where acceptance underflows


class Postselector:
    """Postselection on one model, prepared once so that it can be evaluated at many noise strengths."""

    def __init__(self, model: ErrorModel, detectors: Sequence[int] | None = None) -> None:
        count = model.num_detectors
        chosen: Array = np.arange(count)
        if detectors is not None:
            if not np.iterable(detectors):
                raise InputError("postselect takes a list of detectors' numbers, as in postselect([0, 1]).")
            if np.asarray(detectors).dtype == np.bool_:
                raise InputError("postselect takes the numbers of detectors, not a mask. Use numpy.flatnonzero(mask).")
            indices = [whole("a detector's number", index, -count, count - 1) % count for index in detectors]
            chosen = np.unique(np.array(indices, np.int64))
        self._model, _ = minimal_span(model.restricted(model.active_sites, chosen))
        self._width = int(open_counts(self._model).max())
        require_state_fits(model.dimension, self._width, "exact postselection")
        self._closes = open_ranges(self._model)[1]
        self._closes[len(chosen) :] = -1

    def evaluate(self, scale: float = 1.0) -> Postselection:
        """The result with every probability multiplied by `scale`."""
        model = self._model if scale == 1 else self._model.scaled(scale)
        law, log_kept = carry(model, self._closes, self._width, list(range(model.num_detectors, model.num_targets)))
        return Postselection(min(1.0, math.exp(log_kept)), law, log_kept)


def joint_law(model: ErrorModel) -> Array:
    """The probability of every shot, as (syndromes, logical classes). Both count as `all_vectors` does."""
    q, width = model.dimension, model.num_targets
    model.require_exact("an exact rate")
    require_state_fits(q, width, "enumerating all syndromes")
    law, _ = carry(merged(model), np.full(width, -1), width, list(range(width)))
    return law.reshape(q**model.num_detectors, q**model.num_observables)
