"""Laying noise over a bare circuit, and telling the user what came of each key."""

import warnings
from dataclasses import dataclass
from typing import Any

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.noise.device import row_names
from qecsim_qudit.noise.keys import NoiseKeys, takes_noise_keys
from qecsim_qudit.noise.laying import NoisePass
from qecsim_qudit.noise.model import COLUMNS, NoiseModel, noise_model
from qecsim_qudit.noise.rounds import marks_a_round
from qecsim_qudit.noise.sites import Sites
from qecsim_qudit.support.errors import InputError, shown

LOCATION_WORDS = {
    "data": "data qudits in each round",
    "gate": "one-qudit gates",
    "pair": "two-qudit gates",
    "idle": "idle qudits",
    "readout": "readout",
    "reset": "resets",
    "leak": "leakage",
}
NO_LAYERS = (
    "the circuit has no TICK, so no qudit idles, and none relaxes while it waits. "
    "Put TICKs between its layers: from_cirq(circuit, ticks=True) makes them of moments."
)


@dataclass(frozen=True)
class Laid:
    """A noisy circuit, and what there is to say of it."""

    circuit: Circuit
    idle_keys: dict[str, str]  # those that were given and had no effect, each with the reason
    device_warnings: list[str]
    left_to_p: list[str]  # the locations that have noise from p, since a device's table has no rate for them
    doubled: list[str]  # those of them that have the table's relaxation too
    rows_elsewhere: list[str]  # the table's rows for places where the circuit has no qudit

    def warn(self) -> None:
        """As seen from the caller of a public function."""
        texts = [f"'{key}' has no effect: {reason}." for key, reason in self.idle_keys.items()]
        texts += self.device_warnings
        if self.doubled:
            texts.append(
                f"the device's table has no rate for {in_words(self.doubled)}, so p applies there on top of t1 and t2. "
                "For the table alone, give p=0."
            )
        for text in texts:
            warnings.warn(text, stacklevel=3)


def in_words(locations: list[str]) -> str:
    *others, last = [LOCATION_WORDS[location] for location in locations]
    return f"{', '.join(others)} and {last}" if others else last


def _idle_scales(sites: Sites) -> dict[str, str]:
    reached = {COLUMNS[location] for location in sites.met}
    if sites.leaking:
        reached.add("leak")
    reasons = {
        "gate": "no gate is noisy",
        "idle": "no qudit idles. That takes TICKs between the layers, or IDLE",
        "readout": "no measurement is noisy",
        "reset": "no reset is noisy",
        "leak": "qudits leak after noisy two-qudit gates, and there is none",
    }
    return {f"{column}_scale": reason for column, reason in reasons.items() if column not in reached}


def _idle_channels(sites: Sites) -> dict[str, str]:
    model = sites.model
    if model.erasure_share == 1:
        return dict.fromkeys(("channel", "bias", "pair_channel", "convention"), "every fault is an erasure")
    reasons = {}
    shaped = sites.met - {"readout", "reset"}
    if model.keys.pair_channel is not None:
        shaped.discard("pair")
    if not shaped:
        reasons["channel"] = reasons["bias"] = "no location takes that channel"
    if "pair" not in sites.met:
        reasons["pair_channel"] = "no two-qudit gate is noisy"
    if not any(model.shapes[location].kind == "d" for location in sites.met):
        reasons["convention"] = "no channel is depolarizing"
    return reasons


def _idle_keys(sites: Sites) -> dict[str, str]:
    """A scale of 0 asks for nothing, and gets it."""
    keys = sites.model.keys
    reasons = _idle_scales(sites) | _idle_channels(sites)
    return {key: reasons[key] for key in keys.changed() if key in reasons and getattr(keys, key) != 0}


def lay_noise(circuit: Circuit, model: NoiseModel, keep_marks: bool = False) -> Laid:
    if any(channel.prob for channel in circuit.channels):
        raise InputError("the circuit has noise already. Give a noiseless one.")
    laid = NoisePass(circuit, model, keep_marks)
    sites, device = laid.sites, laid.sites.device
    device_warnings = []
    if device:
        device.check_pairs()
        device_warnings = device.warnings()
        if laid.lacks_layers and (device.has("t1") or device.has("idle")):
            device_warnings.append(f"{device.source}: {NO_LAYERS}")
    return Laid(
        circuit=laid.result,
        idle_keys=_idle_keys(sites),
        device_warnings=device_warnings,
        left_to_p=[location for location in LOCATION_WORDS if location in sites.left_to_p],
        doubled=[location for location in LOCATION_WORDS if location in sites.doubled],
        rows_elsewhere=[row_names(row) for row in device.rows_elsewhere] if device else [],
    )


def require_leakage_for_return(model: NoiseModel) -> None:
    table_leaks = model.table is not None and any("leak" in row.cells for row in model.table.rows)
    if model.leak_return and model.keys.leak_scale is None and not table_leaks:
        raise InputError("'leak_return' has no effect without 'leak_scale', or 'leak' in a device's table. Remove it.")


def lay_over_borrowed(circuit: Circuit, model: NoiseModel, keep_marks: bool = False) -> Laid:
    """For a circuit that is not our own, which may lack what a model or a key acts on."""
    has_rounds = any(map(marks_a_round, circuit._listing.details))
    if "data" in model.shapes and not has_rounds:
        raise InputError(
            "'noise' has no effect: this model acts on the data qudits before a round, and the circuit marks none. "
            "Mark them with IDLE during=\"round\", as memory_circuit(code, noise=None) does, or use 'circuit' noise."
        )
    laid = lay_noise(circuit, model, keep_marks)
    if has_rounds and "data" not in model.shapes and not laid.circuit.channels:
        raise InputError(
            "'noise' has no effect: all is perfect but the data qudits before a round, as in a memory of one round. "
            "Use the model 'code_capacity', or more rounds."
        )
    if "leak_scale" in laid.idle_keys:
        raise InputError(f"'leak_scale' has no effect: {laid.idle_keys['leak_scale']}. Remove it.")
    return laid


def _looks_like_a_memory_at_zero(circuit: Circuit) -> bool:
    """For a noiseless circuit. The pass that gave it its channels took its tags away."""
    has_tags = any(detail.tag for detail in circuit._listing.details)
    return bool(circuit.channels and circuit.detectors and circuit.observables) and not has_tags


@takes_noise_keys
def add_noise(circuit: Circuit, p: float = 1e-3, *, noise: str = "circuit", **keys: Any) -> Circuit:
    """A copy of a noiseless circuit with noise. docs/noise.md explains the keywords.

    Noise follows each gate and reset, and flips each record. Between two TICKs, a qudit that does nothing idles. A gate
    under a record's control is done in software, without noise, and so is anything that is tagged "perfect". Heralds
    become detectors after the circuit's own.

    >>> c = Circuit(2, 3); c.add_gate("CNOT", 0, 1); c.add_gate("M", 1)
    >>> print(add_noise(c, 0.01))
    CNOT 0 1
    N2 0 1 prob=0.01
    M 1 prob=0.01
    """
    if not isinstance(circuit, Circuit):
        raise InputError(f"add_noise needs a circuit, not {shown(circuit)}.")
    if "leak_removal" in keys:
        raise InputError(
            "'leak_removal' adds gates to a memory circuit, so only memory_circuit takes it. In a circuit of your own, "
            "a reset clears a leak."
        )
    model = noise_model(noise, circuit.dimension, p, NoiseKeys.of(keys))
    require_leakage_for_return(model)
    stays_noiseless = p == 0 and model.table is None and "leak" not in model.rates
    laid = lay_over_borrowed(circuit, model, keep_marks=stays_noiseless)
    laid.warn()
    if _looks_like_a_memory_at_zero(circuit):
        warnings.warn(
            "the circuit has channels of probability 0 and no perfect part. If it is a memory made at p=0, its "
            "encoding and last round now get noise too. To keep those perfect, use memory_circuit(code, noise=None).",
            stacklevel=2,
        )
    return laid.circuit
