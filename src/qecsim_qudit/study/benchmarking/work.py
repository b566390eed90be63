"""What the jobs of a benchmarking study do. Each sequence is built once, and its model is scaled to every p."""

import functools
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.experiments import benchmarking
from qecsim_qudit.formats.chp import format_chp, parse_chp
from qecsim_qudit.inference.postselection import Postselector
from qecsim_qudit.model import sampler
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.noise.model import REFERENCE_P
from qecsim_qudit.study.identity import digest, revision_token, seed_from
from qecsim_qudit.study.records import plain
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.units import Clock, Unit
from qecsim_qudit.support.errors import InputError

SEQUENCES_A_FILE = 10
_SHOTS_A_STEP = 2**24


@dataclass(frozen=True)
class CodeRecord:
    """A code in full, so that a job never reads the user's file."""

    arrays: list[list[list[int]]]  # the checks, logical X and logical Z
    orders: tuple[tuple[int, ...], ...]
    gates: dict[str, str]

    @staticmethod
    def of(code: StabilizerCode) -> "CodeRecord":
        arrays = [rows.tolist() for rows in (code.checks, code.logical_x, code.logical_z)]
        return CodeRecord(arrays, code.orders, {name: format_chp(code.logical_gates[name]) for name in ("H", "P")})

    def code(self, q: int) -> StabilizerCode:
        checks, logical_x, logical_z = (np.array(rows, np.int64) for rows in self.arrays)
        gates = {name: _parse(text) for name, text in self.gates.items()}
        return StabilizerCode("", q, checks, logical_x, logical_z, self.orders, logical_gates=gates)


_parse = functools.lru_cache(16)(parse_chp)


def revision() -> str:
    return revision_token("benchmarking", benchmarking.REVISION, sampler.REVISION)


@dataclass(frozen=True)
class Protocol:
    """A code with its checks, or a bare qudit, at one depth."""

    q: int
    code: CodeRecord | None = None
    checks: tuple[int, ...] | None = None
    interval: int | None = None
    depth: int = 0
    convention: str = "total"
    method: str = "exact"
    seed: int = 0

    @property
    def id(self) -> str:
        named = {key: value for key, value in plain(self).items() if self.code or key not in ("checks", "interval")}
        return digest(named, revision())


class Size(NamedTuple):
    p: float
    sequences: int
    shots: int  # 0 for an exact value


@dataclass(frozen=True)
class Outcomes:
    outcomes: list[list[list[float]]]  # by p, then by sequence: the fidelity and the acceptance


class Sequence:
    """The same seed, depth and number give the same Cliffords, for every code, choice of checks and p."""

    def __init__(self, protocol: Protocol, number: int) -> None:
        self.protocol, self.number = protocol, number

    @cached_property
    def model(self) -> ErrorModel:
        own, q = self.protocol, self.protocol.q
        rng = np.random.default_rng(seed_from(own.seed, q, own.depth, self.number))
        sequence = benchmarking.random_sequence(q, own.depth, rng)
        noise = benchmarking.gate_noise(q, REFERENCE_P, own.convention)
        if own.code is None:
            return benchmarking.rb_circuit(q, sequence, noise).error_model()
        return benchmarking.lrbd_circuit(own.code.code(q), sequence, noise, own.checks, own.interval).error_model()

    @cached_property
    def postselector(self) -> Postselector:
        return Postselector(self.model)

    def step(self, p: float, shots: int, known: dict[str, Any]) -> int:
        """Add to `known`, which holds this sequence's results at this p by their shots. Returns the shots drawn."""
        own, scale = self.protocol, p / REFERENCE_P
        if not shots:
            known["0"] = list(benchmarking.exact_outcome(self.postselector, scale))
            return 0
        start = max((int(done) for done in known if int(done) < shots), default=0)
        stop = min(shots, start + _SHOTS_A_STEP)
        named = plain([own.seed, own.q, own.depth, own.code, own.checks, own.interval, own.convention])
        counts = benchmarking.accepted_counts(self.model.scaled(scale), seed_from(named, self.number, p), start, stop)
        known[str(stop)] = (counts + known.get(str(start), 0)).tolist()
        return stop - start


@dataclass(frozen=True, kw_only=True)
class Sequences(Unit):
    protocol: Protocol
    sizes: tuple[Size, ...]
    first: int
    revision: str

    @property
    def file(self) -> str:
        return f"outcomes/{self.protocol.id}/{self.first}-{digest(self.sizes)}.outcomes"

    def run(self, store: Store, clock: Clock) -> None:
        if self.revision != revision():
            raise InputError("qecsim-qudit has changed since this run was planned. Run the study again.")
        name = f"outcomes/{self.protocol.id}/{self.first}.known"
        known, found = store.raw(name) or {}, Outcomes([[] for _ in self.sizes])
        for number in range(self.first, self.first + SEQUENCES_A_FILE):
            sequence = Sequence(self.protocol, number)
            for outcomes, (p, count, shots) in zip(found.outcomes, self.sizes, strict=True):
                if number >= count:
                    continue
                own = known.setdefault(f"{number} {p!r}", {})
                while str(shots) not in own:
                    clock.advance((number - self.first) / SEQUENCES_A_FILE, sequence.step(p, shots, own))
                    if clock.expired:
                        return store.write(name, known)
                result = own[str(shots)]
                outcomes.append(list(benchmarking.sampled_outcome(np.array(result), shots)) if shots else result)
        store.write(name, known)
        return store.write(self.file, found)
