"""The keys of the kind `validate`, and its jobs."""

from typing import Annotated, Any

from pydantic import Field

from qecsim_qudit.sim import tableau
from qecsim_qudit.study.identity import digest, installed_version, revision_token
from qecsim_qudit.study.outline import Options, Plan
from qecsim_qudit.study.schema import Header, Seed, Study, Sweep, Swept, between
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


def _row_units(sweep: Sweep[ValidationSweep], choice: dict[str, Any], cirq_version: str) -> tuple[Validation, ...]:
    """A unit for each depth, for one choice of test, dimension and qudits."""
    with sweep.at("qudits"):
        whole("dimension^qudits", choice["dimension"] ** choice["qudits"], 4, _MAX_OUTCOMES)
    keys = sweep.keys
    settings = choice | {"circuits": keys.circuits, "shots": keys.shots, "seed": keys.seed}
    units = []
    for depth in keys.depths:
        name = digest(settings, depth, cirq_version, revision_token("simulation", tableau.REVISION))
        seconds = keys.circuits * depth * (1e-4 + 5e-8 * keys.shots) / 2
        units.append(Validation(file=f"verdicts/{name}.verdicts", depth=depth, seconds=seconds, **settings))
    return tuple(units)


def plan(study: Study, past: Store, options: Options) -> Plan:
    cirq_version = installed_version("cirq-core")
    if cirq_version is None:
        raise InputError(f"{study.document.path}: it needs Cirq. Install qecsim-qudit's 'cirq' extra, or cirq-core.")
    sweeps = study.sweeps(ValidationSweep)
    points = sum(sweep.size(["test", "dimension", "qudits", "depths"]) for sweep in sweeps)
    study.limit("points", points, MAX_POINTS)
    rows = []
    for sweep in sweeps:
        for choice in sweep.combinations(["test", "dimension", "qudits"]):
            rows.append(_row_units(sweep, choice, cirq_version))
    outline = ValidationOutline(tuple(rows))
    units = outline.distinct_units()
    return Plan(
        outline=outline,
        revisions={"simulators": tableau.REVISION},
        sweeps=[sweep.resolved() for sweep in sweeps],
        counts={
            "tasks": sum(unit.circuits for unit in units),
            "shots": sum(unit.circuits * unit.shots for unit in units),
        },
        inputs={"cirq-core": cirq_version},
    )
