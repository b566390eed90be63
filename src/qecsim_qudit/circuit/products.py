"""Products of Paulis as the targets of an instruction, and the words that measure, reset or rotate them.

Cliffords first turn the product into w^c Z^g on one of its qudits, the *pivot*, where g divides q. The instruction acts
there, and the Cliffords are undone. At a prime dimension g is 1.
"""

import functools
import itertools
import math
import re
from dataclasses import dataclass

from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.algebra.pauli import PauliString, factors
from qecsim_qudit.circuit.words import Step, Word, inverse_word, power_word
from qecsim_qudit.support.errors import InputError, shown

_SIGN = re.compile(r"\s*(?:([!-])|(w\^\(?[+-]?[0-9]{1,18}(?:/2)?\)?)\s*\*?)", re.ASCII)
_OWN_INVERSE_ON_QUBITS = {"H_INV": "H", "CNOT_INV": "CNOT", "X_INV": "X"}


@dataclass(frozen=True)
class Product:
    text: str  # as a circuit shows it, such as "X0*Z5^-1"
    qudits: tuple[int, ...]  # in the order written
    pauli: PauliString  # on those qudits alone


def _factor_text(letter: str, qudit: int, power: int) -> str:
    return f"{letter}{qudit}" if power == 1 else f"{letter}{qudit}^{power}"


def parse_product(source: str | PauliString, q: int) -> Product:
    """From text such as "X0*Z5^-1". It may start with a phase w^k, or with ! or - for a minus sign."""
    if isinstance(source, PauliString) and source.dimension != q:
        raise InputError(f"{source} has dimension {source.dimension}, and the circuit has {q}.")
    sign = _SIGN.match(str(source))
    written = factors(str(source)[sign.end() :] if sign else str(source))
    qudits = tuple(dict.fromkeys(qudit for _, qudit, _ in written))
    position = {qudit: index for index, qudit in enumerate(qudits)}
    text = "*".join(_factor_text(*factor) for factor in written)
    renumbered = " ".join(_factor_text(letter, position[qudit], power) for letter, qudit, power in written)
    if sign and sign[1]:
        text = f"!{text}"
        renumbered = f"w^({q}/2) {renumbered}"
    elif sign:
        text = f"{sign[2]}*{text}"
        renumbered = f"{sign[2]} {renumbered}"
    if not written:
        raise InputError(f"{shown(source)} has no factor. Write a product like 'X0*Z1^-1'.")
    return Product(text, qudits, PauliString.parse(renumbered, len(qudits), q))


@dataclass
class _Factor:
    """w^(phase/2) X^x Z^z on one qudit, as the gates that are applied so far have conjugated it."""

    position: int
    x: int
    z: int
    q: int
    phase: int = 0
    word: Word = ()

    def apply(self, word: Word) -> None:
        q = self.q
        for step in word:
            x, z = self.x, self.z
            sign = -1 if step.name.endswith("_INV") else 1
            if step.name == "MUL":
                self.x = x * step.factor % q
                self.z = z * pow(step.factor, -1, q) % q
            elif step.name.startswith("H"):
                self.phase -= 2 * x * z
                self.x = -sign * z % q
                self.z = sign * x % q
            else:
                self.phase += sign * x * (x - q % 2)
                self.z = (z + sign * x) % q
        self.word += word

    def turn_to_z(self) -> None:
        """P takes multiples of x from z, and H exchanges the two. In a field one such round does; else Euclid's do."""
        q, here = self.q, (self.position,)
        while self.x:
            multiple = self.z * pow(self.x, -1, q) if is_prime(q) else self.z // self.x
            self.apply(inverse_word(power_word("P", multiple, here, q), q))
            gives_plain_z = self.x == q - 1 and not self.z
            self.apply((Step("H_INV" if gives_plain_z or self.z else "H", here),))


def _unit_part(power: int, q: int) -> int:
    """A unit u with power = u gcd(power, q), mod q."""
    divisor = math.gcd(power, q)
    return next(unit for unit in itertools.count(power // divisor, q // divisor) if math.gcd(unit, q) == 1) % q


def _gather(powers: dict[int, int], q: int) -> tuple[Word, list[Word], int]:
    """How to turn the product of Z^powers[position] into Z^g on the first position.

    Returns a word that gives that qudit the power g, then words that clear the others and commute, then g.
    Conjugating by SUM^k takes k times its target's power of Z from its control's.
    """
    (pivot, power), *others = powers.items()
    word: Word = ()
    for position, other in others:
        divisor = math.gcd(power, other, q)
        k = next(k for k in itertools.count() if math.gcd(power - k * other, q) == divisor)
        word += power_word("CNOT", k, (pivot, position), q)
        power = (power - k * other) % q
    if (unit := _unit_part(power, q)) != 1:
        word += (Step("MUL", (pivot,), unit),)
    divisor = math.gcd(power, q)
    sums = [power_word("CNOT", other // divisor, (position, pivot), q) for position, other in others]
    return word, sums, divisor


def _joined(words: list[Word]) -> Word:
    return tuple(itertools.chain.from_iterable(words))


@functools.lru_cache(maxsize=4096)
def product_word(pauli: PauliString, action: str, resets: bool = False) -> Word:
    """The word that does to the product what the gate `action` does to Z, if there is one, and then resets it."""
    q = pauli.dimension
    parts = [_Factor(position, pauli.x[position], pauli.z[position], q) for position in pauli.support]
    if not parts:
        raise InputError("the product is the identity, so there is nothing to measure.")
    for part in parts:
        part.turn_to_z()
    onto_pivot, sums, divisor = _gather({part.position: part.z for part in parts}, q)

    phase = (pauli.phase + sum(part.phase for part in parts)) % (2 * q)
    if phase % 2:
        fix = "it is not Hermitian" if q == 2 else "its eigenvalues are not powers of w"
        raise InputError(f"the product cannot be measured: {fix}. Write Y in place of X times Z on one qudit.")
    if phase // 2 % divisor:
        raise InputError(f"with its phase, the eigenvalues of the product are not powers of w^{divisor}. Remove it.")
    pivot = (parts[0].position,)
    shift = power_word("X", phase // 2 // divisor, pivot, q)
    middle: Word = (*shift, Step(action, pivot, divisor), *inverse_word(shift, q)) if action else ()
    if resets:
        middle += (Step("RESET", pivot),)

    turns = [part.word for part in parts]
    before = _joined([*turns, onto_pivot, *sums])
    after = _joined([inverse_word(word, q) for word in (*sums, onto_pivot, *turns)])
    word = before + middle + after
    if q == 2:
        return tuple(step._replace(name=_OWN_INVERSE_ON_QUBITS.get(step.name, step.name)) for step in word)
    return word
