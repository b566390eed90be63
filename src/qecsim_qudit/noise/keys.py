"""The noise keys, declared once. Python's keywords, a study's keys and the manual's table come from here."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

from qecsim_qudit.noise.device_file import DeviceSource, DeviceTable
from qecsim_qudit.support.errors import unknown

Weights = Mapping[str, float]  # of Paulis, such as {"X": 1, "Z^2": 10}
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _key(default: Any, kind: str, meaning: str, *, always_shown: bool = False) -> Any:
    """`kind` is how a study checks the key's values. A curve has a key that is not `always_shown` only if it is set."""
    return field(default=default, metadata={"kind": kind, "meaning": meaning, "always_shown": always_shown})


@dataclass(frozen=True)
class NoiseKeys:
    """None is a key that is not given. A study's curves come in the order of these fields."""

    channel: str | Weights = _key(
        "depolarizing",
        "channel",
        "`depolarizing`, `flip`, `phase`, or Paulis with weights, as in `{X: 1, Z^2: 10}`",
        always_shown=True,
    )
    convention: str = _key(
        "total",
        "convention",
        "`total`: a fault has probability p. `mixing`: depolarizing draws the identity too",
        always_shown=True,
    )
    pair_channel: str | Weights | None = _key(
        None,
        "channel",
        "The channel after two-qudit gates, as in `{Z0 Z1: 1}`. Default: follows `channel`",
        always_shown=True,
    )
    gate_scale: float = _key(1.0, "scale", "Gates fail with probability p times this", always_shown=True)
    idle_scale: float = _key(1.0, "scale", "Idle and data noise have probability p times this", always_shown=True)
    readout_scale: float = _key(1.0, "scale", "Readout fails with probability p times this", always_shown=True)
    reset_scale: float | None = _key(None, "scale", "A reset fails with probability p times this. Default: never")
    bias: float | None = _key(
        None, "ratio", "How much likelier the powers of Z are, together, than all other Paulis. It sets `channel`"
    )
    erasure_share: float | None = _key(
        None, "probability", "The share of each location's probability that is a heralded erasure. Default: 0"
    )
    leak_scale: float | None = _key(
        None, "scale", "A qudit leaks with probability p times this, after each two-qudit gate. Default: never"
    )
    leak_return: float | None = _key(
        None, "probability", "The probability that a leaked qudit returns, wherever one can leak. Default: 0"
    )
    device: DeviceSource | DeviceTable | None = _key(
        None, "path", "A CSV table of rates and times for each qudit and pair"
    )

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> "NoiseKeys":
        for name in keywords:
            if name not in NOISE_KEYS:
                raise unknown("noise key", name, NOISE_KEYS)
        return NoiseKeys(**keywords)

    def changed(self) -> list[str]:
        """The keys that differ from their defaults."""
        given = {name: getattr(self, name) for name in NOISE_KEYS if getattr(self, name) is not None}
        return [name for name, value in given.items() if name == "device" or value != NOISE_KEYS[name].default]


NOISE_KEYS: dict[str, Field[Any]] = {key.name: key for key in fields(NoiseKeys)}


def takes_noise_keys(function: _Function) -> _Function:
    """Show each noise key in the signature of a function that takes them all as `**keys`."""
    signature = inspect.signature(function)
    *named, _ = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=key.default, annotation=key.type)
        for name, key in NOISE_KEYS.items()
    ]
    function.__signature__ = signature.replace(parameters=[*named, *keywords])  # type: ignore[attr-defined]
    return function
