"""Checking a code's operators, and finding its logical ones. Operators are rows (x | z | phase)."""

import math

import numpy as np

from qecsim_qudit.algebra.linear import commutators, independent_rows, multiply, null_space, solve, span_size
from qecsim_qudit.algebra.modular import is_prime, prime_factors
from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

_ONE_BY_ONE = 1e10  # k n^3, up to which the operators of a code that is not CSS are found one at a time
_RANDOM_TRIES = 2000
RING_HINT = " Arithmetic here is mod {q}, and the field GF({q}) is not Z_{q}: a code over that field is another code."


def with_phases(vectors: Array, q: int) -> Array:
    """Rows (x | z) with the phase that makes their eigenvalues powers of w."""
    n = vectors.shape[1] // 2
    return np.column_stack([vectors, (vectors[:, :n] & vectors[:, n:] & 1).sum(axis=1) % 2 * (1 - q % 2)])


def _dual(vectors: Array, q: int) -> Array:
    """The matrix that maps v to commutators(v, vectors)."""
    n = vectors.shape[1] // 2
    return np.hstack([vectors[:, n:], -vectors[:, :n] % q])


def css_parts(vectors: Array) -> tuple[Array, Array] | None:
    """The X rows and the Z rows, as matrices on the qudits, if no row has both."""
    n = vectors.shape[1] // 2
    has_x, has_z = vectors[:, :n].any(axis=1), vectors[:, n : 2 * n].any(axis=1)
    return None if (has_x & has_z).any() else (vectors[has_x, :n], vectors[has_z, n : 2 * n])


def _beyond(known: Array, candidates: Array, q: int) -> Array:
    """The candidates that are no combination of the known rows and of earlier candidates."""
    return candidates[[i - len(known) for i in independent_rows(np.vstack([known, candidates]), q) if i >= len(known)]]


def _find_logical_z(checks: Array, k: int, q: int) -> Array:
    """k commuting logical operators, of pure Z type where the code has them."""
    known, n = checks, checks.shape[1] // 2
    if parts := css_parts(checks):
        return np.pad(_beyond(parts[1], null_space(parts[0], q), q), ((0, 0), (n, 0)))
    for _ in range(k):
        candidates = null_space(_dual(known, q), q)
        candidates = candidates[np.argsort(candidates[:, :n].any(axis=1), kind="stable")]
        known = np.vstack([known, _beyond(known, candidates, q)[:1]])
    return known[len(checks) :]


def _find_partners(checks: Array, logicals: Array, sign: int, q: int) -> Array:
    """Commuting logical operators v_i with commutator(v_i, logicals[j]) = sign if i = j, else 0."""
    known, k, n = np.vstack([logicals, checks]), len(logicals), checks.shape[1] // 2
    side = slice(n, None) if sign > 0 else slice(n)  # where the given operators are, if they are of pure type
    if css_parts(known) and logicals[:, side].any(axis=1).all():
        rows = known[known[:, side].any(axis=1), side]
        found = solve(rows, np.eye(len(rows), k, dtype=np.int64), q)
        partners = None if found is None else np.pad(found.T, ((0, 0), (0, n) if sign > 0 else (n, 0)))
    elif is_prime(q) and k * n**3 <= _ONE_BY_ONE:
        for index in range(k):
            partner = solve(_dual(known, q), sign * (np.arange(len(known)) == index), q)
            assert partner is not None, "independent operators have partners"
            known = np.vstack([known, partner])
        partners = known[k + len(checks) :]
    elif (found := solve(_dual(known, q), sign * np.eye(len(known), k, dtype=np.int64), q)) is None:
        partners = None
    else:  # multiples of the given operators take out the partners' commutators with each other
        partners = (found.T + multiply(sign * np.triu(commutators(found.T, found.T, q)) % q, logicals, q)) % q
    if partners is None:
        raise InputError("the logical operators are not those of whole qudits. Leave them out to compute them.")
    return partners


def _paired_off(checks: Array, q: int) -> Array:
    """Logical Z, by symplectic Gram-Schmidt on all that commutes with the checks. It works over a ring too."""
    n, rng = checks.shape[1] // 2, np.random.default_rng(0)
    if parts := css_parts(checks):
        pure_x, pure_z = null_space(parts[1], q), null_space(parts[0], q)
        basis = np.vstack([np.pad(pure_x, ((0, 0), (0, n))), np.pad(pure_z, ((0, 0), (n, 0)))])
        left = np.arange(len(basis)) < len(pure_x)
        right = ~left
    else:
        basis = null_space(_dual(checks, q), q)
        basis = _beyond(checks, basis, q) if is_prime(q) else basis
        left = right = np.ones(len(basis), np.bool_)
    gram, mix, found = commutators(basis, basis, q), np.eye(len(basis), dtype=np.int64), []
    while gram.any():
        for _ in range(_RANDOM_TRIES):
            u, v = (rng.integers(q, size=len(basis)) * side for side in (left, right))
            with_u, with_v = multiply(gram, u, q), multiply(gram, v, q)
            if math.gcd(pairing := int(multiply(u, with_v[:, None], q)[0]), q) == 1:
                break
        else:
            raise InputError(
                f"its logical space has {q**n // span_size(checks, q)} states, and is not a set of whole qudits of "
                f"dimension {q}: some logical operator has a smaller order. Change the checks, or the dimension."
            )
        u, with_u = (values * pow(pairing, -1, q) % q for values in (u, with_u))
        old_u, old_v = multiply(u, mix, q), multiply(v, mix, q)
        mix = (mix - np.outer(with_v, old_u) % q + np.outer(with_u, old_v)) % q
        gram = (gram + np.outer(with_v, with_u) % q - np.outer(with_u, with_v)) % q
        found.append(old_v)
    return multiply(np.array(found, np.int64).reshape(-1, len(basis)), basis, q)


def _require_commuting(what: str, rows: Array, other: str, others: Array, q: int) -> None:
    clashes = np.argwhere(commutators(rows[:, :-1], others[:, :-1], q))
    if len(clashes):
        i, j = clashes[0]
        left, right = (str(PauliString.from_vector(row[:-1], q))[:200] for row in (rows[i], others[j]))
        raise InputError(
            f"{what} {i} ({left}) and {other} {j} ({right}) do not commute at dimension {q}. "
            "Check their qudits and the signs of their powers." + RING_HINT.format(q=q) * is_prime_power(q)
        )


def is_prime_power(q: int) -> bool:
    """Whether q is a higher power of a prime, where a field has as many elements as the ring."""
    return len(prime_factors(q)) == 1 and not is_prime(q)


def _group_size(vectors: Array, q: int) -> int:
    return math.prod(span_size(part, q) for part in css_parts(vectors) or [vectors])


def check_operators(checks: Array, logical_x: Array, logical_z: Array, q: int) -> None:
    """They must be a code's checks, and a full set of its logical operators."""
    n, k = checks.shape[1] // 2, len(logical_z)
    _require_commuting("check", checks, "check", checks, q)
    if len(empty := np.flatnonzero(~checks[:, :-1].any(axis=1))):
        raise InputError(f"check {empty[0]} is the identity at dimension {q}, so it is not independent. Remove it.")
    if len(logical_x) != k or not k or _group_size(checks[:, :-1], q) != q ** (n - k):
        raise InputError(f"logical_x and logical_z list {len(logical_x)} and {k} operators, which is not a full set.")
    for what, given in (("logical_x", logical_x), ("logical_z", logical_z)):
        _require_commuting("check", checks, what, given, q)
        _require_commuting(what, given, what, given, q)
    pairing = commutators(logical_x[:, :-1], logical_z[:, :-1], q)
    for i, j in np.argwhere(pairing != np.eye(k)):
        raise InputError(
            f"logical_z {j} and logical_x {i} satisfy ZX = w^{pairing[i, j]} XZ at dimension {q}, where "
            f"w^{int(i == j)} is needed. Leave logical_x out to compute it."
        )


def require_independent(checks: Array, q: int) -> None:
    if is_prime(q):
        for index in sorted(set(range(len(checks))) - set(independent_rows(checks[:, :-1], q))):
            raise InputError(
                f"check {index} is the identity or a product of earlier checks, not independent. Remove it."
            )


def find_logicals(checks: Array, q: int, logical_x: Array | None, logical_z: Array | None) -> tuple[Array, Array]:
    """The logical X and Z operators, of which either may be given. Checks may be redundant."""
    n, vectors = checks.shape[1] // 2, checks[:, :-1]
    _require_commuting("check", checks, "check", checks, q)
    if (size := _group_size(vectors, q)) == q**n:
        raise InputError(f"{n} independent checks on {n} qudits leave no logical qudit. Remove a check.")
    k = round(n - math.log(size, q))
    for what, given in (("logical_x", logical_x), ("logical_z", logical_z)):
        if given is None:
            continue
        if len(given) != k:
            raise InputError(f"the code has {k} logical qudit(s), but {what} lists {len(given)} operator(s).")
        _require_commuting(what, given, "check", checks, q)
        _require_commuting(what, given, what, given, q)
        if _group_size(np.vstack([vectors, given[:, :-1]]), q) < q**n:
            raise InputError(f"{what} holds a product of checks or of its other entries. Leave it out to compute it.")
    if logical_z is None:
        if logical_x is not None:
            found = _find_partners(vectors, logical_x[:, :-1], -1, q)
        elif is_prime(q) and (k * n**3 <= _ONE_BY_ONE or css_parts(vectors)):
            found = _find_logical_z(vectors, k, q)
        else:
            found = _paired_off(vectors, q)
        logical_z = with_phases(found, q)
    if logical_x is None:
        logical_x = with_phases(_find_partners(vectors, logical_z[:, :-1], 1, q), q)
    return logical_x, logical_z
