"""Rough costs of sampling and decoding, in seconds of one core. They size jobs, and never change a result."""

import math

from qecsim_qudit.model.error_model import ErrorModel

_BATCH_BYTES = 2**22
_MAX_BATCH = 2**17
_BATCH_SECONDS = 0.004
_DISTINCT_SECONDS = {"bm": 1.5e-3, "bposd": 3e-3, "ml": 2e-4}


def batch_size(model: ErrorModel) -> int:
    """The shots in one stored file: a power of two, so that a study with more shots meets the same boundaries."""
    return min(_MAX_BATCH, 2 ** max(4, (_BATCH_BYTES // model.num_targets).bit_length() - 1))


def sampling_seconds(model: ErrorModel, faults: float) -> float:
    """For one shot with this many faults on average."""
    stored = min(1, faults) ** 2 * (model.num_targets + 8) * 1e-8
    return 3e-8 * faults + 1e-9 * model.num_targets + stored + _BATCH_SECONDS / batch_size(model)


def setup_seconds(decoder: str, model: ErrorModel) -> float:
    return 0.02 if decoder.endswith("_agreed") else 0.02 + 2e-6 * len(model.targets) * model.dimension


def decoding_seconds(decoder: str, model: ErrorModel, faults: float, shots: int, points: int = 1) -> float:
    """For one shot among `shots`, allowing for syndromes that repeat, at this point or across a curve's `points`."""
    size, q = model.num_detectors, model.dimension
    if decoder.endswith("_agreed"):
        each = 2e-7
    elif decoder in ("uf", "mwpm"):
        each = 1e-6 * (1 + faults) + 3e-9 * size * q
    elif decoder == "ml" and len(model.targets) < 40 * model.num_sites and model.num_sites < 2 * size:
        each = 1e-6 + model.num_sites * (3e-7 + 3e-10 * min(q, 20) ** 6)  # block by block
    elif decoder in _DISTINCT_SECONDS:
        each = _DISTINCT_SECONDS[decoder] * max(min(1, len(model.targets) * q * q / 5000), size / 24)
    else:
        each = 1e-5 + 4e-8 * len(model.targets) * q + 4e-9 * size**2
    possible = math.exp(min(size * math.log(q), 100)) / (points if decoder == "bm" else 1)
    syndromes = min(possible, model.num_sites * q**3 + shots * faults**2 / 2)
    return each * min(1, faults, syndromes / shots) + sampling_seconds(model, faults) / 2


def decoding_megabytes(model: ErrorModel) -> int:
    return 1000 + min(3000, len(model.targets) * model.dimension // 1000)
