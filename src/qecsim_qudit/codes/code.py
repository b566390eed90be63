"""Stabilizer codes over a prime dimension."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from qecsim_qudit.algebra.linear import commutators, independent_rows, null_space, solve
from qecsim_qudit.algebra.modular import require_prime
from qecsim_qudit.algebra.pauli import PauliString, factors
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.support.errors import InputError, located, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_CODE_QUDITS, MAX_DIMENSION

_LISTED = 12


@dataclass(frozen=True, eq=False, repr=False)
class StabilizerCode:
    """An [[n, k]] code. Operators are rows (x | z | phase) that stand for w^(phase/2) X^x Z^z.

    >>> code = StabilizerCode.from_strings("repetition", 3, 3, ["Z0 Z1^-1", "Z1 Z2^-1"])
    >>> code, str(code.pauli(code.logical_x[0]))
    (<StabilizerCode repetition: [[3,1]]_3>, 'X0 X1 X2')
    """

    name: str
    dimension: int
    checks: Array
    logical_x: Array
    logical_z: Array
    orders: tuple[tuple[int, ...], ...]  # for each check, its qudits in the order that they are coupled
    layers: tuple[tuple[int, ...], ...] | None = None  # and the layer of each coupling, if the checks run in parallel
    distance: int | None = None  # a family's distance
    logical_gates: Mapping[str, Circuit] = field(default_factory=dict)
    levels: int = 1  # how many times an [[n,1]] code was concatenated with itself to give this one

    @property
    def n(self) -> int:
        return self.checks.shape[1] // 2

    @property
    def k(self) -> int:
        return len(self.logical_z)

    def pauli(self, row: Array) -> PauliString:
        return PauliString.from_vector(row[:-1], self.dimension, row[-1])

    def __repr__(self) -> str:
        return f"<StabilizerCode {self.name}: [[{self.n},{self.k}]]_{self.dimension}>"

    def _repr_html_(self) -> str:
        lines = []
        for label, rows in (("check", self.checks), ("logical X", self.logical_x), ("logical Z", self.logical_z)):
            lines += [f"{label} {index}: {self.pauli(row)}" for index, row in enumerate(rows[:_LISTED])]
            lines += [f"and {len(rows) - _LISTED} more"] * (len(rows) > _LISTED)
        return f"<div><b>{html.escape(repr(self)[1:-1])}</b><pre>{html.escape(chr(10).join(lines))}</pre></div>"

    @staticmethod
    def from_strings(
        name: str,
        dimension: int,
        num_qudits: int,
        checks: Sequence[str],
        logical_x: Sequence[str] | None = None,
        logical_z: Sequence[str] | None = None,
    ) -> "StabilizerCode":
        """A checked code from Pauli strings. Logical operators that are left out are computed."""
        check_size(num_qudits, dimension)
        rows = parse_operators("check", checks, num_qudits, dimension)
        orders = tuple(
            tuple(j for j in dict.fromkeys(j for _, j, _ in factors(text)) if row[j] or row[num_qudits + j])
            for text, row in zip(checks, rows, strict=True)
        )
        given = [
            None if texts is None else parse_operators(what, texts, num_qudits, dimension)
            for what, texts in (("logical_x", logical_x), ("logical_z", logical_z))
        ]
        return StabilizerCode(name, dimension, rows, *checked_logicals(rows, dimension, given[0], given[1]), orders)


def check_size(num_qudits: int, dimension: int) -> None:
    whole("the number of data qudits", num_qudits, 1, MAX_CODE_QUDITS)
    require_prime(whole("the dimension", dimension, 2, MAX_DIMENSION), "a stabilizer code")


def parse_operators(what: str, texts: Sequence[str], n: int, q: int) -> Array:
    rows = np.zeros((whole(f"the number of {what} entries", len(texts), 0, 2 * n), 2 * n + 1), np.int64)
    for index, text in enumerate(texts):
        with located(f"{what} {index}"):
            if text.lstrip().startswith("w"):
                raise InputError("write it without a phase.")
            pauli = PauliString.parse(text, n, q).observable()
        rows[index] = (*pauli.x, *pauli.z, pauli.phase)
    return rows


def _with_phases(vectors: Array, q: int) -> Array:
    n = vectors.shape[1] // 2
    odd = (vectors[:, :n] * vectors[:, n:]).sum(axis=1) % 2 if q == 2 else np.zeros(len(vectors), np.int64)
    return np.column_stack([vectors, odd])


def _dual(vectors: Array, q: int) -> Array:
    """The matrix that maps v to commutators(v, vectors)."""
    n = vectors.shape[1] // 2
    return np.hstack([vectors[:, n:], -vectors[:, :n] % q])


def _find_logical_z(checks: Array, k: int, q: int) -> Array:
    """k commuting logical operators, of pure Z type where the code has them."""
    known, n = checks, checks.shape[1] // 2
    for _ in range(k):
        candidates = null_space(_dual(known, q), q)
        candidates = candidates[np.argsort(candidates[:, :n].any(axis=1), kind="stable")]
        pick = next(row for row in independent_rows(np.vstack([known, candidates]), q) if row >= len(known))
        known = np.vstack([known, candidates[pick - len(known)]])
    return known[len(checks) :]


def _find_partners(checks: Array, logicals: Array, sign: int, q: int) -> Array:
    """Commuting logical operators v_i with commutator(v_i, logicals[j]) = sign if i = j, else 0."""
    known = np.vstack([logicals, checks])
    for index in range(len(logicals)):
        partner = solve(_dual(known, q), sign * (np.arange(len(known)) == index), q)
        assert partner is not None, "independent operators have partners"
        known = np.vstack([known, partner])
    return known[len(logicals) + len(checks) :]


def _require_commuting(what: str, rows: Array, other: str, others: Array, q: int) -> None:
    clashes = np.argwhere(commutators(rows[:, :-1], others[:, :-1], q))
    if len(clashes):
        i, j = clashes[0]
        left, right = (PauliString.from_vector(row[:-1], q) for row in (rows[i], others[j]))
        raise InputError(
            f"{what} {i} ({left}) and {other} {j} ({right}) do not commute at dimension {q}. "
            "Check their qudits and the signs of their powers."
        )


def checked_logicals(
    checks: Array, q: int, logical_x: Array | None, logical_z: Array | None, redundant: bool = False
) -> tuple[Array, Array]:
    """Check a code, and return its logical X and Z operators. `redundant` allows checks that depend on others."""
    n, vectors = checks.shape[1] // 2, checks[:, :-1]
    _require_commuting("check", checks, "check", checks, q)
    independent = independent_rows(vectors, q)
    for index in sorted(set(range(len(checks))) - set(independent)):
        if not redundant or not vectors[index].any():
            raise InputError(
                f"check {index} is the identity or a product of earlier checks, not independent. Remove it."
            )
    k = n - len(independent)
    if k == 0:
        raise InputError(f"{n} independent checks on {n} qudits leave no logical qudit. Remove a check.")
    for what, given in (("logical_x", logical_x), ("logical_z", logical_z)):
        if given is None:
            continue
        if len(given) != k:
            raise InputError(f"the code has {k} logical qudit(s), but {what} lists {len(given)} operator(s).")
        _require_commuting(what, given, "check", checks, q)
        _require_commuting(what, given, what, given, q)
        if len(independent_rows(np.vstack([vectors, given[:, :-1]]), q)) < n:
            raise InputError(f"{what} holds a product of checks or of its other entries. Leave it out to compute it.")
    if logical_z is None:
        found = (
            _find_logical_z(vectors, k, q) if logical_x is None else _find_partners(vectors, logical_x[:, :-1], -1, q)
        )
        logical_z = _with_phases(found, q)
    if logical_x is None:
        logical_x = _with_phases(_find_partners(vectors, logical_z[:, :-1], 1, q), q)
    pairing = commutators(logical_x[:, :-1], logical_z[:, :-1], q)
    for i, j in np.argwhere(pairing != np.eye(k)):
        raise InputError(
            f"logical_z {j} and logical_x {i} satisfy ZX = w^{pairing[i, j]} XZ at dimension {q}, where "
            f"w^{int(i == j)} is needed. Leave logical_x out to compute it."
        )
    return logical_x, logical_z
