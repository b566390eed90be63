"""The keys of the kind `timing`, and its one job."""

import platform
from pathlib import Path
from typing import Annotated

from pydantic import Field

from qecsim_qudit.experiments.peers import SIMULATORS
from qecsim_qudit.experiments.timing import WORKLOADS
from qecsim_qudit.sim import tableau
from qecsim_qudit.study.identity import digest, installed_version, revision_token
from qecsim_qudit.study.outline import Options, Plan
from qecsim_qudit.study.schema import Header, Seed, Study, Swept, between
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.timing.work import Timing, TimingOutline
from qecsim_qudit.support.documents import Integer, Number, one_of
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.limits import MAX_GROUP_DIMENSION, MAX_POINTS

_FIRST_RELEASE = "0.1.0"


class TimingSweep(Header):
    workload: Swept[Annotated[str, one_of("workload", WORKLOADS)]] = Field(
        description=", ".join(f"`{name}` (by {workload.axis})" for name, workload in WORKLOADS.items())
    )
    values: Swept[Annotated[Integer, between("a value", 0, 10**8)]] = Field(description="The sizes to time")
    simulator: Swept[Annotated[str, one_of("simulator", SIMULATORS)]] = Field(
        description=", ".join(f"`{name}`" for name in SIMULATORS)
    )
    dimension: Swept[Annotated[Integer, between("the dimension", 2, MAX_GROUP_DIMENSION)]] = Field(
        description="Of every qudit"
    )
    repeats: Annotated[Integer, between("repeats", 1, 1000)] = Field(10, description="Random circuits at each size")
    time_cap: Number = Field(
        3.0, gt=0, le=86400, description="Seconds for a point. Larger sizes are skipped after one is over"
    )
    seed: Seed = Field(0, description="Fixes the circuits")


def processor() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if line.startswith("model name")] if info.exists() else []
    return names[0].partition(":")[2].strip() if names else platform.processor() or platform.machine()


def plan(study: Study, past: Store, options: Options) -> Plan:
    sweeps, units, inputs = study.sweeps(TimingSweep), {}, {"processor": processor()}
    study.limit(
        "points", sum(sweep.size(["workload", "simulator", "dimension", "values"]) for sweep in sweeps), MAX_POINTS
    )
    for sweep in sweeps:
        for spec in sweep.combinations(["workload", "dimension", "simulator"]):
            package = SIMULATORS[spec["simulator"]][0]
            if (version := installed_version(package)) is None:
                with sweep.at("simulator"):
                    raise InputError(f"it needs {package}. Install qecsim-qudit's 'peers' extra, as `make paper` does.")
            inputs[package] = version
            spec |= {key: getattr(sweep.keys, key) for key in ("repeats", "time_cap", "seed")}
            spec["values"] = sorted(sweep.keys.values)
            version = _FIRST_RELEASE if package == "qecsim-qudit" else version  # our own is covered by the revision
            name = digest(spec, version, inputs["processor"], revision_token("simulation", tableau.REVISION))
            size = {"seconds": 3 * sweep.keys.time_cap, "megabytes": 9000, "isolated": True}
            units[name] = Timing(file=f"times/{name}.times", **spec | size)
    return Plan(
        TimingOutline(tuple(units.values())),
        revisions={"simulators": tableau.REVISION},
        sweeps=[sweep.resolved() for sweep in sweeps],
        counts={"tasks": sum(len(unit.values) for unit in units.values())},
        inputs=inputs,
    )
