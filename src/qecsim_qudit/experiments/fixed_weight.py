"""Rare failures, by sampling shots with a fixed number of faults.

P_L(p) = sum over w of Binomial(w; sites, r(p)) f_w, where r is the largest site probability and f_w the failure rate
with w candidates (see `FixedWeightSampler`). With the decoder fixed, f_w does not depend on p: one run gives a curve.

Above distance 3 the lowest weights hold most of the probability and never fail. To find the first weight that can,
failing shots are stripped of every fault that they can spare. What is left is a *core*, and the smallest core is that
weight. Shots are drawn in rounds of chunks, each round chosen from the results so far, so chunks can run side by side.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, field

import numpy as np
from scipy.stats import binom

from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.experiments.rates import Score, judge, score, summed
from qecsim_qudit.inference.distance import can_list_faults, single_fault_tally
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.sampler import FixedWeightSampler
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.jit import Array

PILOT = 128
_TAIL_SHARE = 3e-5  # a weight is sampled if it could change some rate by more than this
_MAX_CHUNK_BYTES = 2**22
_ENOUGH_CORES = 10
_COMMON = 0.1  # a failure rate that needs no cores to be noticed
_ALWAYS_STRIPPED = 24  # above this weight, stripping is too slow to do where failures are common
_SCOUTING_SHARE = 0.3  # of the shots, at most, go to finding cores
_CHECKING_SHARE = 0.1  # go to the highest weight that seems not to fail


@dataclass(frozen=True)
class Chunk:
    weight: int
    number: int
    shots: int
    pilot: int  # the size of the first chunks, from which that of the others follows

    @property
    def key(self) -> str:
        return f"{self.weight} {self.number}" + f" {self.pilot}" * (self.pilot != PILOT)


@dataclass(frozen=True)
class Trial:
    score: Score
    cores: tuple[int, ...] = ()  # the faults in the cores of its first few failures


@dataclass(frozen=True)
class Strata:
    """scores[w] is for w candidates. The first `exact` are probabilities; the others are counts, perhaps of none."""

    sites: int
    scores: list[Score]
    lowest: int = 2  # the sampled weights below this one are taken never to fail
    exact: int = 2

    def masses(self, site_probabilities: Array) -> tuple[Array, Array]:
        """The probability of each weight (points, weights), and of all higher weights (points,)."""
        r = np.asarray(site_probabilities)
        weights = np.arange(len(self.scores))
        return binom.pmf(weights, self.sites, r[:, None]), binom.sf(weights[-1], self.sites, r)

    def column(self, name: str) -> Array:
        return np.array([getattr(score, name) for score in self.scores], np.float64)

    def rates(self, name: str = "errors") -> Array:
        shots = self.column("shots")
        return self.column(name) / np.where(shots > 0, shots, 1)


class Trials:
    """Runs the chunks of one curve. A chunk depends on nothing but the model, the decoder, the seed and itself."""

    def __init__(self, decoder: CompiledDecoder, model: ErrorModel, seed: int) -> None:
        self._decoder, self._model, self._seed, self._sampler = decoder, model, seed, FixedWeightSampler(model)

    def exact(self) -> list[Score]:
        """The scores with no candidate and, unless there are too many faults to list, with one: as probabilities."""
        model = self._model
        quiet = score(self._decoder, Tally(np.zeros((1, model.num_targets), np.int64), np.ones(1), model.num_detectors))
        probabilities = model.probabilities[model.active_sites]
        if not len(probabilities) or not can_list_faults(model):
            return [quiet]
        faults, total = score(self._decoder, single_fault_tally(model)), len(probabilities) * float(probabilities.max())
        idle = max(0.0, 1 - faults.shots / total)  # a candidate that is no fault
        return [quiet, Score(*(a / total + idle * b for a, b in zip(astuple(faults), astuple(quiet), strict=True)))]

    def _judge(self, rows: Array) -> tuple[Array, Array]:
        return judge(self._decoder, *np.hsplit(rows, [self._model.num_detectors]))

    def _core(self, faults: Array) -> int:
        """Drop the faults (count, targets) that the failure can spare, as many at a time as it survives."""
        faults, q = faults[faults.any(axis=1)].astype(np.int64), self._model.dimension
        while len(faults) > 1:
            total = faults.sum(axis=0)
            spare = np.flatnonzero(self._judge((total - faults) % q)[0])
            if not len(spare):
                break
            still = np.flatnonzero(self._judge((total - faults[spare].cumsum(axis=0)) % q)[0])
            faults = np.delete(faults, spare[: still.max(initial=0) + 1], axis=0)
        return len(faults)

    def run(self, chunk: Chunk) -> Trial:
        seed = (self._seed << 64) + (chunk.pilot % PILOT << 56) + (chunk.weight << 32) + chunk.number
        wrong, status = self._judge(self._sampler.sample(chunk.weight, chunk.shots, seed))
        failing = np.flatnonzero(wrong)[: min(8, 2 + chunk.shots // 256)]
        wanted = len(failing) and chunk.weight > 2 and (chunk.weight <= _ALWAYS_STRIPPED or wrong.mean() <= _COMMON)
        cores = tuple(map(self._core, self._sampler.faults(chunk.weight, failing, seed))) if wanted else ()
        return Trial(summed(wrong, status, np.ones(len(wrong), np.int64)), cores)


@dataclass
class Allocation:
    """Spends about `shots` where they lower the summed relative variance at the given values of r most."""

    sites: int
    targets: int
    exact: list[Score]
    site_probabilities: Array
    shots: int
    can_fail: int | None = None  # a weight that is known to fail: see `failing_weight`
    _scores: dict[int, Score] = field(default_factory=dict)
    _chunks: dict[int, int] = field(default_factory=dict)  # handed out so far, by weight
    _cores: list[int] = field(default_factory=list)
    spent: int = 0

    def __post_init__(self) -> None:
        r = self.site_probabilities
        top = min(self.sites, int(self.sites * r.max() + 12 * np.sqrt(self.sites * r.max()) + 60))
        self._masses = binom.pmf(np.arange(top + 1), self.sites, r[:, None])
        self._start = len(self.exact)  # the first weight that is sampled
        sampled = self._masses[:, self._start :]
        self._first = self._start + np.flatnonzero(
            (sampled > 1e-3 * sampled.max(axis=1, keepdims=True, initial=0)).any(axis=0)
        )
        self._pilot = min(PILOT, 1 << max(1, self.shots // max(1, 3 * len(self._first))).bit_length() - 1)

    def record(self, chunk: Chunk, trial: Trial) -> None:
        self._scores[chunk.weight] = self._scores.get(chunk.weight, Score()) + trial.score
        self._cores += trial.cores

    def _lowest(self) -> int | None:
        """The first weight that can fail, once there is evidence for it."""
        failing = sorted(weight for weight, found in self._scores.items() if found.errors)
        always = [self._start] if any(known.errors for known in self.exact) else []
        seen = min([*failing[:1], *self._cores, *always, self.can_fail or self.sites])
        common = failing and self._scores[failing[0]].errors > _COMMON * max(PILOT, self._scores[failing[0]].shots)
        sure = seen <= self._start or common or len(self._cores) >= _ENOUGH_CORES
        return max(self._start, seen) if sure else None

    def strata(self) -> Strata:
        scores = [self._scores.get(weight, Score()) for weight in range(self._start, max(self._scores, default=0) + 1)]
        return Strata(self.sites, self.exact + scores, self._lowest() or self._start, self._start)

    def _size(self, weight: int) -> int:
        largest = max(PILOT, _MAX_CHUNK_BYTES // max(64, self.targets))
        return int(min(largest, self._pilot * 2 ** min(self._chunks.get(weight, 0) // 2, 30)))

    def _take(self, weights: Iterable[int]) -> list[Chunk]:
        """The next chunk of each weight, as far as the shots last."""
        chunks = []
        for weight in weights:
            if self.spent + self._size(weight) <= self.shots:
                chunks.append(Chunk(weight, self._chunks.get(weight, 0), self._size(weight), self._pilot))
                self._chunks[weight], self.spent = chunks[-1].number + 1, self.spent + chunks[-1].shots
        return chunks

    def _scout(self) -> list[Chunk]:
        """Look for failures where they are frequent, going beyond the weights that the curve needs if it must."""
        rates = {weight: found.errors / found.shots for weight, found in self._scores.items()}
        frequent, top = [weight for weight, rate in rates.items() if rate >= 0.01], max(rates)
        if frequent:
            return self._take([min(frequent)] * 2)
        return self._take([min(self.sites, top + 1 + top // 4)] * 2)

    def next_round(self) -> list[Chunk]:
        """The chunks to run and `record` before the next call; none at the end."""
        if not self._scores:
            return self._take(
                self._first[np.argsort(-self._masses[:, self._first].max(axis=0), kind="stable")].tolist()
            )
        lowest = self._lowest()
        if lowest is None and self.spent < _SCOUTING_SHARE * self.shots and (chunks := self._scout()):
            return chunks
        lowest, masses = lowest or self._start, self._masses
        found = [self._scores.get(weight, Score()) for weight in range(masses.shape[1])]
        counts, errors = np.array([(score.shots, score.errors) for score in found], np.float64).T
        smoothed = np.where((counts > 0) & (np.arange(len(found)) >= lowest), (errors + 0.5) / (counts + 1), 0)
        rates = masses[:, : self._start] @ [score.errors / score.shots for score in self.exact] + masses @ smoothed
        shares = np.minimum(masses / np.maximum(rates, 1e-300)[:, None], 1e100)
        needs = (shares.max(axis=0) * (counts == 0)).astype(np.float32)
        missing = [w for w in np.argsort(-needs, kind="stable").tolist() if w >= lowest and needs[w] > _TAIL_SHARE]
        if chunks := self._take(missing[: max(2, len(self._scores) // 4)]):
            return chunks

        variances, goal = (shares**2).sum(axis=0) * smoothed * (1 - smoothed), 1.4 * self.spent
        while self.spent < goal:
            sizes = np.array([self._size(weight) for weight in range(len(found))])
            gains = variances / np.maximum(counts * (counts + sizes), 1) * (sizes <= self.shots - self.spent)
            weight, check = int((gains / max(gains.max(), 1e-300)).astype(np.float32).argmax()), lowest - 1
            if self._start <= check < len(found) and counts[check] + sizes[check] <= _CHECKING_SHARE * self.spent:
                weight = check
            if not gains.any() or not (taken := self._take([weight])):
                break
            chunks += taken
            counts[weight] += taken[0].shots
        return chunks

    def spend(self, run: Callable[[Sequence[Chunk]], Iterable[Trial]]) -> Strata:
        while chunks := self.next_round():
            for chunk, trial in zip(chunks, run(chunks), strict=True):
                self.record(chunk, trial)
        return self.strata()


def sample_strata(
    decoder: CompiledDecoder,
    model: ErrorModel,
    site_probabilities: Array,
    shots: int,
    seed: int,
    can_fail: int | None = None,
) -> Strata:
    trials = Trials(decoder, model, seed)
    allocation = Allocation(
        len(model.active_sites), model.num_targets, trials.exact(), site_probabilities, shots, can_fail
    )
    return allocation.spend(lambda chunks: map(trials.run, chunks))
