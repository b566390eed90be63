"""The circuits of a memory study. Each is built once, at one p, and its model is scaled to the others."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qecsim_qudit.analysis.words import MEMORY_DEFAULTS, is_memory
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.concatenation import concatenate, side_by_side
from qecsim_qudit.detectors.finder import with_detectors
from qecsim_qudit.experiments.rates import labelled_detectors, require_observables
from qecsim_qudit.experiments.spending import Bill
from qecsim_qudit.levels.concatenation import ByLevels
from qecsim_qudit.logical.concatenated import Recipe
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model_files.files import is_model_file, read_model
from qecsim_qudit.noise.keys import NOISE_KEYS
from qecsim_qudit.noise.model import REFERENCE_P, has_noisy_gates, total_probability
from qecsim_qudit.noise.overlay import lay_noise, lay_over_borrowed
from qecsim_qudit.protocols.memory import build_memory
from qecsim_qudit.protocols.product_basis import product_basis
from qecsim_qudit.protocols.round_counts import count_rounds
from qecsim_qudit.protocols.scheduling import scheduled
from qecsim_qudit.study.identity import circuit_digest, digest, model_digest
from qecsim_qudit.study.inputs import file_record, study_circuit, study_code
from qecsim_qudit.study.memory.logicals import Built, Logicals
from qecsim_qudit.study.memory.noises import Noise, Noises, Values
from qecsim_qudit.study.memory.recipes import RecipeRecord, observables_alone
from qecsim_qudit.study.memory.schema import MemorySweep
from qecsim_qudit.study.schema import Study, Sweep
from qecsim_qudit.support.documents import safe_name
from qecsim_qudit.support.errors import InputError, located
from qecsim_qudit.support.limits import MAX_STUDY_OPERATIONS

# The keys that make a circuit: of a code, of a file as it is written, and of a file with noise laid over it.
_SHAPE_KEYS = ("basis", "rounds", "ends", "resets", "flags", "leak_removal", "extraction")
_LOGICAL_KEYS = ("logical", "surgery", "gadgets", "chain")
CODE_KEYS = ("code", "dimension", "distance", "levels", "copies", *_LOGICAL_KEYS, "noise", *NOISE_KEYS, *_SHAPE_KEYS)
FILE_KEYS = ("circuit", "convention")
OVERLAY_KEYS = ("circuit", "noise", *NOISE_KEYS)
_SHOWN_IF_SET = (
    "copies",
    *_LOGICAL_KEYS,
    "leak_removal",
    "extraction",
    *(name for name, key in NOISE_KEYS.items() if not key.metadata["always_shown"]),
)
_Sweep = Sweep[MemorySweep]


@dataclass(frozen=True)
class Template:
    keys: Values
    id: str
    model: ErrorModel
    p: float  # the rate that the model stands at
    code: StabilizerCode | None
    named: dict[str, list[int]]  # sets of detectors
    circuit: Circuit | None  # kept if shots have to come from it, since the model is approximate
    note: str = ""  # what each of its rows in a table should say
    origin: Circuit | None = None  # the noisy circuit, kept if the study has a budget. A model file has none
    bill: Bill | None = None  # if it has retries
    recipe: RecipeRecord | None = None  # if it is never written out. The model then has its observables alone

    def scale(self, p: float) -> float:
        return 1.0 if p == self.p else p / self.p


@dataclass(frozen=True)
class _Noisy:
    circuit: Circuit
    p: float  # the rate that it stands at
    keys: Values = field(default_factory=dict)  # of its curves
    note: str = ""


@dataclass(frozen=True)
class _File:
    name: str  # in the tables
    circuit: Circuit
    note: str = ""


def _with_found_detectors(name: str, circuit: Circuit) -> _File:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        circuit = with_detectors(circuit)
    sentences = [f"The circuit has no detectors, and {circuit.num_detectors:,} were found."]
    for warning in caught:
        text = str(warning.message)
        sentences.append(text[0].upper() + text[1:])
    return _File(name, circuit, " ".join(sentences) if circuit.num_detectors or caught else "")


def _shown_keys(source: Values) -> Values:
    """The keys as a curve has them."""
    keys = {key: value for key, value in source.items() if value is not None or key not in _SHOWN_IF_SET}
    for key, default in MEMORY_DEFAULTS.items():
        if keys.get(key) in (None, default):
            keys.pop(key, None)
    for key, value in keys.items():
        if isinstance(value, dict):
            keys[key] = ", ".join(f"{pauli}: {weight:g}" for pauli, weight in value.items())
    return keys


def _require_dimension(sweep: _Sweep, path: Path, q: int) -> None:
    if "dimension" in sweep.own and sweep.keys.dimension != [q]:
        with sweep.at("dimension"):
            raise InputError(f"{path} has dimension {q}. Remove this key.")


def _of_recipe(recipe: Recipe, noise: Noise, keys: Values, code: StabilizerCode, note: str) -> Template:
    observables = ByLevels(recipe, noise.model).num_observables  # which refuses what it cannot run
    record = RecipeRecord.of(recipe, noise.model.keys)
    return Template(
        keys=keys | {"rounds": None},
        id=record.id,
        model=observables_alone(observables, code.dimension),
        p=noise.p,
        code=code,
        named={},
        circuit=None,
        note=note,
        recipe=record,
    )


class Templates:
    def __init__(self, study: Study, sweeps: list[_Sweep]) -> None:
        self.study = study
        self.inputs: Values = {}
        self.notes: list[str] = []
        self.noises = Noises(study, sweeps, self.inputs, self.notes)
        self._logicals = Logicals(study, sweeps, self.inputs)
        self._has_budget = any(sweep.keys.budget for sweep in sweeps)
        self._operations = 0
        self._codes: dict[Any, StabilizerCode] = {}
        self._made: dict[str, Template] = {}
        self._files: dict[str, _File] = {}

    def _template(self, noisy: _Noisy, keys: Values, code: StabilizerCode | None = None) -> Template:
        circuit = noisy.circuit
        self._operations += circuit.num_operations
        if self._operations > MAX_STUDY_OPERATIONS:
            raise InputError(
                f"the circuits are over the limit of {MAX_STUDY_OPERATIONS:,} operations. Split the study."
            )
        model = circuit.error_model()
        require_observables(circuit)
        if model.approximate:
            self.notes.append(
                "with leakage, shots come from the circuit itself, and decoders get an approximate model."
            )
        return Template(
            keys=keys,
            id=circuit_digest(circuit),
            model=model,
            p=noisy.p,
            code=code,
            named=labelled_detectors(circuit),
            circuit=circuit if model.approximate else None,
            note=noisy.note,
            bill=None if model.retried is None else Bill(circuit),
            origin=circuit if self._has_budget else None,
        )

    def _base_code(self, sweep: _Sweep, source: Values) -> StabilizerCode:
        which = (source["code"], source["dimension"], source["distance"])
        if which not in self._codes:
            with sweep.at("code"):
                self._codes[which] = study_code(self.study, *which)
            code = self._codes[which]
            if source["distance"] is None:
                operators = {"checks": code.checks, "logical_x": code.logical_x, "logical_z": code.logical_z}
                if code.gauge is not None:
                    operators["gauge"] = code.gauge
                described = {name: [str(code.pauli(row)) for row in rows] for name, rows in operators.items()}
                self.inputs[f"{code.name}, dimension {code.dimension}"] = described
        return self._codes[which]

    def _code(self, sweep: _Sweep, source: Values) -> StabilizerCode:
        base = self._base_code(sweep, source)
        with sweep.at("levels"):
            code = concatenate(base, source["levels"] or 1)
        copies = source["copies"] or 1
        if copies > 1 and code.automatic and has_noisy_gates(source["noise"]):
            code = scheduled(code)
        with sweep.at("copies"):
            return side_by_side(code, copies)

    def _bare(self, sweep: _Sweep, source: Values, code: StabilizerCode) -> Built:
        if not is_memory(source):
            return self._logicals.build(sweep, source, code)
        shape = {key: source[key] for key in _SHAPE_KEYS if source[key] is not None}
        with sweep.at():
            return Built(build_memory(code, source["noise"], **shape).bare, self._logicals.memory_keys())

    def from_code(self, sweep: _Sweep, source: Values) -> Template:
        code = self._code(sweep, source)
        ends = (source["ends"] or "perfect") if is_memory(source) else "physical"  # elsewhere every round is noisy
        with sweep.at("rounds"):
            rounds = count_rounds(code, source["noise"], source["rounds"], ends)
        if source["ends"] == "physical" and is_memory(source):
            with sweep.at("ends"):
                product_basis(code, source["basis"])
        noise = self.noises.read(sweep, source, code.dimension)
        name = digest(source, noise.p)
        if name not in self._made:
            keys = _shown_keys(source) | noise.keys | {"code": code.name, "dimension": code.dimension, "rounds": rounds}
            of_one_block = source["distance"] and self._base_code(sweep, source).distance
            keys["distance"] = of_one_block or (None if source["levels"] else code.distance)
            built = self._bare(sweep, source, code)
            if isinstance(built.bare, Recipe):
                with sweep.at("gadgets"):
                    self._made[name] = _of_recipe(built.bare, noise, keys | built.keys, code, built.note)
                return self._made[name]
            with sweep.at():
                laid = lay_noise(built.bare, noise.model)
                note = f"{built.note} {self.noises.report(sweep, source, noise, laid)}".strip()
                self._made[name] = self._template(_Noisy(laid.circuit, noise.p, note=note), keys | built.keys, code)
        return self._made[name]

    def _as_written(self, sweep: _Sweep, circuit: Circuit, convention: str) -> _Noisy:
        """A file's own noise: as it stands, or with each channel at p."""
        rates = {channel.prob for channel in circuit.channels}
        sets_each_channel = bool(sweep.keys.p) and not sweep.keys.circuit_p
        if not rates or not (any(rates) or sets_each_channel):
            raise InputError("it has no noise. Add N1 or N2 where faults occur, or give 'noise: circuit' beside it.")
        keys: Values = {"circuit_p": sweep.keys.circuit_p}
        if not sets_each_channel:
            return _Noisy(circuit, sweep.keys.circuit_p or max(rates), keys)
        if len(rates) > 1:
            self.notes.append(
                "a circuit's channels have different probabilities, and each is set to p. "
                "To keep their ratios, give 'circuit_p', the p that the file was written at."
            )

        def at_reference(channel: Channel) -> float:
            return total_probability(channel, REFERENCE_P, circuit.dimension, convention)

        return _Noisy(circuit.with_noise(at_reference), REFERENCE_P, keys | {"convention": convention})

    def _read(self, sweep: _Sweep, label: str) -> _File:
        """A circuit file or object. If it has observables and no detectors, those are found."""
        path = self.study.folder / label
        with sweep.at("circuit"):
            name, circuit, record = study_circuit(self.study, label)
        self.inputs[name] = record
        if circuit.num_detectors or not circuit.num_observables:
            return _File(name, circuit)
        with sweep.at("circuit"), located(path):
            file = _with_found_detectors(name, circuit)
        if file.note:
            self.notes.append(f"{name}: {file.note[0].lower()}{file.note[1:]}")
        return file

    def _from_model(self, sweep: _Sweep, label: str) -> Template:
        """A model file or object. Its sites may each stand for many places, so only their ratios can be kept."""
        path = self.study.folder / label
        given = self.study.objects.get(label)
        with sweep.at("circuit"):
            model = given or read_model(path)
            name = label[1:-1].lower() if given else safe_name(path.stem)
        with sweep.at("circuit"), located(path):
            model.check()
            replace(model, retried=None).require_exact("a study")
            require_observables(model)
            if not len(model.active_sites):
                raise InputError("the model has no faults.")
        _require_dimension(sweep, path, model.dimension)
        for key in sweep.own & {"noise", "convention"}:
            with sweep.at(key):
                raise InputError(f"{path} is an error model, whose noise is as it stands. Remove this key.")
        if sweep.keys.p and not sweep.keys.circuit_p:
            with sweep.at("p"):
                raise InputError("to scale a model's rates with p, give 'circuit_p', the p that they stand at.")
        if sweep.keys.p and model.probabilities[model.active_sites].max() >= 0.5:
            with sweep.at("p"):
                raise InputError(
                    f"{path} has a site of probability 0.5 or more, as a gauge detector does, which is no noise to "
                    "scale with p. Make a file for each p, and remove this key."
                )
        if not sweep.keys.circuit_p:
            self.notes.append(f"{name}: p is that of its likeliest site. To state the true one, give 'circuit_p'.")
        model_id = model_digest(model)
        self.inputs[name] = {"sha256": model_id} if given else file_record(path)
        return Template(
            keys={"code": name, "dimension": model.dimension, "circuit_p": sweep.keys.circuit_p},
            id=model_id,
            model=model,
            p=sweep.keys.circuit_p or model.nominal_p(),
            code=None,
            named={},
            circuit=None,
        )

    def from_file(self, sweep: _Sweep, source: Values) -> Template:
        label = source["circuit"]
        is_model = is_model_file(label) or isinstance(self.study.objects.get(label), ErrorModel)
        template = self._from_model(sweep, label) if is_model else self._from_circuit(sweep, source)
        if "distance" in source:
            return replace(template, keys=template.keys | {"distance": source["distance"]})
        return template

    def _from_circuit(self, sweep: _Sweep, source: Values) -> Template:
        label = source["circuit"]
        if label not in self._files:
            self._files[label] = self._read(sweep, label)
        file = self._files[label]
        path = self.study.folder / label
        q = file.circuit.dimension
        _require_dimension(sweep, path, q)
        if "noise" in source:
            noise = self.noises.read(sweep, source, q)
            with sweep.at("noise"), located(path):
                laid = lay_over_borrowed(file.circuit, noise.model)
            keys = _shown_keys(source) | noise.keys
            noisy = _Noisy(laid.circuit, noise.p, keys, self.noises.report(sweep, source, noise, laid))
        else:
            with sweep.at("circuit"), located(path):
                noisy = self._as_written(sweep, file.circuit, source["convention"])
        noisy = replace(noisy, note=f"{file.note} {noisy.note}".strip())
        with sweep.at("circuit"), located(path):
            return self._template(noisy, {"code": file.name, "dimension": q} | noisy.keys)
