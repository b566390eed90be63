"""`with_detectors`: track the fixed sums, make them local, and take out the logical operators."""

import warnings
from dataclasses import replace

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.parity import Parity
from qecsim_qudit.detectors.flow import Flow
from qecsim_qudit.detectors.observables import RandomObservable, is_needlessly_open, remove_observables
from qecsim_qudit.detectors.reduction import Detectors
from qecsim_qudit.detectors.sparse import normal_form
from qecsim_qudit.detectors.tracking import find_fixed_sums
from qecsim_qudit.detectors.undeclared import find_logical
from qecsim_qudit.support.errors import InputError, shown

_SHOWN_SUMS = 3
_SHOWN_TERMS = 30


def with_detectors(circuit: Circuit) -> Circuit:
    """A copy with a complete, local set of detectors in place of those that it had. Its observables stay.

    A fixed sum that looks like an undeclared logical operator is left out, with a warning. docs/detectors.md has more.

    >>> c = Circuit(3, 3)
    >>> c.add_gate("H", 0)
    >>> for _ in range(3):
    ...     c.add_gate("CNOT", [0, 1], 2); c.add_gate("M", 2); c.add_gate("RESET", 2)
    >>> [detector.expression(0, 3) for detector in with_detectors(c).detectors]
    ['rec[1] - rec[0]', 'rec[2] - rec[1]']
    """
    if not isinstance(circuit, Circuit):
        raise InputError(f"with_detectors needs a Circuit, not {shown(circuit)}. read_circuit reads one from a file.")
    including = _observables_with_paulis(circuit)
    if including:
        _require_fixed_observables(circuit)
    fixed = find_fixed_sums(circuit)
    detectors = Detectors(fixed.flows, fixed.times, fixed.ends, circuit.dimension)
    detectors.reduce(fixed.flows)
    detectors.cut_spanning()

    logical = find_logical(detectors)
    sums = [dict(parity.terms) for index, parity in enumerate(circuit.observables) if index not in including]
    try:
        removal = remove_observables(detectors, sums, fixed.included, logical)
    except RandomObservable:
        _require_fixed_observables(circuit)
        raise

    if removal.lost:
        warnings.warn(_describe_lost(removal.lost, circuit.dimension), stacklevel=2)
    undeclared = [flow for flow in detectors.flows if flow in logical]
    if undeclared:
        warnings.warn(_describe_undeclared(undeclared, circuit.dimension), stacklevel=2)
    for flow in undeclared:
        detectors.remove(flow)
    detectors.reduce(detectors.could_slide, may_slide=True)
    detectors.separate_first_checks()
    unprotected = [flow for flow in removal.observables if is_needlessly_open(flow, detectors)]
    if unprotected:
        warnings.warn(_describe_unprotected(unprotected, circuit.dimension), stacklevel=2)
    return circuit.with_parities(_as_parities(list(detectors.flows), fixed.heralds, circuit))


def _observables_with_paulis(circuit: Circuit) -> set[int]:
    tape = circuit.tape()
    return set(tape[np.isin(tape[:, 0], (gates.INCLUDE_X, gates.INCLUDE_Z)), 3].tolist())


def _require_fixed_observables(circuit: Circuit) -> None:
    """The error model's builder refuses an observable that is random, and names the operation that makes it so."""
    circuit.with_parities(()).error_model()


def _as_parities(flows: list[Flow], heralds: set[int], circuit: Circuit) -> list[Parity]:
    """In the order of their latest records. One that the circuit has already, up to a unit, stays as it is written."""
    q = circuit.dimension
    stated = {normal_form(dict(parity.terms), q): parity for parity in reversed(circuit.detectors)}
    parities = []
    for terms in sorted(normal_form(flow.records, q) for flow in flows):
        parity = stated.get(terms) or Parity(terms)
        if terms[0][0] in heralds and len(terms) == 1:
            parity = replace(parity, label=parity.label or gates.HERALD)
        parities.append(parity)
    return parities


def _listed(flows: list[Flow], q: int) -> str:
    expressions = []
    for flow in flows[:_SHOWN_SUMS]:
        terms = normal_form(flow.records, q)
        text = Parity(terms[:_SHOWN_TERMS]).expression(0, q)
        if len(terms) > _SHOWN_TERMS:
            text += f" and {len(terms) - _SHOWN_TERMS} more terms"
        expressions.append(text)
    if len(flows) > _SHOWN_SUMS:
        expressions.append("...")
    return "; ".join(expressions)


def _describe_lost(flows: list[Flow], q: int) -> str:
    return (
        f"with_detectors left out {len(flows)} fixed sum(s) that, as detectors, would give away a multiple of an "
        f"observable: {_listed(flows, q)}. At dimension {q} the fixed sums need not split into observables and "
        "detectors. If an observable is a multiple of a logical operator, declare that operator instead. If a sum is "
        "a check, add it to the result with DETECTOR."
    )


def _describe_unprotected(flows: list[Flow], q: int) -> str:
    return (
        f"with_detectors leaves {len(flows)} observable(s) open to a single fault: {_listed(flows, q)}. Some detectors "
        "run from the preparation to the readout with no check measured between, so the circuit does not say which "
        "sums are its checks, and another choice may protect the observable. Write the detectors with DETECTOR."
    )


def _describe_undeclared(flows: list[Flow], q: int) -> str:
    return (
        f"with_detectors left out {len(flows)} fixed sum(s) that look like logical operators and are not observables: "
        f"{_listed(flows, q)}. As detectors they would tell the decoder the logical state. Declare each with "
        "LOGICAL_OBSERVABLE or, if it is a check, add it to the result with DETECTOR."
    )
