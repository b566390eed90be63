"""Circuits that measure checks. Data qudits come first, then an ancilla for each check, then the flag."""

from collections.abc import Iterable, Sequence

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.encoding import add_power
from qecsim_qudit.codes.noise import NoiseModel, apply_noise
from qecsim_qudit.support.jit import Array

_FLAGGED_WEIGHT = 3  # a lighter check has no room for a hook between its first and last gate


class _Round:
    def __init__(self, n: int, q: int, noise: NoiseModel, ancillas: int) -> None:
        self.n, self.q, self.noise = n, q, noise
        self.circuit = Circuit(n + ancillas, q)
        apply_noise(self.circuit, noise.data, range(n))

    def gates(self, name: str, qudits: Sequence[int]) -> None:
        self.circuit.add_gate(name, qudits)
        apply_noise(self.circuit, self.noise.gate, qudits)

    def idle(self, among: int, busy: Iterable[int] = ()) -> None:
        apply_noise(self.circuit, self.noise.idle, sorted(set(range(among)).difference(busy)))

    def couple(self, control: int, target: int, power: int) -> None:
        add_power(self.circuit, "CNOT", power, control, target)
        apply_noise(self.circuit, self.noise.pair, (control, target))

    def power(self, operator: Array, qudit: int) -> int:
        """The power of X that `turn` makes of the operator's factor on a qudit."""
        return int(operator[qudit] or operator[self.n + qudit])

    def turn(self, operator: Array, qudits: Sequence[int], back: bool) -> list[int]:
        """Turn each factor that holds a Z into a power of X, or back, as one noisy gate. Returns the qudits turned."""
        turned = [qudit for qudit in qudits if operator[self.n + qudit]]
        for qudit in turned:
            x, z, gate = int(operator[qudit]), int(operator[self.n + qudit]), Circuit(self.n, self.q)
            if x:
                add_power(gate, "P", -z * pow(x, -1, self.q), qudit)
            else:
                gate.add_gate("H_INV", qudit)
            self.circuit += gate.inverse() if back else gate
            apply_noise(self.circuit, self.noise.gate, [qudit])
        return turned

    def read(self, ancillas: Sequence[int]) -> None:
        apply_noise(self.circuit, self.noise.readout, ancillas)
        self.circuit.add_gate("M", ancillas)
        self.circuit.add_gate("RESET", ancillas)

    def is_pure_z(self, operator: Array) -> bool:
        return not operator[: self.n].any()


def sequential_round(code: StabilizerCode, noise: NoiseModel, flags: bool = False) -> Circuit:
    """The checks one after another, each from an ancilla in the Fourier basis. Flags are recorded before checks."""
    count = len(code.checks)
    r = _Round(code.n, code.dimension, noise, count + flags)
    ancillas, flag = range(code.n, code.n + count), code.n + count
    r.gates("H", ancillas)
    for index, (ancilla, check, order) in enumerate(zip(ancillas, code.checks, code.orders, strict=True)):
        turned = r.turn(check, order, back=False)
        if index == 0:
            r.idle(code.n, turned)
        flagged = flags and len(order) >= _FLAGGED_WEIGHT
        for position, qudit in enumerate(order):
            if flagged and position == len(order) - 1:
                r.couple(ancilla, flag, -1)
                r.read([flag])
            r.couple(ancilla, qudit, r.power(check, qudit))
            if flagged and position == 0:
                r.couple(ancilla, flag, 1)
        turned = r.turn(check, order, back=True)
        if index == count - 1:
            r.idle(code.n, turned)
    r.gates("H_INV", ancillas)
    r.idle(code.n)
    r.read(ancillas)
    return r.circuit


def parallel_round(code: StabilizerCode, noise: NoiseModel) -> Circuit:
    """All checks of a scheduled CSS code at once. In each layer, every qudit without a gate idles."""
    assert code.layers is not None
    total = code.n + len(code.checks)
    r = _Round(code.n, code.dimension, noise, len(code.checks))
    x_ancillas = [code.n + index for index, check in enumerate(code.checks) if not r.is_pure_z(check)]
    layers: dict[int, list[tuple[int, int, int]]] = {}
    for index, (check, order, times) in enumerate(zip(code.checks, code.orders, code.layers, strict=True)):
        pure_z = r.is_pure_z(check)
        for qudit, time in zip(order, times, strict=True):
            pair = (qudit, code.n + index) if pure_z else (code.n + index, qudit)
            layers.setdefault(time, []).append((*pair, r.power(check, qudit)))
    r.gates("H", x_ancillas)
    r.idle(total, x_ancillas)
    for time in sorted(layers):
        r.circuit.add_gate("TICK")
        for control, target, power in layers[time]:
            r.couple(control, target, power)
        r.idle(total, (qudit for coupling in layers[time] for qudit in coupling[:2]))
    r.circuit.add_gate("TICK")
    r.gates("H_INV", x_ancillas)
    r.idle(total, x_ancillas)
    r.idle(code.n)
    r.read(range(code.n, total))
    return r.circuit


def direct_round(operators: Array, q: int, noise: NoiseModel, orders: Sequence[Sequence[int]] = ()) -> Circuit:
    """The operators one after another on one ancilla, with no idle noise. One of pure Z type needs no Fourier gates."""
    n = ancilla = operators.shape[1] // 2
    r = _Round(n, q, noise, 1)
    for index, operator in enumerate(operators):
        order = orders[index] if orders else np.flatnonzero(operator[:n] | operator[n:-1]).tolist()
        if r.is_pure_z(operator):
            for qudit in order:
                r.couple(qudit, ancilla, r.power(operator, qudit))
        else:
            r.gates("H", [ancilla])
            r.turn(operator, order, back=False)
            for qudit in order:
                r.couple(ancilla, qudit, r.power(operator, qudit))
            r.turn(operator, order, back=True)
            r.gates("H_INV", [ancilla])
        r.read([ancilla])
    return r.circuit
