"""The shapes of channels: which Paulis a location's faults are, at a total probability of 1."""

import itertools
import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.noise.keys import NoiseKeys, Weights
from qecsim_qudit.support.errors import InputError, choice, shown

CHANNELS = {"depolarizing": "d", "flip": "f", "phase": "p"}
_MOST_BIASED_FAULTS = 2**17
_Fault = tuple[int, ...]  # the exponents (x, z) on each qudit


def _normalized(weights: Mapping[_Fault, float], arity: int) -> Channel:
    total = sum(weights.values())
    if not total:
        raise InputError("a channel needs a Pauli of positive weight.")
    terms = tuple((fault, weight / total) for fault, weight in sorted(weights.items()) if weight)
    return Channel("table", arity, 1.0, terms)


def _biased(bias: Any, arity: int, q: int) -> Channel:
    """The faults that are products of powers of Z alone are, together, `bias` times as likely as all the others."""
    if not isinstance(bias, Real) or not float(bias) >= 0:
        raise InputError(f"bias must be a number of 0 or more, not {shown(bias)}.")
    if q ** (2 * arity) > _MOST_BIASED_FAULTS:
        raise InputError(f"a biased channel lists its faults, and {q}^{2 * arity} are over {_MOST_BIASED_FAULTS:,}.")
    phase_faults = q**arity - 1
    other_faults = q ** (2 * arity) - 1 - phase_faults
    other_share = 1 / (1 + float(bias))
    weights = {}
    for fault in itertools.product(range(q), repeat=2 * arity):
        if any(fault[::2]):
            weights[fault] = other_share / other_faults
        elif any(fault):
            weights[fault] = (1 - other_share) / phase_faults
    return _normalized(weights, arity)


def _warn_of_missing_power(weights: Mapping[_Fault, float], q: int) -> None:
    for fault in filter(weights.get, weights):
        for k in range(2, q):
            power = tuple(k * exponent % q for exponent in fault)
            if any(power) and power not in weights:
                warnings.warn(
                    f"at dimension {q} the channel gives {PauliString(q, power[::2], power[1::2])} no weight: a Pauli "
                    "stands for that one power. Use 'bias' for all powers of Z, or list each power, with 0 if that is "
                    "meant.",
                    stacklevel=4,
                )
                return


def _named_or_listed(channel: str | Weights, arity: int, q: int) -> Channel:
    """A flip or a phase error acts on one qudit, whatever the arity."""
    if not isinstance(channel, Mapping):
        kind = CHANNELS[choice("channel", channel, CHANNELS)]
        return Channel(kind, arity if kind == "d" else 1, 1.0)
    weights: dict[_Fault, float] = {}
    for text, weight in channel.items():
        pauli = PauliString.parse(text, arity, q)
        if not pauli.support or not 0 <= weight < math.inf:
            raise InputError(
                f"a channel gives weights of 0 or more to Paulis other than the identity, unlike {shown(text)}."
            )
        fault = tuple(itertools.chain.from_iterable(zip(pauli.x, pauli.z, strict=True)))
        weights[fault] = weights.get(fault, 0) + weight
    _warn_of_missing_power(weights, q)
    return _normalized(weights, arity)


def one_qudit_shape(keys: NoiseKeys, q: int) -> Channel:
    if keys.bias is None:
        return _named_or_listed(keys.channel, 1, q)
    if str(keys.channel).lower() != "depolarizing":
        raise InputError("'bias' sets the channel. Remove it, or 'channel'.")
    return _biased(keys.bias, 1, q)


def pair_shape(keys: NoiseKeys, one_qudit: Channel, q: int) -> Channel:
    """What follows a two-qudit gate. If it is a channel on one qudit, it acts on each of the two."""
    if keys.pair_channel is not None:
        return _named_or_listed(keys.pair_channel, 2, q)
    if keys.bias is not None:
        return _biased(keys.bias, 2, q)
    return Channel("d", 2, 1.0) if one_qudit.kind == "d" else one_qudit
