"""What the jobs of a memory study do. Each action skips what is stored, and returns the files that it answers for."""

import functools
import time
from dataclasses import asdict
from functools import cached_property

import numpy as np

from qecsim_qudit.decoders.protocol import CompiledDecoder
from qecsim_qudit.decoders.registry import BUILT_IN, compile_decoder, compile_with_note
from qecsim_qudit.experiments.rates import Score, exact_score, score
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.sampler import DetectorSampler
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.study.memory.counts import batches, checkpoints, total_counts
from qecsim_qudit.study.memory.models import read_model
from qecsim_qudit.study.store import Pieces, Record, Store

_SAVE_SECONDS = 20.0
_stored_model = functools.lru_cache(1)(read_model)


class _Task:
    """Builds its model, sampler and decoder only if something is left to do."""

    def __init__(self, store: Store, unit: Record) -> None:
        self.store, self.unit, self.spec = store, unit, unit["task"]
        self.shards = Pieces(store, f"shots/{self.spec['id']}", "shots")
        self.note = ""

    @cached_property
    def model(self) -> ErrorModel:
        return _stored_model(self.store, self.spec["model"]).scaled(self.spec["scale"])

    @cached_property
    def sampler(self) -> DetectorSampler:
        return self.model.compile_sampler(self.spec["seed"])

    @cached_property
    def decoder(self) -> CompiledDecoder:
        decoder, self.note = compile_with_note(
            self.unit["decoder"]["name"], self.model, **self.unit["decoder"]["settings"]
        )
        return decoder

    def about_decoder(self) -> Record:
        return {"left_out": float(self.decoder.left_out), "decoder_method": self.decoder.method, "note": self.note}

    def sample(self, start: int, stop: int) -> None:
        tally = self.sampler.tally(start, stop)
        counts = np.ascontiguousarray(tally.counts.astype("<u4").view(np.uint8).reshape(-1, 4).T)  # packs far better
        self.store.write(self.shards.name(start, stop), {}, {"rows": tally.rows, "counts": counts})

    def shots(self, start: int, stop: int) -> Tally:
        """The stored shots. If they are not stored, they are drawn again, and come out the same."""
        shard = self.store.read(self.shards.name(start, stop))
        if shard is None:
            return self.sampler.tally(start, stop)
        counts = np.ascontiguousarray(shard["counts"].T).view("<u4").ravel().astype(np.int64)
        return Tally(shard["rows"], counts, self.model.num_detectors)

    def count(self, start: int, stop: int) -> Record:
        decoder, began = self.decoder, time.perf_counter()
        total = sum((score(decoder, self.shots(*span)) for span in self.shards.cover(start, stop)), Score())
        return asdict(total) | {"seconds": time.perf_counter() - began} | self.about_decoder()


def _sample(task: _Task, unit: Record) -> list[str]:
    spans = batches(unit["start"], unit["stop"], task.spec["batch"], unit["cuts"])
    pieces = [piece for span in spans for piece in task.shards.cover(*span)]
    for piece in pieces:
        if not task.store.sound(task.shards.name(*piece)):
            task.sample(*piece)
    return [task.shards.name(*piece) for piece in pieces]


def _decode(task: _Task, unit: Record) -> list[str]:
    spans = batches(unit["start"], unit["stop"], task.spec["batch"])
    return total_counts(task.store, unit["id"], spans, {}, task.count)[1]


def _until(task: _Task, unit: Record) -> list[str]:
    spans = checkpoints(unit["stop"], task.spec["batch"], unit["rule"])
    return total_counts(task.store, unit["id"], spans, unit["rule"], task.count)[1]


def _exact(task: _Task, unit: Record) -> list[str]:
    name = f"rates/{unit['id']}.exact"
    if not task.store.sound(name):
        task.store.write(name, asdict(exact_score(task.decoder, task.model)) | task.about_decoder())
    return [name]


def _fixed_weight(task: _Task, unit: Record) -> list[str]:
    from qecsim_qudit.experiments.fixed_weight import Allocation, Chunk, Trial, Trials

    name, chunks, store = f"rates/{unit['id']}.strata", f"rates/{unit['chunks']}.chunks", task.store
    if store.sound(name):
        return [name]
    known, saved = store.read(chunks) or {}, time.monotonic()
    model, trials = task.model, Trials(task.decoder, task.model, task.spec["seed"])

    def trial(chunk: Chunk) -> Trial:
        nonlocal saved
        if chunk.key not in known:
            found = trials.run(chunk)
            known[chunk.key] = asdict(found.score) | {"cores": found.cores}
        if time.monotonic() - saved > _SAVE_SECONDS:
            store.write(chunks, known)
            saved = time.monotonic()
        entry = dict(known[chunk.key])
        return Trial(cores=tuple(entry.pop("cores", ())), score=Score(**entry))

    goal = (np.array(unit["site_probabilities"]), unit["shots"], unit["can_fail"])
    allocation = Allocation(len(model.active_sites), model.num_targets, trials.exact(), *goal)
    strata = allocation.spend(lambda wanted: map(trial, wanted))
    store.write(chunks, known)
    store.write(name, asdict(strata) | task.about_decoder())
    return [name]


_ACTIONS = {"sample": _sample, "decode": _decode, "until": _until, "exact": _exact, "fixed_weight": _fixed_weight}


def run(store: Store, unit: Record) -> list[str]:
    return _ACTIONS[unit["action"]](_Task(store, unit), unit)


def warm(points: Record) -> None:
    """Compile the kernels that the study's jobs will need, on a tiny circuit."""
    from qecsim_qudit.codes.families import repetition
    from qecsim_qudit.experiments.memory import memory_circuit

    model = memory_circuit(repetition(3, 2), "phenomenological", 0.1, 2).error_model()
    tally = model.compile_sampler(0).tally(0, 50)
    for name in points["decoders"]:
        if name in BUILT_IN:
            score(compile_decoder(name, model), tally)
