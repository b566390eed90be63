"""The keys of the kinds `rb` and `lrbd`, and their jobs."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from qecsim_qudit.algebra.modular import require_prime
from qecsim_qudit.circuit.chp import format_chp
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.library import load_code
from qecsim_qudit.codes.noise import CONVENTIONS
from qecsim_qudit.experiments.benchmarking import BARE, logical_steps
from qecsim_qudit.model.exact import require_state_fits
from qecsim_qudit.study.identity import code_version, digest
from qecsim_qudit.study.jobs import Job, Plan, Unit, pack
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
from qecsim_qudit.study.store import Record
from qecsim_qudit.support.documents import Integer, one_of, parse_number
from qecsim_qudit.support.errors import InputError, shown, whole
from qecsim_qudit.support.limits import MAX_GROUP_DIMENSION, MAX_OUTCOMES, MAX_POINTS, MAX_ROUNDS

COLUMNS = ("code", "dimension", "checks", "interval", "convention", "method", "seed")
_SEQUENCES_A_FILE = 10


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


def _code_record(code: StabilizerCode) -> Record:
    """The code in full, so that a job never reads the user's file."""
    return {
        "arrays": [rows.tolist() for rows in (code.checks, code.logical_x, code.logical_z)],
        "orders": code.orders,
        "gates": {name: format_chp(code.logical_gates[name]) for name in ("H", "P")},
    }


def _protocols(study: Study, sweep: Sweep[Any]) -> list[tuple[Record, Record]]:
    """The keys and the job's description of each code, choice of checks and interval, and of each bare qudit."""
    keys, found, dimensions = sweep.keys, [], sweep.keys.dimension or []
    if isinstance(keys, LrbdSweep):
        dimensions = []
        for own in sweep.combinations(["code", "dimension", "checks", "interval"]):
            with sweep.at("code"):
                code = load_code(own["code"], own["dimension"], folder=study.folder)
                whole("the dimension", code.dimension, 2, MAX_GROUP_DIMENSION)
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
            spec = {"q": code.dimension, "code": _code_record(code), "checks": list(chosen), "interval": interval}
            found.append((own | {"code": code.name, "dimension": code.dimension}, spec))
            dimensions += [code.dimension] * keys.bare
    elif not dimensions:
        with sweep.at():
            raise InputError("the key 'dimension' is missing. Add it.")
    for q in dict.fromkeys(dimensions):
        with sweep.at("dimension"):
            require_prime(q, "randomized benchmarking")
        found.append(({"code": BARE, "dimension": q, "checks": None, "interval": None}, {"q": q, "code": None}))
    return found


def _seconds(spec: Record, p: float) -> float:
    """For one sequence at one p."""
    steps = spec["depth"] + 1
    rounds = 1 + steps // (spec.get("interval") or steps + 1)
    sites = steps if spec["code"] is None else 5 * steps + 4 * len(spec["checks"]) * rounds
    if spec["method"] == "sampled":
        return 5e-4 + spec["shots"] * (2e-8 + 3e-8 * sites * p)
    return float(1e-4 + 3e-8 * sites * spec["q"] ** (1 + len(spec.get("checks", ()))))


def plan(study: Study) -> Plan:
    encoded = study.header.kind == "lrbd"
    sweeps: list[Sweep[Any]] = study.sweeps(LrbdSweep if encoded else RbSweep)
    swept = ["dimension", "p", "depths", "convention", "method", "seed", *["code", "checks", "interval"] * encoded]
    study.limit("points", sum(sweep.size(swept) for sweep in sweeps), MAX_POINTS)
    study.limit("circuits to run", sum(sweep.size(swept) * sweep.keys.sequences for sweep in sweeps), MAX_OUTCOMES)
    series: dict[str, Record] = {}  # one protocol at one depth, with (sequences, shots) for each p
    for sweep in sweeps:
        for keys, protocol in _protocols(study, sweep):
            for run in sweep.combinations(["convention", "method", "seed", "depths"]):
                spec = protocol | {"depth": run.pop("depths")} | run
                own = series.setdefault(digest(keys, run, spec["depth"]), {"keys": keys | run, "spec": spec, "p": {}})
                if own["spec"] != spec:
                    raise InputError(
                        f"{study.document.path}: two different codes are named '{keys['code']}'. Rename one."
                    )
                for p in sweep.keys.p:
                    size = (sweep.keys.sequences, sweep.keys.shots if run["method"] == "sampled" else 0)
                    own["p"][p] = tuple(map(max, size, own["p"].get(p, size)))

    units: dict[str, Unit] = {}
    records = []
    for own in series.values():
        spec, points = own["spec"], [[p, *size] for p, size in sorted(own["p"].items())]
        files = []
        for first in range(0, max(count for _, count, _ in points), _SEQUENCES_A_FILE):
            name = f"outcomes/{digest(spec, code_version('benchmarking'))}/{first}"
            unit = spec | {"points": points, "sequences": [first, first + _SEQUENCES_A_FILE], "known": f"{name}.known"}
            files.append(unit.setdefault("file", f"{name}-{digest(points)}.outcomes"))
            each = 0.005 + sum(_seconds(spec | {"shots": shots}, p) for p, count, shots in points if count > first)
            units[files[-1]] = Unit(unit, _SEQUENCES_A_FILE * each)
        records.append({"keys": own["keys"], "depth": spec["depth"], "points": points, "files": files})
    sizes = [(count, shots) for record in records for _, count, shots in record["points"]]
    return Plan(
        jobs=[Job("evaluate", group) for group in pack(list(units.values()))],
        points={"columns": COLUMNS, "series": records},
        sweeps=[sweep.resolved() for sweep in sweeps],
        counts={"points": len(sizes), "tasks": sum(n for n, _ in sizes), "shots": sum(n * shots for n, shots in sizes)},
        figure={"p": sweeps[0].keys.plot_p},
        inputs={f"{own['keys']['code']}, dimension {own['spec']['q']}": own["spec"]["code"] for own in series.values()},
    )
