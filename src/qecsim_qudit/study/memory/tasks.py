"""Tasks, decoders and counts as records, and the bench on which a unit of work builds what they describe.

A task is one circuit at one p with one seed. Its shots are numbered, and shot i depends on nothing but the task and i.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.decoders.building import compile_with_note
from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.decoders.registry import declaration
from qecsim_qudit.experiments.rates import About, Score
from qecsim_qudit.formats.chp import format_chp, parse_chp
from qecsim_qudit.model import sampler
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.records import FrameDetectorSampler
from qecsim_qudit.model.shifts import ShiftSampler
from qecsim_qudit.sim import tableau
from qecsim_qudit.study.identity import digest, installed_version
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.tables import Keys
from qecsim_qudit.support.errors import InputError

CIRCUIT_SUFFIX = ".circuit"


@dataclass(frozen=True)
class Task:
    model: str  # the stored model, or the circuit if it has leakage, which `scale` takes to this p
    scale: float
    seed: int
    batch: int  # the shots in one stored file
    revision: int  # of the sampler

    @property
    def by_frames(self) -> bool:
        return self.model.endswith(CIRCUIT_SUFFIX)

    @property
    def named(self) -> dict[str, Any]:
        """What ids cover. The model's name covers the revision."""
        own = {"model": self.model, "scale": self.scale, "seed": self.seed, "batch": self.batch}
        return {"id": digest(own)} | own

    @property
    def id(self) -> str:
        return str(self.named["id"])


@dataclass(frozen=True)
class Version:
    """All that a decoder's answers depend on, beside its settings and the model."""

    name: str
    revision: str
    libraries: dict[str, str]

    @staticmethod
    def installed(name: str) -> "Version":
        declared = declaration(name)
        libraries = {library: installed_version(library) or "missing" for library in declared.libraries}
        return Version(name, str(declared.revision), libraries)

    def __str__(self) -> str:
        libraries = " and ".join(f"{name} {version}" for name, version in self.libraries.items())
        return f"'{self.name}' at revision {self.revision}" + f" on {libraries}" * bool(libraries)


@dataclass(frozen=True)
class Decoding:
    version: Version
    settings: Keys
    label: str  # as the tables show it
    kept: bool = False  # whether `version` is an earlier one, whose counts are kept and cannot be added to
    postselect: tuple[int, ...] = ()  # detectors


@dataclass(frozen=True)
class Counts(About, Score):
    seconds: float = 0.0

    def plus(self, other: "Counts") -> "Counts":
        return Counts(**vars(other) | vars(self + other) | {"seconds": self.seconds + other.seconds})


def write_model(store: Store, name: str, model: ErrorModel) -> None:
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    arrays = {key: values.pop(key) for key in list(values) if isinstance(values[key], np.ndarray)}
    store.write(name, values | {"channels": [list(vars(channel).values()) for channel in model.channels]}, arrays)


def write_circuit(store: Store, name: str, circuit: Circuit) -> None:
    store.write(name, {}, {"chp": np.frombuffer(format_chp(circuit).encode(), np.uint8)})


def read_model(store: Store, name: str) -> ErrorModel:
    if (record := store.raw(name)) is None:
        raise store.missing(name)
    record["channels"] = tuple(
        Channel(kind, arity, prob, tuple((tuple(fault), weight) for fault, weight in terms), *back)
        for kind, arity, prob, terms, *back in record["channels"]
    )
    return ErrorModel(**record)


def _changed(what: object) -> InputError:
    return InputError(f"{what} was planned, and has changed since. Run the study again, in a fresh Python.")


class Bench:
    """Builds a task's model, sampler and decoder only if they are used."""

    def __init__(self, store: Store, task: Task, decoding: Decoding | None = None) -> None:
        if task.revision != (tableau if task.by_frames else sampler).REVISION:
            raise _changed(f"the sampler at revision {task.revision}")
        self.store, self.task, self._decoding, self._note = store, task, decoding, ""

    @cached_property
    def _circuit(self) -> Circuit:
        if (record := self.store.raw(self.task.model)) is None:
            raise self.store.missing(self.task.model)
        return parse_chp(record["chp"].tobytes().decode()).with_noise(lambda channel: channel.prob * self.task.scale)

    @cached_property
    def model(self) -> ErrorModel:
        if self.task.by_frames:
            return self._circuit.error_model()
        return read_model(self.store, self.task.model).scaled(self.task.scale)

    @cached_property
    def sampler(self) -> ShiftSampler:
        if self.task.by_frames:
            return FrameDetectorSampler(self._circuit, self.task.seed)
        return self.model.compile_sampler(self.task.seed)

    def _check(self) -> Decoding:
        assert self._decoding is not None
        if Version.installed(self._decoding.version.name) != self._decoding.version:
            raise _changed(f"decoder {self._decoding.version}")
        return self._decoding

    @cached_property
    def decoder(self) -> CompiledDecoder:
        decoding = self._check()
        decoder, self._note = compile_with_note(decoding.version.name, self.model, **decoding.settings)
        return decoder

    def about(self) -> About:
        """Call it just before storing counts: it makes sure that nobody has edited the decoder meanwhile."""
        decoder = self.decoder
        self._check()
        return About.of(decoder, self._note)
