"""The keys of the kind `validate`, and its jobs."""

from typing import Annotated

from pydantic import Field

from qecsim_qudit.sim import tableau
from qecsim_qudit.study.identity import digest, installed_version, revision_token
from qecsim_qudit.study.outline import Options, Plan
from qecsim_qudit.study.schema import Header, Seed, Study, Swept, between
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.validation.work import Validation, ValidationOutline
from qecsim_qudit.support.documents import Integer, one_of
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.limits import MAX_POINTS

_MAX_OUTCOMES = 1024


class ValidationSweep(Header):
    test: Swept[Annotated[str, one_of("test", ("tableau", "frames", "channels"))]] = Field(
        description="`tableau` against Cirq, `frames` against the tableau, or `channels` against explicit Paulis"
    )
    dimension: Swept[Annotated[Integer, between("the dimension", 2, 16)]] = Field(description="Prime or composite")
    qudits: Swept[Annotated[Integer, between("qudits", 2, 10)]] = Field([2], description="In each circuit")
    depths: Swept[Annotated[Integer, between("a depth", 1, 100_000)]] = Field(description="Random gates in a circuit")
    circuits: Annotated[Integer, between("circuits", 1, 10_000)] = Field(4, description="At each depth")
    shots: Annotated[Integer, between("shots", 100, 10**7)] = Field(800, description="Of each circuit")
    seed: Seed = Field(0, description="Fixes the circuits and the shots")


def plan(study: Study, past: Store, options: Options) -> Plan:
    if (cirq := installed_version("cirq-core")) is None:
        raise InputError(f"{study.document.path}: it needs Cirq. Install qecsim-qudit's 'cirq' extra, or cirq-core.")
    sweeps, rows = study.sweeps(ValidationSweep), []
    study.limit("points", sum(sweep.size(["test", "dimension", "qudits", "depths"]) for sweep in sweeps), MAX_POINTS)
    for sweep in sweeps:
        for row in sweep.combinations(["test", "dimension", "qudits"]):
            with sweep.at("qudits"):
                whole("dimension^qudits", row["dimension"] ** row["qudits"], 4, _MAX_OUTCOMES)
            row |= {key: getattr(sweep.keys, key) for key in ("circuits", "shots", "seed")}
            units = []
            for depth in sweep.keys.depths:
                name = digest(row, depth, cirq, revision_token("simulation", tableau.REVISION))
                seconds = row["circuits"] * depth * (1e-4 + 5e-8 * row["shots"]) / 2
                units.append(Validation(file=f"verdicts/{name}.verdicts", depth=depth, seconds=seconds, **row))
            rows.append(tuple(units))
    circuits = list({unit.file: (unit.circuits, unit.shots) for own in rows for unit in own}.values())
    return Plan(
        ValidationOutline(tuple(rows)),
        revisions={"simulators": tableau.REVISION},
        sweeps=[sweep.resolved() for sweep in sweeps],
        counts={"tasks": sum(count for count, _ in circuits), "shots": sum(count * shots for count, shots in circuits)},
        inputs={"cirq-core": cirq},
    )
