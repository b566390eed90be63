"""Stabilizer codes over Z_q: checks, logical operators and a schedule. A code is checked when it is made.

A subsystem code measures its `gauge` operators, and its checks are products of them. Its ancillas, its schedule and its
coordinates are then those of the gauge operators: `measured` gives the rows that they belong to in either case.
"""

import copy
import html
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qecsim_qudit.algebra.digits import checked_matrix
from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.codes import layers as schedules
from qecsim_qudit.codes.coordinates import Coordinates, checked_coordinates
from qecsim_qudit.codes.gauge import GAUGE, GaugeGroup, Reading
from qecsim_qudit.codes.given_operators import (
    Given,
    check_size,
    css_rows,
    parse_operators,
    qudits_named,
    read_operators,
    read_strings,
)
from qecsim_qudit.codes.layers import Orders
from qecsim_qudit.codes.logicals import (
    RING_HINT,
    check_operators,
    find_logicals,
    require_independent,
    with_phases,
)
from qecsim_qudit.codes.signs import check_signs
from qecsim_qudit.support.errors import InputError, choice, shown, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_CODE_QUDITS, MAX_MATRIX_ENTRIES

SCHEDULES = ("auto", "greedy", "sequential")
_OPERATORS = ("checks", "logical_x", "logical_z")
_LISTED = 12  # operators or qudits in a summary or a message
_Strings = Sequence[str] | None


@dataclass(frozen=True, eq=False, repr=False)
class StabilizerCode:
    """An [[n, k]] code. Operators are rows (x | z | phase) that stand for w^(phase/2) X^x Z^z.

    >>> code = StabilizerCode.from_checks(["Z0 Z1^-1", "Z1 Z2^-1"], dimension=3, name="repetition")
    >>> code, str(code.pauli(code.logical_x[0]))
    (<StabilizerCode repetition: [[3,1]]_3>, 'X0 X1 X2')
    """

    name: str
    dimension: int
    checks: Array
    logical_x: Array
    logical_z: Array
    orders: Orders  # for each check, its qudits in the order that they are coupled
    layers: Orders | None = None  # and the layer of each coupling, if the checks run in parallel
    distance: int | None = None  # as its family or its author gives it
    logical_gates: Mapping[str, Circuit] = field(default_factory=dict)
    levels: int = 1  # how many times an [[n,1]] code was concatenated with itself to give this one
    automatic: bool = False  # whether its layers are still to be found, once a circuit needs them
    measured_start: bool = False  # whether circuits prepare it by measurement, and not by an encoder of some n^2 gates
    family: str = ""  # codes with a distance that share this make a family in a study
    coordinates: Coordinates | None = None  # a point for each data qudit, and then for each check's ancilla
    gauge: Array | None = None  # of a subsystem code
    base: "StabilizerCode | None" = None  # the code that was concatenated, if `levels` is over 1
    preparations: Mapping[str, Circuit] = field(default_factory=dict)  # its own verified ones, by basis
    borrowed_distance: bool = False  # whether its file states the distance for another dimension
    reading: Reading | None = field(default=None, init=False)  # how their records give its checks

    def __post_init__(self) -> None:
        keys = _OPERATORS if self.gauge is None else (*_OPERATORS, "gauge")
        operators = {key: checked_matrix(key, getattr(self, key), MAX_MATRIX_ENTRIES) for key in keys}
        width = operators["checks"].shape[1]
        q = check_size(width // 2, self.dimension)
        for key, rows in operators.items():
            _reduce_and_freeze(key, rows, width, q)
        levels = whole("levels", self.levels, 1, MAX_CODE_QUDITS)
        vars(self).update(operators, dimension=q, levels=levels)  # past the guard of a frozen dataclass
        if self.gauge is not None:
            group = GaugeGroup(self.gauge, q)
            group.require_centre(self.checks)
            vars(self).update(reading=group.reading(self.checks))
        check_operators(self.checks, self.logical_x, self.logical_z, q, self.gauge)
        self._check_options()

    def _check_options(self) -> None:
        """Check the fields that `changed` can set, and bring them into their standard form."""
        orders = _as_tuples(self.orders)
        layers = _as_tuples(self.layers)
        schedules.check_schedule(
            self.measured, orders or (), layers, self.sequence, self.dimension, self.what_is_measured
        )
        distance = None if self.distance is None else whole("the distance", self.distance, 1, self.n)
        lacks_encoder = self.levels > 1 or self.gauge is not None or not is_prime(self.dimension)
        measured = self.measured_start or lacks_encoder
        vars(self).update(orders=orders, layers=layers, distance=distance, measured_start=measured)
        if self.coordinates is not None:
            points = checked_coordinates(self.coordinates, self.n, len(self.measured), self.what_is_measured)
            vars(self).update(coordinates=points)

    def changed(self, **fields: Any) -> "StabilizerCode":
        """A copy with other fields, such as `name` or `distance`, and the same operators."""
        changeable = set(self.__dataclass_fields__) - {"dimension", "gauge", "reading", *_OPERATORS}
        for key in fields:
            if key not in changeable:
                raise InputError(f"a code's {shown(key)} cannot be changed. Make a new code.")
        other = copy.copy(self)
        vars(other).update(fields)
        other._check_options()
        return other

    def with_schedule(self, schedule: str | Sequence[Sequence[int | None]]) -> "StabilizerCode":
        """A copy whose checks run as "auto", "greedy" or "sequential" says, or by a row of qudits for each check."""
        if not isinstance(schedule, str):
            orders, layers = schedules.read_rows(schedule)
        else:
            method = choice("schedule", schedule, SCHEDULES)
            if method != "greedy":
                return self.changed(layers=None, automatic=method == "auto")
            greedy = schedules.greedy_layers(self.measured, self.orders, self.sequence, self.dimension)
            orders, layers = schedules.in_time_order(self.orders, greedy)
        return self.changed(orders=orders, layers=layers, automatic=False)

    @property
    def n(self) -> int:
        """The data qudits."""
        return self.checks.shape[1] // 2

    @property
    def k(self) -> int:
        """The logical qudits."""
        return len(self.logical_z)

    @property
    def measured(self) -> Array:
        """The operators that each have an ancilla: the gauge operators of a subsystem code, and else the checks."""
        return self.checks if self.gauge is None else self.gauge

    @property
    def what_is_measured(self) -> str:
        """The word for one of those."""
        return "check" if self.gauge is None else GAUGE

    @property
    def sequence(self) -> Sequence[int]:
        """The numbers of the measured operators, in the order in which a sequential round takes them."""
        return self.reading.sequence if self.reading else range(len(self.checks))

    def listed_operators(self) -> list[str]:
        """A line for each of the first few operators of each kind."""
        kinds = {GAUGE: self.gauge, "check": self.checks, "logical X": self.logical_x, "logical Z": self.logical_z}
        lines = []
        for label, rows in kinds.items():
            if rows is None:
                continue
            lines += [f"{label} {index}: {self.pauli(row)}" for index, row in enumerate(rows[:_LISTED])]
            if len(rows) > _LISTED:
                lines.append(f"and {len(rows) - _LISTED} more")
        return lines

    def pauli(self, row: Array) -> PauliString:
        """A row of `checks`, `gauge`, `logical_x` or `logical_z` as a Pauli string."""
        return PauliString.from_vector(row[:-1], self.dimension, row[-1])

    def __repr__(self) -> str:
        return f"<StabilizerCode {self.name}: [[{self.n},{self.k}]]_{self.dimension}>"

    def _repr_html_(self) -> str:
        title = html.escape(repr(self)[1:-1])
        body = html.escape("\n".join(self.listed_operators()))
        return f"<div><b>{title}</b><pre>{body}</pre></div>"

    @staticmethod
    def from_strings(
        name: str,
        dimension: int,
        num_qudits: int,
        checks: Sequence[str],
        logical_x: _Strings = None,
        logical_z: _Strings = None,
    ) -> "StabilizerCode":
        """From independent Pauli strings, to be measured one after another. Missing logical operators are computed."""
        q = check_size(num_qudits, dimension)
        given = read_strings("check", checks, num_qudits, q)
        require_independent(given.rows, q)
        return _assemble(name, q, given, logical_x, logical_z)

    @staticmethod
    def from_checks(
        checks: Any,
        dimension: int = 2,
        *,
        name: str = "code",
        logical_x: _Strings = None,
        logical_z: _Strings = None,
        distance: int | None = None,
        schedule: Any = "auto",
    ) -> "StabilizerCode":
        """From Pauli strings such as "XZZXI" or "X0 Z1^-1", or a matrix with rows (x | z). They may be redundant.

        A text keeps its sign, as in "-ZZ", and a `PauliString` counts without its phase. A row of zeros is left out.
        """
        given = read_operators("check", checks, dimension, qudits_named(checks, logical_x, logical_z))
        code = _assemble(name, check_size(given.n, dimension), given, logical_x, logical_z)
        warn_of_unused(code)
        return code.changed(distance=distance, measured_start=True).with_schedule(schedule)

    @staticmethod
    def from_gauge(
        gauge: Any,
        dimension: int = 2,
        *,
        checks: Any = None,
        name: str = "code",
        num_qudits: int | None = None,
        logical_x: _Strings = None,
        logical_z: _Strings = None,
        distance: int | None = None,
        schedule: Any = "auto",
    ) -> "StabilizerCode":
        """A subsystem code from the gauge operators that it measures, in any form that `from_checks` takes.

        Its checks are computed unless they are given. Its logical operators are bare, and its distance is dressed.

        >>> code = StabilizerCode.from_gauge(["X0 X1^-1", "X2 X3^-1", "Z0 Z2^-1", "Z1 Z3^-1"], dimension=3)
        >>> [str(code.pauli(check)) for check in code.checks]
        ['X0 X1^2 X2 X3^2', 'Z0 Z1 Z2^2 Z3^2']
        """
        n = qudits_named(gauge, checks, logical_x, logical_z) if num_qudits is None else num_qudits
        measured = read_operators(GAUGE, gauge, dimension, n)
        q = check_size(measured.n, dimension)
        if num_qudits not in (None, measured.n):
            raise InputError(f"the {GAUGE}s are on {measured.n} qudits, and not on {num_qudits}.")
        centre = _centre(measured, checks, q)
        x_rows, z_rows = _logicals(centre, q, logical_x, logical_z, measured.rows)
        code = StabilizerCode(name, q, centre, x_rows, z_rows, measured.orders, distance=distance, gauge=measured.rows)
        if num_qudits is None:
            warn_of_unused(code)
        return code.with_schedule(schedule)

    @staticmethod
    def from_matrices(hx: Any, hz: Any, dimension: int = 2, **options: Any) -> "StabilizerCode":
        """A CSS code from lists, NumPy arrays or SciPy sparse matrices. It takes the keywords of `from_checks`."""
        return StabilizerCode.from_checks(css_rows(hx, hz), dimension, **options)

    @staticmethod
    def from_qldpc(code: Any, **options: Any) -> "StabilizerCode":
        """From a stabilizer or subsystem code of qldpc, over a prime field. It takes the keywords of `from_checks`."""
        if not hasattr(code, "is_subsystem_code"):
            raise InputError(f"this needs a quantum code of qldpc, not {shown(code)}.")
        q = code.field.order
        if not is_prime(q):
            raise InputError(f"the code is over GF({q}), and needs a prime field." + RING_HINT.format(q=q))
        options.setdefault("name", type(code).__name__)
        build = StabilizerCode.from_gauge if code.is_subsystem_code else StabilizerCode.from_checks
        return build(np.asarray(code.matrix, np.int64), q, **options)


def _reduce_and_freeze(key: str, rows: Array, width: int, q: int) -> None:
    """In place: powers mod q, and phases, which count halves of a power of w, mod 2q."""
    if rows.shape[1] != width or width % 2 == 0:
        raise InputError(f"{key} needs rows (x | z | phase) of 2n + 1 entries, not {rows.shape[1]}.")
    rows[:, :-1] %= q
    rows[:, -1] %= 2 * q
    standard_phases = with_phases(rows[:, :-1], q)[:, -1]
    off_by_half = np.flatnonzero((rows[:, -1] - standard_phases) % 2)
    if len(off_by_half):
        raise InputError(f"with its phase, the eigenvalues of {key} {off_by_half[0]} are not powers of w.")
    rows.setflags(write=False)


def _as_tuples(rows: Orders | None) -> Orders | None:
    try:
        return tuple(map(tuple, rows)) if rows else rows
    except TypeError:
        raise InputError("orders and layers hold a list of whole numbers for each check.") from None


def warn_of_unused(code: StabilizerCode) -> None:
    unused = sorted(set(range(code.n)).difference(*code.orders))
    if unused:
        cause = "Qudits count from 0: were they numbered from 1?" if unused == [0] else "Is a number mistyped?"
        which = ", ".join(map(str, unused[:_LISTED]))
        warnings.warn(f"no check of '{code.name}' acts on qudit {which}, so nothing protects it. {cause}", stacklevel=3)


def _logicals(
    checks: Array, q: int, logical_x: _Strings, logical_z: _Strings, gauge: Array | None = None
) -> tuple[Array, Array]:
    """The rows of logical X and Z. Any that are not given are computed."""
    n = checks.shape[1] // 2
    given_x = None if logical_x is None else parse_operators("logical_x", logical_x, n, q)
    given_z = None if logical_z is None else parse_operators("logical_z", logical_z, n, q)
    return find_logicals(checks, q, given_x, given_z, gauge)


def _assemble(name: str, q: int, checks: Given, logical_x: _Strings, logical_z: _Strings) -> StabilizerCode:
    x_rows, z_rows = _logicals(checks.rows, q, logical_x, logical_z)
    code = StabilizerCode(name, q, checks.rows, x_rows, z_rows, checks.orders)
    check_signs(checks.texts, checks.rows, q)
    return code


def _centre(gauge: Given, checks: Any, q: int) -> Array:
    """The checks of a subsystem code: those that are given, if they are right, and else computed ones."""
    group = GaugeGroup(gauge.rows, q)
    if checks is None:
        return group.centre()
    given = read_operators("check", checks, q, gauge.n)
    if given.n != gauge.n:
        raise InputError(f"the checks are on {given.n} qudits, and the {GAUGE}s on {gauge.n}.")
    group.require_centre(given.rows)
    check_signs(given.texts, given.rows, q)
    return given.rows
