"""Exact points: every syndrome is decoded, in order, and a job that runs out of time notes where it was."""

from collections.abc import Iterator
from dataclasses import dataclass

from qecsim_qudit.experiments.rates import Score, exact_scores
from qecsim_qudit.study.memory.tasks import Bench, Counts, Decoding, Task
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.units import Clock, Unit


@dataclass(frozen=True)
class _Partial:
    syndromes: int = 0
    score: Score = Score()  # noqa: RUF009


@dataclass(frozen=True, kw_only=True)
class ExactPoint(Unit):
    p: float
    id: str
    task: Task
    decoding: Decoding

    def begun(self, store: Store) -> Counts | None:
        return store.read(f"rates/{self.id}.exact", Counts)

    def counts(self, store: Store) -> Counts:
        return store.require(f"rates/{self.id}.exact", Counts)

    def missing(self, store: Store) -> Iterator[Unit]:
        if not store.has(f"rates/{self.id}.exact"):
            yield self

    def run(self, store: Store, clock: Clock) -> None:
        bench, name = Bench(store, self.task, self.decoding), f"rates/{self.id}.part"
        found, saved = store.read(name, _Partial) or _Partial(), clock.elapsed
        count = bench.model.dimension**bench.model.num_detectors
        for position, part in exact_scores(bench.decoder, bench.model, found.syndromes, self.decoding.postselect):
            found = _Partial(position, found.score + part)
            clock.advance(position / count)
            if position < count and (clock.expired or clock.elapsed - saved > clock.piece_seconds):
                bench.about()
                store.write(name, found)
                saved = clock.elapsed
                if clock.expired:
                    return
        store.write(f"rates/{self.id}.exact", Counts(**vars(found.score), **vars(bench.about())))
        (store.root / name).unlink(missing_ok=True)
