"""Pauli strings with their phase."""

import operator
import re
from dataclasses import dataclass, replace

import numpy as np

from qecsim_qudit.support.errors import InputError, shown, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_DIMENSION, MAX_QUDITS

_FACTOR = re.compile(r"([IXYZ])(\d{1,9})?(?:\^([+-]?\d{1,18})|(†))?", re.IGNORECASE | re.ASCII)
_LETTERS = re.compile(r"(?:[IXYZ](?:\^[+-]?\d{1,18}|†)?|_)+", re.IGNORECASE | re.ASCII)
_SPELLINGS = str.maketrans({"*": " ", "⊗": " ", "\u2212": "-"})
_PHASE = re.compile(r"w\^\(?([+-]?\d{1,18})(/2)?\)?", re.ASCII)


def factors(text: str, num_qudits: int | None = None) -> list[tuple[str, int, int]]:
    """The (letter, qudit, power) factors of a Pauli string, in the order written.

    Factors carry their qudit, as in "X0 Z3^-1". Or there is a word for each qudit, as in "X I I Z^-1", or a
    single word with a letter for each, as in "XIIZ^-1".
    """
    words = text.translate(_SPELLINGS).strip().removeprefix("+").split()
    if len(words) == 1 and num_qudits != 1 and _LETTERS.fullmatch(words[0]):
        words = [match[0] for match in _FACTOR.finditer(words[0].replace("_", "I"))]
    words = ["".join(words)] if num_qudits == 1 and words else words
    found: list[tuple[str, int | None, int, int]] = []
    for position, word in enumerate(words):
        matches = list(_FACTOR.finditer(word))
        if "".join(match[0] for match in matches) != word:
            raise InputError(f"cannot read {shown(word)} in {shown(text)}. Write a Pauli string like 'X0 Z1^2 Z3^-1'.")
        for match in matches:
            power = -1 if match[4] else int(match[3] or 1)
            found.append((match[1].upper(), int(match[2]) if match[2] else None, position, power))
    numbered = [qudit is not None for _, qudit, _, _ in found]
    if any(numbered) and not all(numbered):
        raise InputError(f"in {shown(text)}, give every factor its qudit, as in 'X0 Z3', or none, as in 'X I I Z'.")
    if found and not any(numbered) and num_qudits not in (None, len(words)) and text.strip().upper() != "I":
        raise InputError(f"{shown(text)} has {len(words)} factor(s) for {num_qudits} qudits. Give one for each.")
    result = [(letter, position if qudit is None else qudit, power) for letter, qudit, position, power in found]
    for _, qudit, _ in result:
        if num_qudits is not None and qudit >= num_qudits:
            raise InputError(f"{shown(text)} acts on qudit {qudit}, but the qudits are 0 to {num_qudits - 1}.")
    return result


@dataclass(frozen=True)
class PauliString:
    """The operator w^(phase/2) X^x Z^z, where w = exp(2 pi i / dimension) and phase counts mod 2 * dimension.

    >>> print(PauliString.parse("Z0 X0 Z1^-1", 2, 3))
    w^1 X0 Z0 Z1^2
    """

    dimension: int
    x: tuple[int, ...]
    z: tuple[int, ...]
    phase: int = 0

    def __post_init__(self) -> None:
        q = whole("the dimension", self.dimension, 2, MAX_DIMENSION)
        try:
            x, z = (tuple([operator.index(power) % q for power in powers]) for powers in (self.x, self.z))
            phase = operator.index(self.phase) % (2 * q)
        except TypeError:
            raise InputError("a Pauli string's x and z are lists of whole numbers, and its phase is one.") from None
        if len(x) != len(z):
            raise InputError(f"x has {len(x)} powers and z has {len(z)}. Give one of each for every qudit.")
        vars(self).update(dimension=q, x=x, z=z, phase=phase)

    @staticmethod
    def parse(text: str, num_qudits: int, dimension: int) -> "PauliString":
        """Read a product of factors after an optional phase `w^k` or `w^(k/2)`. Y is XZ, times w^(1/2) if d is even."""
        whole("the number of qudits", num_qudits, 0, MAX_QUDITS)
        text, dimension = str(text).strip(), whole("the dimension", dimension, 2, MAX_DIMENSION)
        lead = _PHASE.match(text)
        phase = int(lead[1]) * (1 if lead[2] else 2) if lead else 0
        x, z = [0] * num_qudits, [0] * num_qudits
        for letter, qudit, power in factors(text[lead.end() :] if lead else text, num_qudits):
            if letter in "XY":
                phase += 2 * z[qudit] * power
                x[qudit] = (x[qudit] + power) % dimension
            if letter in "YZ":
                z[qudit] = (z[qudit] + power) % dimension
            if letter == "Y":
                phase += power * (power - dimension % 2)
        return PauliString(dimension, tuple(x), tuple(z), phase % (2 * dimension))

    @staticmethod
    def from_vector(vector: Array, dimension: int, phase: int = 0) -> "PauliString":
        """From the exponents (x | z)."""
        values, n = (np.asarray(vector, np.int64) % dimension).tolist(), len(vector) // 2
        return PauliString(dimension, tuple(values[:n]), tuple(values[n:]), int(phase) % (2 * dimension))

    @property
    def vector(self) -> Array:
        """The exponents (x | z)."""
        return np.array(self.x + self.z, np.int64)

    @property
    def support(self) -> list[int]:
        """The qudits on which it is not the identity."""
        return [qudit for qudit, (x, z) in enumerate(zip(self.x, self.z, strict=True)) if x or z]

    def observable(self) -> "PauliString":
        """This operator, times w^(1/2) if that is needed to make its eigenvalues powers of w."""
        return replace(self, phase=(self.phase + 1) % (2 * self.dimension)) if (self**self.dimension).phase else self

    def __mul__(self, other: "PauliString") -> "PauliString":
        if not isinstance(other, PauliString):
            return NotImplemented
        if (other.dimension, len(other.x)) != (self.dimension, len(self.x)):
            raise InputError(f"cannot multiply {self} by {other}: their dimensions or numbers of qudits differ.")
        phase = self.phase + other.phase + 2 * sum(z * x for z, x in zip(self.z, other.x, strict=True))
        return PauliString.from_vector(self.vector + other.vector, self.dimension, phase % (2 * self.dimension))

    def __pow__(self, k: int) -> "PauliString":
        d, k = self.dimension, whole("the power", k, -(2**63), 2**63)
        phase = k * self.phase + k * (k - 1) * sum(x * z for x, z in zip(self.x, self.z, strict=True))
        return PauliString.from_vector(self.vector * (k % d), d, phase % (2 * d))

    def __str__(self) -> str:
        words = [
            f"{letter}{qudit}" + (f"^{power}" if power > 1 else "")
            for qudit in self.support
            for letter, power in (("X", self.x[qudit]), ("Z", self.z[qudit]))
            if power
        ]
        phase = f"w^({self.phase}/2) " if self.phase % 2 else f"w^{self.phase // 2} " if self.phase else ""
        return phase + (" ".join(words) or "I")
