"""From a memory study's sweeps to its curves. Every circuit is built and checked here, before any job runs."""

import hashlib
import math
from dataclasses import dataclass, field
from typing import Any

from qecsim_qudit.algebra.modular import require_prime
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.concatenation import concatenate
from qecsim_qudit.codes.noise import NOISE_MODELS, REFERENCE_P, noise_model, total_probability
from qecsim_qudit.decoders.auto import choose_name
from qecsim_qudit.decoders.building import compile_with_note
from qecsim_qudit.decoders.registry import AUTO, BUILT_IN, declaration
from qecsim_qudit.experiments.memory import count_rounds, memory_circuit
from qecsim_qudit.formats.chp import format_chp
from qecsim_qudit.formats.files import read_circuit
from qecsim_qudit.inference.postselection import require_state_fits
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.study.identity import circuit_digest, digest
from qecsim_qudit.study.inputs import given_object, study_code
from qecsim_qudit.study.memory.schema import Fit, MemorySweep
from qecsim_qudit.study.schema import Study, Sweep
from qecsim_qudit.study.tables import Keys
from qecsim_qudit.support.documents import safe_name
from qecsim_qudit.support.errors import InputError, located
from qecsim_qudit.support.limits import MAX_CIRCUITS, MAX_POINTS, MAX_STUDY_OPERATIONS

_NOISE_KEYS = ("channel", "convention", "pair_channel", "gate_scale", "idle_scale", "readout_scale")
_CODE_KEYS = ("code", "dimension", "distance", "levels", "noise", *_NOISE_KEYS, "basis", "rounds", "flags")
_FILE_KEYS = ("circuit", "convention")
_RUN_KEYS = ("decoder", "method", "seed", "shots", "max_errors", "relative_error", "prior_p")
_Sweep = Sweep[MemorySweep]
_Values = dict[str, Any]  # one value for each of some study keys


@dataclass(frozen=True)
class Template:
    keys: _Values
    id: str
    model: ErrorModel
    p: float  # the rate that the model stands at
    code: StabilizerCode | None


@dataclass
class Curve:
    keys: _Values
    template: Template
    decoder: str
    settings: Keys
    family: str  # the same for curves that differ in distance alone, or in levels alone
    sweep: Sweep[MemorySweep]
    chosen: bool = False  # whether `auto` chose the decoder
    shots: dict[float, int] = field(default_factory=dict)  # by p
    fit: Fit | None = None
    published: float | None = None


def _words(value: Any) -> Any:
    return ", ".join(f"{pauli}: {weight:g}" for pauli, weight in value.items()) if isinstance(value, dict) else value


def _decoder_label(decoder: _Values) -> str:
    settings = ", ".join(f"{key}={value}" for key, value in decoder["settings"].items())
    return str(decoder["name"]) + (f"({settings})" if settings else "")


def _described(keys: _Values) -> str:
    return ", ".join(
        [keys["code"], *(f"{k} {keys[k]}" for k in ("dimension", "distance", "levels", "noise") if keys.get(k))]
    )


def _source_keys(sweep: _Sweep) -> tuple[str, ...]:
    """The keys that make a sweep's circuits. Its own `code` or `circuit` overrides the other among the defaults."""
    keys = sweep.keys
    with sweep.at():
        if not (keys.code or keys.circuit) or (
            keys.code and keys.circuit and len({"code", "circuit"} & sweep.own) != 1
        ):
            raise InputError("give either 'code', such as five_qudit, or 'circuit', a file of your own.")
        from_file = bool(keys.circuit) and not (keys.code and "code" in sweep.own)
        if keys.p is None and not from_file:
            raise InputError("the key 'p' is missing. Add it.")
    idle = set(_CODE_KEYS) - {*_FILE_KEYS, "code", "dimension"} if from_file else {"circuit_p"}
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
        "rounds": keys.noise == ["code_capacity"] and len(keys.rounds or ()) > 1,
    }
    for key in (key for key in unused if unused[key] and key in sweep.own):
        with sweep.at(key):
            raise InputError(f"this key has no effect with 'noise: {keys.noise[0]}'. Remove it.")
    if keys.fit and (keys.fit.min_p or 0) > (1 if keys.fit.max_p is None else keys.fit.max_p):
        with sweep.at("fit"):
            raise InputError("min_p is above max_p. Swap them.")
    return _FILE_KEYS if from_file else _CODE_KEYS


class Expansion:
    def __init__(self, study: Study) -> None:
        self.study, self.sweeps = study, study.sweeps(MemorySweep)
        self.inputs: _Values = {}
        self.notes: list[str] = []
        self._codes: dict[Any, StabilizerCode] = {}
        self._templates: dict[str, Template] = {}
        self._curves: dict[str, Curve] = {}
        self._operations = 0
        self._by_levels = len({level for sweep in self.sweeps for level in sweep.keys.levels or ()}) > 1
        sources = [(sweep, _source_keys(sweep)) for sweep in self.sweeps]
        study.limit("points", sum(sweep.size([*keys, *_RUN_KEYS, "p"]) for sweep, keys in sources), MAX_POINTS)
        study.limit("circuits", sum(sweep.size(keys) for sweep, keys in sources), MAX_CIRCUITS)
        for sweep, keys in sources:
            for source in sweep.combinations(keys):
                template = self._from_file(sweep, source) if "circuit" in source else self._from_code(sweep, source)
                with sweep.at("p"):
                    template.model.scaled(max(sweep.keys.p or [template.p]) / template.p)
                for run in sweep.combinations(_RUN_KEYS):
                    self._add(sweep, template, source, run)
        self.curves = list(self._curves.values())
        for curve in self.curves:
            curve.shots = dict(sorted(curve.shots.items()))
            if curve.keys["method"] == "fixed_weight" and curve.keys["prior_p"] is None:
                positive = [p for p in curve.shots if p] or [curve.template.p]
                curve.keys["prior_p"] = float(f"{math.sqrt(positive[0] * positive[-1]):.12g}")
        self._choose_decoders()
        self._try_decoders()

    def _choose_decoders(self) -> None:
        """`auto` makes one choice for a whole family, or the fits would compare decoders and not codes."""
        families: dict[str, list[Curve]] = {}
        for curve in self.curves:
            if curve.decoder == AUTO:
                families.setdefault(curve.family, []).append(curve)
        for family in families.values():
            with family[0].sweep.at("decoder"):
                name = choose_name([curve.template.model for curve in family])
            self.notes.append(
                f"'auto' chose '{name}' for {_described(family[0].keys | {'distance': None, 'levels': None})}."
            )
            for curve in family:
                curve.decoder, curve.chosen = name, True

    def _try_decoders(self) -> None:
        """Build each decoder once, so that what it refuses or leaves out is known before any job runs."""
        for curve in {
            digest(curve.template.id, curve.decoder, curve.settings): curve for curve in self.curves
        }.values():
            name, template = curve.decoder, curve.template
            if name in BUILT_IN:
                with curve.sweep.at("decoder"), located(_described(curve.keys)):
                    model = template.model.scaled((max(curve.shots) or template.p) / template.p)
                    note = compile_with_note(name, model, **curve.settings)[1]
                self.notes += [f"warning: {_described(curve.keys)}: {note}"] * bool(note)

    def _template(self, keys: _Values, circuit: Circuit, p: float, code: StabilizerCode | None = None) -> Template:
        self._operations += circuit.num_operations
        if self._operations > MAX_STUDY_OPERATIONS:
            raise InputError(
                f"the circuits are over the limit of {MAX_STUDY_OPERATIONS:,} operations. Split the study."
            )
        model = circuit.error_model()
        if not model.num_observables:
            raise InputError("the circuit has no LOGICAL_OBSERVABLE, so no shot can fail. Add one.")
        return Template(keys, circuit_digest(circuit), model, p, code)

    def _from_code(self, sweep: _Sweep, source: _Values) -> Template:
        which = (source["code"], source["dimension"], source["distance"])
        if source["dimension"]:
            with sweep.at("dimension"):
                require_prime(source["dimension"], "a stabilizer code")
        if which not in self._codes:
            with sweep.at("code"):
                self._codes[which] = study_code(self.study, *which)
        code = self._codes[which]
        if code.distance is None:
            operators = {"checks": code.checks, "logical_x": code.logical_x, "logical_z": code.logical_z}
            described = {name: [str(code.pauli(row)) for row in rows] for name, rows in operators.items()}
            self.inputs[f"{code.name}, dimension {code.dimension}"] = described
        if (source["levels"] or 1) > 1:
            with sweep.at("levels"):
                code = concatenate(code, source["levels"])
        options = {key: source[key] for key in _NOISE_KEYS}
        with sweep.at("rounds"):
            rounds = count_rounds(code, source["noise"], source["rounds"])
        with sweep.at("channel"):
            noise_model(source["noise"], code.dimension, 0, **options)
        with sweep.at("p"):
            noise_model(source["noise"], code.dimension, max(sweep.keys.p or []), **options)
        keys = {key: _words(value) for key, value in source.items()}
        keys |= {"code": code.name, "dimension": code.dimension, "rounds": rounds}
        if (name := digest(which, keys)) not in self._templates:
            with sweep.at():
                more = {key: source[key] for key in ("flags", "basis")}
                circuit = memory_circuit(code, source["noise"], REFERENCE_P, source["rounds"], **options, **more)
                self._templates[name] = self._template(keys, circuit, REFERENCE_P, code)
        return self._templates[name]

    def _from_file(self, sweep: _Sweep, source: _Values) -> Template:
        path, convention = self.study.folder / source["circuit"], source["convention"]
        with sweep.at("circuit"):
            given = given_object(self.study, source["circuit"], Circuit)
            circuit, name = (
                (given, source["circuit"][1:-1].lower()) if given else (read_circuit(path), safe_name(path.stem))
            )
            rates = {channel.prob for channel in circuit.channels}
            if not rates or not (any(rates) or (sweep.keys.p and not sweep.keys.circuit_p)):
                raise InputError(f"{path} has no noise. Add N1 or N2 where faults occur.")
        q, p = circuit.dimension, sweep.keys.circuit_p or max(rates)
        if "dimension" in sweep.own and sweep.keys.dimension != [q]:
            with sweep.at("dimension"):
                raise InputError(f"{path} has dimension {q}. Remove this key.")
        self.inputs[name] = {
            "sha256": hashlib.sha256(format_chp(given).encode() if given else path.read_bytes()).hexdigest()
        }
        keys: _Values = {"code": name, "dimension": q, "circuit_p": sweep.keys.circuit_p}
        if sweep.keys.p and not sweep.keys.circuit_p:
            if len(rates) > 1:
                self.notes.append(
                    f"the channels of {path} have different probabilities, and each is set to p. "
                    "To keep their ratios, give 'circuit_p', the p that the file was written at."
                )
            circuit = circuit.with_noise(lambda channel: total_probability(channel, REFERENCE_P, q, convention))
            keys["convention"], p = convention, REFERENCE_P
        with sweep.at("circuit"), located(path):
            return self._template(keys, circuit, p)

    def _add(self, sweep: _Sweep, template: Template, source: _Values, run: _Values) -> None:
        model, name, method = template.model, run["decoder"]["name"], run["method"]
        with sweep.at("decoder"):
            if name in (AUTO, *BUILT_IN):
                require_prime(model.dimension, f"decoder '{name}'")
            else:
                declaration(name)
        if method == "exact":
            with sweep.at("method"):
                require_state_fits(model.dimension, model.num_targets, f"'exact' at dimension {model.dimension}")
        keys = template.keys | {"decoder": _decoder_label(run["decoder"]), "method": method, "seed": run["seed"]}
        keys["max_shots"] = run["shots"] if len(sweep.keys.shots) > 1 and method != "exact" else None
        keys["prior_p"] = run["prior_p"] if method == "fixed_weight" else None
        keys |= {key: run[key] if method == "sampled" else None for key in ("max_errors", "relative_error")}
        if keys["prior_p"]:
            with sweep.at("prior_p"):
                model.scaled(keys["prior_p"] / template.p)
        size = "levels" if keys.get("levels") and self._by_levels else "distance"
        family = digest(keys | {size: None, "rounds": source.get("rounds") if keys.get("rounds") != 1 else 1})
        curve = self._curves.setdefault(
            digest(keys), Curve(keys, template, name, run["decoder"]["settings"], family, sweep)
        )
        if curve.template.id != template.id:
            with sweep.at():
                raise InputError(f"two different codes or circuits are named '{keys['code']}'. Rename one.")
        for p in sweep.keys.p or [template.p]:
            curve.shots[p] = max(curve.shots.get(p, 0), run["shots"])
        curve.fit = sweep.keys.fit or curve.fit
        curve.published = sweep.keys.published.get(model.dimension, curve.published)
