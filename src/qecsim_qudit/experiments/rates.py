"""Scoring a decoder: on a tally of shots, or exactly."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, vector_numbers
from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.decoders.protocol import APPROXIMATE, FAILED
from qecsim_qudit.inference.postselection import joint_law
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.jit import Array

METHODS = ("sampled", "exact", "fixed_weight")
_CHUNK = 2**14


@dataclass(frozen=True)
class Score:
    """Counts of shots, or probabilities. A shot that the decoder failed on is an error."""

    shots: int | float = 0
    errors: int | float = 0
    failed: int | float = 0
    approximate: int | float = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(getattr(self, name) + getattr(other, name) for name in Score.__dataclass_fields__))


def judge(decoder: CompiledDecoder, detectors: Array, observables: Array) -> tuple[Array, Array]:
    """Whether each shot is an error, and its status."""
    predictions, status = decoder.decode_with_status(detectors)
    return (status == FAILED) | (predictions != observables).any(axis=1), status


def summed(wrong: Array, status: Array, counts: Array) -> Score:
    masks = (wrong, status == FAILED, status == APPROXIMATE)
    return Score(counts.sum().item(), *(counts.sum(where=mask).item() for mask in masks))


def score(decoder: CompiledDecoder, tally: Tally) -> Score:
    return summed(*judge(decoder, tally.detectors, tally.observables), tally.counts)


def exact_scores(decoder: CompiledDecoder, model: ErrorModel, first: int = 0) -> Iterator[tuple[int, Score]]:
    """Probabilities for each run of syndromes from the number `first` on, with the number of the next."""
    q, law = model.dimension, joint_law(model)
    for start in range(first, len(law), _CHUNK):
        part = law[start : start + _CHUNK]
        possible = part.any(axis=1)
        part, syndromes = part[possible], all_vectors(model.num_detectors, q, start, start + len(part))[possible]
        predictions, status = decoder.decode_with_status(syndromes)
        weights, failed = part.sum(axis=1), status == FAILED
        right = np.flatnonzero(~failed)
        part[right, vector_numbers(predictions[right], q)] = 0
        sums = (weights.sum(), part.sum(), weights[failed].sum(), weights[status == APPROXIMATE].sum())
        yield min(len(law), start + _CHUNK), Score(*map(float, sums))


def exact_score(decoder: CompiledDecoder, model: ErrorModel) -> Score:
    """The decoder's error rate, from every syndrome that can occur."""
    return sum((part for _, part in exact_scores(decoder, model)), Score())
