"""From a memory study's curves to jobs.

A task is one circuit at one p with one seed. Its shots are numbered, and shot i depends on nothing but the task and i.
Sampling jobs store ranges of shots, and decoding jobs store the counts of each decoder on each range.
"""

import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from qecsim_qudit.decoders.registry import BUILT_IN, plugins
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.study.identity import code_version, decoder_version, digest, seed_from
from qecsim_qudit.study.jobs import Job, Plan, Unit, job_seconds, pack
from qecsim_qudit.study.memory import costs
from qecsim_qudit.study.memory.curves import Curve, Expansion, Template
from qecsim_qudit.study.memory.models import write_model
from qecsim_qudit.study.memory.schema import Fit
from qecsim_qudit.study.schema import Study
from qecsim_qudit.study.store import Record, Store
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.limits import MAX_BATCHES

_ALWAYS = (
    "code",
    "dimension",
    "noise",
    "channel",
    "convention",
    "basis",
    "rounds",
    "flags",
    "decoder",
    "method",
    "seed",
)
_ORDER = (
    "code dimension distance levels noise channel pair_channel convention basis rounds flags gate_scale idle_scale "
    "readout_scale circuit_p decoder method prior_p max_shots max_errors relative_error seed"
)


@dataclass
class _Run:
    """Shots 0..stop of a task, to sample or to decode."""

    spec: Record
    model: ErrorModel
    stop: int
    each: float
    setup: float = 0.0
    cuts: set[int] = field(default_factory=set)


def _model_name(template: Template) -> str:
    return f"models/{digest(template.id, code_version('sampling'))}.model"


def _task(curve: Curve, p: float) -> Record:
    template, scale = curve.template, p / curve.template.p
    seed = seed_from(curve.keys["seed"], template.id, scale)
    spec = {"model": _model_name(template), "scale": scale, "seed": seed, "batch": costs.batch_size(template.model)}
    return {"id": digest(spec)} | spec


def _split(runs: list[_Run], action: str) -> Iterator[Unit]:
    """Each run in ranges of whole batches, none much longer than a job."""
    target = job_seconds(sum(run.stop * run.each + run.setup for run in runs))
    for run in runs:
        batch = run.spec["task"]["batch"]
        step = batch * max(1, int(max(target, 5 * run.setup) / (run.each * batch)))
        megabytes = costs.decoding_megabytes(run.model) if action == "decode" else 1000
        for start in range(0, run.stop, step):
            stop = min(start + step, run.stop)
            spec = {
                "action": action,
                "start": start,
                "stop": stop,
                "cuts": sorted(c for c in run.cuts if start < c < stop),
            }
            yield Unit(run.spec | spec, run.setup + (stop - start) * run.each, megabytes)


class _Work:
    def __init__(self) -> None:
        self.sampling: dict[str, _Run] = {}
        self.decoding: dict[str, dict[tuple[str, int], _Run]] = defaultdict(dict)
        self.others: dict[str, dict[str, Unit]] = defaultdict(dict)
        self.shots = self.batches = self.tasks = 0
        self._versions: dict[str, str] = {}

    def add(self, curve: Curve) -> Record:
        """Add a curve's work, and return what the tables need to find its results."""
        name, model, keys = curve.decoder["name"], curve.template.model, curve.keys
        if name not in self._versions:
            self._versions[name] = decoder_version(None if name in BUILT_IN else plugins()[name])
        decoder = curve.decoder | {"version": self._versions[name]}
        record = {"keys": keys, "family": curve.family, "classes": model.dimension**model.num_observables}
        code = curve.template.code
        record |= {"chosen": name if curve.chosen else "", "qudits": code and code.n}
        record["concatenable"] = (code.k == 1 and code.levels == 1) if code else model.num_observables <= 2
        if keys["method"] == "fixed_weight":
            return record | self._fixed_weight(curve, decoder)
        return record | {
            "points": [{"p": p} | self._point(curve, decoder, p, shots) for p, shots in curve.shots.items()]
        }

    def _point(self, curve: Curve, decoder: Record, p: float, shots: int) -> Record:
        model, task, name, label = curve.template.model, _task(curve, p), decoder["name"], curve.keys["decoder"]
        faults, setup = float(model.probabilities.sum()) * task["scale"], costs.setup_seconds(name, model)
        if curve.keys["method"] == "exact":
            spec: Record = {"action": "exact", "task": task | {"id": "", "seed": 0}, "decoder": decoder}
            spec["id"], count = digest(spec), model.dimension**model.num_detectors
            seconds = setup + count * costs.decoding_seconds(name, model, 1, count)
            self.others[label][digest(spec)] = Unit(spec, seconds, 2000)
            self.tasks += 1
            return {"id": spec["id"]}
        spec = {"id": digest(task["id"], decoder), "task": task, "decoder": decoder}
        each = costs.decoding_seconds(name, model, faults, shots, len(curve.shots))
        rule = {key: curve.keys[key] for key in ("max_errors", "relative_error") if curve.keys[key]}
        if rule:
            spec |= {"action": "until", "stop": shots, "rule": rule}
            self.others[label][digest(spec)] = Unit(spec, setup + shots * each, costs.decoding_megabytes(model))
            self.shots, self.tasks = self.shots + shots, self.tasks + 1
        else:
            run = self.sampling.setdefault(
                task["id"], _Run({"task": task}, model, 0, costs.sampling_seconds(model, faults))
            )
            run.stop, run.cuts = max(run.stop, shots), run.cuts | {shots}
            self.decoding[label][task["id"], shots] = _Run(spec, model, shots, each, setup)
            self.batches += -(-shots // task["batch"])
        return {"id": spec["id"], "shots": shots, "batch": task["batch"], "rule": rule}

    def _fixed_weight(self, curve: Curve, decoder: Record) -> Record:
        model, task, shots = curve.template.model, _task(curve, curve.keys["prior_p"]), max(curve.shots.values())
        top = float(model.probabilities[model.active_sites].max(initial=0)) / curve.template.p
        spec: Record = {"action": "fixed_weight", "task": task, "decoder": decoder, "chunks": digest(task, decoder)}
        spec |= {"shots": shots, "site_probabilities": [min(1.0, top * p) for p in curve.shots]}
        code = curve.template.code
        spec["can_fail"] = (code.distance + 1) // 2 if code and code.distance else None
        spec["id"] = digest(spec)
        seconds = 1 + shots * costs.decoding_seconds(decoder["name"], model, 3, shots)
        self.others[curve.keys["decoder"]][digest(spec)] = Unit(spec, seconds, costs.decoding_megabytes(model))
        self.shots, self.tasks = self.shots + shots, self.tasks + 1
        points = [{"p": p, "r": r} for p, r in zip(curve.shots, spec["site_probabilities"], strict=True)]
        return {"id": spec["id"], "points": points}

    def jobs(self) -> list[Job]:
        """Sampling is packed without regard to decoders, and each decoder apart, so a new one disturbs no other job."""
        jobs = [Job("sample", units) for units in pack(list(_split(list(self.sampling.values()), "sample")))]
        starts: dict[str, list[int]] = defaultdict(list)
        owners: dict[str, list[str]] = defaultdict(list)
        for job in jobs:
            for unit in job.units:
                starts[unit.spec["task"]["id"]].append(unit.spec["start"])
                owners[unit.spec["task"]["id"]].append(job.id)
        for runs in self.decoding.values():
            for units in pack(list(_split(list(runs.values()), "decode"))):
                needs = set()
                for spec in (unit.spec for unit in units):
                    task = spec["task"]["id"]
                    first = bisect.bisect_right(starts[task], spec["start"]) - 1
                    needs.update(owners[task][first : bisect.bisect_left(starts[task], spec["stop"])])
                jobs.append(Job("decode", units, tuple(sorted(needs))))
        return jobs + [Job("evaluate", units) for group in self.others.values() for units in pack(list(group.values()))]


def _columns(curves: list[Curve]) -> list[str]:
    """The keys that the tables show: the usual ones, and any other that some curve sets."""

    def is_set(key: str, value: object) -> bool:
        return value is not None and not (key.endswith("_scale") and value == 1)

    return [key for key in _ORDER.split() if key in _ALWAYS or any(is_set(key, c.keys.get(key)) for c in curves)]


def plan(study: Study) -> Plan:
    expansion, work = Expansion(study), _Work()
    curves = expansion.curves
    records = [work.add(curve) for curve in curves]
    study.limit("batches of shots", work.batches, MAX_BATCHES)

    def stock(store: Store) -> None:
        for name, model in {_model_name(curve.template): curve.template.model for curve in curves}.items():
            if not store.sound(name):
                write_model(store, name, model)

    families = len({curve.family for curve in curves}) < len(curves)
    default = "family" if families else "threshold" if any(curve.fit for curve in curves) else "rates"
    levels = len({(curve.family, curve.keys.get("levels")) for curve in curves}) > len({c.family for c in curves})
    default = "concatenation" if levels else default
    plot = next((sweep.keys.plot for sweep in expansion.sweeps if sweep.keys.plot), default)
    if (plot == "family" and not families) or (plot == "concatenation" and not levels):
        with study.document.at("plot"):
            raise InputError(
                f"a '{plot}' figure needs several values of '{'distance' if plot == 'family' else 'levels'}'."
            )
    sampled = sum(run.stop for run in work.sampling.values())
    return Plan(
        jobs=work.jobs(),
        points={
            "columns": _columns(curves),
            "curves": records,
            "decoders": sorted({c.decoder["name"] for c in curves}),
        },
        sweeps=[sweep.resolved() for sweep in expansion.sweeps],
        counts={
            "curves": len(curves),
            "points": sum(len(curve.shots) for curve in curves),
            "tasks": len(work.sampling) + work.tasks,
            "shots": sampled + work.shots,
        },
        fit={"curves": [(curve.fit or Fit()).model_dump() | {"published": curve.published} for curve in curves]},
        figure={"plot": plot},
        inputs=expansion.inputs,
        notes=list(dict.fromkeys(expansion.notes)),
        stock=stock,
    )
