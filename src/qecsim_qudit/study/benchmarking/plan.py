"""The keys of the kinds `rb` and `lrbd`, and their jobs."""

import re
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from qecsim_qudit.algebra.modular import require_prime
from qecsim_qudit.experiments import benchmarking
from qecsim_qudit.experiments.benchmarking import BARE, logical_steps
from qecsim_qudit.inference.postselection import require_state_fits
from qecsim_qudit.model import sampler
from qecsim_qudit.noise.model import CONVENTIONS
from qecsim_qudit.study.benchmarking.results import BenchmarkingOutline, Series
from qecsim_qudit.study.benchmarking.work import SEQUENCES_A_FILE, CodeRecord, Protocol, Sequences, Size, revision
from qecsim_qudit.study.identity import digest
from qecsim_qudit.study.inputs import study_code
from qecsim_qudit.study.outline import Drawing, Options, Plan
from qecsim_qudit.study.records import plain
from qecsim_qudit.study.schema import (
    P_HELP,
    Header,
    Probabilities,
    Probability,
    Seed,
    Shots,
    Study,
    Sweep,
    Swept,
    between,
)
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.tables import Keys
from qecsim_qudit.support.documents import Integer, one_of, parse_number
from qecsim_qudit.support.errors import InputError, shown, whole
from qecsim_qudit.support.limits import MAX_GROUP_DIMENSION, MAX_OUTCOMES, MAX_POINTS, MAX_ROUNDS


def _checks(value: Any) -> str:
    text = " ".join(map(str, value)) if isinstance(value, list) else str(value)
    if text.lower() == "all":
        return "all"
    if not re.fullmatch(r"([ ,+]*G[1-9][0-9]{0,5})+", text, re.IGNORECASE):
        raise InputError(f"cannot read {shown(value)}. Write 'all', or checks counted from 1, as in 'G3 G4'.")
    return " ".join(f"G{number}" for number in sorted(set(map(int, re.findall(r"[0-9]+", text)))))


def _interval(value: Any) -> str:
    if str(value).lower() == "end":
        return "end"
    return str(whole("an interval other than 'end'", float(parse_number(value)), 1, MAX_ROUNDS))


_Dimension = Annotated[Integer, between("the dimension", 2, MAX_GROUP_DIMENSION)]


class RbSweep(Header):
    dimension: Swept[_Dimension] | None = Field(None, description="A prime. Default: the code file's own")
    p: Probabilities = Field(description=P_HELP)
    depths: Swept[Annotated[Integer, between("a depth", 0, MAX_ROUNDS)]] = Field(
        [0, 4, 8, 12, 16, 20], description="Cliffords in a sequence, before the one that undoes them"
    )
    sequences: Annotated[Integer, between("sequences", 1, 100_000)] = Field(
        30, description="Random sequences at each depth"
    )
    convention: Swept[Annotated[str, one_of("convention", CONVENTIONS)]] = Field(
        ["total"], description="`total` or `mixing`"
    )
    method: Swept[Annotated[str, one_of("method", ("sampled", "exact"))]] = Field(
        ["sampled"], description="`sampled` or `exact`"
    )
    shots: Shots = Field(10_000, description="For each sequence at each p")
    seed: Swept[Seed] = Field([0], description="Fixes the sequences and the shots")
    plot_p: Probability | None = Field(
        None, description="The figure shows the decay nearest this p. Default: the highest"
    )


class LrbdSweep(RbSweep):
    code: Swept[str] = Field(description="`lrbd` only: a code with logical H and P, by name or path")
    checks: Swept[Annotated[str, BeforeValidator(_checks)]] = Field(
        ["all"],
        description="`lrbd` only: the checks to measure and postselect on. `G3 G4` is one choice, `[G3, G4]` two",
    )
    interval: Swept[Annotated[str, BeforeValidator(_interval)]] = Field(
        ["end"], description="`lrbd` only: `end`, or k to check after every k Cliffords as well"
    )
    bare: bool = Field(True, description="`lrbd` only: run a bare qudit too")


def _protocols(study: Study, sweep: Sweep[Any]) -> list[tuple[Keys, Protocol]]:
    """The keys and the job's description of each code, choice of checks and interval, and of each bare qudit."""
    keys, found, dimensions = sweep.keys, [], sweep.keys.dimension or []
    if isinstance(keys, LrbdSweep):
        dimensions = []
        for own in sweep.combinations(["code", "dimension", "checks", "interval"]):
            with sweep.at("code"):
                code = study_code(study, own["code"], own["dimension"])
                whole("the dimension", code.dimension, 2, MAX_GROUP_DIMENSION)
                require_prime(code.dimension, "randomized benchmarking")
                logical_steps(code)
                if code.name == BARE:
                    raise InputError(f"the name '{BARE}' is kept for the bare qudit. Rename the code.")
            count = len(code.checks)
            chosen = range(count) if own["checks"] == "all" else [int(word[1:]) - 1 for word in own["checks"].split()]
            with sweep.at("checks"):
                if max(chosen) >= count:
                    raise InputError(f"code '{code.name}' has the checks G1 to G{count} only.")
            if "exact" in keys.method:
                with sweep.at("method"):
                    require_state_fits(code.dimension, len(chosen) + 1, "exact postselection")
            interval = None if own["interval"] == "end" else int(own["interval"])
            spec = Protocol(code.dimension, CodeRecord.of(code), tuple(chosen), interval)
            found.append((own | {"code": code.name, "dimension": code.dimension}, spec))
            dimensions += [code.dimension] * keys.bare
    elif not dimensions:
        with sweep.at():
            raise InputError("the key 'dimension' is missing. Add it.")
    for q in dict.fromkeys(dimensions):
        with sweep.at("dimension"):
            require_prime(q, "randomized benchmarking")
        found.append(({"code": BARE, "dimension": q, "checks": None, "interval": None}, Protocol(q)))
    return found


def _seconds(own: Protocol, size: Size) -> float:
    """For one sequence at one p."""
    steps, checks = own.depth + 1, len(own.checks or ())
    sites = 5 * steps + 4 * checks * (1 + steps // (own.interval or steps + 1)) if own.code else steps
    if size.shots:
        return 5e-4 + size.shots * (2e-8 + 3e-8 * sites * size.p)
    return float(1e-4 + 3e-8 * sites * own.q ** (1 + checks))


def _series(keys: Keys, protocol: Protocol, by_p: dict[float, Size]) -> Series:
    sizes, units = tuple(sorted(by_p.values())), []
    for first in range(0, max(size.sequences for size in sizes), SEQUENCES_A_FILE):
        seconds = SEQUENCES_A_FILE * (0.005 + sum(_seconds(protocol, size) for size in sizes if size.sequences > first))
        units.append(Sequences(protocol=protocol, sizes=sizes, first=first, revision=revision(), seconds=seconds))
    return Series(keys, tuple(units))


def plan(study: Study, past: Store, options: Options) -> Plan:
    encoded = study.header.kind == "lrbd"
    sweeps: list[Sweep[Any]] = study.sweeps(LrbdSweep if encoded else RbSweep)
    swept = ["dimension", "p", "depths", "convention", "method", "seed", *["code", "checks", "interval"] * encoded]
    study.limit("points", sum(sweep.size(swept) for sweep in sweeps), MAX_POINTS)
    study.limit("circuits to run", sum(sweep.size(swept) * sweep.keys.sequences for sweep in sweeps), MAX_OUTCOMES)
    found: dict[str, tuple[Keys, Protocol, dict[float, Size]]] = {}
    for sweep in sweeps:
        for keys, base in _protocols(study, sweep):
            for run in sweep.combinations(["convention", "method", "seed", "depths"]):
                protocol = replace(base, depth=run.pop("depths"), **run)
                _, first, by_p = found.setdefault(digest(keys, run, protocol.depth), (keys | run, protocol, {}))
                if first != protocol:
                    with sweep.at("code"):
                        raise InputError(f"two different codes are named '{keys['code']}'. Rename one.")
                for p in sweep.keys.p:
                    size = Size(p, sweep.keys.sequences, sweep.keys.shots if protocol.method == "sampled" else 0)
                    by_p[p] = Size._make(map(max, size, by_p.get(p, size)))
    sizes = [size for _, _, by_p in found.values() for size in by_p.values()]
    return Plan(
        BenchmarkingOutline(tuple(_series(*own) for own in found.values())),
        sweeps=[sweep.resolved() for sweep in sweeps],
        counts={
            "points": len(sizes),
            "tasks": sum(size.sequences for size in sizes),
            "shots": sum(size.sequences * size.shots for size in sizes),
        },
        revisions={"benchmarking": benchmarking.REVISION, "sampler": sampler.REVISION},
        drawing=Drawing(p=sweeps[0].keys.plot_p),
        inputs={f"{keys['code']}, dimension {own.q}": plain(own.code) for keys, own, _ in found.values()},
    )
