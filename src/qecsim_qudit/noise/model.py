"""Noise models: what happens at each kind of location. To add one, list its locations in NOISE_MODELS."""

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.noise.device import Device, DeviceSource, read_device
from qecsim_qudit.support.errors import InputError, choice, probability, shown

# data: each data qudit, before a round. gate, pair: after a gate on one qudit, on two. idle: a qudit that waits.
# readout: before a measurement. reset: after one.
NOISE_MODELS = {
    "code_capacity": ("data",),
    "phenomenological": ("data", "readout", "reset"),
    "circuit": ("gate", "pair", "idle", "readout", "reset"),
}
CHANNELS = {"depolarizing": "d", "flip": "f", "phase": "p"}
CONVENTIONS = ("total", "mixing")
# Studies build a circuit once at this p and scale its model to each point. A power of two makes that exact.
REFERENCE_P = 2.0**-10
HERALD, FLAG = "herald", "flag"  # the labels of their detectors
Weights = Mapping[str, float]
_MOST_BIASED_FAULTS = 2**17
_COLUMNS = {"data": "idle", "pair": "gate"}  # of a device's table, where it is not the location's own name
_DURATIONS = {"data": "readout_time", "gate": "gate_time", "pair": "pair_time"}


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


@dataclass(frozen=True)
class NoiseModel:
    q: int = 2
    shapes: Mapping[str, Channel] = field(default_factory=dict)  # the channel at each of its locations
    rates: Mapping[str, float] = field(default_factory=dict)  # by location, and for "leak". One may be left out
    convention: str = "total"
    erasure_share: float = 0.0
    leak_return: float = 0.0
    device: Device | None = None
    _made: dict[tuple[str, float], Channel] = field(default_factory=dict)

    @property
    def leaks(self) -> bool:
        return "leak" in self.rates or bool(self.device and any("leak" in row for row in self.device.rows.values()))

    def without(self, *locations: str) -> "NoiseModel":
        return replace(self, shapes={key: shape for key, shape in self.shapes.items() if key not in locations})

    def _measured(self, location: str, qudits: Sequence[int]) -> float | None:
        return self.device.rate(_COLUMNS.get(location, location), tuple(qudits)) if self.device else None

    def rate(self, location: str, qudits: Sequence[int]) -> float | None:
        measured = self._measured(location, qudits)
        return self.rates.get(location) if measured is None else measured

    def channel(self, location: str, rate: float) -> Channel:
        """The part of a location's noise that is not erasure."""
        if (location, rate) not in self._made:
            shape = self.shapes[location]
            total = total_probability(shape, rate * (1 - self.erasure_share), self.q, self.convention)
            self._made[location, rate] = shape.with_probability(total)
        return self._made[location, rate]

    def erase(self, circuit: Circuit, rate: float, qudits: Sequence[int]) -> None:
        """A pair shares its location's erasures evenly."""
        if self.erasure_share:
            apply_noise(circuit, Channel("e", 1, rate * self.erasure_share / len(qudits)), qudits)

    def apply(self, circuit: Circuit, location: str, qudits: Iterable[int], during: str = "") -> None:
        """Append a location's noise for each qudit, or for one pair. An idle qudit waits `during` some other."""
        if location not in self.shapes:
            return
        duration = _DURATIONS.get(during or location) or ("readout_time" if during else "")
        for group in [tuple(qudits)] if location == "pair" else zip(qudits):
            if (rate := self.rate(location, group)) is not None:
                if self.erasure_share < 1:
                    apply_noise(circuit, self.channel(location, rate), group)
                self.erase(circuit, rate, group)
            for qudit in group:
                if self.device and duration and self._measured(location, group) is None:
                    apply_noise(circuit, self.device.relaxation(qudit, duration, self.q), [qudit])
                if location in ("pair", "data") and (leak := self.rate("leak", [qudit])) is not None:
                    circuit.add_noise(Channel("l", 1, leak, back=self.leak_return), qudit)


NOISELESS = NoiseModel()


def _from_weights(terms: Mapping[tuple[int, ...], float], arity: int) -> Channel:
    total = sum(terms.values())
    if not total:
        raise InputError("a channel needs a Pauli of positive weight.")
    return Channel("table", arity, 1.0, tuple((fault, w / total) for fault, w in sorted(terms.items()) if w))


def _biased(bias: Any, arity: int, q: int) -> Channel:
    """The faults that are products of powers of Z alone are, together, `bias` times as likely as all the others."""
    if not isinstance(bias, Real) or not float(bias) >= 0:
        raise InputError(f"bias must be a number of 0 or more, not {shown(bias)}.")
    if q ** (2 * arity) > _MOST_BIASED_FAULTS:
        raise InputError(f"a biased channel lists its faults, and {q}^{2 * arity} are over {_MOST_BIASED_FAULTS:,}.")
    phases, other = q**arity - 1, 1 / (1 + float(bias))
    weights = ((1 - other) / phases, other / (q ** (2 * arity) - 1 - phases))
    faults = itertools.islice(itertools.product(range(q), repeat=2 * arity), 1, None)
    return _from_weights({fault: weights[any(fault[::2])] for fault in faults}, arity)


def _shape(channel: str | Weights, arity: int, q: int) -> Channel:
    if not isinstance(channel, Mapping):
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
    powers = (tuple(k * e % q for e in fault) for fault in terms if terms[fault] for k in range(2, q))
    if missing := next((fault for fault in powers if any(fault) and fault not in terms), None):
        pauli = PauliString(q, missing[::2], missing[1::2])
        warnings.warn(
            f"at dimension {q} the channel gives {pauli} no weight: a Pauli stands for that one power. "
            "Use 'bias' for all powers of Z, or list each power, with 0 if that is meant.",
            stacklevel=4,
        )
    return _from_weights(terms, arity)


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
    *,
    bias: float | None = None,
    erasure_share: float = 0.0,
    reset_scale: float = 0.0,
    leak_scale: float = 0.0,
    leak_return: float = 0.0,
    device: DeviceSource | None = None,
) -> NoiseModel:
    locations = NOISE_MODELS[choice("noise model", name, NOISE_MODELS)]
    convention, p = choice("convention", convention, CONVENTIONS), probability("p", p)
    if bias is not None and str(channel).lower() != "depolarizing":
        raise InputError("'bias' sets the channel. Remove it, or 'channel'.")
    one = _shape(channel, 1, q) if bias is None else _biased(bias, 1, q)
    if pair_channel is not None:
        two = _shape(pair_channel, 2, q)
    else:
        two = _biased(bias, 2, q) if bias is not None and "pair" in locations else _shape("depolarizing", 2, q)
        two = two if one.kind == "d" or bias is not None else one
    flip = Channel("f", 1, 1.0)
    shapes = {"data": one, "gate": one, "pair": two, "idle": one, "readout": flip, "reset": flip}
    scales = {
        "gate": gate_scale,
        "idle": idle_scale,
        "readout": readout_scale,
        "reset": reset_scale,
        "leak": leak_scale,
    }
    rates = {}
    for location in (*locations, "leak"):
        key = _COLUMNS.get(location, location)
        if not isinstance(scales[key], Real):
            raise InputError(f"{key}_scale must be a number, not {shown(scales[key])}.")
        if scales[key] or key not in ("reset", "leak"):
            rates[location] = probability(f"p * {key}_scale", p * scales[key])
    return NoiseModel(
        q,
        {location: shapes[location] for location in locations},
        rates,
        convention,
        probability("erasure_share", erasure_share),
        probability("leak_return", leak_return),
        None if device is None else read_device(device),
    )
