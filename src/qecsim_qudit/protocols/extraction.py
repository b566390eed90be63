"""Circuits that measure checks. Data qudits come first, then an ancilla for each check, then the flag.

A round's last records are its checks. Any flags and heralds come before them.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.powers import add_power
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.logicals import css_parts
from qecsim_qudit.noise.model import NoiseModel
from qecsim_qudit.support.jit import Array

_FLAGGED_WEIGHT = 3  # a lighter check has no room for a hook between its first and last gate


class _Round:
    """Its methods take roles: data 0..n-1, then ancillas. `places` gives the qudit that plays each."""

    def __init__(self, n: int, q: int, noise: NoiseModel, ancillas: int, places: Sequence[int] = ()) -> None:
        self.n, self.q, self.noise, self.places = n, q, noise, places or range(n + ancillas)
        self.circuit = Circuit(len(self.places), q)
        self.disturb("data", range(n))

    def at(self, roles: Iterable[int]) -> list[int]:
        return [self.places[role] for role in roles]

    def disturb(self, location: str, roles: Iterable[int], during: str = "") -> None:
        self.noise.apply(self.circuit, location, self.at(roles), during)

    def gates(self, name: str, roles: Sequence[int]) -> None:
        self.circuit.add_gate(name, self.at(roles))
        self.disturb("gate", roles)

    def idle(self, during: str, among: int, busy: Iterable[int] = ()) -> None:
        self.disturb("idle", sorted(set(range(among)).difference(busy)), during)

    def couple(self, control: int, target: int, x: int, z: int = 0) -> None:
        """A controlled X^x Z^z, as one noisy gate. Its j-th power is w^(xz j(j-1)/2) X^(xj) Z^(zj)."""
        pair = self.at((control, target))
        add_power(self.circuit, "CZ", z, *pair)
        add_power(self.circuit, "CNOT", x, *pair)
        add_power(self.circuit, "P", x * z, pair[0])
        self.disturb("pair", (control, target))

    def factor(self, operator: Array, qudit: int) -> tuple[int, int]:
        return int(operator[qudit]), int(operator[self.n + qudit])

    def turned(self, operator: Array, qudit: int) -> tuple[int, int]:
        """The factor after `turn`: a power of X, unless it has both X and Z and its power of X has no inverse."""
        x, z = self.factor(operator, qudit)
        return (x, z) if x and math.gcd(x, self.q) > 1 else (x or z, 0)

    def turn(self, operator: Array, qudits: Sequence[int], back: bool) -> list[int]:
        """Turn each factor that holds a Z into a power of X, or back, as one noisy gate. Returns the qudits turned."""
        turned = [qudit for qudit in qudits if self.turned(operator, qudit) != self.factor(operator, qudit)]
        for qudit in turned:
            (x, z), gate = self.factor(operator, qudit), Circuit(len(self.places), self.q)
            if x:
                add_power(gate, "P", -z * pow(x, -1, self.q), self.places[qudit])
            else:
                gate.add_gate("H_INV", self.places[qudit])
            self.circuit += gate.inverse() if back else gate
            self.disturb("gate", [qudit])
        return turned

    def herald_leaks(self, roles: Sequence[int]) -> None:
        for qudit in self.at(roles) if self.noise.leaks else ():
            error = self.noise.rate("readout", [qudit])
            self.circuit.add_gate("M_LEAK", qudit, None, **({} if error is None else {"prob": error}))

    def read(self, ancillas: Sequence[int]) -> None:
        self.disturb("readout", ancillas)
        self.herald_leaks(ancillas)
        self.circuit.add_gate("M", self.at(ancillas))
        self.circuit.add_gate("RESET", self.at(ancillas))

    def is_pure_z(self, operator: Array) -> bool:
        return not operator[: self.n].any()


def exchanged_places(code: StabilizerCode, flags: bool) -> list[int]:
    """The qudit that plays each role after the data have moved: data qudit j and qudit n + j trade roles."""
    n = code.n
    return [*range(n, 2 * n), *range(n), *range(2 * n, n + len(code.checks) + flags)]


def moving_data(code: StabilizerCode, noise: NoiseModel, places: Sequence[int]) -> Circuit:
    """Move the data from roles n..2n-1 to the fresh qudits of roles 0..n-1. Those left behind are read and reset."""
    r = _Round(code.n, code.dimension, noise.without("data"), 0, places)
    new, old = range(code.n), range(code.n, 2 * code.n)
    r.disturb("reset", new)
    for controls, targets, power in ((old, new, 1), (new, old, -1)):
        for control, target in zip(controls, targets, strict=True):
            r.couple(control, target, power)
        r.circuit.add_gate("TICK")
    r.idle("readout", code.n)
    r.herald_leaks(old)
    r.circuit.add_gate("RESET", r.at(old))
    r.circuit.add_gate("TICK")
    return r.circuit


def sequential_round(
    code: StabilizerCode, noise: NoiseModel, flags: bool = False, places: Sequence[int] = ()
) -> Circuit:
    """The checks one after another, each from an ancilla in the Fourier basis."""
    count = len(code.checks)
    r = _Round(code.n, code.dimension, noise, count + flags, places)
    ancillas, flag = range(code.n, code.n + count), code.n + count
    r.disturb("reset", ancillas)
    r.gates("H", ancillas)
    for index, (ancilla, check, order) in enumerate(zip(ancillas, code.checks, code.orders, strict=True)):
        turned = r.turn(check, order, back=False)
        if index == 0:
            r.idle("gate", code.n, turned)
        flagged = flags and len(order) >= _FLAGGED_WEIGHT
        for position, qudit in enumerate(order):
            if flagged and position == len(order) - 1:
                r.couple(ancilla, flag, -1)
                r.read([flag])
            r.couple(ancilla, qudit, *r.turned(check, qudit))
            if flagged and position == 0:
                r.disturb("reset", [flag])
                r.couple(ancilla, flag, 1)
        turned = r.turn(check, order, back=True)
        if index == count - 1:
            r.idle("gate", code.n, turned)
    r.gates("H_INV", ancillas)
    r.idle("readout", code.n)
    r.read(ancillas)
    return r.circuit


def parallel_round(code: StabilizerCode, noise: NoiseModel, places: Sequence[int] = ()) -> Circuit:
    """All checks of a scheduled code at once. In each layer, every qudit without a gate idles.

    A CSS code's Z checks are sums onto their ancillas. Any other code has CZ for each Z, and no gate turns its data.
    """
    assert code.layers is not None
    total, css = code.n + len(code.checks), css_parts(code.checks[:, :-1]) is not None
    r = _Round(code.n, code.dimension, noise, len(code.checks), places)
    layers: dict[int, list[tuple[int, int, int, int]]] = {}
    in_fourier_basis = []
    for ancilla, (check, order, times) in enumerate(zip(code.checks, code.orders, code.layers, strict=True), code.n):
        summed = css and r.is_pure_z(check)
        in_fourier_basis += [ancilla] * (not summed)
        for qudit, time in zip(order, times, strict=True):
            x, z = r.factor(check, qudit)
            layers.setdefault(time, []).append((qudit, ancilla, z, 0) if summed else (ancilla, qudit, x, z))
    r.disturb("reset", range(code.n, total))
    r.gates("H", in_fourier_basis)
    r.idle("gate", total, in_fourier_basis)
    for time in sorted(layers):
        r.circuit.add_gate("TICK")
        for coupling in layers[time]:
            r.couple(*coupling)
        r.idle("pair", total, (qudit for coupling in layers[time] for qudit in coupling[:2]))
    r.circuit.add_gate("TICK")
    r.gates("H_INV", in_fourier_basis)
    r.idle("gate", total, in_fourier_basis)
    r.idle("readout", code.n)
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
                r.couple(qudit, ancilla, r.factor(operator, qudit)[1])
        else:
            r.gates("H", [ancilla])
            r.turn(operator, order, back=False)
            for qudit in order:
                r.couple(ancilla, qudit, *r.turned(operator, qudit))
            r.turn(operator, order, back=True)
            r.gates("H_INV", [ancilla])
        r.read([ancilla])
    return r.circuit
