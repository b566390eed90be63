"""The pieces of a fixed-weight curve's work. Each depends only on the model, the decoder, the seed and itself."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.experiments.failing_weight import failing_weight
from qecsim_qudit.experiments.fault_sets import FaultSets
from qecsim_qudit.experiments.light_failures import core_size, light_operators, nearby_sets, operator_parts
from qecsim_qudit.experiments.rates import Score, judge, score, summed
from qecsim_qudit.inference.distance import can_list_faults
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.sampler import FixedWeightSampler
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.jit import Array

_MOST_STRIPPED = 8  # failures of one chunk
_SHOTS_PER_STRIPPED = 256
_ALWAYS_STRIPPED = 24  # above this weight, stripping is too slow to do where failures are common
_COMMON = 0.1  # a failure rate
_MOST_OPERATOR_PARTS = 2048  # in one chunk. More would repeat themselves


class Purpose(IntEnum):
    """Each has random numbers of its own."""

    ENUMERATE = 0  # sets in the order of `FaultSets`, for an exact failure rate
    SCOUT = 1  # shots that choose where others go, and are in no estimate
    HUNT = 2  # sets that are likelier to fail than random ones, and are in no estimate
    COUNT = 3  # shots that are in the estimate, and choose nothing


@dataclass(frozen=True, kw_only=True)
class Chunk:
    """The shots, or the sets, with the numbers from `start` on, among those of its purpose and weight."""

    purpose: Purpose
    weight: int
    start: int
    shots: int
    strip: bool = False  # whether its first few failures are stripped to their cores

    @property
    def key(self) -> str:
        return f"{self.purpose:d} {self.weight} {self.start} {self.shots} {self.strip:d}"


@dataclass(frozen=True)
class Trial:
    """What came of a chunk."""

    score: Score  # probabilities if it was enumerated, and else counts
    cores: tuple[int, ...] = ()  # the faults in each core


@dataclass(frozen=True, kw_only=True)
class Survey:
    """What choosing the chunks needs of the model and the decoder, so that they can be chosen without them."""

    sites: int
    targets: int
    effects: int  # see `FaultSets`. It is 0 if there are too many faults to list
    quiet: Score  # of the shot with no fault, as probabilities
    can_fail: int  # see `failing_weight`


class Trials:
    """Runs the chunks of one curve."""

    def __init__(self, decoder: CompiledDecoder, model: ErrorModel, seed: int) -> None:
        self._decoder = decoder
        self._model = model
        self._seed = seed
        self._sampler = FixedWeightSampler(model)

    @cached_property
    def _sets(self) -> FaultSets:
        return FaultSets(self._model)

    @cached_property
    def _operators(self) -> list[Array]:
        return light_operators(self._model)

    def survey(self) -> Survey:
        model = self._model
        no_fault = Tally(np.zeros((1, model.num_targets), np.int64), np.ones(1), model.num_detectors)
        listable = len(model.active_sites) > 0 and can_list_faults(model)
        return Survey(
            sites=len(model.active_sites),
            targets=model.num_targets,
            effects=self._sets.effects if listable else 0,
            quiet=score(self._decoder, no_fault),
            can_fail=failing_weight(model),
        )

    def _chunk_seed(self, chunk: Chunk) -> int:
        """The curve's seed, the purpose, the weight and the start, side by side in its bits."""
        return (self._seed << 128) + (chunk.purpose << 96) + (chunk.weight << 64) + chunk.start

    def _judge(self, rows: Array) -> tuple[Array, Array]:
        detectors, observables = np.hsplit(rows, [self._model.num_detectors])
        return judge(self._decoder, detectors, observables)

    def _fails(self, rows: Array) -> Array:
        wrong, _ = self._judge(rows)
        return wrong

    def _enumerate(self, chunk: Chunk) -> Trial:
        tally = self._sets.tally(chunk.weight, chunk.start, chunk.start + chunk.shots)
        return Trial(score(self._decoder, tally))

    def _hunt(self, chunk: Chunk) -> Trial:
        rng = np.random.default_rng(self._chunk_seed(chunk))
        wanted_parts = min(chunk.shots // 2, _MOST_OPERATOR_PARTS)
        parts = operator_parts(self._operators, self._model.dimension, chunk.weight, wanted_parts, rng)
        nearby = nearby_sets(self._model, chunk.weight, chunk.shots - len(parts), rng)
        wrong = self._fails(np.vstack([nearby, *parts]))
        return Trial(Score(shots=len(wrong), errors=int(wrong.sum())))

    def _cores(self, chunk: Chunk, wrong: Array) -> tuple[int, ...]:
        """Of the first few of its shots that are `wrong`."""
        too_slow = chunk.weight > _ALWAYS_STRIPPED and wrong.mean() > _COMMON
        if too_slow or not wrong.any():
            return ()
        wanted = min(_MOST_STRIPPED, 2 + chunk.shots // _SHOTS_PER_STRIPPED)
        failures = self._sampler.faults(chunk.weight, np.flatnonzero(wrong)[:wanted], self._chunk_seed(chunk))
        return tuple(core_size(faults, self._model.dimension, self._fails) for faults in failures)

    def _sample(self, chunk: Chunk) -> Trial:
        wrong, status = self._judge(self._sampler.sample(chunk.weight, chunk.shots, self._chunk_seed(chunk)))
        counts = summed(wrong, status, np.ones(len(wrong), np.int64))
        return Trial(counts, self._cores(chunk, wrong) if chunk.strip else ())

    def run(self, chunk: Chunk) -> Trial:
        if chunk.purpose == Purpose.ENUMERATE:
            return self._enumerate(chunk)
        if chunk.purpose == Purpose.HUNT:
            return self._hunt(chunk)
        return self._sample(chunk)
