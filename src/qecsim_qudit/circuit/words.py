"""Words: the short sequences of kernel gates that one instruction is lowered to.

A step names its qudits by their positions among the instruction's own.
"""

import functools
import itertools
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.circuit.gates import MULTIPLY, gate_named
from qecsim_qudit.support.errors import InputError, located, shown
from qecsim_qudit.support.limits import MAX_COMPOSITE_DIMENSION

_MOST_REPEATS = MAX_COMPOSITE_DIMENSION // 2
_STEP = re.compile(r"(\w+)((?:\s+[0-9]{1,9})*)(?:\s+a\s*=\s*([+-]?[0-9]{1,18}))?", re.ASCII)


class Step(NamedTuple):
    name: str  # in the table `GATES`
    positions: tuple[int, ...]
    factor: int = 1  # that of MUL, or the power of Z that M measures

    @property
    def parameters(self) -> dict[str, int]:
        """The keywords of add_gate for a unitary step."""
        return {"a": self.factor} if self.name == "MUL" else {}


Word = tuple[Step, ...]


def checked_factor(factor: int, q: int) -> int:
    """The factor of MUL, reduced mod q."""
    if math.gcd(factor, q) != 1:
        raise InputError(f"a={factor} shares a factor with the dimension {q}, so it has no inverse.")
    return factor % q


def _parse_step(text: str, arity: int, q: int) -> Step:
    match = _STEP.fullmatch(text)
    if not match and re.search(r"power|\^", text):
        raise InputError("a part of one gate takes no power. Repeat it, as in 'X; X', or use its inverse.")
    if not match:
        raise InputError("write a gate and its positions, as in 'CNOT 0 1' or 'MUL 0 a=2', with ';' between gates.")
    gate = gate_named(match[1])
    if gate.primitive > MULTIPLY:
        raise InputError("only I, X, Z, H, P, CNOT, CZ, their inverses, SWAP and MUL can be a part of one gate.")
    positions = tuple(int(position) for position in match[2].split())
    if arity == 1 and not positions:
        positions = (0,)
    if len(positions) != gate.arity or len(set(positions)) != gate.arity or max(positions) >= arity:
        raise InputError(f"it needs {gate.arity} different position(s) below {arity}, which count the gate's qudits.")
    if (match[3] is not None) != (gate.name == "MUL"):
        raise InputError("MUL needs its factor, as in 'MUL 0 a=2', and no other gate takes one.")
    return Step(gate.name, positions, checked_factor(int(match[3] or 1), q))


@functools.lru_cache(maxsize=1024)
def parse_word(text: str, arity: int, q: int) -> Word:
    """Read unitary gates such as "CZ 0 1; P 0". On one qudit, the position may be left out."""
    steps = []
    for part in text.split(";"):
        if part.strip():
            with located(shown(part.strip())):
                steps.append(_parse_step(part.strip(), arity, q))
    return tuple(steps)


def word_text(word: Iterable[Step], arity: int) -> str:
    """The text that `parse_word` reads back."""
    texts = []
    for step in word:
        parts = [step.name]
        if arity > 1:
            parts += map(str, step.positions)
        if step.name == "MUL":
            parts.append(f"a={step.factor}")
        texts.append(" ".join(parts))
    return "; ".join(texts)


def inverse_word(word: Word, q: int) -> Word:
    """The unitary word that undoes this one."""
    return tuple(
        Step(str(gate_named(step.name).inverse), step.positions, pow(step.factor, -1, q)) for step in reversed(word)
    )


def _scaled(name: str, factor: int, positions: tuple[int, ...], q: int) -> list[Step]:
    """The gate between MUL and its inverse on the first qudit. That scales X by 1/a, P by a^2, and the rest by a."""
    gate = Step(name, positions)
    if factor == 1:
        return [gate]
    return [Step("MUL", positions[:1], factor), gate, Step("MUL", positions[:1], pow(factor, -1, q))]


def _as_units(k: int, q: int) -> list[int]:
    """At most three numbers coprime to q that add up to k. Two do, unless q is even and k is odd."""
    if math.gcd(k, q) == 1:
        return [k]
    if q % 2 == 0 and k % 2 == 1:
        return [1, *_as_units(k - 1, q)]
    first = next(unit for unit in itertools.count(1) if math.gcd(unit * (k - unit), q) == 1)
    return [first, (k - first) % q]


def power_word(name: str, k: int, positions: tuple[int, ...], q: int) -> Word:
    """The k-th power of X, Z, CNOT or CZ, or of P up to a Pauli, in few gates."""
    k %= q
    repeats = min(k, q - k)
    if repeats <= 1 or (not is_prime(q) and repeats <= _MOST_REPEATS):
        return (Step(name if 2 * k <= q else f"{name}_INV", positions),) * repeats
    if name != "P":
        factors = [pow(unit, -1, q) if name == "X" else unit for unit in _as_units(k, q)]
        return tuple(step for factor in factors for step in _scaled(name, factor, positions, q))
    root = next(root for root in range(math.isqrt(k), 0, -1) if math.gcd(root, q) == 1)
    return (*_scaled(name, root, positions, q), *power_word(name, k - root * root, positions, q))
