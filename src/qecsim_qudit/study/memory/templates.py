"""The circuits of a memory study. Each is built once, at one p, and its model is scaled to the others."""

import hashlib
from dataclasses import dataclass
from typing import Any

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.concatenation import concatenate, side_by_side
from qecsim_qudit.experiments.rates import labelled_detectors
from qecsim_qudit.formats.chp import format_chp
from qecsim_qudit.formats.files import read_circuit
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.noise.model import REFERENCE_P, noise_model, total_probability
from qecsim_qudit.noise.overlay import add_noise
from qecsim_qudit.protocols.memory import count_rounds, memory_circuit
from qecsim_qudit.protocols.scheduling import scheduled
from qecsim_qudit.study.identity import circuit_digest, digest
from qecsim_qudit.study.inputs import given_object, study_code
from qecsim_qudit.study.memory.schema import MemorySweep
from qecsim_qudit.study.schema import Study, Sweep
from qecsim_qudit.support.documents import safe_name
from qecsim_qudit.support.errors import InputError, located
from qecsim_qudit.support.limits import MAX_STUDY_OPERATIONS

_OPTIONAL_NOISE = ("reset_scale", "bias", "erasure_share", "leak_scale", "leak_return", "device")
_NOISE = ("channel", "convention", "pair_channel", "gate_scale", "idle_scale", "readout_scale", *_OPTIONAL_NOISE)
_OPTIONAL = ("copies", "leak_removal", *_OPTIONAL_NOISE)  # a curve has these keys only if they are set
CODE_KEYS = (
    "code",
    "dimension",
    "distance",
    "levels",
    "copies",
    "noise",
    *_NOISE,
    "basis",
    "rounds",
    "flags",
    "leak_removal",
)
FILE_KEYS = ("circuit", "convention")
OVERLAY_KEYS = ("circuit", "noise", *_NOISE)
_Sweep = Sweep[MemorySweep]
_Values = dict[str, Any]  # one value for each of some study keys


@dataclass(frozen=True)
class Template:
    keys: _Values
    id: str
    model: ErrorModel
    p: float  # the rate that the model stands at
    code: StabilizerCode | None
    named: dict[str, list[int]]  # sets of detectors
    circuit: Circuit | None  # kept if shots have to come from it, since the model is approximate

    def scale(self, p: float) -> float:
        return 1.0 if p == self.p else p / self.p


def _words(value: Any) -> Any:
    return ", ".join(f"{pauli}: {weight:g}" for pauli, weight in value.items()) if isinstance(value, dict) else value


class Templates:
    def __init__(self, study: Study) -> None:
        self.study, self._operations = study, 0
        self.inputs: _Values = {}
        self.notes: list[str] = []
        self._codes: dict[Any, StabilizerCode] = {}
        self._made: dict[str, Template] = {}

    def _template(self, keys: _Values, circuit: Circuit, p: float, code: StabilizerCode | None = None) -> Template:
        self._operations += circuit.num_operations
        if self._operations > MAX_STUDY_OPERATIONS:
            raise InputError(
                f"the circuits are over the limit of {MAX_STUDY_OPERATIONS:,} operations. Split the study."
            )
        model = circuit.error_model()
        if not model.num_observables:
            raise InputError("the circuit has no LOGICAL_OBSERVABLE, so no shot can fail. Add one.")
        if model.approximate:
            self.notes.append(
                "with leakage, shots come from the circuit itself, and decoders get an approximate model."
            )
        named = labelled_detectors(circuit)
        return Template(keys, circuit_digest(circuit), model, p, code, named, circuit if model.approximate else None)

    def _noise(self, sweep: _Sweep, source: _Values, q: int) -> tuple[_Values, _Values, float]:
        """The curve's keys, the keywords of the noise model, and the p to build it at."""
        options, p = {key: source[key] for key in _NOISE if source[key] is not None}, REFERENCE_P
        keys = {key: _words(value) for key, value in source.items() if value is not None or key not in _OPTIONAL}
        if source["device"]:
            options["device"] = path = self.study.folder / source["device"]
            with sweep.at("device"):
                noise_model(source["noise"], q, 0, device=path)
                if not sweep.keys.circuit_p and len(sweep.keys.p or ()) > 1:
                    raise InputError("to scale a device's rates with p, give 'circuit_p', the p that they stand at.")
                keys |= {"device": safe_name(path.stem), "circuit_p": sweep.keys.circuit_p}
            p = sweep.keys.circuit_p or max(sweep.keys.p or [])
            self.inputs[f"device {keys['device']}"] = {"sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
        with sweep.at("channel" if source["bias"] is None else "bias"):
            noise_model(source["noise"], q, 0, **options)
        with sweep.at("p"):
            noise_model(source["noise"], q, max(sweep.keys.p or []), **options)
        return keys | ({} if source["bias"] is None else {"channel": "biased"}), options, p

    def _code(self, sweep: _Sweep, source: _Values) -> StabilizerCode:
        which = (source["code"], source["dimension"], source["distance"])
        if which not in self._codes:
            with sweep.at("code"):
                code = self._codes[which] = study_code(self.study, *which)
            if source["distance"] is None:
                operators = {"checks": code.checks, "logical_x": code.logical_x, "logical_z": code.logical_z}
                described = {name: [str(code.pauli(row)) for row in rows] for name, rows in operators.items()}
                self.inputs[f"{code.name}, dimension {code.dimension}"] = described
        with sweep.at("levels"):
            code = concatenate(self._codes[which], source["levels"] or 1)
        if (source["copies"] or 1) > 1 and code.automatic and source["noise"] == "circuit":
            code = scheduled(code)
        with sweep.at("copies"):
            return side_by_side(code, source["copies"] or 1)

    def from_code(self, sweep: _Sweep, source: _Values) -> Template:
        code = self._code(sweep, source)
        with sweep.at("rounds"):
            rounds = count_rounds(code, source["noise"], source["rounds"])
        keys, options, p = self._noise(sweep, source, code.dimension)
        keys |= {"code": code.name, "dimension": code.dimension, "rounds": rounds}
        keys["distance"] = source["distance"] or (None if source["levels"] else code.distance)
        if (name := digest(source, p)) not in self._made:
            with sweep.at():
                more = {key: source[key] for key in ("flags", "basis", "leak_removal") if source[key]}
                circuit = memory_circuit(code, source["noise"], p, source["rounds"], **options, **more)
                self._made[name] = self._template(keys, circuit, p, code)
        return self._made[name]

    def _as_written(self, sweep: _Sweep, circuit: Circuit, convention: str) -> tuple[_Values, Circuit, float]:
        rates = {channel.prob for channel in circuit.channels}
        if not rates or not (any(rates) or (sweep.keys.p and not sweep.keys.circuit_p)):
            raise InputError("it has no noise. Add N1 or N2 where faults occur, or give 'noise: circuit' beside it.")
        keys: _Values = {"circuit_p": sweep.keys.circuit_p}
        if not sweep.keys.p or sweep.keys.circuit_p:
            return keys, circuit, sweep.keys.circuit_p or max(rates)
        if len(rates) > 1:
            self.notes.append(
                "a circuit's channels have different probabilities, and each is set to p. "
                "To keep their ratios, give 'circuit_p', the p that the file was written at."
            )
        circuit = circuit.with_noise(lambda own: total_probability(own, REFERENCE_P, circuit.dimension, convention))
        return keys | {"convention": convention}, circuit, REFERENCE_P

    def from_file(self, sweep: _Sweep, source: _Values) -> Template:
        path = self.study.folder / source["circuit"]
        with sweep.at("circuit"):
            given = given_object(self.study, source["circuit"], Circuit)
            circuit = given or read_circuit(path)
            name = source["circuit"][1:-1].lower() if given else safe_name(path.stem)
        if "dimension" in sweep.own and sweep.keys.dimension != [circuit.dimension]:
            with sweep.at("dimension"):
                raise InputError(f"{path} has dimension {circuit.dimension}. Remove this key.")
        text = format_chp(given).encode() if given else path.read_bytes()
        self.inputs[name] = {"sha256": hashlib.sha256(text).hexdigest()}
        if "noise" in source:
            keys, options, p = self._noise(sweep, source, circuit.dimension)
            with sweep.at("noise"), located(path):
                if source["noise"] != "circuit":
                    raise InputError("this key has no effect with a circuit file, unless it is 'circuit'. Remove it.")
                circuit = add_noise(circuit, p, **options)
        else:
            with sweep.at("circuit"), located(path):
                keys, circuit, p = self._as_written(sweep, circuit, source["convention"])
        with sweep.at("circuit"), located(path):
            keys = {"code": name, "dimension": circuit.dimension} | keys
            return self._template(keys, circuit, p)
