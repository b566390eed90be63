"""Checking the qudits and the names of the parameters that a gate is given, in a circuit of n qudits."""

import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from qecsim_qudit.circuit.gates import Gate
from qecsim_qudit.circuit.operation import PARAMETER_ALIASES
from qecsim_qudit.support.errors import InputError, shown, unknown

Qudits = int | str | Iterable[int] | None


class QuditIndexError(InputError, IndexError):
    """A qudit that the circuit does not have."""


def checked_parameters(gate: Gate, parameters: dict[str, Any]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for key, value in parameters.items():
        name = PARAMETER_ALIASES.get(key, key)
        if name not in gate.parameters:
            if not gate.parameters:
                raise InputError(f"{gate.name} takes no parameters, but got {shown(key)}.")
            raise unknown(f"{gate.name} parameter", key, gate.parameters)
        if name in given and given[name] != value:
            raise InputError(f"{gate.name} got two values for {name}: {shown(given[name])} and {shown(value)}.")
        given[name] = value
    return given


def checked_qudits(gate: Gate, qudits: Any, n: int) -> list[int]:
    if type(qudits) is int and 0 <= qudits < n:
        return [qudits]
    try:
        indices = [operator.index(qudit) for qudit in (qudits if np.iterable(qudits) else [qudits])]
    except TypeError:
        raise InputError(f"{gate.name} needs {gate.arity} qudit number(s), but got {shown(qudits)}.") from None
    for index in indices:
        if not -n <= index < n:
            raise QuditIndexError(f"{gate.name} acts on qudit {index}, but the qudits are 0 to {n - 1}.")
    return [index % n for index in indices]


def checked_places(gate: Gate, control: Qudits, target: Qudits, n: int) -> list[tuple[int, int]]:
    if gate.arity == 0:
        return [(-1, -1)]
    first = checked_qudits(gate, control, n)
    if gate.arity == 1:
        if target is not None:
            raise InputError(f"{gate.name} acts on one qudit. To apply it to several, give them as a list.")
        return [(a, -1) for a in first]
    second = checked_qudits(gate, target, n)
    if len(first) == 1:
        first *= len(second)
    elif len(second) == 1:
        second *= len(first)
    if len(first) != len(second):
        raise InputError(f"{gate.name} got {len(first)} controls and {len(second)} targets. Give equally many.")
    if any(map(operator.eq, first, second)):
        raise InputError(f"{gate.name} needs two different qudits.")
    return list(zip(first, second, strict=True))
