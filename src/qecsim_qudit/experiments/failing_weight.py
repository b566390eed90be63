"""A number of faults that is sure to defeat any decoder, from the error model alone.

An `assumed` fixed-weight interval takes the weights below the smallest failure that was seen never to fail. No failure
of the smallest size may have been seen. The weight found here caps that assumption.
"""

import math

import numpy as np

from qecsim_qudit.inference.heralds import split_heralds
from qecsim_qudit.inference.light_faults import bounded_distance
from qecsim_qudit.model.error_model import ErrorModel


def _unseen_failure(model: ErrorModel) -> int | None:
    """The size of a set of faults that shifts an observable and no detector but heralds, if one is found."""
    if not len(model.active_sites):
        return None
    return bounded_distance(model, bound=1).upper  # the bound only limits the proof that there is no smaller set


def failing_weight(model: ErrorModel) -> int:
    """So many faults can make any decoder fail. If no such set is found, this is the number of all active sites.

    Let D faults shift an observable unseen. One half of them and the inverse of the other half have the same syndrome
    and different shifts, so a decoder gets one of the two wrong: ceil(D / 2) faults can fail. Heralds would tell the
    halves apart, so erasures fail only with all D. Where a channel lacks the inverses of its faults the weight may be
    too low, which widens an interval and never biases a rate.
    """
    erasing = np.array([channel.heralded for channel in model.channels], np.bool_)[model.site_channels]
    unheralded = model.restricted(np.flatnonzero(~erasing), split_heralds(model).columns)
    distance = _unseen_failure(unheralded)
    if distance is not None:
        return math.ceil(distance / 2)
    if erasing.any():
        distance = _unseen_failure(model)
    return distance or len(model.active_sites)
