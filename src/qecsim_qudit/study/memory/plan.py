"""From a memory study's curves to its outline: the task, the decoder and the id of every point."""

from dataclasses import replace
from typing import Any

from qecsim_qudit.analysis.words import MEMORY_KEYS
from qecsim_qudit.decoders.registry import BUILT_IN, declaration
from qecsim_qudit.experiments.rates import likeliest_site
from qecsim_qudit.experiments.stopping import Rule, batch_size
from qecsim_qudit.model import sampler
from qecsim_qudit.sim import tableau
from qecsim_qudit.study.identity import digest, revision_token, seed_from
from qecsim_qudit.study.memory.costs import cost
from qecsim_qudit.study.memory.curves import Curve, Expansion
from qecsim_qudit.study.memory.exact import ExactPoint
from qecsim_qudit.study.memory.history import History
from qecsim_qudit.study.memory.results import CurveOutline, MemoryOutline
from qecsim_qudit.study.memory.sampled import SampledPoint
from qecsim_qudit.study.memory.schema import Fit
from qecsim_qudit.study.memory.tasks import CIRCUIT_SUFFIX, Decoding, Task, Version, write_circuit, write_model
from qecsim_qudit.study.memory.templates import Template
from qecsim_qudit.study.memory.weighted import WeightedCurve
from qecsim_qudit.study.outline import Drawing, Options, Plan, Window
from qecsim_qudit.study.schema import Study
from qecsim_qudit.study.store import Store
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.limits import MAX_BATCHES

_ALWAYS = "code dimension noise channel convention basis rounds flags decoder method seed"


def _model_name(template: Template) -> str:
    if template.circuit:
        return f"models/{digest(template.id, revision_token('simulation', tableau.REVISION))}{CIRCUIT_SUFFIX}"
    return f"models/{digest(template.id, revision_token('sampling', sampler.REVISION))}.model"


class _CurvePlanner:
    def __init__(self, curve: Curve, history: History) -> None:
        self.curve, self.history, self.model = curve, history, curve.template.model
        self.declared, self.isolated = declaration(curve.decoder), curve.decoder not in BUILT_IN
        self.decoding = Decoding(
            Version.installed(curve.decoder), curve.settings, curve.keys["decoder"], postselect=curve.postselect
        )

    def task(self, p: float) -> Task:
        template, scale = self.curve.template, self.curve.template.scale(p)
        seed = seed_from(self.curve.keys["seed"], template.id, scale)
        revision = (tableau if template.circuit else sampler).REVISION
        return Task(_model_name(template), scale, seed, batch_size(self.model), revision)

    def unit(self, task: Task, faults: float, shots: int) -> dict[str, Any]:
        """The fields that the units of an exact point and of a fixed-weight curve share."""
        each = cost(self.declared, self.model, faults, shots)
        size = {"seconds": each.setup + shots * each.decoding, "megabytes": max(2000, each.megabytes)}
        return size | {"task": task, "decoding": self.decoding, "group": self.decoding.label, "isolated": self.isolated}

    def sampled(self, p: float, shots: int) -> SampledPoint:
        task, rule = self.task(p), Rule(self.curve.keys["max_errors"], self.curve.keys["relative_error"])
        each = cost(self.declared, self.model, float(self.model.probabilities.sum()) * task.scale, shots)
        point = SampledPoint(p, "", task, self.decoding, shots, rule, each, self.isolated)
        return self.history.resolve(
            self.decoding,
            self.curve.chosen,
            self.model.scaled(task.scale),
            lambda decoder: replace(point, id=digest(task.id, decoder)),
        )

    def exact(self, p: float) -> ExactPoint:
        task = self.task(p)
        own = self.unit(task, 1, self.model.dimension**self.model.num_detectors)
        named = {"action": "exact", "task": task.named | {"id": "", "seed": 0}}
        return self.history.resolve(
            self.decoding,
            self.curve.chosen,
            self.model.scaled(task.scale),
            lambda decoder: ExactPoint(p=p, id=digest(named | {"decoder": decoder}), **own),
        )

    def weighted(self) -> WeightedCurve:
        curve, task = self.curve, self.task(self.curve.keys["prior_p"])
        top = likeliest_site(self.model)
        built_at = curve.template.p
        goal: dict[str, Any] = {"shots": max(curve.shots.values())}
        goal["site_probabilities"] = tuple(min(1.0, top / built_at * p if built_at else top) for p in curve.shots)
        own = self.unit(task, 3, goal["shots"]) | goal | {"p": tuple(curve.shots)}

        def make(decoder: dict[str, Any]) -> WeightedCurve:
            chunks = digest(task.named, decoder)
            named = {"action": "fixed_weight", "task": task.named, "decoder": decoder, "chunks": chunks}
            return WeightedCurve(id=digest(named | goal), store_id=chunks, **own)

        return self.history.resolve(self.decoding, curve.chosen, self.model.scaled(task.scale), make)

    def outline(self) -> CurveOutline:
        curve, code, method = self.curve, self.curve.template.code, self.curve.keys["method"]
        return CurveOutline(
            keys=curve.keys,
            family=curve.family,
            classes=self.model.dimension**self.model.num_observables,
            chosen=curve.chosen,
            qudits=code.n if code else None,
            concatenable=(code.k == 1 and code.levels == 1) if code else self.model.num_observables <= 2,
            sampled=tuple(self.sampled(p, shots) for p, shots in curve.shots.items() if method == "sampled"),
            exact=tuple(self.exact(p) for p in curve.shots if method == "exact"),
            weighted=self.weighted() if method == "fixed_weight" else None,
        )


def _columns(curves: list[Curve]) -> list[str]:
    """The keys that the tables show: the usual ones, and any other that some curve sets."""

    def is_set(key: str, value: object) -> bool:
        return value is not None and not (key in ("gate_scale", "idle_scale", "readout_scale") and value == 1)

    always = _ALWAYS.split()
    return [key for key in MEMORY_KEYS if key in always or any(is_set(key, c.keys.get(key)) for c in curves)]


def _plot(study: Study, expansion: Expansion) -> str:
    curves = expansion.curves
    families = len({curve.family for curve in curves}) < len(curves)
    levels = len({(curve.family, curve.keys.get("levels")) for curve in curves}) > len({c.family for c in curves})
    default = "family" if families else "threshold" if any(curve.fit for curve in curves) else "rates"
    plot = next((s.keys.plot for s in expansion.sweeps if s.keys.plot), "concatenation" if levels else default)
    if (plot in ("family", "thresholds") and not families) or (plot == "concatenation" and not levels):
        with study.document.at("plot"):
            size = "levels" if plot == "concatenation" else "distance"
            raise InputError(f"a '{plot}' figure needs several values of '{size}'.")
    return plot


def _figure_notes(expansion: Expansion) -> list[str]:
    """Where the figure cannot be the one that `plot` asks for."""
    asked = next((sweep.keys.plot for sweep in expansion.sweeps if sweep.keys.plot), None)
    single_p = all(len(curve.shots) == 1 for curve in expansion.curves)
    if single_p and asked in ("threshold", "family", "thresholds", "concatenation"):
        return [f"a '{asked}' figure needs several values of 'p', so the rates are drawn against what varies."]
    if asked == "per_round" and not all(curve.keys.get("rounds") for curve in expansion.curves):
        return ["a circuit file states no rounds, so the figure shows its rate per shot."]
    return []


def plan(study: Study, past: Store, options: Options) -> Plan:
    expansion, history = Expansion(study), History(past, options.keep_old_counts)
    curves = expansion.curves
    outline = MemoryOutline(_columns(curves), tuple(_CurvePlanner(curve, history).outline() for curve in curves))
    points = [point for curve in outline.curves for point in curve.sampled]
    study.limit("batches of shots", sum(-(-x.shots // x.task.batch) for x in points if not x.rule), MAX_BATCHES)
    shots = [cuts[-1] for _, cuts, _ in outline.stored_tasks()] + [point.shots for point in points if point.rule]
    shots += [curve.weighted.shots for curve in outline.curves if curve.weighted]

    def stock(store: Store) -> None:
        history.save(store)
        for name, template in {_model_name(curve.template): curve.template for curve in curves}.items():
            if store.has(name):
                continue
            if template.circuit:
                write_circuit(store, name, template.circuit)
            else:
                write_model(store, name, template.model)

    frames = {"simulators": tableau.REVISION} if any(curve.template.circuit for curve in curves) else {}
    decoders = {f"decoder {curve.decoder}": declaration(curve.decoder).revision for curve in curves}
    return Plan(
        outline,
        sweeps=[sweep.resolved() for sweep in expansion.sweeps],
        counts={
            "curves": len(curves),
            "points": sum(len(curve.shots) for curve in curves),
            "tasks": len(shots) + sum(len(curve.exact) for curve in outline.curves),
            "shots": sum(shots),
        },
        revisions={"sampler": sampler.REVISION, **frames, **decoders},
        windows=tuple(Window(**(curve.fit or Fit()).model_dump(), published=curve.published) for curve in curves),
        drawing=Drawing(plot=_plot(study, expansion)),
        inputs=expansion.inputs,
        notes=list(dict.fromkeys(expansion.notes)) + _figure_notes(expansion) + history.notes(),
        stock=stock,
    )
