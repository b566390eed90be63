"""Rough costs of sampling and decoding, in seconds of one core. They size jobs, and never change a result."""

import math
from dataclasses import dataclass

from qecsim_qudit.decoders.protocol import Declaration
from qecsim_qudit.experiments.stopping import batch_size
from qecsim_qudit.model.error_model import ErrorModel

_FAULT_SECONDS = 3e-8
_TARGET_SECONDS = 1e-9
_STORED_BYTE_SECONDS = 1e-8
_BATCH_SECONDS = 0.004


@dataclass(frozen=True, kw_only=True)
class Cost:
    sampling: float  # a shot
    decoding: float  # a shot
    setup: float
    megabytes: int

    def of_decoding(self, shots: int) -> float:
        return self.setup + shots * self.decoding


def _sampling_seconds(model: ErrorModel, faults: float) -> float:
    distinct_share = min(1, faults) ** 2  # shots with fewer than two faults mostly repeat, and are stored once
    storing = distinct_share * (model.num_targets + 8) * _STORED_BYTE_SECONDS
    drawing = _FAULT_SECONDS * faults + _TARGET_SECONDS * model.num_targets
    return drawing + storing + _BATCH_SECONDS / batch_size(model)


def _decoded_share(model: ErrorModel, faults: float, shots: int) -> float:
    """Of the shots: each distinct syndrome is decoded once."""
    q = model.dimension
    all_syndromes = math.exp(min(model.num_detectors * math.log(q), 100))
    of_one_fault = model.num_sites * q**3
    of_several = shots * faults**2
    syndromes = min(all_syndromes, of_one_fault + of_several)
    return min(1, faults, syndromes / shots)


def cost(decoder: Declaration, model: ErrorModel, faults: float, shots: int) -> Cost:
    """For `shots` with this many faults on average, allowing for syndromes that repeat."""
    sampling = _sampling_seconds(model, faults)
    reading = sampling / 2
    size = len(model.targets) * model.dimension
    return Cost(
        sampling=sampling,
        decoding=decoder.seconds(model, faults) * _decoded_share(model, faults, shots) + reading,
        setup=0.02 + 2e-6 * size,
        megabytes=1000 + min(3000, size // 1000),
    )
