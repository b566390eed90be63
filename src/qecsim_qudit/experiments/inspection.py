"""What `qecsim-qudit inspect` says about a code or a circuit."""

import bisect
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import TICK
from qecsim_qudit.circuit.operation import Operation
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.inference.distance import Distance, can_list_faults, first_order_failures
from qecsim_qudit.inference.light_faults import bounded_distance
from qecsim_qudit.protocols.memory import Memory, memory_circuit
from qecsim_qudit.protocols.scheduling import light_logicals
from qecsim_qudit.support.errors import InputError, shown, whole

_LISTED = 12


def code_distance(code: StabilizerCode, bound: int | None = None) -> Distance:
    """The least weight of a logical operator. Its `operations` are the qudits of one."""
    circuit = memory_circuit(code.changed(measured_start=True), "code_capacity", basis="both")
    model = circuit.error_model()

    def search() -> tuple[int, ...]:
        word = light_logicals(code, max(10, min(2000, 20 * code.n, 3 * 10**8 // code.n**2)))[0]
        return tuple(model.site_operations[sorted({column // 2 for column in word.columns})].tolist())

    found = bounded_distance(model, bound, search)
    return replace(found, operations=tuple(circuit._listing.rows()[list(found.operations), 1].tolist()))


def find_distance(subject: StabilizerCode | Circuit, bound: int | None = None) -> Distance:
    """A code's distance, or the fewest faults of a circuit that shift an observable unseen.

    It is exact where that is affordable, and else an upper bound that says so. `bound` limits the size of the sets of
    faults that are tried one by one.

    >>> from qecsim_qudit import load_code
    >>> print(find_distance(load_code("five_qudit", 3)))
    3
    """
    bound = None if bound is None else whole("bound", bound, 1, 20)
    if isinstance(subject, StabilizerCode):
        return code_distance(subject, bound)
    if not isinstance(subject, Circuit):
        raise InputError(f"find_distance needs a code or a circuit, not {shown(subject)}.")
    return bounded_distance(subject.error_model(), bound)


def _searched(distance: Distance, bound: int | None) -> str:
    reach = max(bound or 3, distance.value) if distance.exact else distance.lower - 1
    return f"distance (searched up to {reach}): {distance}"


def describe_code(code: StabilizerCode, bound: int | None) -> list[str]:
    distance = code_distance(code, bound)
    size = f"{code.n},{code.k}" + (f",{'' if distance.exact else '<='}{distance.value}" if distance.upper else "")
    lines = [f"code {code.name}: [[{size}]]_{code.dimension}", _searched(distance, bound)]
    if code.distance and not distance.lower <= code.distance <= (distance.upper or code.n):
        lines.append(
            f"note: the code is given the distance {code.distance}, which does not hold for every kind of error"
        )
    for label, rows in (("check", code.checks), ("logical X", code.logical_x), ("logical Z", code.logical_z)):
        lines += [f"  {label} {index}: {code.pauli(row)}" for index, row in enumerate(rows[:_LISTED])]
        lines += [f"  and {len(rows) - _LISTED} more"] if len(rows) > _LISTED else []
    return lines + ([f"logical gates, verified: {', '.join(code.logical_gates)}"] if code.logical_gates else [])


def _culprits(circuit: Circuit, place: Callable[[int, Operation], str]) -> list[str]:
    """For each operation, the gate that it belongs to: noise belongs to the last gate on its qudits since a TICK."""
    latest: dict[int, str] = {}
    names = []
    for position, operation in enumerate(circuit):
        if operation.name in ("N1", "N2"):
            gates = [latest.pop(qudit, "") for qudit in operation.qudits]
            own = gates[0] if len(set(gates)) == 1 else ""
            names.append(own or f"operation {position}: {operation}, after no gate{place(position, operation)}")
        else:
            latest = {} if operation.name == "TICK" else latest
            names.append(f"operation {position}: {operation}{place(position, operation)}")
            latest |= dict.fromkeys(operation.qudits, names[-1])
    return names


def _place_by_ticks(circuit: Circuit) -> Callable[[int, Operation], str]:
    ticks = np.cumsum(circuit._listing.rows()[:, 0] == TICK)
    return lambda position, operation: f" (after {ticks[position]} TICKs)" * bool(ticks[-1])


def describe_memory(code: StabilizerCode, memory: Memory, noisy: Circuit, bound: int | None, p: float) -> list[str]:
    round_starts = memory.round_starts(noisy)

    def place(position: int, operation: Operation) -> str:
        count = len(code.checks)
        roles = [
            f"data qudit {j}" if j < code.n else f"check {j - code.n}" if j < code.n + count else "the flag"
            for j in sorted(operation.qudits, reverse=True)
        ]
        return f" ({', '.join([f'round {bisect.bisect(round_starts, position)}', *roles])})"

    return describe_circuit(noisy, bound, p, place)


def describe_circuit(
    circuit: Circuit, bound: int | None, p: float | None = None, place: Callable[[int, Operation], str] | None = None
) -> list[str]:
    """`p` is the rate that the circuit was built at; by default, that of its likeliest channel."""
    model = circuit.error_model()
    lines = [
        f"circuit: {circuit.num_qudits} qudits of dimension {circuit.dimension}, {circuit.num_operations} operations, "
        f"{circuit.num_measurements} measurements",
        f"error model: {model.num_sites} noise sites, {model.num_detectors} detectors, {model.num_observables} "
        f"observables, {model.probabilities.sum():.6g} faults a shot",
    ]
    if not model.num_observables or not len(model.active_sites):
        return [*lines, "no fault can shift an observable"]
    culprits, distance = _culprits(circuit, place or _place_by_ticks(circuit)), bounded_distance(model, bound)
    lines += [f"fault {_searched(distance, bound)}", *(f"  {culprits[operation]}" for operation in distance.operations)]
    if model.approximate:
        return [
            *lines,
            "note: a leak counts as one fault for each thing that it does, so it can do more than this says",
        ]
    if not can_list_faults(model):
        return [*lines, "first-order failures: not computed, as there are too many single faults to list"]
    failures = first_order_failures(model)
    total, p = float(failures.sum()), p or float(model.probabilities.max())
    lines.append(f"probability of single faults that no decoder corrects: {total:.8e}")
    lines.append(f"first-order coefficient c1, in P_L -> c1 p with p = {p:.6g}: {total / p:.7g}")
    blame: dict[str, float] = defaultdict(float)
    for site in np.flatnonzero(failures).tolist():
        blame[culprits[model.site_operations[site]]] += failures[site]
    if blame:
        lines.append("faults to blame, by the gate that they follow:")
        lines += [f"  {share / total:6.1%}  {gate}" for gate, share in sorted(blame.items(), key=lambda item: -item[1])]
    return lines
