"""Constructions of CSS codes. Each gives the matrices (hx, hz)."""

import math
import re
from collections.abc import Sequence

import numpy as np

from qecsim_qudit.support.errors import InputError, shown, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_CODE_QUDITS

_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys(" *·\u00d7${}()"))
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_FACTOR = r"([xy])(?:\^(-?[0-9]{1,9}))?"
_TERM = re.compile(rf"([+-]?)([0-9]{{0,9}})((?:{_FACTOR})*)")
_AMBIGUOUS = re.compile(r"\d[ *]+\d|(?<!\^)\(")  # a product of numbers, or of sums


def read_polynomial(text: str) -> list[tuple[int, int, int]]:
    """The (coefficient, power of x, power of y) of each term, from text such as "2 + 2y + 2x^2 y^-1" or "x³ + y²"."""
    raised = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda match: "^" + match[0].translate(_RAISED), text.lower().replace("**", "^"))
    plain, place = raised.translate(_SPELLINGS), 0
    terms: list[tuple[int, int, int]] = []
    while place < len(plain) or not terms:
        match = _TERM.match(plain, place)
        if not match or not (match[2] or match[3]) or (terms and not match[1]) or _AMBIGUOUS.search(raised):
            raise InputError(f"cannot read {shown(text)}. Write a sum of terms in x and y, like 2 + 2y + x^2 y^-1.")
        powers = [sum(int(k or 1) for letter, k in re.findall(_FACTOR, match[3]) if letter == own) for own in "xy"]
        terms.append((int(match[1] + (match[2] or "1")), powers[0], powers[1]))
        place = match.end()
    return terms


def _torus(orders: Sequence[int] | Sequence[Sequence[int]]) -> tuple[int, int, int]:
    """(l, m, twist) such that x^l y^twist = y^m = 1. `orders` is [l, m], or two vectors (i, j) with x^i y^j = 1."""
    vectors = np.array(orders, object)
    if vectors.shape not in ((2,), (2, 2)) or not all(isinstance(entry, int) for entry in vectors.flat):
        raise InputError("orders is [l, m], or for a twisted torus two vectors, such as [[0, 6], [3, 2]].")
    (a, b), (c, d) = np.diag(vectors).tolist() if vectors.ndim == 1 else vectors.tolist()
    whole("the number of cells of the torus", abs(a * d - b * c), 1, MAX_CODE_QUDITS // 2)
    while c:
        (a, b), (c, d) = (c, d), (a - a // c * c, b - a // c * d)
    return abs(a), abs(d), b * int(math.copysign(1, a)) % abs(d)


def bivariate_bicycle(orders: Sequence[int] | Sequence[Sequence[int]], a: str, b: str) -> tuple[Array, Array]:
    """hx = [A | B] and hz = [B^T | -A^T]. The cell x^i y^j is number i m + j of each half."""
    length, m, twist = _torus(orders)
    cells = np.arange(length * m)

    def matrix(text: str) -> Array:
        result = np.zeros((len(cells), len(cells)), np.int64)
        for coefficient, i, j in read_polynomial(text):
            turns, row = divmod(cells // m + i, length)
            result[cells, row * m + (cells % m + j - turns * twist) % m] += coefficient
        return result

    left, right = matrix(a), matrix(b)
    return np.hstack([left, right]), np.hstack([right.T, -left.T])


def hypergraph_product(h1: Array, h2: Array) -> tuple[Array, Array]:
    """Of two classical check matrices (Tillich and Zémor), with the sign that makes the checks commute at any q."""
    (m1, n1), (m2, n2) = h1.shape, h2.shape
    whole("the number of data qudits", n1 * n2 + m1 * m2, 1, MAX_CODE_QUDITS)
    whole("the number of checks", m1 * n2 + n1 * m2, 1, 4 * (n1 * n2 + m1 * m2))

    def one(size: int) -> Array:
        return np.eye(size, dtype=np.int64)

    hx = np.hstack([np.kron(h1, one(n2)), np.kron(one(m1), h2.T)])
    return hx, np.hstack([np.kron(one(n1), h2), np.kron(-h1.T, one(m2))])
