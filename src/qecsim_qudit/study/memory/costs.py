"""Rough costs of sampling and decoding, in seconds of one core. They size jobs, and never change a result."""

import math
from dataclasses import dataclass

from qecsim_qudit.decoders.protocol import Declaration
from qecsim_qudit.experiments.stopping import batch_size
from qecsim_qudit.model.error_model import ErrorModel

_BATCH_SECONDS = 0.004


@dataclass(frozen=True)
class Cost:
    sampling: float  # a shot
    decoding: float  # a shot
    setup: float
    megabytes: int


def cost(decoder: Declaration, model: ErrorModel, faults: float, shots: int) -> Cost:
    """For `shots` with this many faults on average, allowing for syndromes that repeat."""
    q, stored = model.dimension, min(1, faults) ** 2 * (model.num_targets + 8) * 1e-8
    sampling = 3e-8 * faults + 1e-9 * model.num_targets + stored + _BATCH_SECONDS / batch_size(model)
    syndromes = min(math.exp(min(model.num_detectors * math.log(q), 100)), model.num_sites * q**3 + shots * faults**2)
    decoding = decoder.seconds(model, faults) * min(1, faults, syndromes / shots) + sampling / 2
    size = len(model.targets) * q
    return Cost(sampling, decoding, 0.02 + 2e-6 * size, 1000 + min(3000, size // 1000))
