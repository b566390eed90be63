"""Noise models: which channel acts at each kind of location. To add one, list its locations in NOISE_MODELS."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.support.errors import InputError, choice, probability, shown

# data: each data qudit, before a round. gate: after each gate. idle: a qudit that waits. readout: before a measurement.
NOISE_MODELS = {
    "code_capacity": ("data",),
    "phenomenological": ("data", "readout"),
    "circuit": ("gate", "idle", "readout"),
}
CHANNELS = {"depolarizing": "d", "flip": "f", "phase": "p"}
CONVENTIONS = ("total", "mixing")
# Studies build a circuit once at this p and scale its model to each point. A power of two makes that exact.
REFERENCE_P = 2.0**-10
Weights = Mapping[str, float]


@dataclass(frozen=True)
class NoiseModel:
    """The channel at each kind of location, or None where there is no noise."""

    data: Channel | None = None
    gate: Channel | None = None
    pair: Channel | None = None  # after a two-qudit gate; a one-qudit channel here acts on each of the two
    idle: Channel | None = None
    readout: Channel | None = None


NOISELESS = NoiseModel()


def apply_noise(circuit: Circuit, channel: Channel | None, qudits: Iterable[int]) -> None:
    """Append a two-qudit channel on a pair of qudits, or a one-qudit channel on each qudit."""
    if channel is not None and channel.arity == 2:
        circuit.add_noise(channel, *qudits)
    elif channel is not None:
        for qudit in qudits:
            circuit.add_noise(channel, qudit)


def total_probability(channel: Channel, p: float, q: int, convention: str) -> float:
    """The probability of a fault. Under `mixing`, a depolarizing channel draws the identity too."""
    return p * (1 - float(q) ** -channel.generators) if convention == "mixing" and channel.kind == "d" else p


def _shape(channel: str | Weights, arity: int, q: int) -> Channel:
    if isinstance(channel, str):
        kind = CHANNELS[choice("channel", channel, CHANNELS)]
        return Channel(kind, arity if kind == "d" else 1, 1.0)
    terms: dict[tuple[int, ...], float] = {}
    for text, weight in channel.items():
        pauli = PauliString.parse(text, arity, q)
        if not pauli.support or not 0 <= weight < math.inf:
            raise InputError(
                f"a channel gives weights of 0 or more to Paulis other than the identity, unlike {shown(text)}."
            )
        fault = tuple(power for pair in zip(pauli.x, pauli.z, strict=True) for power in pair)
        terms[fault] = terms.get(fault, 0) + weight
    total = sum(terms.values())
    if not total:
        raise InputError("a channel needs a Pauli of positive weight.")
    return Channel("table", arity, 1.0, tuple((fault, w / total) for fault, w in sorted(terms.items()) if w))


def noise_model(
    name: str,
    q: int,
    p: float,
    channel: str | Weights = "depolarizing",
    convention: str = "total",
    pair_channel: str | Weights | None = None,
    gate_scale: float = 1.0,
    idle_scale: float = 1.0,
    readout_scale: float = 1.0,
) -> NoiseModel:
    locations = NOISE_MODELS[choice("noise model", name, NOISE_MODELS)]
    convention, p = choice("convention", convention, CONVENTIONS), probability("p", p)
    one = _shape(channel, 1, q)
    two = _shape(pair_channel, 2, q) if pair_channel is not None else _shape(channel, 2, q) if one.kind == "d" else one

    def at(location: str, shape: Channel, what: str, scale: float) -> Channel | None:
        if location not in locations:
            return None
        return shape.with_probability(total_probability(shape, probability(f"p * {what}", p * scale), q, convention))

    return NoiseModel(
        data=at("data", one, "idle_scale", idle_scale),
        gate=at("gate", one, "gate_scale", gate_scale),
        pair=at("gate", two, "gate_scale", gate_scale),
        idle=at("idle", one, "idle_scale", idle_scale),
        readout=at("readout", Channel("f", 1, 1.0), "readout_scale", readout_scale),
    )
