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
    pass


@dataclass(frozen=True)
class _Start:
    sites: int
    targets: int
    exact: list[Score]
    about: About
    can_fail: int | None = None  # release 0.2.0 did not store it


@dataclass(frozen=True)
class _Done:
    trials: dict[str, Trial]  # by the chunk's key
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Chunks(Unit):
    store_id: str  # shared by all curves that differ only in shots and p
    task: Task
    decoding: Decoding
    chunks: tuple[Chunk, ...] = ()

    def split(self, seconds: float) -> Iterator[Unit]:
        shots = sum(chunk.shots for chunk in self.chunks)
        for chunk in self.chunks:
            yield replace(self, chunks=(chunk,), seconds=self.seconds * chunk.shots / shots)

    def _try(self, bench: Bench, chunks: Sequence[Chunk], clock: Clock, share: float, each: float) -> dict[str, Trial]:
        """Run and store the chunks, or those that fit in a piece's time. Each shot is `each` more of the unit."""
        trials, found, began = Trials(bench.decoder, bench.model, self.task.seed), {}, time.perf_counter()
        for chunk in chunks:
            found[chunk.key], share = trials.run(chunk), share + chunk.shots * each
            clock.advance(share, chunk.shots)
            if clock.expired or time.perf_counter() - began > min(clock.piece_seconds, FIRST_LOOK_SECONDS):
                break
        bench.about()
        name = f"rates/{self.store_id}/{digest(list(found))}.trials"
        bench.store.write(name, _Done(found, time.perf_counter() - began))
        return found

    def run(self, store: Store, clock: Clock) -> None:
        self._try(Bench(store, self.task, self.decoding), self.chunks, clock, 0, 1 / self.chunks[0].shots)


@dataclass(frozen=True, kw_only=True)
class WeightedCurve(Chunks):
    id: str
    shots: int
    p: tuple[float, ...]
    site_probabilities: tuple[float, ...]
    patience: float = 0.0

    def split(self, seconds: float) -> Iterator[Unit]:
        yield self

    def finished(self, store: Store) -> Finished:
        return store.require(f"rates/{self.id}.strata", Finished)

    def begun(self, store: Store) -> About | None:
        start, released = self._start(store), store.has(f"rates/{self.store_id}.chunks")
        return store.read(f"rates/{self.id}.strata", About) or (start.about if start else About() if released else None)

    def _start(self, store: Store) -> _Start | None:
        return store.read(f"rates/{self.store_id}/start", _Start)

    def _known(self, store: Store) -> tuple[dict[str, Trial], float]:
        """The stored trials, and the seconds that a shot took. Release 0.1.0 kept bare scores, in one file."""
        paths = sorted((store.root / "rates" / self.store_id).glob("*.trials"))
        files = list(filter(None, (store.read(f"rates/{self.store_id}/{path.name}", _Done) for path in paths)))
        known = {key: trial for file in files for key, trial in file.trials.items()}
        each = sum(file.seconds for file in files) / max(1, sum(trial.score.shots for trial in known.values()))
        released = store.raw(f"rates/{self.store_id}.chunks") or {}
        return {key: Trial(typed(Score, entry)) for key, entry in released.items()} | known, each

    def _replay(self, start: _Start, known: dict[str, Trial]) -> Iterator[tuple[Allocation, list[Chunk]]]:
        """Stops at each round that has chunks to run, until `known` holds them. The last stop has none."""
        goal = (np.array(self.site_probabilities), self.shots, start.can_fail)
        allocation = Allocation(start.sites, start.targets, start.exact, *goal)
        while chunks := allocation.next_round():
            while lacking := [chunk for chunk in chunks if chunk.key not in known]:
                yield allocation, lacking
            for chunk in chunks:
                allocation.record(chunk, known[chunk.key])
        yield allocation, []

    def missing(self, store: Store) -> Iterator[Unit]:
        if store.has(f"rates/{self.id}.strata"):
            return
        start, (known, each) = self._start(store), self._known(store)
        if start is None or start.can_fail is None or not each:
            seconds = min(self.seconds, FIRST_LOOK_SECONDS)
            yield replace(self, seconds=seconds, patience=FIRST_LOOK_SECONDS, open_ended=True)
            return
        allocation, lacking = next(self._replay(start, known))
        seconds = each * sum(chunk.shots for chunk in lacking)
        if seconds <= FIRST_LOOK_SECONDS or len(lacking) == 1:
            seconds = min(seconds + each * (self.shots - allocation.spent), 2 * FIRST_LOOK_SECONDS)
            yield replace(self, seconds=1 + seconds, patience=2 * FIRST_LOOK_SECONDS, open_ended=True)
        else:
            own = {name: getattr(self, name) for name in Chunks.__dataclass_fields__ if name != "stage"}
            yield Chunks(**own | {"chunks": tuple(lacking), "seconds": seconds, "open_ended": True})

    def run(self, store: Store, clock: Clock) -> None:
        bench, known, began = Bench(store, self.task, self.decoding), self._known(store)[0], None
        start = self._start(store)
        if start is None or start.can_fail is None:
            model, exact = bench.model, Trials(bench.decoder, bench.model, self.task.seed).exact()
            start = _Start(len(model.active_sites), model.num_targets, exact, bench.about(), failing_weight(model))
            store.write(f"rates/{self.store_id}/start", start)
        for allocation, lacking in self._replay(start, known):
            if not lacking:
                store.write(f"rates/{self.id}.strata", Finished(**vars(allocation.strata()), **vars(start.about)))
            elif began is not None and (clock.expired or clock.elapsed - began > self.patience):
                return
            else:
                before = allocation.spent - sum(chunk.shots for chunk in lacking)
                known |= self._try(bench, lacking, clock, before / self.shots, 1 / self.shots)
                began = began or clock.elapsed
