"""The lowest level, whose qudits are physical. A whole routine is one error model, sampled at a cost per fault."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from qecsim_qudit.algebra.light_words import sparse_columns
from qecsim_qudit.algebra.linear import multiply
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.experiments.spending import Bill, Spending
from qecsim_qudit.inference.subspaces import GENERATORS
from qecsim_qudit.levels.blocks import Block, Decision, add_product
from qecsim_qudit.levels.classes import Classes
from qecsim_qudit.levels.explaining import Explanations
from qecsim_qudit.levels.joint import Faults, JointDecider, explanations_of, persists
from qecsim_qudit.levels.level import Outcome
from qecsim_qudit.levels.stages import Port, Stage, site_channels
from qecsim_qudit.levels.tables import hard_table, look_up
from qecsim_qudit.logical.routines import Routine, Routines
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.retries import RetrySampler
from qecsim_qudit.noise.model import NoiseModel
from qecsim_qudit.noise.overlay import lay_noise
from qecsim_qudit.support.jit import Array


def _as_model(noisy: Circuit, responses: Array) -> ErrorModel:
    """Its detectors are the verdicts, and its observables the digits of the classes."""
    verdicts = noisy.num_detectors
    sites, targets = np.nonzero(responses.any(axis=1))
    return ErrorModel(
        dimension=noisy.dimension,
        num_detectors=verdicts,
        num_observables=responses.shape[2] - verdicts,
        channels=noisy.channels,
        site_channels=site_channels(noisy),
        starts=np.searchsorted(sites, np.arange(len(responses) + 1)),
        targets=targets.astype(np.int32),
        responses=responses[sites, :, targets].reshape(-1, GENERATORS).astype(np.int32),
        site_operations=np.full(len(responses), -1),
        site_qudits=np.full((len(responses), 2), -1),
        previous_detectors=np.full(verdicts, -1),
        retried=np.arange(verdicts),
    )


class PhysicalRoutine:
    def __init__(self, routine: Routine, noise: NoiseModel, classes: Classes) -> None:
        n = classes.n
        self.classes = classes
        bare = routine.flat(n)
        self.bill = Bill(bare)
        inputs = [Port(block * n) for block in range(routine.inputs)]
        stage = Stage(bare, inputs, routine.readings, [Port(block * n) for block in routine.outputs])
        noisy = lay_noise(bare, noise).circuit
        responses = stage.responses(stage.with_input_sites(noisy, n), classes)
        self.responses = responses[n * len(inputs) :]
        self.model = _as_model(noisy, self.responses)
        self.of_input_qudits = responses[: n * len(inputs), :2, self.model.num_detectors :]
        self.of_inputs = [sparse_columns(matrix) for matrix in stage.of_input_classes(self.of_input_qudits, classes)]

    @cached_property
    def own_faults(self) -> Faults:
        """Those that pass, in the blocks that it reads and then in those that it leaves."""
        q = self.classes.q
        verdicts = self.model.num_detectors
        values: list[Array] = [np.zeros((0, self.model.num_observables), np.int64)]
        odds = [np.zeros(0)]
        faults = [channel.faults(q) if channel.prob else None for channel in self.model.channels]
        for number, responses in zip(self.model.site_channels.tolist(), self.responses, strict=True):
            if listed := faults[number]:
                exponents, shares = listed
                responses = responses[: exponents.shape[1]]
                seeing = responses[:, :verdicts]
                passes = ~(exponents @ seeing[:, seeing.any(axis=0)] % q).any(axis=1)
                values.append(multiply(exponents[passes], responses[:, verdicts:], q))
                odds.append(shares[passes] * self.model.channels[number].prob)
        return Faults(self.classes.places(np.vstack(values)), np.concatenate(odds))


def _arrivals(of_qudits: Array, classes: Classes) -> Array:
    """(factors that come in, n, symbols, factors) the places of each error, from the shifts (qudits, 2, digits)."""
    sectors = len(classes.sectors)
    places = classes.places((classes.paulis @ of_qudits % classes.q).reshape(-1, of_qudits.shape[2]))
    by_block = places.reshape(-1, classes.n, sectors, classes.sectors[0].size, places.shape[1])
    return by_block.swapaxes(1, 2).reshape(-1, classes.n, *by_block.shape[3:])


def _arriving(fresh: Faults, arrivals: Array) -> Faults:
    """The faults of a fresh block, on each of the blocks that come in."""
    sectors = fresh.places.shape[1]
    by_place = arrivals.reshape(-1, sectors, arrivals.shape[1] * arrivals.shape[2], arrivals.shape[3])
    return Faults.joined(
        [Faults(of_block[range(sectors), fresh.places].sum(axis=1), fresh.odds) for of_block in by_place]
    )


class PhysicalLevel:
    """A block that comes in is taken to have the errors of one that has just been corrected, whatever came before."""

    def __init__(self, routines: Routines, classes: Classes, noise: NoiseModel, soft: bool) -> None:
        self._routines = routines
        self._classes = classes
        self._noise = noise
        self._hard_table = None if soft else hard_table(classes)
        self._compiled: dict[Routine, PhysicalRoutine] = {}
        self._deciders: dict[Routine, list[tuple[range, JointDecider]]] = {}
        self._samplers: dict[Routine, RetrySampler] = {}
        self._runs: dict[Routine, int] = {}
        self._rng = np.random.default_rng(0)

    def routine(self, routine: Routine) -> PhysicalRoutine:
        if routine not in self._compiled:
            self._compiled[routine] = PhysicalRoutine(routine, self._noise, self._classes)
        return self._compiled[routine]

    @cached_property
    def _explanations(self) -> Explanations:
        return explanations_of(self._classes)

    @cached_property
    def _fresh(self) -> Faults:
        """What a correction leaves beside its suspects, and what a preparation leaves on two qudits at once."""
        size = self._classes.sectors[0].size
        correction = self._routines.correction(idles=False)
        own = self.routine(correction).own_faults
        _, left = np.hsplit(own.places, 2)
        parts = [Faults(left if correction.errs_first else left * ~persists(own, size)[0], own.odds)]
        for basis in "ZX":
            places, odds = self.routine(self._routines.preparation(basis)).own_faults
            is_spread = places.all(axis=1) & (np.ptp(places // size, axis=1) > 0)
            parts.append(Faults(places[is_spread], odds[is_spread]))
        places, odds = Faults.joined(parts)
        return Faults(places[places.any(axis=1)], odds[places.any(axis=1)])

    def _decider(self, faults: Faults, arrivals: Array, readings: range, delays: bool) -> JointDecider:
        """For some of the readings. With `delays`, they are all of them."""
        sectors = len(self._classes.sectors)
        factors = slice(readings.start * sectors, readings.stop * sectors)
        if not delays:
            faults = Faults(faults.places[:, factors], faults.odds)
        arriving = np.zeros((len(readings) * sectors, *arrivals.shape[1:3], len(readings) * sectors), np.int64)
        arriving[: len(arrivals[factors])] = arrivals[factors, ..., factors]  # nothing comes in to an inner reading
        return JointDecider(self._classes, self._explanations, faults, arriving, delays)

    @cached_property
    def _perfect_decider(self) -> JointDecider:
        arrivals = _arrivals(self._classes.by_qudit, self._classes)
        return self._decider(_arriving(self._fresh, arrivals), arrivals, range(1), delays=False)

    def _deciders_of(self, routine: Routine) -> list[tuple[range, JointDecider]]:
        """Where a gate is teleported, no fault shows in two readings, and each has a decider of its own."""
        if routine not in self._deciders:
            compiled = self.routine(routine)
            arrivals = _arrivals(compiled.of_input_qudits, self._classes)
            faults = Faults.joined([_arriving(self._fresh, arrivals), compiled.own_faults])
            everything = range(len(routine.readings))
            groups = [range(each, each + 1) for each in everything] if routine.errs_first else [everything]
            delays = not routine.errs_first
            self._deciders[routine] = [(group, self._decider(faults, arrivals, group, delays)) for group in groups]
        return self._deciders[routine]

    def restart(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._samplers = {}
        self._runs = {}

    def conclude(self, routine: Routine, values: Array, inputs: Sequence[Block]) -> Outcome:
        """From the classes (shots, digits of all its blocks) that its own faults give."""
        digits = self._classes.digits
        for block, matrix in zip(inputs, self.routine(routine).of_inputs, strict=True):
            add_product(values, np.ascontiguousarray(block.classes), matrix, self._classes.q)
        starts = range(digits * len(routine.readings), values.shape[1], digits)
        outputs = [Block(values[:, start : start + digits]) for start in starts]
        if not inputs:
            return Outcome(outputs, [])
        if self._hard_table:
            own = look_up(self._hard_table, values, len(routine.readings))
            return Outcome(outputs, list(zip(routine.reading_sites, own, strict=True)))

        earlier = [block.open_decision for block in inputs] + [None] * len(routine.inner_errors)
        decisions = []
        own = []
        for group, decider in self._deciders_of(routine):
            settled, decided = decider.decide(values, group.start * digits, earlier[group.start : group.stop])
            decisions += [(site, decision) for site, decision in zip(group, settled, strict=False) if earlier[site]]
            own += decided
        if routine.errs_first:
            return Outcome(outputs, [*decisions, *zip(routine.reading_sites, own, strict=True)])
        outputs = [replace(block, open_decision=decision) for block, decision in zip(outputs, own, strict=True)]
        return Outcome(outputs, decisions)

    def run(self, routine: Routine, inputs: Sequence[Block], shots: int) -> Outcome:
        if routine not in self._samplers:
            self._samplers[routine] = RetrySampler(self.routine(routine).model, int(self._rng.integers(2**63)))
        self._runs[routine] = self._runs.get(routine, 0) + shots
        return self.conclude(routine, self._samplers[routine].observables(shots), inputs)

    def perfect_block(self, shots: int) -> Block:
        return Block(np.zeros((shots, self._classes.digits), np.int8))

    def decide_perfectly(self, block: Block) -> list[Decision]:
        values = np.ascontiguousarray(block.classes)
        if self._hard_table:
            return look_up(self._hard_table, values, 1)
        settled, own = self._perfect_decider.decide(values, 0, [block.open_decision])
        return settled + own if block.open_decision else own

    def spending(self, routine: Routine) -> Spending:
        return self.routine(routine).bill.spending(self._samplers[routine], self._runs[routine])
