"""A validation's work and tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.circuit.generate import generate_random_clifford_circuit
from qecsim_qudit.sim.tableau import Tableau
from qecsim_qudit.study.identity import seed_from
from qecsim_qudit.study.outline import Outline
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.tables import Keys, Table
from qecsim_qudit.study.units import Clock, Unit

_FALSE_ALARM = 1e-3  # for the whole table
_PAPER_BOUNDS = {"tableau": 0.2, "frames": 0.02, "channels": 0.02}


@dataclass(frozen=True)
class _Verdicts:
    verdicts: list[tuple[float, list[float]]]  # for each circuit, the distance and the p-values


@dataclass(frozen=True, kw_only=True)
class Validation(Unit):
    """One test, on some random circuits of one size."""

    file: str
    test: str
    dimension: int
    qudits: int
    depth: int
    circuits: int
    shots: int
    seed: int

    def run(self, store: Store, clock: Clock) -> None:
        from qecsim_qudit.experiments.validation import TESTS

        test = TESTS[self.test]
        partial_file = f"{self.file}.part"
        done = store.read(partial_file, _Verdicts) or _Verdicts([])
        for number in range(len(done.verdicts), self.circuits):
            seed = seed_from(self.seed, self.test, self.qudits, self.dimension, self.depth, number)
            verdict = test(self.qudits, self.dimension, self.depth, self.shots, seed, number)
            done.verdicts.append(verdict)
            clock.advance((number + 1) / self.circuits, self.shots)
            if clock.expired:
                store.write(partial_file, done)
                return
        store.write(self.file, done)


@dataclass(frozen=True)
class _Row:
    """One test at one dimension and number of qudits, with the results of all its depths."""

    units: Sequence[Validation]
    distances: list[float]  # for each circuit
    p_values: list[float]  # for each sample

    @staticmethod
    def read(store: Store, units: Sequence[Validation]) -> "_Row":
        distances = []
        p_values = []
        for unit in units:
            for distance, circuit_p_values in store.require(unit.file, _Verdicts).verdicts:
                distances.append(distance)
                p_values += circuit_p_values
        return _Row(units=units, distances=distances, p_values=p_values)

    @property
    def keys(self) -> Keys:
        first = self.units[0]
        return {"test": first.test, "dimension": first.dimension, "qudits": first.qudits}

    def cells(self, false_alarm: float) -> Keys:
        """For validation.csv. Its p_value is the least of the samples', times their number (Bonferroni)."""
        first = self.units[0]
        depths = [unit.depth for unit in self.units]
        bound = _PAPER_BOUNDS[first.test]
        p_value = min(1.0, min(self.p_values) * len(self.p_values))
        return {
            **self.keys,
            "min_depth": min(depths),
            "max_depth": max(depths),
            "circuits": len(self.distances),
            "shots": first.shots,
            "mean_tvd": float(np.mean(self.distances)),
            "max_tvd": max(self.distances),
            "paper_bound": bound,
            "within_paper_bound": max(self.distances) < bound,
            "p_value": p_value,
            "verdict": "pass" if p_value >= false_alarm else "FAIL",
            "seed": first.seed,
        }


@dataclass(frozen=True)
class ValidationOutline(Outline):
    rows: tuple[tuple[Validation, ...], ...]  # a unit for each depth

    def distinct_units(self) -> list[Validation]:
        """Sweeps may overlap."""
        by_file = {unit.file: unit for row in self.rows for unit in row}
        return list(by_file.values())

    def missing(self, store: Store) -> list[Unit]:
        return [unit for unit in self.distinct_units() if not store.has(unit.file)]

    def tables(self, store: Store) -> dict[str, Table]:
        verdicts = []
        samples = []
        for units in self.rows:
            row = _Row.read(store, units)
            verdicts.append(row.cells(_FALSE_ALARM / len(self.rows)))
            samples += [row.keys | {"p_value": p_value} for p_value in row.p_values]
        return {"validation.csv": Table(verdicts), "p_values.csv": Table(samples)}

    def warm(self) -> None:
        circuit = generate_random_clifford_circuit(2, 4, 2, measurement_rounds=1, seed=0)
        circuit.compile_sampler(0).sample(1)
        Tableau(2, 2).run_events(circuit, 2)
