"""A level whose qudits are blocks of the level below. Its factories are retried on decoded verdicts."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.light_words import sparse_columns
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.experiments.spending import Spending
from qecsim_qudit.levels.blocks import Block, Decision, add_errors, add_odds, add_product
from qecsim_qudit.levels.classes import Classes
from qecsim_qudit.levels.level import Level, Outcome, Runner, locations_of, run_locations, spending_on, with_inner_sites
from qecsim_qudit.levels.soft import Lines, SoftDecider
from qecsim_qudit.levels.stages import Port, Stage
from qecsim_qudit.levels.tables import hard_table, look_up
from qecsim_qudit.logical.factories import Factory
from qecsim_qudit.logical.routines import Routine, Routines
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

_LEAST_ACCEPTANCE = 1e-4
_FEWEST_ATTEMPTS = 2048  # at once, so that the steps of Python are shared by many shots
_MOST_ATTEMPTS = 16_384
_WORTH_DROPPING = 0.15  # the share of the attempts that have failed


class _Result(NamedTuple):
    values: Array  # (shots, values of a `Stage`)
    odds: Array | None  # (shots, lines), if decisions are soft
    blocks: dict[int, Block]  # for each qudit that is alive

    def of_shots(self, shots: Array) -> "_Result":
        blocks = {qudit: block[shots] for qudit, block in self.blocks.items()}
        return _Result(self.values[shots], None if self.odds is None else self.odds[shots], blocks)


class _EncodedStage:
    """A stage whose qudits are blocks of the level below."""

    def __init__(self, stage: Stage, routines: Routines, classes: Classes, readings: int) -> None:
        self.stage = stage
        self.classes = classes
        self.locations, marked = locations_of(stage.circuit, routines)
        responses = stage.responses(stage.with_input_sites(marked, classes.n), classes)[:, :2]
        self.width = responses.shape[2]
        self.verdicts = stage.circuit.num_detectors
        self.of_inputs = [sparse_columns(matrix) for matrix in stage.of_input_classes(responses, classes)]
        responses = with_inner_sites(self.locations, responses, classes.n * len(stage.inputs))
        shifts = classes.paulis @ responses % classes.q  # (sites, symbols, values)
        self.of_sites = [sparse_columns(of_site) for of_site in shifts]

        verdicts, blocks = np.hsplit(shifts.reshape(-1, self.width), [self.verdicts])
        places = classes.places(blocks) * ~verdicts.any(axis=1, keepdims=True)  # what a verdict sees is never left
        places, lines = np.unique(np.vstack([0 * places[:1], places]), axis=0, return_inverse=True)
        self.lines = Lines(classes, places, readings)
        self.site_lines = np.where(lines > 0, lines, -1).ravel()[1:].reshape(len(shifts), -1, 1)

        self._first_sites = np.cumsum([classes.n * len(stage.inputs), *(each.routine.sites for each in self.locations)])
        shifting = np.asarray(shifts[:, :, : self.verdicts].any(axis=1))
        last_sites = len(shifts) - 1 - shifting[::-1].argmax(axis=0)
        self._verdict_after = np.searchsorted(self._first_sites, last_sites, side="right")  # so many locations

    def _add_arriving_odds(self, odds: Array, inputs: Sequence[Block]) -> None:
        n = self.classes.n
        all_lit = np.ones((len(self.classes.sectors), len(odds)), np.bool_)
        for number, block in enumerate(inputs):
            if block.odds is not None:
                by_qudit = block.odds.reshape(len(odds), n, len(all_lit), -1).transpose(1, 2, 0, 3).copy()
                for site, doubts in enumerate(by_qudit, number * n):
                    add_odds(odds, all_lit, doubts, self.site_lines[site])

    def _advance(self, below: Runner, result: _Result, start: int, stop: int) -> None:
        """Run these of its locations."""
        values, odds, blocks = result
        usual = np.zeros((1, self.lines.count), np.float32)
        in_one_shot = np.ones((len(self.classes.sectors), 1), np.bool_)
        for site, decision in run_locations(below, self.locations[start:stop], blocks, len(values)):
            site += self._first_sites[start]
            add_errors(values, decision.errors, self.of_sites[site], self.classes.q)
            if odds is not None and self.site_lines[site].max() > 0:
                add_odds(odds, decision.lit, decision.doubts, self.site_lines[site])
                add_odds(usual, in_one_shot, decision.usual[:, None].copy(), self.site_lines[site])
        if odds is not None and usual.any():
            odds += usual

    def run(self, below: Runner, inputs: Sequence[Block], shots: int, soft: bool) -> _Result:
        """The shots that pass its verdicts. Once many have failed one, they are followed no further."""
        odds = np.zeros((shots, self.lines.count), np.float32) if soft else None
        result = _Result(np.zeros((shots, self.width), np.int8), odds, {})
        for port, block, matrix in zip(self.stage.inputs, inputs, self.of_inputs, strict=True):
            add_product(result.values, np.ascontiguousarray(block.classes), matrix, self.classes.q)
            result.blocks.update(enumerate(block.children, port.first))
        if odds is not None:
            self._add_arriving_odds(odds, inputs)
        end = len(self.locations)
        for start, stop in itertools.pairwise(sorted({0, *self._verdict_after.tolist(), end})):
            self._advance(below, result, start, stop)
            fails = result.values[:, np.flatnonzero(self._verdict_after <= stop)].any(axis=1)
            if fails.mean() > (0 if stop == end else _WORTH_DROPPING):
                result = result.of_shots(np.flatnonzero(~fails))
            if not len(result.values):
                break
        return result

    def outputs(self, result: _Result) -> list[Block]:
        classes = self.classes
        first = self.verdicts + len(self.stage.readings) * classes.digits
        odds = None if result.odds is None else self.lines.odds_left(result.odds)
        outputs = []
        for number, port in enumerate(self.stage.outputs):
            own_classes = result.values[:, first + number * classes.digits :][:, : classes.digits].copy()
            children = [result.blocks[port.first + qudit] for qudit in range(classes.n)]
            outputs.append(Block(own_classes, None if odds is None else odds[:, number], children))
        return outputs


@dataclass
class _Stock:
    """What a factory has made ahead. Its states are independent of all else, so they can be made in bulk."""

    blocks: Sequence[Block] = ()
    attempts: int = 0
    passed: int = 0

    def add(self, made: Sequence[Block]) -> None:
        self.blocks = [Block.joined(pair) for pair in zip(self.blocks, made, strict=True)] if self.blocks else made


def body_stage(routine: Routine, n: int) -> Stage:
    conjugates = [False] * routine.inputs + [flag for factory in routine.factories for flag in factory.conjugate]
    inputs = [Port(block * n, conjugate) for block, conjugate in enumerate(conjugates)]
    return Stage(routine.body, inputs, routine.readings, [Port(block * n) for block in routine.outputs])


class UpperLevel:
    def __init__(self, below: Level, routines: Routines, classes: Classes, soft: bool, is_top: bool) -> None:
        self._below = below
        self._routines = routines
        self._classes = classes
        self._soft = soft
        self._soft_decider = SoftDecider(classes, is_top)
        self._hard_table = hard_table(classes)
        self._stages: dict[Routine | Factory, _EncodedStage] = {}
        self._stocks: dict[Factory, _Stock] = {}

        # For `decide_perfectly`: a site on each qudit of a block, whose class then counts as read.
        waiting = Circuit(classes.n, classes.q)
        waiting.add_gate("IDLE", range(classes.n))
        self._last = _EncodedStage(Stage(waiting, [Port(0)], (), [Port(0)]), routines, classes, readings=1)

    def restart(self, seed: int) -> None:
        self._stocks = {}
        self._below.restart(seed)

    def _stage(self, part: Routine | Factory) -> _EncodedStage:
        n = self._classes.n
        if part not in self._stages:
            if isinstance(part, Routine):
                stage = body_stage(part, n)
            else:
                stage = Stage(
                    part.circuit, outputs=[Port(block * n, flag) for block, flag in enumerate(part.conjugate)]
                )
            self._stages[part] = _EncodedStage(stage, self._routines, self._classes, len(stage.readings))
        return self._stages[part]

    def _take(self, factory: Factory, shots: int) -> list[Block]:
        """The next states that pass. A verdict is the decoded value of a readout, which needs no later record."""
        stock = self._stocks.setdefault(factory, _Stock())
        stage = self._stage(factory)
        while (missing := shots - (len(stock.blocks[0]) if stock.blocks else 0)) > 0:
            acceptance = (stock.passed + 1) / (stock.attempts + 1)
            if acceptance < _LEAST_ACCEPTANCE:
                raise InputError(
                    f"fewer than {_LEAST_ACCEPTANCE:g} of the attempts at the {factory.name} pass. Lower p."
                )
            attempts = min(_MOST_ATTEMPTS, max(_FEWEST_ATTEMPTS, math.ceil(missing / acceptance)))
            result = stage.run(self._below, (), attempts, self._soft)
            stock.attempts += attempts
            stock.passed += len(result.values)
            if len(result.values):
                stock.add(stage.outputs(result))
        taken = [block[:shots] for block in stock.blocks]
        stock.blocks = [block[shots:] for block in stock.blocks]
        return taken

    def _decide(self, stage: _EncodedStage, result: _Result, blocks: int) -> list[Decision]:
        if not blocks:
            return []
        if result.odds is None:
            return look_up(self._hard_table, result.values, blocks)
        return self._soft_decider.decide(stage.lines, result.values, result.odds)

    def run(self, routine: Routine, inputs: Sequence[Block], shots: int) -> Outcome:
        made = [block for factory in routine.factories for block in self._take(factory, shots)]
        stage = self._stage(routine)
        result = stage.run(self._below, [*inputs, *made], shots, self._soft)
        decisions = self._decide(stage, result, len(routine.readings))
        return Outcome(stage.outputs(result), list(zip(routine.reading_sites, decisions, strict=True)))

    def perfect_block(self, shots: int) -> Block:
        children = [self._below.perfect_block(shots)] * self._classes.n
        return Block(np.zeros((shots, self._classes.digits), np.int8), None, children)

    def decide_perfectly(self, block: Block) -> list[Decision]:
        return self._decide(self._last, self._last.run(_Perfectly(self._below), [block], len(block), self._soft), 1)

    def _of_locations(self, part: Routine | Factory) -> Spending:
        return spending_on(self._below, self._stage(part).locations)

    def spending(self, routine: Routine) -> Spending:
        parts = [self._of_locations(routine).without_retries()]
        for factory in routine.factories:
            stock = self._stocks[factory]
            parts.append(self._of_locations(factory).retried(stock.attempts / stock.passed))
        return Spending.total(parts)


class _Perfectly:
    """A level whose every routine is a decision with no faults."""

    def __init__(self, level: Level) -> None:
        self._level = level

    def run(self, routine: Routine, inputs: Sequence[Block], shots: int) -> Outcome:
        return Outcome(list(inputs), [(0, decision) for decision in self._level.decide_perfectly(*inputs)])
