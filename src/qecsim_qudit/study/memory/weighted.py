"""Fixed-weight curves. Their shots come in rounds of chunks, and each round follows from the stored earlier ones.

A curve gets a first look in one job. If it needs much longer, each pass runs one round's chunks side by side.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qecsim_qudit.experiments.fixed_weight import REVISION, Campaign, Strata
from qecsim_qudit.experiments.rates import About
from qecsim_qudit.experiments.weight_trials import Chunk, Survey, Trial, Trials
from qecsim_qudit.study.identity import digest
from qecsim_qudit.study.memory.tasks import Bench, Decoding, Task
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.units import FIRST_LOOK_SECONDS, Clock, Unit


@dataclass(frozen=True)
class Finished(About, Strata):
    """A whole curve, as it is stored."""


@dataclass(frozen=True)
class _Begun:
    """What every revision of the method stores first."""

    about: About


@dataclass(frozen=True)
class _Start(_Begun):
    """With this a pass is planned without the model and the decoder."""

    survey: Survey


@dataclass(frozen=True)
class _Done:
    trials: dict[str, Trial]  # by the chunk's key
    seconds: float
    shots: int  # decoded, enumerated sets included


def _shots(chunks: Sequence[Chunk]) -> int:
    return sum(chunk.shots for chunk in chunks)


def _replay(campaign: Campaign, trials: dict[str, Trial]) -> Iterator[list[Chunk]]:
    """Feed a campaign its trials. It stops at the chunks that a round lacks, until the caller adds them to `trials`."""
    for chunks in campaign.rounds():
        while lacking := [chunk for chunk in chunks if chunk.key not in trials]:
            yield lacking
        for chunk in chunks:
            campaign.record(chunk, trials[chunk.key])


@dataclass(frozen=True, kw_only=True)
class Chunks(Unit):
    """Some chunks of one round."""

    store_id: str  # shared by all curves that differ only in shots and p
    task: Task
    decoding: Decoding
    chunks: tuple[Chunk, ...] = ()

    def split(self, seconds: float) -> Iterator[Unit]:
        shots = _shots(self.chunks)
        for chunk in self.chunks:
            yield replace(self, chunks=(chunk,), seconds=self.seconds * chunk.shots / shots)

    def _run_piece(
        self, bench: Bench, runner: Trials, chunks: Sequence[Chunk], clock: Clock, share_done: float
    ) -> dict[str, Trial]:
        """Run and store the chunks, or those that fit in a piece's time. `share_done` is the progress to report."""
        trials = {}
        shots = 0
        began = time.perf_counter()
        for chunk in chunks:
            trials[chunk.key] = runner.run(chunk)
            shots += chunk.shots
            clock.advance(share_done, chunk.shots)
            if clock.expired or time.perf_counter() - began > min(clock.piece_seconds, FIRST_LOOK_SECONDS):
                break
        bench.require_unchanged()
        name = f"rates/{self.store_id}/{digest(list(trials))}.trials"
        bench.store.write(name, _Done(trials=trials, seconds=time.perf_counter() - began, shots=shots))
        return trials

    def run(self, store: Store, clock: Clock) -> None:
        bench = Bench(store, self.task, self.decoding)
        runner = Trials(bench.decoder, bench.model, self.task.seed)
        self._run_piece(bench, runner, self.chunks, clock, share_done=1.0)


@dataclass(frozen=True, kw_only=True)
class WeightedCurve(Chunks):
    """A whole curve. As a unit, it runs round after round until it is finished, or `patience` seconds have passed."""

    id: str
    shots: int
    p: tuple[float, ...]
    site_probabilities: tuple[float, ...]  # of the likeliest site, at each p
    revision: int = 1  # of the method. Releases up to 0.2.0 did not store it
    patience: float = 0.0

    @property
    def superseded(self) -> bool:
        """Whether it is from an earlier revision of the method, so that it can be read and not run."""
        return self.revision != REVISION

    @property
    def _result_file(self) -> str:
        return f"rates/{self.id}.strata"

    @property
    def _start_file(self) -> str:
        return f"rates/{self.store_id}/start"

    @property
    def _released_file(self) -> str:
        """Release 0.1.0 kept bare scores in place of trials, all in this file."""
        return f"rates/{self.store_id}.chunks"

    def split(self, seconds: float) -> Iterator[Unit]:
        yield self

    def finished(self, store: Store) -> Finished:
        return store.require(self._result_file, Finished)

    def begun(self, store: Store) -> About | None:
        """What the decoder said of itself, if anything of this curve is stored."""
        start = store.read(self._start_file, _Begun)
        released = store.has(self._released_file)
        finished = store.read(self._result_file, About)
        if finished is not None:
            return finished
        if start is not None:
            return start.about
        return About() if released else None

    def _new_start(self, bench: Bench, runner: Trials) -> _Start:
        start = _Start(survey=runner.survey(), about=bench.about())
        bench.store.write(self._start_file, start)
        return start

    def _stored_trials(self, store: Store) -> tuple[dict[str, Trial], float]:
        """The trials by the keys of their chunks, and the seconds that a shot took."""
        trials: dict[str, Trial] = {}
        seconds = 0.0
        shots = 0
        for path in sorted((store.root / "rates" / self.store_id).glob("*.trials")):
            done = store.read(f"rates/{self.store_id}/{path.name}", _Done)
            if done is not None:
                trials |= done.trials
                seconds += done.seconds
                shots += done.shots
        return trials, seconds / max(1, shots)

    def _campaign(self, start: _Start) -> Campaign:
        return Campaign(start.survey, np.array(self.site_probabilities), self.shots)

    def _side_by_side(self, chunks: list[Chunk], seconds: float) -> Chunks:
        return Chunks(
            store_id=self.store_id,
            task=self.task,
            decoding=self.decoding,
            chunks=tuple(chunks),
            seconds=seconds,
            megabytes=self.megabytes,
            group=self.group,
            open_ended=True,
            isolated=self.isolated,
        )

    def missing(self, store: Store) -> Iterator[Unit]:
        if store.has(self._result_file):
            return
        if self.superseded:
            yield self
            return
        start = store.read(self._start_file, _Start)
        trials, shot_seconds = self._stored_trials(store)
        if start is None or not shot_seconds:
            seconds = min(self.seconds, FIRST_LOOK_SECONDS)
            yield replace(self, seconds=seconds, patience=FIRST_LOOK_SECONDS, open_ended=True)
            return
        campaign = self._campaign(start)
        lacking = next(_replay(campaign, trials), [])
        this_round = shot_seconds * _shots(lacking)
        if this_round > FIRST_LOOK_SECONDS and len(lacking) != 1:
            yield self._side_by_side(lacking, this_round)
            return
        later_rounds = shot_seconds * (self.shots - campaign.spent)
        patience = 2 * FIRST_LOOK_SECONDS
        seconds = 1 + min(this_round + later_rounds, patience)
        yield replace(self, seconds=seconds, patience=patience, open_ended=True)

    def run(self, store: Store, clock: Clock) -> None:
        bench = Bench(store, self.task, self.decoding)
        runner = Trials(bench.decoder, bench.model, self.task.seed)
        trials, _ = self._stored_trials(store)
        start = store.read(self._start_file, _Start) or self._new_start(bench, runner)
        campaign = self._campaign(start)
        began = None  # after the first piece, which may include compiling
        for lacking in _replay(campaign, trials):
            if began is not None and (clock.expired or clock.elapsed - began > self.patience):
                return
            share_done = max(0, campaign.spent - _shots(lacking)) / self.shots
            trials |= self._run_piece(bench, runner, lacking, clock, share_done)
            if began is None:
                began = clock.elapsed
        store.write(self._result_file, Finished(**vars(campaign.strata()), **vars(start.about)))
