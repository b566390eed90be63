"""Detector and observable expressions. They are parsed by the grammar below and never evaluated as Python.

sum     = product {("+" | "-") product}
product = factor {("*" | "%") factor}
factor  = ("+" | "-") factor | integer | "rec[" ["-"] integer "]" | "(" sum ")"
"""

import re
from dataclasses import dataclass

from qecsim_qudit.support.errors import InputError, shown

_TOKEN = re.compile(r"rec\s*\[\s*([+-]?)\s*([0-9]{1,18})\s*\]|([0-9]{1,18})|(\S)", re.IGNORECASE)
_MAX_DEPTH = 50
_CONSTANT = -1  # the key of a linear form's constant term
_Form = dict[int, int]


@dataclass(frozen=True)
class Parity:
    """constant + sum of coefficient * record, mod q. Records count from the start of the circuit."""

    terms: tuple[tuple[int, int], ...]  # (record, nonzero coefficient), the latest record first
    constant: int = 0
    label: str = ""
    coords: tuple[float, ...] = ()

    @staticmethod
    def of(form: _Form, q: int, label: str = "") -> "Parity":
        """From a map of records to coefficients."""
        terms = ((record, value % q) for record, value in form.items() if record != _CONSTANT and value % q)
        return Parity(tuple(sorted(terms, reverse=True)), form.get(_CONSTANT, 0) % q, label)

    def moved(self, offset: int, coords: tuple[float, ...] | None = None) -> "Parity":
        """The same sum, of the records that come `offset` later. It keeps its coordinates unless given others."""
        terms = tuple([(record + offset, value) for record, value in self.terms])
        return Parity(terms, self.constant, self.label, self.coords if coords is None else coords)

    def expression(self, measurements: int, q: int) -> str:
        """The text that reads back as this parity after `measurements` measurements."""
        text = ""
        for record, value in self.terms:
            sign, size = ("-", q - value) if 2 * value > q else ("+", value)
            text += f" {sign} " + (f"{size}*" if size > 1 else "") + f"rec[{record - measurements}]"
        if self.constant or not text:
            text += f" + {self.constant}"
        return text[3:] if text[1] == "+" else "-" + text[3:]


class _Parser:
    def __init__(self, text: str, measurements: int, q: int) -> None:
        self.text, self.measurements, self.q = text, measurements, q
        self.tokens = list(_TOKEN.finditer(text))[::-1]

    def fail(self, reason: str) -> InputError:
        return InputError(f"in expr {shown(self.text)}: {reason}. Write a sum like 'rec[-1] - 2*rec[-3]'.")

    def take(self, *symbols: str) -> str:
        return self.tokens.pop()[0] if self.tokens and self.tokens[-1][0] in symbols else ""

    def sum(self, depth: int) -> _Form:
        total = self.product(depth)
        while symbol := self.take("+", "-"):
            for key, value in self.product(depth).items():
                total[key] = total.get(key, 0) + (value if symbol == "+" else -value)
        return total

    def product(self, depth: int) -> _Form:
        left = self.factor(depth)
        while symbol := self.take("*", "%"):
            right = self.factor(depth)
            if symbol == "*" and set(left) == {_CONSTANT}:
                left, right = right, left
            if set(right) != {_CONSTANT}:
                raise self.fail("it is not linear in the records")
            if symbol == "*":
                left = {key: value * right[_CONSTANT] % self.q for key, value in left.items()}
            elif right[_CONSTANT] != self.q:
                raise self.fail(f"only '% {self.q}' is linear at dimension {self.q}")
        return left

    def factor(self, depth: int) -> _Form:
        if depth > _MAX_DEPTH:
            raise self.fail(f"it nests more than {_MAX_DEPTH} deep")
        if symbol := self.take("+", "-"):
            return {key: value if symbol == "+" else -value for key, value in self.factor(depth + 1).items()}
        if self.take("("):
            inner = self.sum(depth + 1)
            if not self.take(")"):
                raise self.fail("a ')' is missing")
            return inner
        if not self.tokens:
            raise self.fail("it ends early")
        token = self.tokens.pop()
        if token[3]:
            return {_CONSTANT: int(token[3])}
        if not token[2]:
            raise self.fail(f"unexpected {shown(token[0])} at character {token.start() + 1}")
        index = int(token[1] + token[2])
        if not -self.measurements <= index < self.measurements:
            raise InputError(f"rec[{index}] does not exist: {self.measurements} measurement(s) come before it.")
        return {index % self.measurements: 1}


def parse_parity(text: object, measurements: int, q: int, label: str = "") -> Parity:
    """Read an expression. rec[-1] is the latest of the `measurements` so far, and rec[0] the first."""
    if not isinstance(text, str):
        raise InputError('it needs an expression, such as expr="rec[-1] - rec[-2]".')
    parser = _Parser(text, measurements, q)
    form = parser.sum(0)
    if parser.tokens:
        raise parser.fail(f"unexpected {shown(parser.tokens[-1][0])} at character {parser.tokens[-1].start() + 1}")
    return Parity.of(form, q, label)
