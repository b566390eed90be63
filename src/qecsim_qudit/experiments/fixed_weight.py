"""Rare failures, from shots with a fixed number of faults.

P_L(p) = sum over w of Binomial(w; sites, r(p)) f_w, where r is the largest site probability and f_w the failure rate
with w candidates (see `FixedWeightSampler`). With the decoder fixed, f_w does not depend on p: one run gives a curve.

The work has four stages, each in rounds of chunks that can run side by side:

1. The lightest weights are enumerated, as far as that is affordable. Their f_w is exact.
2. Scouts get a rough f_w for the others.
3. If some weights seem never to fail, failures are hunted among them: see `light_failures`.
4. The remaining shots are divided among the weights once and for all, and only they are counted. Counts that chose
   where the next shots go would bias the estimate: a weight that was lucky would get few more shots, and stay lucky.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import binom

from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.experiments.fault_sets import count_sets
from qecsim_qudit.experiments.rates import Score
from qecsim_qudit.experiments.weight_forecast import Forecast
from qecsim_qudit.experiments.weight_trials import Chunk, Purpose, Survey, Trial, Trials
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

REVISION = 2  # rises whenever a seed gives other strata: see study/identity.py

_SMALLEST_CHUNK = 1024  # shots, unless fewer are wanted or fit
_MAX_CHUNK_BYTES = 2**22
_MOST_CHUNKS = 2**14  # in a round

_HEAVIEST_ENUMERATED = 6  # the probability of a set takes 3^w steps
_CHEAP_SETS = 0.5  # times the shots: a weight with no more sets is enumerated unless it is negligible
_NEGLIGIBLE = 1e-3  # of a rate
_DEAR_SETS = 100  # times the shots: a weight with no more sets is enumerated if sampling it would leave much doubt
_MOST_DEAR_SETS = 5_000_000  # unless the shots are more
_MUCH_DOUBT = 0.05  # of a rate

_PILOT = 128  # the first scouts of a weight
_PILOTED_SHARE = 1e-3  # of the likeliest weight's probability
_PROBE = 1024  # the scouts of a weight that may be worth enumerating
_SCOUTING_SHARE = 0.15  # of the shots, at most
_SCOUTED_WELL = 0.1  # a relative error, at which more scouts would not improve the division of the shots

_HUNTING_SHARE = 0.1  # of the shots, at most
_MOST_HUNTED = 2**16  # sets of one weight
_ENOUGH_CORES = 10

Rounds = Iterator[list[Chunk]]


@dataclass(frozen=True)
class Strata:
    """scores[w] is for w candidates. The first `exact` are probabilities; the others are counts, perhaps of none."""

    sites: int
    scores: list[Score]
    lowest: int = 2  # no weight from `exact` up to below this one is known to fail
    exact: int = 2

    @property
    def sampled(self) -> Array:
        """A mask of the weights that have counts of some shots."""
        return (np.arange(len(self.scores)) >= self.exact) & (self.column("shots") > 0)

    @property
    def light(self) -> Array:
        """A mask of the weights that are neither enumerated nor known to fail."""
        weights = np.arange(len(self.scores))
        return (weights >= self.exact) & (weights < self.lowest)

    def masses(self, site_probabilities: Array) -> tuple[Array, Array]:
        """The probability of each weight (points, weights), and of all higher weights (points,)."""
        r = np.asarray(site_probabilities)
        weights = np.arange(len(self.scores))
        return binom.pmf(weights, self.sites, r[:, None]), binom.sf(weights[-1], self.sites, r)

    def column(self, name: str) -> Array:
        """One field of the scores, by weight."""
        return np.array([getattr(score, name) for score in self.scores], np.float64)

    def rates(self, name: str = "errors") -> Array:
        """That field as a share of the shots, by weight. It is 0 where there are none."""
        shots = self.column("shots")
        return self.column(name) / np.where(shots > 0, shots, 1)


class Campaign:
    """Chooses the chunks of one curve, for the points with these probabilities r. Enumerated sets are not `shots`."""

    def __init__(self, survey: Survey, site_probabilities: Array, shots: int) -> None:
        self._survey = survey
        self._shots = shots
        mean_weight = survey.sites * site_probabilities.max()
        self._heaviest = min(survey.sites, int(mean_weight + 12 * np.sqrt(mean_weight) + 60))
        self._masses = binom.pmf(np.arange(self._heaviest + 1), survey.sites, site_probabilities[:, None])

        self._exact = [survey.quiet]
        self._scores: dict[Purpose, dict[int, Score]] = defaultdict(dict)  # by weight
        self._cores: list[int] = []
        self._handed_out: Counter[tuple[Purpose, int]] = Counter()  # shots or sets, by purpose and weight
        self.spent = 0  # the shots handed out so far

    def record(self, chunk: Chunk, trial: Trial) -> None:
        scores = self._scores[chunk.purpose]
        scores[chunk.weight] = scores.get(chunk.weight, Score()) + trial.score
        self._cores += trial.cores

    def _lowest(self) -> int:
        """The lightest sampled weight that is known to fail. If none is known, it is the first, so none is spared."""
        failing = [self._survey.can_fail, *self._cores]
        for scores in self._scores.values():
            failing += [weight for weight, score in scores.items() if score.errors]
        first_sampled = len(self._exact)
        if self._survey.quiet.errors or min(failing) >= self._heaviest:
            return first_sampled
        return max(first_sampled, min(failing))

    def _light_weights(self) -> range:
        """Those that are neither enumerated nor known to fail."""
        return range(len(self._exact), self._lowest())

    def _forecast(self) -> Forecast:
        return Forecast(self._masses, self._exact, self._scores[Purpose.SCOUT], self._lowest())

    def _chunks(self, purpose: Purpose, weight: int, shots: int, strip: bool) -> Iterator[Chunk]:
        """The next so many shots. Chunks grow with their start, so that a run with more shots repeats most of them."""
        largest = max(_PILOT, _MAX_CHUNK_BYTES // max(64, self._survey.targets))
        start = self._handed_out[purpose, weight]
        stop = start + shots
        self._handed_out[purpose, weight] = stop
        while start < stop:
            size = min(stop - start, largest, max(_SMALLEST_CHUNK, start // 4))
            if purpose != Purpose.ENUMERATE:
                self.spent += size
            yield Chunk(purpose=purpose, weight=weight, start=start, shots=size, strip=strip)
            start += size

    def _hand_out(self, purpose: Purpose, shots_by_weight: dict[int, int]) -> Rounds:
        strip = purpose in (Purpose.SCOUT, Purpose.COUNT) and bool(self._light_weights())
        chunks = []
        for weight, shots in shots_by_weight.items():
            for chunk in self._chunks(purpose, weight, shots, strip):
                chunks.append(chunk)
                if len(chunks) == _MOST_CHUNKS:
                    yield chunks
                    chunks = []
        if chunks:
            yield chunks

    def _scouts_left(self) -> int:
        return max(0, int(_SCOUTING_SHARE * self._shots) - self.spent)

    def _enumerate_next(self) -> Rounds:
        weight = len(self._exact)
        yield from self._hand_out(Purpose.ENUMERATE, {weight: count_sets(self._survey.effects, weight)})
        self._exact.append(replace(self._scores[Purpose.ENUMERATE][weight], shots=1.0))

    def _pilot(self) -> Rounds:
        """A few scouts for the likely weights: among all that are sampled, and among those that are known to fail."""
        likely = np.zeros(self._heaviest + 1, np.bool_)
        for first in (len(self._exact), self._lowest()):
            masses = self._masses[:, first:]
            likeliest = masses.max(axis=1, keepdims=True, initial=0)
            likely[first:] |= (masses > _PILOTED_SHARE * likeliest).any(axis=0)
        weights = np.flatnonzero(likely).tolist()
        shots = min(_PILOT, self._scouts_left() // (2 * max(1, len(weights))))
        yield from self._hand_out(Purpose.SCOUT, dict.fromkeys(weights, shots))

    def _enumerate_light_weights(self) -> Rounds:
        most_sets = max(self._shots, min(_DEAR_SETS * self._shots, _MOST_DEAR_SETS))
        for weight in range(len(self._exact), min(_HEAVIEST_ENUMERATED, self._heaviest) + 1):
            sets = count_sets(self._survey.effects, weight)
            if sets > most_sets or self._forecast().reach(slice(weight, None)) < _NEGLIGIBLE:
                return
            if sets > _CHEAP_SETS * self._shots:
                yield from self._hand_out(Purpose.SCOUT, {weight: min(_PROBE, self._scouts_left() // 2)})
                if self._forecast().doubt(weight, self._shots) < _MUCH_DOUBT:
                    return
            yield from self._enumerate_next()

    def _scout(self) -> Rounds:
        """Each round doubles the scouts."""
        while shots := min(self._scouts_left(), max(_PILOT, self.spent)):
            allotment = self._forecast().allotment(shots, checking=False)
            yield from self._hand_out(Purpose.SCOUT, dict(enumerate(allotment.tolist())))
            nowhere_to_go = allotment.sum() <= shots // 2
            if nowhere_to_go or self._forecast().relative_error(self.spent) < _SCOUTED_WELL:
                return

    def _gather_cores(self, most_shots: int) -> Rounds:
        """Scout ever heavier weights, beyond those that the curve needs if need be, for failures to strip."""
        scouted = self._scores[Purpose.SCOUT]
        weight = self._lowest()
        for _ in range(most_shots // _PILOT):
            if len(self._cores) >= _ENOUGH_CORES or not self._light_weights():
                return
            yield from self._hand_out(Purpose.SCOUT, {weight: _PILOT})
            if scouted[weight].errors * _PILOT < scouted[weight].shots:  # the next chunk would hardly have a failure
                weight = min(self._heaviest, weight + 1 + weight // 4)

    def _hunt(self) -> Rounds:
        light = self._light_weights()
        if self._forecast().reach(slice(light.start, light.stop)) < _NEGLIGIBLE:
            return
        half = int(_HUNTING_SHARE * self._shots) // 2
        yield from self._gather_cores(min(half, _MOST_HUNTED))
        light = self._light_weights()
        if light:
            yield from self._hand_out(Purpose.HUNT, dict.fromkeys(light, min(half // len(light), _MOST_HUNTED)))

    def rounds(self) -> Rounds:
        """`record` every chunk of a round, in its order, before taking the next."""
        if self._survey.effects:
            yield from self._enumerate_next()  # single faults, whatever they cost
        yield from self._pilot()
        if self._survey.effects:
            yield from self._enumerate_light_weights()
        yield from self._scout()
        yield from self._hunt()
        allotment = self._forecast().allotment(self._shots - self.spent, checking=True)
        yield from self._hand_out(Purpose.COUNT, dict(enumerate(allotment.tolist())))

    def strata(self) -> Strata:
        """The result, once the rounds are over."""
        counted = self._scores[Purpose.COUNT]
        sampled_weights = range(len(self._exact), max(counted, default=0) + 1)
        sampled = [counted.get(weight, Score()) for weight in sampled_weights]
        return Strata(
            sites=self._survey.sites, scores=self._exact + sampled, lowest=self._lowest(), exact=len(self._exact)
        )


def sample_strata(
    decoder: CompiledDecoder, model: ErrorModel, site_probabilities: Array, shots: int, seed: int
) -> Strata:
    """A whole campaign, in this process."""
    trials = Trials(decoder, model, seed)
    campaign = Campaign(trials.survey(), site_probabilities, shots)
    for chunks in campaign.rounds():
        for chunk in chunks:
            campaign.record(chunk, trials.run(chunk))
    return campaign.strata()
