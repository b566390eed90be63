"""A word for any Clifford on two qudits, at any dimension, from what it makes of X and Z on each.

Gates are applied after the Clifford until each of those images is back where it began, up to a phase. The word undoes
those gates. Euclid's algorithm stands in for division, which a composite dimension lacks.
"""

from collections.abc import Sequence

from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.conjugation import conjugated
from qecsim_qudit.circuit.powers import add_steps
from qecsim_qudit.circuit.words import Step, Word, inverse_word, power_word


class _Reduction:
    """The images of X0, Z0, X1 and Z1 under the Clifford and then `word`."""

    def __init__(self, images: Sequence[PauliString]) -> None:
        self.images = list(images)
        self.q = images[0].dimension
        self.word: Word = ()

    def x_image(self, qudit: int) -> PauliString:
        return self.images[2 * qudit]

    def z_image(self, qudit: int) -> PauliString:
        return self.images[2 * qudit + 1]

    def apply(self, *steps: Step) -> None:
        circuit = Circuit(2, self.q)
        add_steps(circuit, steps, 0, 1)
        self.images = conjugated(self.images, circuit)
        self.word += steps

    def apply_power(self, name: str, k: int, *positions: int) -> None:
        self.apply(*power_word(name, k, positions, self.q))

    def restore_z(self, qudit: int) -> None:
        """Make the image of Z that Z again. Qudit 0 comes first, and then the images of qudit 1 do not touch it."""
        for position in (0, 1):  # P^k adds k x to z, and H_INV makes the remainder the next x
            while x := self.z_image(qudit).x[position]:
                self.apply_power("P", -(self.z_image(qudit).z[position] // x), position)
                self.apply(Step("H_INV", (position,)))
        other = 1 - qudit
        while divisor := self.z_image(qudit).z[other]:  # CNOT^k takes k times its target's z from its control's
            self.apply_power("CNOT", self.z_image(qudit).z[qudit] // divisor, qudit, other)
            self.apply(Step("SWAP", (0, 1)))
        if (unit := self.z_image(qudit).z[qudit]) != 1:
            self.apply(Step("MUL", (qudit,), unit))

    def restore_x(self, qudit: int) -> None:
        """Once Z is restored, the image of X has X to the power 1. Gates that commute with Z clear the rest of it."""
        other = 1 - qudit
        self.apply_power("CNOT", -self.x_image(qudit).x[other], qudit, other)
        self.apply_power("CZ", -self.x_image(qudit).z[other], qudit, other)
        self.apply_power("P", -self.x_image(qudit).z[qudit], qudit)


def two_qudit_word(images: Sequence[PauliString]) -> Word:
    """The Clifford that conjugates X0, Z0, X1 and Z1 into these, up to a global phase."""
    reduction = _Reduction(images)
    q = reduction.q
    for qudit in (0, 1):
        reduction.restore_z(qudit)
        reduction.restore_x(qudit)
    for qudit in (0, 1):  # Z^k takes X to w^k X, and X^k takes Z to w^-k Z
        reduction.apply_power("Z", -reduction.x_image(qudit).phase // 2, qudit)
        reduction.apply_power("X", reduction.z_image(qudit).phase // 2, qudit)
    return inverse_word(reduction.word, q)
