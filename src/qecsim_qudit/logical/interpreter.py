"""Running the steps of a logical circuit on a machine.

A block that is not live is *dormant*: each of its logical qudits is in a known state along Z or X, as at the start
and after a readout. It is prepared only when a gate or a TICK needs it, so until then H and the Paulis cost nothing.
"""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import gate_named
from qecsim_qudit.circuit.operation import Operation
from qecsim_qudit.circuit.parity import Parity
from qecsim_qudit.circuit.placing import placed, power_of
from qecsim_qudit.circuit.products import parse_product
from qecsim_qudit.logical import ends, surgery
from qecsim_qudit.logical.action import Action
from qecsim_qudit.logical.forms import CONSTANT, Form, combined, unknowns_of
from qecsim_qudit.logical.gadget import transversal_sum
from qecsim_qudit.logical.layout import Cell
from qecsim_qudit.logical.machine import Machine, Patch
from qecsim_qudit.logical.program import RESETS, Step, parts_of
from qecsim_qudit.logical.repertoire import Repertoire
from qecsim_qudit.support.errors import InputError, located

_NO_NEED = ("H", "H_INV", *RESETS)  # of a block that has been read


@dataclass
class _Dormant:
    basis: str
    values: list[Form]  # of that basis's operator on each logical qudit


@dataclass(frozen=True)
class Settings:
    rounds: int  # for a TICK
    merge_rounds: int  # for a merge, and for a helper block's preparation
    surgery: bool
    perfect_ends: bool
    cells: Sequence[Cell]  # for each block, and then for a helper


class Interpreter:
    def __init__(self, machine: Machine, repertoire: Repertoire, settings: Settings, steps: Sequence[Step]) -> None:
        self.machine = machine
        self.repertoire = repertoire
        self.settings = settings
        self.q = machine.q
        self.k = machine.code.k
        self.patches: dict[int, Patch] = {}
        self.records: dict[int, Form] = {}  # those of the logical circuit
        self._steps = steps
        self._dormant: dict[int, _Dormant] = defaultdict(self._in_zero)
        self._started: set[int] = set()  # the blocks that have been live
        self._coming: dict[int, deque[Step]] = defaultdict(deque)
        for step in steps:
            for block in step.blocks:
                self._coming[block].append(step)
        self._actions: dict[tuple[str, ...], Action] = {}

    def _in_zero(self) -> _Dormant:
        return _Dormant("Z", [{} for _ in range(self.k)])

    def prepare(self, patch: Patch, basis: str, perfectly: bool) -> None:
        (ends.prepare_perfectly if perfectly else ends.prepare)(self.machine, patch, basis)

    def read(self, patch: Patch, basis: str, perfectly: bool) -> list[Form]:
        return (ends.read_perfectly if perfectly else ends.read)(self.machine, patch, basis)

    def new_patch(self, block: int) -> Patch:
        self._started.add(block)
        self.patches[block] = self.machine.new_patch(f"block {block}", self.settings.cells[block])
        return self.patches[block]

    def patch(self, block: int) -> Patch:
        """The block's, prepared if it is dormant."""
        if block not in self.patches:
            state = self._dormant[block]
            perfectly = self.settings.perfect_ends and block not in self._started
            patch = self.new_patch(block)
            self.prepare(patch, state.basis, perfectly)
            for row, value in zip(ends.frame_rows(patch.code, state.basis), state.values, strict=True):
                patch.frames[row] = combined([(1, patch.frames[row]), (-1, value)], self.q)
        return self.patches[block]

    def _require_whole(self, step: Step) -> None:
        if len(step.operations) < self.k:
            raise InputError(
                f"a block of '{self.machine.code.name}' holds {self.k} logical qudits, which are read and reset "
                "together. Give this instruction to all of them in a row."
            )

    def _is_needed_later(self, block: int) -> bool:
        """A readout in X leaves an H behind it, which is no need."""
        coming = self._coming[block]
        return len(coming) > 1 or (len(coming) == 1 and coming[0].name not in _NO_NEED)

    def _measure(self, step: Step) -> None:
        self._require_whole(step)
        (block,) = step.blocks
        basis = "X" if step.name == "M_X" else "Z"
        perfectly = self.settings.perfect_ends and not self._is_needed_later(block)
        values = self.read(self.patch(block), basis, perfectly)
        del self.patches[block]
        self._dormant[block] = _Dormant(basis, values)
        sign = -1 if basis == "X" and not step.negated else 1
        for record, value in zip(step.records, values, strict=True):
            self.records[record] = combined([(sign, value)], self.q)

    def reset(self, step: Step, basis: str = "Z") -> None:
        """A live block is read, since its checks still tell of errors that it has spread."""
        (block,) = step.blocks
        if block in self.patches or self._dormant[block] != self._in_zero():
            self._require_whole(step)
        if block in self.patches:
            self.read(self.patches.pop(block), "Z", perfectly=False)
        self._dormant[block] = replace(self._in_zero(), basis=basis)

    def tick(self) -> None:
        for block, coming in sorted(self._coming.items()):
            if coming and coming[0].name not in RESETS:
                self.patch(block)
        read_next = {}
        for block, patch in self.patches.items():
            steps = (step for step in self._coming[block] if not step.is_in_software)
            step = next(steps, None)
            if step and step.name in ("M", "M_X"):
                is_perfect = self.settings.perfect_ends and all(later.name in _NO_NEED for later in steps)
                if not is_perfect:
                    read_next[patch] = ends.along_x(patch.code, "X" if step.name == "M_X" else "Z")
        self.machine.rounds(self.settings.rounds, read_next)

    def _pauli(self, step: Step) -> None:
        operation = step.operation
        block, qudit = divmod(operation.qudits[0], self.k)
        axis = "X" if operation.name.startswith(("X", "CNOT")) else "Z"
        power = power_of(operation)
        if operation.sweep_bit is not None or (block in self.patches and operation.record is None):
            control = "" if operation.sweep_bit is None else str(operation.qudit_index)
            self.machine.logical_pauli(self.patch(block), qudit, axis, power, control)
            return
        control_value = {CONSTANT: 1} if operation.record is None else self.records[step.records[0] + operation.record]
        exponent = combined([(power, control_value)], self.q)
        state = self._dormant[block]
        if block in self.patches:
            self.machine.shift_frame(self.patches[block], qudit, axis, exponent)
        elif state.basis != axis:
            sign = 1 if axis == "X" else -1
            state.values[qudit] = combined([(1, state.values[qudit]), (sign, exponent)], self.q)

    def _turn_dormant(self, block: int, inverse: bool) -> None:
        """H turns X into Z, and Z into X^-1."""
        state = self._dormant[block]
        sign = -1 if (state.basis == "Z") != inverse else 1
        state.basis = "X" if state.basis == "Z" else "Z"
        state.values = [combined([(sign, value)], self.q) for value in state.values]

    def action(self, operations: Sequence[Operation], blocks: Sequence[int]) -> Action:
        local = {block * self.k + j: index * self.k + j for index, block in enumerate(blocks) for j in range(self.k)}
        key = tuple(f"{op.name} {[local[qudit] for qudit in op.qudits]} {op.params}" for op in operations)
        if key not in self._actions or gate_named(operations[0].name).takes_product:
            written = Circuit(max(local) + 1, self.q, operations)
            ideal = Circuit(len(local), self.q)
            ideal += placed(written, [local.get(qudit, 0) for qudit in range(written.num_qudits)])
            self._actions[key] = Action.of(ideal)
        return self._actions[key]

    def _site(self, block: int) -> surgery.Site:
        return surgery.Site(self.patch(block), self.settings.cells[block])

    def _is_free(self, cells: Sequence[Cell] | None) -> bool:
        return cells is not None and set(cells).isdisjoint(self.settings.cells)

    def _sum(self, control: int, target: int, power: int) -> None:
        if not power % self.q:
            return
        if not self.settings.surgery:
            gadget = transversal_sum(self.machine.code, power)
            self.machine.apply(self.repertoire.own(gadget.action) or gadget, [self.patch(control), self.patch(target)])
            return
        start, end = (self.settings.cells[block] for block in (control, target))
        corner = surgery.corner(start, end)
        way = [*(surgery.cells_between(start, corner, "Z") or ()), *(surgery.cells_between(corner, end, "X") or ())]
        if not self._is_free([corner, *way]):
            raise InputError(
                f"a SUM by surgery from {start} to {end} needs a helper patch at {corner}, and a free way to it from "
                "both. Move the logical qudits, or give them no coordinates."
            )
        surgery.surgery_sum(self.machine, self._site(control), self._site(target), power, self.settings.merge_rounds)

    def by_gadget(self, operations: Sequence[Operation], blocks: Sequence[int]) -> bool:
        for order in dict.fromkeys([tuple(blocks), tuple(reversed(blocks))]):
            action = self.action(operations, order)
            by_surgery = self.settings.surgery and len(blocks) == 2
            gadget = self.repertoire.own(action) if by_surgery else self.repertoire.find(action)
            if gadget:
                self.machine.apply(gadget, [self.patch(block) for block in order])
                return True
        return False

    def _in_smaller_steps(self, step: Step) -> list[list[Operation]]:
        """Each lane alone. Or the parts of a compound gate, or CZ and SWAP by way of SUMs."""
        operation = step.operation
        if len(step.operations) > 1:
            return [[each] for each in step.operations]
        if operation.name in ("CZ", "CZ_INV") and "H" in self.machine.code.logical_gates:
            control, target = operation.qudits
            summed = Operation("CNOT", control, target, {"power": power_of(operation)})
            return [[Operation("H_INV", target, None, {})], [summed], [Operation("H", target, None, {})]]
        if operation.name == "SWAP" and self.repertoire.is_css and self.k == 1:
            first, second = operation.qudits
            sums = [("CNOT", first, second), ("CNOT_INV", second, first), ("CNOT", first, second)]
            negation = [[Operation("MUL", first, None, {"a": self.q - 1})]] if self.q > 2 else []
            return [[Operation(*gate, {})] for gate in sums] + negation
        parts = parts_of(operation, max(operation.qudits) + 1, self.q)
        return [] if [part.name for part in parts] == [operation.name] else [[part] for part in parts]

    def _gate(self, step: Step) -> None:
        is_whole = len(step.operations) == self.k
        if step.is_in_software:
            self._pauli(step)
        elif step.name in ("H", "H_INV") and is_whole and step.blocks[0] not in self.patches:
            self._turn_dormant(step.blocks[0], inverse=step.name == "H_INV")
        elif self.by_gadget(step.operations, step.blocks):
            return
        elif self.settings.surgery and step.name in ("CNOT", "CNOT_INV"):
            control, target = step.blocks
            self._sum(control, target, power_of(step.operation))
        elif smaller := self._in_smaller_steps(step):
            for operations in smaller:
                blocks = tuple(dict.fromkeys(qudit // self.k for qudit in operations[0].qudits))
                self._gate(Step(step.position, tuple(operations), blocks, step.records))
        else:
            code = self.machine.code
            raise InputError(
                f"'{code.name}' has no logical {step.name} at dimension {self.q} and this size. "
                f"It has {self.repertoire.describe()}, and preparation and readout in Z and X."
            )

    def _through_a_helper(self, blocks: Sequence[int], axis: str, powers: Sequence[int]) -> Form:
        """The product is summed onto one more block, which has had its rounds, and is then read."""
        helper = len(self.settings.cells) - 1
        self._started.add(helper)
        self._dormant[helper] = _Dormant(axis, [{}])
        self.patch(helper)
        self.machine.rounds(self.settings.merge_rounds)
        for block, power in zip(blocks, powers, strict=True):
            if axis == "Z":
                self._sum(block, helper, power)
            else:
                self._sum(helper, block, -power)
        return self.read(self.patches.pop(helper), axis, perfectly=False)[0]

    def _product(self, step: Step) -> None:
        product = parse_product(str(step.operation.qudit_index), self.q)
        pauli = product.pauli
        if self.k > 1 or not self.repertoire.is_css or (any(pauli.x) and any(pauli.z)):
            raise InputError("a logical MPP is a product of X alone or of Z alone, on a CSS code of one logical qudit.")
        axis, powers = ("X", pauli.x) if any(pauli.x) else ("Z", pauli.z)
        blocks = product.qudits
        sites = [self._site(block) for block in blocks]
        is_pair = self.settings.surgery and len(blocks) == 2 and math.gcd(math.prod(powers), self.q) == 1
        if is_pair and self._is_free(surgery.cells_between(sites[0].cell, sites[1].cell, axis)):
            value = surgery.measure_pair(self.machine, sites, axis, powers, self.settings.merge_rounds)
        else:
            value = self._through_a_helper(blocks, axis, powers)
        self.records[step.records[0]] = combined([(1, value), (pauli.phase // 2, {CONSTANT: 1})], self.q)

    def run_step(self, step: Step) -> None:
        if step.name == "TICK":
            self.tick()
        elif step.name in ("M", "M_X"):
            self._measure(step)
        elif step.name in RESETS:
            self.reset(step)
        elif step.name == "MPP":
            self._product(step)
        else:
            self._gate(step)

    def run(self) -> None:
        for step in self._steps:
            for block in step.blocks:
                self._coming[block].popleft()
            with located(step):
                self.run_step(step)

    def _physical(self, parity: Parity) -> Form:
        terms = [(factor, self.records[record]) for record, factor in parity.terms]
        return combined([*terms, (parity.constant, {CONSTANT: 1})], self.q)

    def known(self, form: Form) -> Form:
        form = self.machine.ledger.resolved(form)
        if unknowns_of(form):
            raise InputError(
                "a logical outcome depends on checks that are never measured. Add a TICK before its gates."
            )
        return form

    def add_observable(self, form: Form, label: str = "") -> None:
        self.machine.circuit._listing.add_parity(gates.OBSERVABLE, Parity.of(self.known(form), self.q, label))

    def carry_over(self, logical: Circuit) -> None:
        """Its detectors and observables, which come last."""
        for detector in logical.detectors:
            self.machine.add_detector(self.known(self._physical(detector)), label=detector.label)
        for observable in logical.observables:
            self.add_observable(self._physical(observable), observable.label)
