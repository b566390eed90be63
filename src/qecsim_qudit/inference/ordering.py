"""An order for a model's detectors that follows from its sites, whatever order the circuit listed them in.

Sites are in order of time, so this order is too. Decoders that slide a window, or break ties by number, need that.
"""

from dataclasses import replace

import numpy as np

from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array


def time_order(model: ErrorModel) -> Array:
    """The detectors by the last site that shifts them, then by the first, then by a fingerprint of all."""
    on_detector = model.targets < model.num_detectors
    detectors = model.targets[on_detector]
    sites = entry_owners(model.starts)[on_detector]
    last = np.full(model.num_detectors, -1)
    np.maximum.at(last, detectors, sites)
    first = np.full(model.num_detectors, model.num_sites)
    np.minimum.at(first, detectors, sites)
    keys = np.random.RandomState(0).randint(2**20, size=(model.num_sites, 4), dtype=np.int64)
    fingerprints = np.zeros(model.num_detectors, np.int64)
    np.add.at(fingerprints, detectors, (keys[sites] * model.responses[on_detector]).sum(axis=1))
    return np.lexsort((fingerprints, first, last))


def in_order(model: ErrorModel, order: Array) -> ErrorModel:
    """The model whose detector i is this one's order[i]. Its `site_heralds` stay columns of the same shots."""
    numbers = np.append(np.argsort(order), np.arange(model.num_detectors, model.num_targets))
    targets = numbers[model.targets].astype(model.targets.dtype)
    rising = np.lexsort((targets, entry_owners(model.starts)))
    previous = model.previous_detectors[order]
    return replace(
        model,
        targets=targets[rising],
        responses=model.responses[rising],
        previous_detectors=np.where(previous >= 0, numbers[previous], -1),
    )
