"""Rare failures, by sampling shots with a fixed number of faults.

P_L(p) = sum over w of Binomial(w; sites, r(p)) f_w, where r is the largest site probability and f_w the failure rate
with w candidates (see `sample_fixed_weight`). With the decoder fixed, f_w does not depend on p: one run gives a curve.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np
from scipy.stats import binom

from qecsim_qudit.decoders.protocol import CompiledDecoder
from qecsim_qudit.experiments.rates import Score, score
from qecsim_qudit.model.distance import single_fault_tally
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.sampler import sample_fixed_weight
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.jit import Array

_PILOT = 128
_TAIL_SHARE = 1e-3  # weights are added until the rest could change no rate by more than this
_MAX_CHUNK_BYTES = 2**22


@dataclass(frozen=True)
class Strata:
    """scores[w] is for w candidates. The first two are exact, as probabilities; the others are counts."""

    sites: int
    scores: list[Score]

    def masses(self, site_probabilities: Array) -> tuple[Array, Array]:
        """The probability of each weight (points, weights), and of all higher weights (points,)."""
        r = np.asarray(site_probabilities)
        weights = np.arange(len(self.scores))
        return binom.pmf(weights, self.sites, r[:, None]), binom.sf(weights[-1], self.sites, r)

    def column(self, name: str) -> Array:
        return np.array([getattr(score, name) for score in self.scores], np.float64)

    def rates(self, name: str = "errors") -> Array:
        return self.column(name) / self.column("shots")


def _exact_scores(decoder: CompiledDecoder, model: ErrorModel) -> list[Score]:
    quiet = score(decoder, Tally(np.zeros((1, model.num_targets), np.int64), np.ones(1), model.num_detectors))
    probabilities = model.probabilities[model.active_sites]
    if not len(probabilities):
        return [quiet]
    faults, total = score(decoder, single_fault_tally(model)), len(probabilities) * float(probabilities.max())
    idle = max(0.0, 1 - faults.shots / total)  # a candidate that is no fault
    return [quiet, Score(*(a / total + idle * b for a, b in zip(astuple(faults), astuple(quiet), strict=True)))]


def sample_strata(
    decoder: CompiledDecoder,
    model: ErrorModel,
    site_probabilities: Array,
    shots: int,
    seed: int,
    known: dict[str, Score] | None = None,
    progress: Callable[[], None] = lambda: None,
) -> Strata:
    """Spend about `shots` where they lower the summed relative variance at the given values of r most.

    `known` holds the scores of chunks from earlier runs, and gains the new ones; `progress` is called after each.
    """
    known = {} if known is None else known
    strata = Strata(len(model.active_sites), _exact_scores(decoder, model))
    chunks = [0] * len(strata.scores)
    largest = max(_PILOT, _MAX_CHUNK_BYTES // max(64, model.num_targets))

    def size(weight: int) -> int:
        return min(largest, _PILOT * 2 ** min(chunks[weight] // 2, 20))

    def sample(weight: int) -> None:
        key = f"{weight} {chunks[weight]}"
        if key not in known:
            chunk_seed = (seed << 64) + (weight << 32) + chunks[weight]
            known[key] = score(decoder, sample_fixed_weight(model, weight, size(weight), chunk_seed))
            progress()
        strata.scores[weight] += known[key]
        chunks[weight] += 1

    while True:
        masses, tail = strata.masses(site_probabilities)
        counts, errors = strata.column("shots")[2:], strata.column("errors")[2:]
        smoothed = (errors + 0.5) / (counts + 1)
        rates = masses[:, :2] @ strata.rates()[:2] + masses[:, 2:] @ smoothed
        room = shots - counts.sum()
        if (tail > _TAIL_SHARE * rates).any() and (len(counts) * _PILOT < shots / 2 and room > 0):
            strata.scores.append(Score())
            chunks.append(0)
            sample(len(chunks) - 1)
            continue
        shares = (masses[:, 2:] / np.maximum(rates, 1e-300)[:, None]) ** 2
        sizes = np.array([size(weight) for weight in range(2, len(chunks))])
        gains = shares.sum(axis=0) * smoothed * (1 - smoothed) / (counts * (counts + sizes)) * (sizes <= room)
        if not gains.any():
            return strata
        sample(2 + int(gains.astype(np.float32).argmax()))
