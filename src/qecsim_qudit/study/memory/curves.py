"""From a memory study's sweeps to its curves. Every circuit is built and checked here, before any job runs."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from qecsim_qudit.decoders.auto import choose_name
from qecsim_qudit.decoders.building import compile_with_note
from qecsim_qudit.decoders.registry import AUTO, BUILT_IN, declaration
from qecsim_qudit.experiments.rates import discarded_detectors, require_method
from qecsim_qudit.inference.heralds import without_heralds
from qecsim_qudit.inference.postselection import require_state_fits
from qecsim_qudit.noise.model import NOISE_MODELS
from qecsim_qudit.study.identity import digest
from qecsim_qudit.study.memory.schema import Fit, MemorySweep
from qecsim_qudit.study.memory.templates import CODE_KEYS, FILE_KEYS, OVERLAY_KEYS, Template, Templates
from qecsim_qudit.study.schema import Study, Sweep
from qecsim_qudit.study.tables import Keys
from qecsim_qudit.support.errors import InputError, located
from qecsim_qudit.support.limits import MAX_CIRCUITS, MAX_POINTS

_RUN_KEYS = ("decoder", "method", "seed", "shots", "max_errors", "relative_error", "prior_p")
_Sweep = Sweep[MemorySweep]
_Values = dict[str, Any]  # one value for each of some study keys


@dataclass
class Curve:
    keys: _Values
    template: Template
    decoder: str
    settings: Keys
    family: str  # the same for curves that differ in distance alone, or in levels alone
    sweep: Sweep[MemorySweep]
    postselect: tuple[int, ...]
    chosen: bool = False  # whether `auto` chose the decoder
    shots: dict[float, int] = field(default_factory=dict)  # by p
    fit: Fit | None = None
    published: float | None = None


def _decoder_label(decoder: _Values) -> str:
    settings = ", ".join(f"{key}={value}" for key, value in decoder["settings"].items())
    return str(decoder["name"]) + (f"({settings})" if settings else "")


def _described(keys: _Values) -> str:
    named = ("dimension", "distance", "levels", "noise")
    return ", ".join([keys["code"], *(f"{key} {keys[key]}" for key in named if keys.get(key))])


def _source_keys(sweep: _Sweep) -> tuple[str, ...]:
    """The keys that make a sweep's circuits. Its own `code` or `circuit` overrides the other among the defaults."""
    keys = sweep.keys
    with sweep.at():
        if not (keys.code or keys.circuit) or (
            keys.code and keys.circuit and len({"code", "circuit"} & sweep.own) != 1
        ):
            raise InputError("give either 'code', such as five_qudit, or 'circuit', a file of your own.")
        from_file = bool(keys.circuit) and not (keys.code and "code" in sweep.own)
        if keys.p is None and (not from_file or "noise" in sweep.own):
            raise InputError("the key 'p' is missing. Add it.")
    used = (OVERLAY_KEYS if "noise" in sweep.own else FILE_KEYS) if from_file else CODE_KEYS
    idle = set(CODE_KEYS) - {*used, "code", "dimension"}
    if used != FILE_KEYS and not keys.device:
        idle.add("circuit_p")
    if "sampled" not in keys.method:
        idle |= {"max_errors", "relative_error"}
    if "fixed_weight" not in keys.method:
        idle.add("prior_p")
    for key in sorted(idle & sweep.own):
        if getattr(keys, key) is not None:
            with sweep.at(key):
                subject = (
                    f"'method: {keys.method[0]}'" if key in _RUN_KEYS else "a circuit file" if from_file else "a code"
                )
                raise InputError(f"this key has no effect with {subject}. Remove it.")
    locations = {location for noise in keys.noise for location in NOISE_MODELS[noise]}
    unused = {
        "gate_scale": "gate" not in locations and keys.gate_scale != [1],
        "pair_channel": "gate" not in locations and keys.pair_channel,
        "readout_scale": "readout" not in locations and keys.readout_scale != [1],
        "reset_scale": "reset" not in locations and keys.reset_scale,
        "leak_removal": keys.noise == ["code_capacity"] and keys.leak_removal,
        "rounds": keys.noise == ["code_capacity"] and len(keys.rounds or ()) > 1,
    }
    for key in (key for key in unused if unused[key] and key in sweep.own):
        with sweep.at(key):
            raise InputError(f"this key has no effect with 'noise: {keys.noise[0]}'. Remove it.")
    if keys.leak_return and "leak_return" in sweep.own and not (keys.leak_scale or keys.device):
        with sweep.at("leak_return"):
            raise InputError("this key has no effect without 'leak_scale'. Remove it.")
    if keys.fit and (keys.fit.min_p or 0) > (1 if keys.fit.max_p is None else keys.fit.max_p):
        with sweep.at("fit"):
            raise InputError("min_p is above max_p. Swap them.")
    return used


class Expansion:
    def __init__(self, study: Study) -> None:
        self.study, self.sweeps = study, study.sweeps(MemorySweep)
        templates = Templates(study)
        self.inputs, self.notes = templates.inputs, templates.notes
        self._curves: dict[str, Curve] = {}
        self._by_levels = len({level for sweep in self.sweeps for level in sweep.keys.levels or ()}) > 1
        sources = [(sweep, _source_keys(sweep)) for sweep in self.sweeps]
        study.limit("points", sum(sweep.size([*keys, *_RUN_KEYS, "p"]) for sweep, keys in sources), MAX_POINTS)
        study.limit("circuits", sum(sweep.size(keys) for sweep, keys in sources), MAX_CIRCUITS)
        for sweep, keys in sources:
            for source in sweep.combinations(keys):
                template = (templates.from_file if "circuit" in source else templates.from_code)(sweep, source)
                with sweep.at("p"):
                    template.model.scaled(template.scale(max(sweep.keys.p or [template.p])))
                for run in sweep.combinations(_RUN_KEYS):
                    self._add(sweep, template, source, run)
        self.curves = list(self._curves.values())
        for curve in self.curves:
            curve.shots = dict(sorted(curve.shots.items()))
            if curve.keys["method"] == "fixed_weight" and curve.keys["prior_p"] is None:
                positive = [p for p in curve.shots if p] or [curve.template.p]
                curve.keys["prior_p"] = float(f"{math.sqrt(positive[0] * positive[-1]):.12g}")
        self._part_families()
        self._choose_decoders()
        self._try_decoders()

    def _part_families(self) -> None:
        """Codes from files make a family only if their distances differ."""
        sizes = Counter((curve.family, curve.keys.get("distance"), curve.keys.get("levels")) for curve in self.curves)
        crowded = {family for (family, *_), count in sizes.items() if count > 1}
        for curve in (curve for curve in self.curves if curve.family in crowded):
            curve.family = digest(curve.family, curve.keys["code"])
            self.notes.append(
                "codes of the same distance make no family. To get thresholds, give their files 'family'."
            )

    def _choose_decoders(self) -> None:
        """`auto` makes one choice for a whole family, or the fits would compare decoders and not codes."""
        families: dict[str, list[Curve]] = {}
        for curve in self.curves:
            if curve.decoder == AUTO:
                families.setdefault(curve.family, []).append(curve)
        for family in families.values():
            with family[0].sweep.at("decoder"):
                models = [curve.template.model for curve in family]
                name = choose_name(
                    models if family[0].settings.get("heralds", True) else [*map(without_heralds, models)]
                )
            self.notes.append(
                f"'auto' chose '{name}' for {_described(family[0].keys | {'distance': None, 'levels': None})}."
            )
            for curve in family:
                curve.decoder, curve.chosen = name, True

    def _try_decoders(self) -> None:
        """Build each decoder once, so that what it refuses or leaves out is known before any job runs."""
        warned: dict[str, list[str]] = {}
        for curve in {digest(own.template.id, own.decoder, own.settings): own for own in self.curves}.values():
            name, template = curve.decoder, curve.template
            if name in BUILT_IN:
                with curve.sweep.at("decoder"), located(_described(curve.keys)):
                    model = template.model.scaled(template.scale(max(curve.shots) or template.p))
                    if note := compile_with_note(name, model, **curve.settings)[1]:
                        warned.setdefault(name, []).append(f"warning: {_described(curve.keys)}: {note}")
        for first, *others in warned.values():
            self.notes.append(first + f" It warns on {len(others)} more circuit(s): see ler.csv." * bool(others))

    def _add(self, sweep: _Sweep, template: Template, source: _Values, run: _Values) -> None:
        model, name, method = template.model, run["decoder"]["name"], run["method"]
        if name != AUTO:
            with sweep.at("decoder"):
                declaration(name)
        with sweep.at("postselect"):
            chosen = [str(entry) for entry in sweep.keys.postselect or ()]
            postselect = discarded_detectors(model, chosen, template.named) if chosen else ()
        with sweep.at("method"):
            require_method(method, model, postselect)
        if method == "exact":
            with sweep.at("method"):
                require_state_fits(model.dimension, model.num_targets, f"'exact' at dimension {model.dimension}")
        keys = template.keys | {"decoder": _decoder_label(run["decoder"]), "method": method, "seed": run["seed"]}
        keys |= {"postselect": " ".join(chosen)} if chosen else {}
        keys["max_shots"] = run["shots"] if len(sweep.keys.shots) > 1 and method != "exact" else None
        keys["prior_p"] = run["prior_p"] if method == "fixed_weight" else None
        keys |= {key: run[key] if method == "sampled" else None for key in ("max_errors", "relative_error")}
        if keys["prior_p"]:
            with sweep.at("prior_p"):
                model.scaled(template.scale(keys["prior_p"]))
        size = "levels" if keys.get("levels") and self._by_levels else "distance"
        shared = {size: None, "rounds": source.get("rounds") if keys.get("rounds") != 1 else 1}
        if template.code and keys["distance"] and not source["distance"]:
            shared["code"] = template.code.family
        family = digest(keys | shared)
        curve = self._curves.setdefault(
            digest(keys), Curve(keys, template, name, run["decoder"]["settings"], family, sweep, postselect)
        )
        if curve.template.id != template.id:
            with sweep.at():
                raise InputError(f"two different codes or circuits are named '{keys['code']}'. Rename one.")
        for p in sweep.keys.p or [template.p]:
            curve.shots[p] = max(curve.shots.get(p, 0), run["shots"])
        curve.fit = sweep.keys.fit or curve.fit
        curve.published = sweep.keys.published.get(model.dimension, curve.published)
