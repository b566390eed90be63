"""Exact points: every syndrome is decoded, in order, and a job that runs out of time notes where it was."""

from collections.abc import Iterator
from dataclasses import dataclass

from qecsim_qudit.experiments.rates import Score, exact_scores
from qecsim_qudit.study.memory.tasks import Bench, Counts, Decoding, Task
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.units import Clock, Unit


@dataclass(frozen=True)
class _Partial:
    """The score of the first so many syndromes."""

    syndromes: int = 0
    score: Score = Score()  # noqa: RUF009


@dataclass(frozen=True, kw_only=True)
class ExactPoint(Unit):
    p: float
    id: str
    task: Task
    decoding: Decoding

    @property
    def _result_file(self) -> str:
        return f"rates/{self.id}.exact"

    @property
    def _partial_file(self) -> str:
        return f"rates/{self.id}.part"

    def begun(self, store: Store) -> Counts | None:
        return store.read(self._result_file, Counts)

    def counts(self, store: Store) -> Counts:
        return store.require(self._result_file, Counts)

    def missing(self, store: Store) -> Iterator[Unit]:
        if not store.has(self._result_file):
            yield self

    def run(self, store: Store, clock: Clock) -> None:
        bench = Bench(store, self.task, self.decoding)
        so_far = store.read(self._partial_file, _Partial) or _Partial()
        last_saved = clock.elapsed
        all_syndromes = bench.model.dimension**bench.model.num_detectors
        for reached, part in exact_scores(bench.decoder, bench.model, so_far.syndromes, self.decoding.postselect):
            so_far = _Partial(syndromes=reached, score=so_far.score + part)
            clock.advance(reached / all_syndromes)
            due = clock.expired or clock.elapsed - last_saved > clock.piece_seconds
            if due and reached < all_syndromes:
                bench.require_unchanged()
                store.write(self._partial_file, so_far)
                last_saved = clock.elapsed
                if clock.expired:
                    return
        store.write(self._result_file, Counts.of_score(so_far.score, bench.about()))
        (store.root / self._partial_file).unlink(missing_ok=True)
