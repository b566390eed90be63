"""Fixed-weight curves. Their shots come in rounds of chunks, and each round follows from the stored earlier ones.

A curve gets a first look in one job. If it needs much longer, each pass runs one round's chunks side by side.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qecsim_qudit.experiments.failing_weight import failing_weight
from qecsim_qudit.experiments.fixed_weight import Allocation, Chunk, Strata, Trial, Trials
from qecsim_qudit.experiments.rates import About, Score
from qecsim_qudit.study.identity import digest
from qecsim_qudit.study.memory.tasks import Bench, Decoding, Task
from qecsim_qudit.study.records import typed
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.units import FIRST_LOOK_SECONDS, Clock, Unit


@dataclass(frozen=True)
class Finished(About, Strata):
    """A whole curve, as it is stored."""


@dataclass(frozen=True, kw_only=True)
class _Start:
    """What the allocation of shots needs of the model and the decoder, so that a pass is planned without them."""

    sites: int
    targets: int
    exact: list[Score]
    about: About
    can_fail: int | None = None  # release 0.2.0 did not store it


@dataclass(frozen=True)
class _Done:
    trials: dict[str, Trial]  # by the chunk's key
    seconds: float


def _shots(chunks: Sequence[Chunk]) -> int:
    return sum(chunk.shots for chunk in chunks)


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

    def _run_chunks(
        self, bench: Bench, chunks: Sequence[Chunk], clock: Clock, shots_done: int, all_shots: int
    ) -> dict[str, Trial]:
        """Run and store the chunks, or those that fit in a piece's time. The last two arguments give the progress."""
        runner = Trials(bench.decoder, bench.model, self.task.seed)
        trials = {}
        began = time.perf_counter()
        for chunk in chunks:
            trials[chunk.key] = runner.run(chunk)
            shots_done += chunk.shots
            clock.advance(shots_done / all_shots, chunk.shots)
            if clock.expired or time.perf_counter() - began > min(clock.piece_seconds, FIRST_LOOK_SECONDS):
                break
        bench.require_unchanged()
        name = f"rates/{self.store_id}/{digest(list(trials))}.trials"
        bench.store.write(name, _Done(trials=trials, seconds=time.perf_counter() - began))
        return trials

    def run(self, store: Store, clock: Clock) -> None:
        bench = Bench(store, self.task, self.decoding)
        self._run_chunks(bench, self.chunks, clock, 0, self.chunks[0].shots)


@dataclass(frozen=True, kw_only=True)
class WeightedCurve(Chunks):
    """A whole curve. As a unit, it runs round after round until it is finished, or `patience` seconds have passed."""

    id: str
    shots: int
    p: tuple[float, ...]
    site_probabilities: tuple[float, ...]  # of the likeliest site, at each p
    patience: float = 0.0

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
        start = store.read(self._start_file, _Start)
        released = store.has(self._released_file)
        finished = store.read(self._result_file, About)
        if finished is not None:
            return finished
        if start is not None:
            return start.about
        return About() if released else None

    def _stored_start(self, store: Store) -> _Start | None:
        """None, if it has to be worked out."""
        start = store.read(self._start_file, _Start)
        return None if start is None or start.can_fail is None else start

    def _new_start(self, bench: Bench) -> _Start:
        model = bench.model
        start = _Start(
            sites=len(model.active_sites),
            targets=model.num_targets,
            exact=Trials(bench.decoder, model, self.task.seed).exact(),
            about=bench.about(),
            can_fail=failing_weight(model),
        )
        bench.store.write(self._start_file, start)
        return start

    def _stored_trials(self, store: Store) -> tuple[dict[str, Trial], float]:
        """The trials by the keys of their chunks, and the seconds that a shot took."""
        timed: dict[str, Trial] = {}
        seconds = 0.0
        for path in sorted((store.root / "rates" / self.store_id).glob("*.trials")):
            done = store.read(f"rates/{self.store_id}/{path.name}", _Done)
            if done is not None:
                timed |= done.trials
                seconds += done.seconds
        shots = sum(trial.score.shots for trial in timed.values())
        released_scores = store.raw(self._released_file) or {}
        released = {key: Trial(typed(Score, score)) for key, score in released_scores.items()}
        return released | timed, seconds / max(1, shots)

    def _replay(self, start: _Start, trials: dict[str, Trial]) -> Iterator[tuple[Allocation, list[Chunk]]]:
        """Stops at each round that has chunks to run, until the caller adds them to `trials`. The last has none."""
        allocation = Allocation(
            sites=start.sites,
            targets=start.targets,
            exact=start.exact,
            site_probabilities=np.array(self.site_probabilities),
            shots=self.shots,
            can_fail=start.can_fail,
        )
        while chunks := allocation.next_round():
            while lacking := [chunk for chunk in chunks if chunk.key not in trials]:
                yield allocation, lacking
            for chunk in chunks:
                allocation.record(chunk, trials[chunk.key])
        yield allocation, []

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
        start = self._stored_start(store)
        trials, shot_seconds = self._stored_trials(store)
        if start is None or not shot_seconds:
            seconds = min(self.seconds, FIRST_LOOK_SECONDS)
            yield replace(self, seconds=seconds, patience=FIRST_LOOK_SECONDS, open_ended=True)
            return
        allocation, lacking = next(self._replay(start, trials))
        this_round = shot_seconds * _shots(lacking)
        if this_round > FIRST_LOOK_SECONDS and len(lacking) != 1:
            yield self._side_by_side(lacking, this_round)
            return
        later_rounds = shot_seconds * (self.shots - allocation.spent)
        patience = 2 * FIRST_LOOK_SECONDS
        seconds = 1 + min(this_round + later_rounds, patience)
        yield replace(self, seconds=seconds, patience=patience, open_ended=True)

    def run(self, store: Store, clock: Clock) -> None:
        bench = Bench(store, self.task, self.decoding)
        trials, _ = self._stored_trials(store)
        start = self._stored_start(store) or self._new_start(bench)
        began = None  # after the first piece, which may include compiling
        for allocation, lacking in self._replay(start, trials):
            if not lacking:
                store.write(self._result_file, Finished(**vars(allocation.strata()), **vars(start.about)))
                return
            if began is not None and (clock.expired or clock.elapsed - began > self.patience):
                return
            shots_done = allocation.spent - _shots(lacking)
            trials |= self._run_chunks(bench, lacking, clock, shots_done, self.shots)
            began = began or clock.elapsed
