"""Discarding the shots that a decoder is least sure of.

Shots and errors are counted in fixed bins of confidence. So the counts of any ranges of shots add up, and any share can
be discarded afterwards with no more decoding.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.experiments.rates import Score, is_wrong, postselected, summed
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.jit import Array

# Stored histograms hold the numbers of their bins, so these two are part of the stored format.
_BINS_PER_UNIT = 32  # of log-odds. Bin k is centred on k / 32, so rounding never parts the shots at a whole number
_MOST_CONFIDENCE = 1024  # all that lies beyond it, on either side, shares the last bin


def _no_counts() -> Array:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Kept:
    """What is left of the shots once the least sure are gone."""

    shots: int
    errors: int
    discards: int
    cut: float | None  # a shot is kept if its confidence is at least this. None if all are


@dataclass(frozen=True, eq=False)
class Histogram:
    """The shots and the errors in each bin of confidence that has any. The bins rise."""

    bins: Array = field(default_factory=_no_counts)
    shots: Array = field(default_factory=_no_counts)
    errors: Array = field(default_factory=_no_counts)

    @staticmethod
    def gathered(bins: Array, shots: Array, errors: Array) -> "Histogram":
        """From counts whose bins come in any order, and may repeat."""
        distinct, places = np.unique(bins, return_inverse=True)
        histogram = Histogram(bins=distinct, shots=np.zeros_like(distinct), errors=np.zeros_like(distinct))
        np.add.at(histogram.shots, places, shots)
        np.add.at(histogram.errors, places, errors)
        return histogram

    def __add__(self, other: "Histogram") -> "Histogram":
        return Histogram.gathered(
            bins=np.concatenate([self.bins, other.bins]),
            shots=np.concatenate([self.shots, other.shots]),
            errors=np.concatenate([self.errors, other.errors]),
        )

    def kept(self, share: float) -> Kept:
        """Discard whole bins, the least sure first, for as long as that takes at most this share, which is below 1."""
        total = int(self.shots.sum())
        allowed = math.floor(Fraction(str(share)) * total)  # in floats, 0.29 * 100 is below 29
        first_kept = int(np.searchsorted(np.cumsum(self.shots), allowed, side="right"))
        shots = int(self.shots[first_kept:].sum())
        return Kept(
            shots=shots,
            errors=int(self.errors[first_kept:].sum()),
            discards=total - shots,
            cut=(int(self.bins[first_kept]) - 0.5) / _BINS_PER_UNIT if first_kept else None,
        )


def _bins(confidence: Array) -> Array:
    """A confidence that is no number counts as the lowest."""
    numbers = np.where(np.isnan(confidence), -np.inf, confidence)
    finite = np.clip(numbers, -_MOST_CONFIDENCE, _MOST_CONFIDENCE)
    return np.floor(finite * _BINS_PER_UNIT + 0.5).astype(np.int64)


def score_by_confidence(
    decoder: CompiledDecoder, tally: Tally, postselect: Sequence[int] = ()
) -> tuple[Score, Histogram]:
    """What `score` gives, and the histogram of the shots that postselection accepts."""
    accepted, rejected = postselected(tally, postselect)
    predictions, status, confidence = decoder.answer(accepted.detectors)
    wrong = is_wrong(predictions, status, accepted.observables)
    histogram = Histogram.gathered(_bins(confidence), accepted.counts, np.where(wrong, accepted.counts, 0))
    return summed(wrong, status, accepted.counts) + rejected, histogram
