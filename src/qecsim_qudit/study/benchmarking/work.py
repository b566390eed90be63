"""What the jobs of a benchmarking study do. Each sequence is built once, and its model is scaled to every p."""

import functools
from functools import cached_property

import numpy as np

from qecsim_qudit.circuit.chp import parse_chp
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.noise import REFERENCE_P
from qecsim_qudit.experiments import benchmarking
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.exact import Postselector
from qecsim_qudit.study.identity import seed_from
from qecsim_qudit.study.store import Record, Store

_parse = functools.cache(parse_chp)


class _Sequence:
    """The same seed, depth and number give the same Cliffords, for every code, choice of checks and p."""

    def __init__(self, unit: Record, number: int) -> None:
        self.unit, self.number = unit, number

    @cached_property
    def model(self) -> ErrorModel:
        unit, q, record = self.unit, self.unit["q"], self.unit["code"]
        rng = np.random.default_rng(seed_from(unit["seed"], q, unit["depth"], self.number))
        sequence = benchmarking.random_sequence(q, unit["depth"], rng)
        noise = benchmarking.gate_noise(q, REFERENCE_P, unit["convention"])
        if record is None:
            return benchmarking.rb_circuit(q, sequence, noise).error_model()
        checks, logical_x, logical_z = (np.array(rows, np.int64) for rows in record["arrays"])
        gates = {name: _parse(text) for name, text in record["gates"].items()}
        code = StabilizerCode("", q, checks, logical_x, logical_z, record["orders"], logical_gates=gates)
        return benchmarking.lrbd_circuit(code, sequence, noise, unit["checks"], unit["interval"]).error_model()

    @cached_property
    def postselector(self) -> Postselector:
        return Postselector(self.model)

    def outcome(self, p: float, shots: int, known: Record) -> list[float]:
        """`known` holds this sequence's earlier results at this p, by their number of shots."""
        unit, scale = self.unit, p / REFERENCE_P
        if not shots:
            if "0" not in known:
                known["0"] = list(benchmarking.exact_outcome(self.postselector, scale))
            return list(known["0"])
        if str(shots) not in known:
            start = max((int(done) for done in known if int(done) < shots), default=0)
            protocol = [unit.get(key) for key in ("seed", "q", "depth", "code", "checks", "interval", "convention")]
            counts = benchmarking.accepted_counts(
                self.model.scaled(scale), seed_from(protocol, self.number, p), start, shots
            )
            known[str(shots)] = (counts + known.get(str(start), 0)).tolist()
        return list(benchmarking.sampled_outcome(np.array(known[str(shots)]), shots))


def run(store: Store, unit: Record) -> list[str]:
    if not store.sound(unit["file"]):
        known = store.read(unit["known"]) or {}
        outcomes: list[list[list[float]]] = [[] for _ in unit["points"]]
        for number in range(*unit["sequences"]):
            sequence = _Sequence(unit, number)
            for found, (p, count, shots) in zip(outcomes, unit["points"], strict=True):
                if number < count:
                    found.append(sequence.outcome(p, shots, known.setdefault(f"{number} {p!r}", {})))
        store.write(unit["known"], known)
        store.write(unit["file"], {"outcomes": outcomes})
    return [unit["file"]]


def warm(points: Record) -> None:
    sequence = _Sequence({"q": 2, "code": None, "seed": 0, "depth": 1, "convention": "total"}, 0)
    for shots in (0, 1):
        sequence.outcome(0.1, shots, {})
