"""Scoring a decoder: on a tally of shots, or exactly."""

from dataclasses import astuple, dataclass

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, vector_numbers
from qecsim_qudit.decoders.protocol import APPROXIMATE, FAILED, CompiledDecoder
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.exact import joint_law
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.jit import Array

_CHUNK = 2**18


@dataclass(frozen=True)
class Score:
    """Counts of shots, or probabilities. A shot that the decoder failed on is an error."""

    shots: float = 0
    errors: float = 0
    failed: float = 0
    approximate: float = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


def judge(decoder: CompiledDecoder, detectors: Array, observables: Array) -> tuple[Array, Array]:
    """Whether each shot is an error, and its status."""
    predictions, status = decoder.decode_with_status(detectors)
    return (status == FAILED) | (predictions != observables).any(axis=1), status


def summed(wrong: Array, status: Array, counts: Array) -> Score:
    masks = (wrong, status == FAILED, status == APPROXIMATE)
    return Score(counts.sum().item(), *(counts.sum(where=mask).item() for mask in masks))


def score(decoder: CompiledDecoder, tally: Tally) -> Score:
    return summed(*judge(decoder, tally.detectors, tally.observables), tally.counts)


def exact_score(decoder: CompiledDecoder, model: ErrorModel) -> Score:
    """The decoder's error rate, from every syndrome that can occur."""
    q, law, total = model.dimension, joint_law(model), Score()
    for start in range(0, len(law), _CHUNK):
        part = law[start : start + _CHUNK]
        possible = part.any(axis=1)
        part, syndromes = part[possible], all_vectors(model.num_detectors, q, start, start + len(part))[possible]
        predictions, status = decoder.decode_with_status(syndromes)
        weights, failed = part.sum(axis=1), status == FAILED
        right = np.flatnonzero(~failed)
        part[right, vector_numbers(predictions[right], q)] = 0
        total += Score(
            *map(float, (weights.sum(), part.sum(), weights[failed].sum(), weights[status == APPROXIMATE].sum()))
        )
    return total
