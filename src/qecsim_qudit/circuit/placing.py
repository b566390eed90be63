"""Putting a small circuit onto the qudits of a large one, and marking where its qudits wait."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.details import PERFECT, Detail
from qecsim_qudit.circuit.gates import gate_named
from qecsim_qudit.circuit.listing import FIRST, PRIMITIVE, SECOND, Listing
from qecsim_qudit.circuit.operation import Operation

_FACTOR = re.compile(r"(?<=[IXYZ])[0-9]+")
_SLOWEST_FIRST = ("readout", "pair", "gate", "reset")


def placed(circuit: Circuit, qudits: Sequence[int], tag: str = "") -> Circuit:
    """A copy that acts on qudits[i] in place of qudit i, with one more tag if one is given."""

    def moved(detail: Detail) -> Detail:
        if product := detail.product:
            text = _FACTOR.sub(lambda match: str(qudits[int(match[0])]), product.text)
            targets = tuple(qudits[qudit] for qudit in product.qudits)
            detail = replace(detail, product=replace(product, text=text, qudits=targets))
        return detail.with_tag(tag) if tag else detail

    rows = circuit._listing.rows()
    rows[:, [FIRST, SECOND]] = np.array([*qudits, -1])[rows[:, [FIRST, SECOND]]]
    result = Circuit(max(qudits) + 1, circuit.dimension)
    result._listing.extend(circuit._listing.with_rows(rows), moved)
    return result


def in_step(circuits: Sequence[Circuit]) -> Circuit:
    """Circuits on different qudits, run side by side: their layers between TICKs are joined, from the last backwards.

    Each may measure only in its last layer, and has no detectors. So the records are those of each in turn.
    """
    listing = Listing(circuits[0].dimension)
    layers = []
    for circuit in circuits:
        listing.extend(circuit._listing)
        is_tick = circuit._listing.rows()[:, PRIMITIVE] == gates.TICK
        layers.append(np.cumsum(is_tick) - is_tick.sum())
    rows = listing.rows()
    layer = np.concatenate(layers)
    is_tick = rows[:, PRIMITIVE] == gates.TICK
    _, first_ticks = np.unique(layer[is_tick], return_index=True)
    kept = ~is_tick
    kept[np.flatnonzero(is_tick)[first_ticks]] = True
    order = np.lexsort((~is_tick[kept], layer[kept]))
    result = Circuit(max(circuit.num_qudits for circuit in circuits), listing.q)
    result._listing = listing.with_rows(rows[kept][order])
    return result


class Timed(NamedTuple):
    circuit: Circuit
    layers: tuple[str, ...]  # what each lasts as long as, as IDLE's `during` names it


def tags_of(operation: Operation) -> list[str]:
    """In lower case."""
    return [tag.strip() for tag in operation.params.get("tag", "").lower().split(",")]


def is_perfect(operation: Operation) -> bool:
    return PERFECT in tags_of(operation)


def power_of(operation: Operation) -> int:
    return int(operation.params.get("power", 1)) * gate_named(operation.name).power


def step_of(operation: Operation) -> str:
    """What an operation lasts as long as. One that is perfect, in software or a mere mark takes no time."""
    gate = gate_named(operation.name)
    in_software = operation.record is not None or operation.sweep_bit is not None
    if in_software or is_perfect(operation):
        return ""
    if gate.measures:
        return "readout"
    if gate.unitary:
        return "pair" if len(operation.qudits) > 1 else "gate"
    if gate.name == "IDLE":
        return str(operation.params["during"].split()[0]).replace("round", "")
    return "reset" if gate.resets else ""


def _layer_numbers(operations: Sequence[Operation], steps: list[str]) -> list[int]:
    """Each as early as its qudits allow, and after any record that controls an earlier gate on them."""
    free_from: dict[int, int] = {}
    record_layers: list[int] = []
    layers = []
    for operation, step in zip(operations, steps, strict=True):
        layer = max((free_from.get(qudit, 0) for qudit in operation.qudits), default=0)
        if operation.record is not None:
            layer = max(layer, record_layers[operation.record] + 1)
        if gate_named(operation.name).primitive in gates.RECORDING:
            record_layers.append(layer)
        takes_a_layer = step not in ("", "reset")
        if takes_a_layer or operation.record is not None:
            free_from.update(dict.fromkeys(operation.qudits, layer + takes_a_layer))
        layers.append(layer)
    return layers


def with_idles(circuit: Circuit, inputs: Collection[int], outputs: Collection[int]) -> Timed:
    """The circuit with an IDLE for each layer in which a qudit waits, if each operation is done as early as it can be.

    The inputs wait from the start, and the outputs until the end. A qudit is reset just in time, so it does not wait
    between a reset and its next gate. The circuit's own TICKs are dropped.
    """
    operations = [operation for operation in circuit if operation.name != "TICK"]
    steps = [step_of(operation) for operation in operations]
    numbers = _layer_numbers(operations, steps)
    kinds: dict[int, set[str]] = {}
    for number, step in zip(numbers, steps, strict=True):
        if step not in ("", "reset"):
            kinds.setdefault(number, set()).add(step)
    layers = tuple(min(kinds[number], key=_SLOWEST_FIRST.index) for number in range(len(kinds)))

    result = Circuit(circuit.num_qudits, circuit.dimension)
    waiting_since = dict.fromkeys(inputs, 0)

    def wait(qudit: int, until: int) -> None:
        for during in layers[waiting_since.get(qudit, until) : until]:
            result.add_gate("IDLE", qudit, during=during)

    for operation, step, number in zip(operations, steps, numbers, strict=True):
        for qudit in operation.qudits if step else ():
            if step != "reset":
                wait(qudit, number)
                waiting_since[qudit] = number + 1
            if gate_named(operation.name).resets:
                waiting_since.pop(qudit, None)
        result.add_gate(operation.name, *operation.targets, **operation.params)
    for qudit in outputs:
        wait(qudit, len(layers))
    return Timed(result, layers)
