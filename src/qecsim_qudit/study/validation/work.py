"""A validation's work and tables."""

from dataclasses import dataclass

import numpy as np

from qecsim_qudit.circuit.generate import generate_random_clifford_circuit
from qecsim_qudit.sim.tableau import Tableau
from qecsim_qudit.study.identity import seed_from
from qecsim_qudit.study.outline import Outline
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.tables import Table
from qecsim_qudit.study.units import Clock, Unit

_FALSE_ALARM = 1e-3  # for the whole table
_PAPER_BOUNDS = {"tableau": 0.2, "frames": 0.02, "channels": 0.02}


@dataclass(frozen=True)
class _Verdicts:
    verdicts: list[tuple[float, list[float]]]  # for each circuit, the distance and the p-values


@dataclass(frozen=True, kw_only=True)
class Validation(Unit):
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

        found = store.read(f"{self.file}.part", _Verdicts) or _Verdicts([])
        size = (self.qudits, self.dimension, self.depth)
        for number in range(len(found.verdicts), self.circuits):
            seed = seed_from(self.seed, self.test, *size, number)
            found.verdicts.append(TESTS[self.test](*size, self.shots, seed, number))
            clock.advance((number + 1) / self.circuits, self.shots)
            if clock.expired:
                return store.write(f"{self.file}.part", found)
        return store.write(self.file, found)


@dataclass(frozen=True)
class ValidationOutline(Outline):
    rows: tuple[tuple[Validation, ...], ...]  # a unit for each depth

    def missing(self, store: Store) -> list[Unit]:
        return list({unit.file: unit for row in self.rows for unit in row if not store.has(unit.file)}.values())

    def tables(self, store: Store) -> dict[str, Table]:
        """p_value is the row's least, times its number of tests (Bonferroni)."""
        rows, samples = [], []
        for units in self.rows:
            own, verdicts = units[0], [each for unit in units for each in store.require(unit.file, _Verdicts).verdicts]
            distances, p_values = [tvd for tvd, _ in verdicts], [value for _, values in verdicts for value in values]
            p_value, bound = min(1.0, min(p_values) * len(p_values)), _PAPER_BOUNDS[own.test]
            keys = {"test": own.test, "dimension": own.dimension, "qudits": own.qudits}
            samples += [keys | {"p_value": value} for value in p_values]
            rows.append(
                keys
                | {"min_depth": min(unit.depth for unit in units), "max_depth": max(unit.depth for unit in units)}
                | {"circuits": len(distances), "shots": own.shots}
                | {"mean_tvd": float(np.mean(distances)), "max_tvd": max(distances)}
                | {"paper_bound": bound, "within_paper_bound": max(distances) < bound, "p_value": p_value}
                | {"verdict": "pass" if p_value >= _FALSE_ALARM / len(self.rows) else "FAIL", "seed": own.seed}
            )
        return {"validation.csv": Table(rows), "p_values.csv": Table(samples)}

    def warm(self) -> None:
        circuit = generate_random_clifford_circuit(2, 4, 2, measurement_rounds=1, seed=0)
        circuit.compile_sampler(0).sample(1)
        Tableau(2, 2).run_events(circuit, 2)
