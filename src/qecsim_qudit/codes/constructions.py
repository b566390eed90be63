"""Constructions of CSS codes. Each gives the matrices (hx, hz)."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qecsim_qudit.support.errors import InputError, shown, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_CODE_QUDITS

_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys(" *·\u00d7${}()"))
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SUPERSCRIPT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")
_FACTOR = r"([xy])(?:\^(-?[0-9]{1,9}))?"
_TERM = re.compile(rf"(?P<sign>[+-]?)(?P<number>[0-9]{{0,9}})(?P<factors>(?:{_FACTOR})*)")
_AMBIGUOUS = re.compile(r"\d[ *]+\d|(?<!\^)\(")  # a product of numbers, or of sums


class Term(NamedTuple):
    coefficient: int
    x_power: int
    y_power: int


class _Torus(NamedTuple):
    """x^length y^twist = y^width = 1"""

    length: int
    width: int
    twist: int


def _term(match: re.Match[str]) -> Term:
    powers = {"x": 0, "y": 0}
    for letter, power in re.findall(_FACTOR, match["factors"]):
        powers[letter] += int(power or 1)
    coefficient = int(match["sign"] + (match["number"] or "1"))
    return Term(coefficient=coefficient, x_power=powers["x"], y_power=powers["y"])


def read_polynomial(text: str) -> list[Term]:
    """From text such as "2 + 2y + 2x^2 y^-1" or "x³ + y²"."""
    unreadable = InputError(f"cannot read {shown(text)}. Write a sum of terms in x and y, like 2 + 2y + x^2 y^-1.")
    with_carets = text.lower().replace("**", "^")
    with_carets = _SUPERSCRIPT.sub(lambda match: "^" + match[0].translate(_RAISED), with_carets)
    if _AMBIGUOUS.search(with_carets):
        raise unreadable

    plain = with_carets.translate(_SPELLINGS)
    terms: list[Term] = []
    position = 0
    while position < len(plain) or not terms:
        match = _TERM.match(plain, position)
        if not match or not (match["number"] or match["factors"]):
            raise unreadable
        if terms and not match["sign"]:
            raise unreadable
        terms.append(_term(match))
        position = match.end()
    return terms


def _torus(orders: Sequence[int] | Sequence[Sequence[int]]) -> _Torus:
    """`orders` is [l, m], or two vectors (i, j) with x^i y^j = 1."""
    vectors = np.array(orders, object)
    if vectors.shape not in ((2,), (2, 2)) or not all(isinstance(entry, int) for entry in vectors.flat):
        raise InputError("orders is [l, m], or for a twisted torus two vectors, such as [[0, 6], [3, 2]].")
    first, second = np.diag(vectors) if vectors.ndim == 1 else vectors
    area = abs(first[0] * second[1] - first[1] * second[0])
    whole("the number of cells of the torus", area, 1, MAX_CODE_QUDITS // 2)

    while second[0]:  # Euclid's algorithm on the powers of x, until the second vector has none
        remainder = first - first[0] // second[0] * second
        first, second = second, remainder
    if first[0] < 0:
        first = -first
    width = abs(second[1])
    return _Torus(length=first[0], width=width, twist=first[1] % width)


def _circulant(polynomial: Sequence[Term], torus: _Torus) -> Array:
    """The matrix that multiplies by the polynomial. The cell x^i y^j is number i m + j, on a torus of width m."""
    cells = np.arange(torus.length * torus.width)
    i, j = np.divmod(cells, torus.width)
    matrix = np.zeros((len(cells), len(cells)), np.int64)
    for term in polynomial:
        turns, new_i = np.divmod(i + term.x_power, torus.length)
        new_j = (j + term.y_power - turns * torus.twist) % torus.width
        matrix[cells, new_i * torus.width + new_j] += term.coefficient
    return matrix


def bivariate_bicycle(orders: Sequence[int] | Sequence[Sequence[int]], a: str, b: str) -> tuple[Array, Array]:
    """hx = [A | B] and hz = [B^T | -A^T], which commute because A and B do."""
    torus = _torus(orders)
    left = _circulant(read_polynomial(a), torus)
    right = _circulant(read_polynomial(b), torus)
    return np.hstack([left, right]), np.hstack([right.T, -left.T])


def hypergraph_product(h1: Array, h2: Array) -> tuple[Array, Array]:
    """Of two classical check matrices (Tillich and Zémor), with the sign that makes the checks commute at any q."""
    m1, n1 = h1.shape
    m2, n2 = h2.shape
    n = whole("the number of data qudits", n1 * n2 + m1 * m2, 1, MAX_CODE_QUDITS)
    whole("the number of checks", m1 * n2 + n1 * m2, 1, 4 * n)

    def identity(size: int) -> Array:
        return np.eye(size, dtype=np.int64)

    hx = np.hstack([np.kron(h1, identity(n2)), np.kron(identity(m1), h2.T)])
    hz = np.hstack([np.kron(identity(n1), h2), np.kron(-h1.T, identity(m2))])
    return hx, hz
