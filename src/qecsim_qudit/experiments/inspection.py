"""What `qecsim-qudit inspect` says about a code or a circuit."""

from collections import defaultdict

import numpy as np

from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.experiments.memory import memory_circuit
from qecsim_qudit.inference.distance import Distance, fault_distance, first_order_failures

_LISTED = 12


def code_distance(code: StabilizerCode, bound: int) -> Distance:
    """The least weight of a logical operator, searched up to `bound`."""
    return fault_distance(memory_circuit(code, "code_capacity", basis="both").error_model(), bound)


def find_distance(subject: StabilizerCode | Circuit, bound: int = 3) -> Distance:
    """A code's distance, or the fewest faults of a circuit that shift an observable unseen."""
    if isinstance(subject, StabilizerCode):
        return code_distance(subject, bound)
    return fault_distance(subject.error_model(), bound)


def describe_code(code: StabilizerCode, bound: int) -> list[str]:
    distance = code_distance(code, bound)
    size = f"{code.n},{code.k}" + (f",{distance.value}" if distance.exact else "")
    lines = [f"code {code.name}: [[{size}]]_{code.dimension}", f"distance (searched up to {bound}): {distance}"]
    for label, rows in (("check", code.checks), ("logical X", code.logical_x), ("logical Z", code.logical_z)):
        lines += [f"  {label} {index}: {code.pauli(row)}" for index, row in enumerate(rows[:_LISTED])]
        lines += [f"  and {len(rows) - _LISTED} more"] if len(rows) > _LISTED else []
    return lines + ([f"logical gates, verified: {', '.join(code.logical_gates)}"] if code.logical_gates else [])


def _culprits(circuit: Circuit) -> list[str]:
    """For each operation, the gate that it belongs to: noise belongs to the last gate on its qudits since a TICK."""
    latest: dict[int, str] = {}
    names = []
    for position, operation in enumerate(circuit):
        if operation.name in ("N1", "N2"):
            gates = [latest.pop(qudit, "") for qudit in operation.qudits]
            own = gates[0] if len(set(gates)) == 1 else ""
            names.append(own or f"operation {position}: {operation}, after no gate")
        else:
            latest = {} if operation.name == "TICK" else latest
            names.append(f"operation {position}: {operation}")
            latest |= dict.fromkeys(operation.qudits, names[-1])
    return names


def describe_circuit(circuit: Circuit, bound: int, p: float | None = None) -> list[str]:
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
    culprits = _culprits(circuit)
    if is_prime(model.dimension):
        distance = fault_distance(model, bound)
        lines.append(f"fault distance (searched up to {bound}): {distance}")
        lines += [f"  {culprits[operation]}" for operation in distance.operations]
    else:
        lines.append("fault distance: not searched, as that needs a prime dimension")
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
