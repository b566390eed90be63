"""Sampled points. Sampling stores ranges of shots, and decoding stores each decoder's counts on each range.

A point with a stopping rule stores no shots. It gets a first look in one job. If it needs much more, ranges ahead of it
are decoded side by side. Its total is always the sum up to the first checkpoint at which the rule holds, and whatever
was decoded past that is ignored. So its counts do not depend on how the work was divided.
"""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qecsim_qudit.experiments.rates import Score, score
from qecsim_qudit.experiments.stopping import Rule, batches
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.study.memory.costs import Cost
from qecsim_qudit.study.memory.tasks import Bench, Counts, Decoding, Task
from qecsim_qudit.study.store import Pieces, Store
from qecsim_qudit.study.units import FIRST_LOOK_SECONDS, Clock, Unit

_FEWEST_SHOTS = 16


def _shots_in(seconds: float, each: float) -> int:
    """A power of two, so that ranges meet the boundaries of batches."""
    return 1 << max(_FEWEST_SHOTS, int(min(seconds / each, 2**60))).bit_length() - 1


def _gaps(pieces: Pieces, spans: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """The longest ranges that are not stored."""
    start = stop = 0
    for piece in (piece for span in spans for piece in pieces.cover(*span) if not piece.stored):
        if piece.start > stop:
            yield from [(start, stop)] * (start < stop)
            start = piece.start
        stop = piece.stop
    yield from [(start, stop)] * (start < stop)


def _shards(store: Store, task: Task) -> Pieces:
    return Pieces(store, f"shots/{task.id}", "shots")


def _counts(store: Store, point: str) -> Pieces:
    return Pieces(store, f"counts/{point}", "counts")


@dataclass(frozen=True, kw_only=True)
class _Range(Unit):
    task: Task
    start: int
    stop: int
    each: float  # seconds a shot
    setup: float = 0.0

    @property
    def shots_used(self) -> tuple[str, int, int]:
        return self.task.id, self.start, self.stop

    def split(self, seconds: float) -> Iterator[Self]:
        step = _shots_in(1.4 * max(seconds, 5 * self.setup), self.each)
        step = step if step < self.task.batch else self.task.batch * max(1, int(seconds / self.each / self.task.batch))
        for start, stop in batches(self.start, self.stop, step):
            yield replace(self, start=start, stop=stop, seconds=self.setup + (stop - start) * self.each)


@dataclass(frozen=True, kw_only=True)
class Sample(_Range):
    stage = "sample"
    cuts: tuple[int, ...]  # where the points of this task end

    def run(self, store: Store, clock: Clock) -> None:
        bench, shards = Bench(store, self.task), _shards(store, self.task)
        for span in batches(self.start, self.stop, self.task.batch, self.cuts):
            for start, stop, _ in (piece for piece in shards.cover(*span) if not piece.stored):
                tally = bench.sampler.tally(start, stop)
                counts = np.ascontiguousarray(tally.counts.astype("<u4").view(np.uint8).reshape(-1, 4).T)  # packs well
                store.write(shards.name(start, stop), {}, {"rows": tally.rows, "counts": counts})
                clock.advance((stop - self.start) / (self.stop - self.start))
                if clock.expired:
                    return


def unsampled(store: Store, task: Task, cuts: tuple[int, ...], each: float) -> Iterator[Sample]:
    for start, stop in _gaps(_shards(store, task), batches(0, cuts[-1], task.batch, cuts)):
        yield Sample(task=task, start=start, stop=stop, cuts=cuts, each=each, seconds=each * (stop - start))


@dataclass(frozen=True, kw_only=True)
class Decode(_Range):
    stage = "decode"
    point: str
    decoding: Decoding
    rule: Rule  # it gives the checkpoints, at which stored ranges must end

    def _tallies(self, bench: Bench, shards: Pieces, start: int, stop: int) -> Iterator[Tally]:
        """The stored shots. Any that are not stored in these ranges are drawn, and come out the same."""
        for piece in shards.cover(start, stop):
            if piece.stored and (shard := bench.store.raw(shards.name(piece.start, piece.stop))):
                counts = np.ascontiguousarray(shard["counts"].T).view("<u4").ravel().astype(np.int64)
                yield Tally(shard["rows"], counts, bench.model.num_detectors)
            else:
                yield bench.sampler.tally(piece.start, piece.stop)

    def _share(self, position: float, total: Score) -> float:
        return (position - self.start) / (self.stop - self.start)

    def _counted(self, store: Store, clock: Clock) -> Iterator[tuple[Counts, bool]]:
        """The running total after each new piece (False) and at each checkpoint (True)."""
        bench = Bench(store, self.task, self.decoding)
        pieces, shards = _counts(store, self.point), _shards(store, self.task)
        total, each = Counts(), self.each
        for span in self.rule.checkpoints(self.start, self.stop, self.task.batch):
            for start, end, stored in pieces.cover(*span):
                if stored and (known := store.read(pieces.name(start, end), Counts)):
                    total, start = total.plus(known), end
                while start < end:
                    stop = min(end, start + _shots_in(2 * clock.piece_seconds, each))
                    decoder, began, found = bench.decoder, time.perf_counter(), Score()
                    for tally in self._tallies(bench, shards, start, stop):
                        for part in tally.slices(max(256, _shots_in(1, each))):
                            found += (scored := score(decoder, part, self.decoding.postselect))
                            clock.advance(self._share(start + found.shots, total + found), int(scored.shots))
                    counts = Counts(**vars(found), seconds=time.perf_counter() - began, **vars(bench.about()))
                    store.write(pieces.name(start, stop), counts)
                    total, each, start = total.plus(counts), max(counts.seconds / counts.shots, 1e-10), stop
                    yield total, False
            yield total, True

    def run(self, store: Store, clock: Clock) -> None:
        for _, at_checkpoint in self._counted(store, clock):
            if not at_checkpoint and clock.expired:
                return


@dataclass(frozen=True, kw_only=True)
class Until(Decode):
    """Decode from shot 0 until the rule holds, or `patience` seconds have passed."""

    stage = "evaluate"
    patience: float

    def split(self, seconds: float) -> Iterator[Self]:
        yield self

    def _share(self, position: float, total: Score) -> float:
        return max(position / self.stop, total.errors / max(1, self.rule.wanted_errors(total)))

    def run(self, store: Store, clock: Clock) -> None:
        began = None  # after the first piece, which may include compiling
        for total, at_checkpoint in self._counted(store, clock):
            if at_checkpoint and self.rule.holds(total):
                return
            if not at_checkpoint:
                began = began or clock.elapsed
                if clock.expired or clock.elapsed - began > self.patience:
                    return


@dataclass(frozen=True)
class SampledPoint:
    p: float
    id: str
    task: Task
    decoding: Decoding
    shots: int
    rule: Rule
    cost: Cost
    isolated: bool

    def _stored(self, store: Store) -> tuple[Counts, bool]:
        """The counts from shot 0 up to the end or the first gap, and whether that is the end."""
        pieces, total = _counts(store, self.id), Counts()
        for span in self.rule.checkpoints(0, self.shots, self.task.batch):
            for start, stop, stored in pieces.cover(*span):
                if not stored or (counts := store.read(pieces.name(start, stop), Counts)) is None:
                    return total, False
                total = total.plus(counts)
            if self.rule.holds(total):
                break
        return total, True

    def counts(self, store: Store) -> Counts:
        total, complete = self._stored(store)
        if not complete and not (self.decoding.kept and total.shots):
            raise store.missing(f"counts/{self.id}/{total.shots}-*.counts")
        return total

    def begun(self, store: Store) -> Counts | None:
        pieces = _counts(store, self.id)
        start, stop, stored = pieces.cover(*next(self.rule.checkpoints(0, self.shots, self.task.batch)))[0]
        return store.read(pieces.name(start, stop), Counts) if stored else None

    def _horizon(self, total: Counts) -> int:
        """A checkpoint that the rule will hardly come before, or once it is near, hardly after."""
        wanted, doubt = self.rule.wanted_errors(total), math.sqrt(total.errors) + 1
        errors = total.errors + doubt if total.errors < 0.7 * wanted else max(0.5, total.errors - doubt)
        shots = int(min(self.shots - 1, max(total.shots, total.shots * wanted / errors)))
        return next(self.rule.checkpoints(shots, self.shots, self.task.batch))[1]

    def missing(self, store: Store) -> Iterator[Unit]:
        if self.decoding.kept:
            return
        unit = Decode(
            task=self.task,
            point=self.id,
            decoding=self.decoding,
            rule=self.rule,
            start=0,
            stop=self.shots,
            each=self.cost.decoding,
            setup=self.cost.setup,
            seconds=self.cost.setup + self.shots * self.cost.decoding,
            megabytes=self.cost.megabytes,
            group=self.decoding.label,
            isolated=self.isolated,
        )
        if self.rule:
            total, complete = self._stored(store)
            if complete:
                return
            seconds = min(unit.seconds, FIRST_LOOK_SECONDS)
            if total.shots:
                unit = replace(unit, each=max(total.seconds / total.shots, 1e-10), stop=self._horizon(total))
                seconds = unit.setup + (unit.stop - total.shots) * unit.each
            if seconds <= 2 * FIRST_LOOK_SECONDS:
                own = {"stop": self.shots, "seconds": seconds, "open_ended": True}
                yield Until(**vars(unit) | own, patience=FIRST_LOOK_SECONDS * (3 if total.shots else 1))
                return
        for start, stop in _gaps(_counts(store, self.id), self.rule.checkpoints(0, unit.stop, self.task.batch)):
            seconds = unit.setup + (stop - start) * unit.each
            yield replace(unit, start=start, stop=stop, seconds=seconds, open_ended=unit.stop < self.shots)
