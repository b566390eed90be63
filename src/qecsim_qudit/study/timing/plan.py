"""The keys of the kind `timing`, and its one job."""

import platform
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from qecsim_qudit.experiments.peers import SIMULATORS
from qecsim_qudit.experiments.timing import WORKLOADS
from qecsim_qudit.sim import tableau
from qecsim_qudit.study.identity import digest, installed_version, revision_token
from qecsim_qudit.study.outline import Options, Plan
from qecsim_qudit.study.schema import Header, Seed, Study, Sweep, Swept, between
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.timing.work import Timing, TimingOutline
from qecsim_qudit.support.documents import Integer, Number, one_of
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.limits import MAX_GROUP_DIMENSION, MAX_POINTS

_FIRST_RELEASE = "0.1.0"
_MEGABYTES = 9000  # above the cap on a timed process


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
    """The name of this machine's processor."""
    info = Path("/proc/cpuinfo")
    if info.exists():
        for line in info.read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _required_version(package: str) -> str:
    version = installed_version(package)
    if version is None:
        raise InputError(f"it needs {package}. Install qecsim-qudit's 'peers' extra, as `make paper` does.")
    return version


def _unit(sweep: Sweep[TimingSweep], choice: dict[str, Any], version: str, machine: str) -> Timing:
    """For one choice of workload, dimension and simulator. Another version or another processor is timed again."""
    keys = sweep.keys
    settings = {
        **choice,
        "repeats": keys.repeats,
        "time_cap": keys.time_cap,
        "seed": keys.seed,
        "values": sorted(keys.values),
    }
    name = digest(settings, version, machine, revision_token("simulation", tableau.REVISION))
    file = f"times/{name}.times"
    return Timing(file=file, seconds=3 * keys.time_cap, megabytes=_MEGABYTES, isolated=True, **settings)


def plan(study: Study, past: Store, options: Options) -> Plan:
    sweeps = study.sweeps(TimingSweep)
    points = sum(sweep.size(["workload", "simulator", "dimension", "values"]) for sweep in sweeps)
    study.limit("points", points, MAX_POINTS)
    machine = processor()
    inputs = {"processor": machine}
    units: dict[str, Timing] = {}  # by file, since sweeps may overlap
    for sweep in sweeps:
        for choice in sweep.combinations(["workload", "dimension", "simulator"]):
            package = SIMULATORS[choice["simulator"]][0]
            with sweep.at("simulator"):
                version = _required_version(package)
            inputs[package] = version
            if package == "qecsim-qudit":  # our own version is covered by the revision
                version = _FIRST_RELEASE
            unit = _unit(sweep, choice, version, machine)
            units[unit.file] = unit
    return Plan(
        outline=TimingOutline(tuple(units.values())),
        revisions={"simulators": tableau.REVISION},
        sweeps=[sweep.resolved() for sweep in sweeps],
        counts={"tasks": sum(len(unit.values) for unit in units.values())},
        inputs=inputs,
    )
