"""Memory experiments: encode, measure the checks for some rounds, and read the logical operators.

One basis reads logical Z, or logical X, and is blind to errors that commute with it. `both` sees every logical error:
each logical qudit is entangled with a noiseless reference qudit R, and Z Z_R^-1 and X X_R, which commute, are read.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.details import PERFECT, Detail
from qecsim_qudit.circuit.listing import PRIMITIVE
from qecsim_qudit.circuit.parity import Parity
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.noise.keys import NoiseKeys, takes_noise_keys
from qecsim_qudit.noise.laying import AFTER_HERALDS, TOGETHER
from qecsim_qudit.noise.model import NOISE_MODELS, NoiseModel, noise_model
from qecsim_qudit.noise.overlay import Laid, lay_noise, require_leakage_for_return
from qecsim_qudit.protocols.encoding import preparation
from qecsim_qudit.protocols.extraction import (
    direct_round,
    exchanged_places,
    moving_data,
    parallel_round,
    sequential_round,
)
from qecsim_qudit.protocols.scheduling import scheduled
from qecsim_qudit.support.errors import InputError, choice, shown, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_OPERATIONS, MAX_ROUNDS

BASES = ("Z", "X", "both")
LEAK_REMOVALS = ("none", "swap")
_IN_TIME_ORDER = Detail(tag=AFTER_HERALDS)


def blind_spot(basis: str | None) -> str:
    """What a rate in this basis leaves out, to be said wherever it is compared with p. None is a circuit file."""
    if basis is None:
        return "the rate counts errors of the circuit's own observables, and no others"
    if basis not in ("Z", "X"):
        return ""
    missed = "phase errors" if basis == "Z" else "flips"
    return f"the rate reads logical {basis} alone and leaves out logical {missed}: 'basis: both' counts them"


def _with_references(rows: Array, x: Array, z: Array) -> Array:
    """The operators times X^x Z^z on the reference qudits, which follow the data."""
    n = rows.shape[1] // 2
    return np.hstack([rows[:, :n], x, rows[:, n:-1], z, rows[:, -1:]])


def _logicals(code: StabilizerCode, basis: str) -> Array:
    """The operators that become the observables."""
    if basis != "both":
        return code.logical_x if basis == "X" else code.logical_z
    one = np.eye(code.k, dtype=np.int64)
    zero = np.zeros_like(one)
    z_pairs = _with_references(code.logical_z, x=zero, z=(code.dimension - 1) * one)
    x_pairs = _with_references(code.logical_x, x=one, z=zero)
    return np.vstack([z_pairs, x_pairs])


def _start(code: StabilizerCode, logicals: Array) -> Circuit:
    """A code state with definite values of the logical operators.

    An encoder has some n^2 gates, so a large code measures those operators, then its checks.
    """
    references = logicals.shape[1] // 2 - code.n
    identity = np.zeros((len(code.checks), references), np.int64)
    checks = _with_references(code.checks, identity, identity)
    if code.measured_start:
        return direct_round(logicals, code.dimension) + direct_round(checks, code.dimension)
    return preparation(np.vstack([checks, logicals]), code.dimension)


def _parking(code: StabilizerCode, basis: str, moves: bool) -> Circuit:
    """Swaps the reference qudits between their place after the data, which rounds use, and the end of the register."""
    if basis != "both":
        return Circuit(code.n, code.dimension)
    ancillas = max(len(code.checks), code.k, code.n if moves else 0)
    first = code.n + ancillas + 1  # after the flag
    circuit = Circuit(first + code.k, code.dimension)
    circuit.add_gate("SWAP", range(code.n, code.n + code.k), range(first, first + code.k))
    return circuit


def count_rounds(code: StabilizerCode, noise: str, rounds: int | None) -> int:
    """The rounds of checks in a memory circuit, the last, perfect one included."""
    if rounds is not None:
        rounds = whole("rounds", rounds, 1, MAX_ROUNDS)
    if noise == "code_capacity":
        return 1
    if rounds == 1:
        raise InputError(f"the last round is perfect, so {noise} noise needs 2 rounds or more.")
    return rounds or (3 if code.distance is None else code.distance + 1)


def _round(code: StabilizerCode, flags: bool, flagged: bool, places: Sequence[int] = ()) -> Circuit:
    """With `flags` every round is sequential, though the perfect one is not `flagged`."""
    if code.layers and not flags:
        return parallel_round(code, places)
    return sequential_round(code, flagged, places)


def _last_round(code: StabilizerCode, flags: bool, data: Sequence[int]) -> Circuit:
    """Leaked qudits are heralded and brought back, the data move home from these qudits, and the checks are read."""
    circuit = Circuit(max(data) + 1, code.dimension)
    circuit.add_gate("CHECK_LEAK", data, tag=TOGETHER)
    if data[0]:
        circuit.add_gate("SWAP", data, range(code.n))
    circuit += _round(code, flags, flagged=False)
    return circuit.tagged(PERFECT)


def _rounds(code: StabilizerCode, total: int, flags: bool, moves: bool) -> list[Circuit]:
    """The noisy rounds, then the perfect one. With no noisy round, the data wait once before it."""
    away = exchanged_places(code, flags)
    home = range(len(away))
    if total == 1:
        wait = Circuit(code.n, code.dimension)
        wait.add_gate("IDLE", range(code.n), during="round")
        return [wait + _last_round(code, flags, home[: code.n])]
    if moves:
        cycle = [moving_data(code, places) + _round(code, flags, flags, places) for places in (away, home)]
    else:
        cycle = [_round(code, flags, flags)]
    noisy = [cycle[index % len(cycle)] for index in range(total - 1)]
    ends_away = moves and total % 2 == 0
    data = (away if ends_away else home)[: code.n]
    return [*noisy, _last_round(code, flags, data)]


def _add_round(circuit: Circuit, body: Circuit, checks: int) -> None:
    """Each flag is a detector, and so is the change of each check since it was last read, if it was."""
    circuit.add_gate("TICK", tag=PERFECT)
    first_record = circuit.num_measurements
    circuit += body
    first_check = circuit.num_measurements - checks
    detectors = [Parity(((record, 1),), label=gates.FLAG) for record in range(first_record, first_check)]
    for record in range(first_check, circuit.num_measurements):
        previous = ((record - body.num_measurements, circuit.dimension - 1),) if first_record else ()
        detectors.append(Parity(((record, 1), *previous)))
    for detector in detectors:
        circuit._listing.add_parity(gates.DETECTOR, detector, _IN_TIME_ORDER)


@dataclass(frozen=True)
class Memory:
    """A memory circuit before its noise is laid."""

    bare: Circuit
    round_ticks: list[int]  # for each round, how many TICKs come before the one that starts it

    def round_starts(self, noisy: Circuit) -> list[int]:
        """The operation of the noisy circuit at which each round starts, and then the logical readout."""
        primitives = noisy._listing.rows()[:, PRIMITIVE]
        starts = np.flatnonzero(primitives == gates.TICK)[self.round_ticks]
        last_detector = np.flatnonzero(primitives == gates.DETECTOR)[-1]
        return [*starts.tolist(), int(last_detector) + 1]

    def with_noise(self, model: NoiseModel) -> Laid:
        return lay_noise(self.bare, model)


def _count_ticks(circuit: Circuit) -> int:
    return int(np.count_nonzero(circuit._listing.rows()[:, PRIMITIVE] == gates.TICK))


def _assemble(code: StabilizerCode, total: int, flags: bool, basis: str, moves: bool) -> Memory:
    bodies = _rounds(code, total, flags, moves)
    if sum(body.num_operations + body.num_measurements for body in bodies) > MAX_OPERATIONS:
        raise InputError(f"{total:,} rounds of {code.name} are over the limit of {MAX_OPERATIONS:,} operations.")
    logicals = _logicals(code, basis)
    parking = _parking(code, basis, moves)
    circuit = (_start(code, logicals) + parking).tagged(PERFECT)
    for body in bodies:
        _add_round(circuit, body, len(code.checks))
    circuit += (parking + direct_round(logicals, code.dimension)).tagged(PERFECT)
    for index in range(len(logicals)):
        at_start = f" - rec[{index}]" if code.measured_start else ""
        circuit.add_gate("LOGICAL_OBSERVABLE", expr=f"rec[{index - len(logicals)}]{at_start}")
    for qudit, place in enumerate(code.coordinates or ()):
        circuit.set_coordinates(qudit, place)
    ticks_in_round = 1 + _count_ticks(bodies[0])
    return Memory(circuit, [index * ticks_in_round for index in range(total)])


def build_memory(
    code: StabilizerCode,
    noise: str = "circuit",
    rounds: int | None = None,
    *,
    flags: bool = False,
    basis: str = "Z",
    leak_removal: str = "none",
) -> Memory:
    """The bare circuit. The noise model decides its rounds, and whether its schedule is worth a search."""
    if not isinstance(code, StabilizerCode):
        raise InputError(f"memory_circuit needs a code, not {shown(code)}. Pass load_code(name, dimension).")
    if flags not in (True, False):
        raise InputError(f"flags must be True or False, not {shown(flags)}.")
    noise = choice("noise model", noise, NOISE_MODELS)
    basis = choice("basis", basis, BASES)
    total = count_rounds(code, noise, rounds)
    moves = choice("leak_removal", leak_removal, LEAK_REMOVALS) == "swap" and total > 1
    if code.automatic and not flags:  # without noisy gates, any schedule gives the same shots
        code = scheduled(code) if noise == "circuit" else code.with_schedule("greedy")
    return _assemble(code, total, flags, basis, moves)


@takes_noise_keys
def memory_circuit(
    code: StabilizerCode,
    noise: str | None = "circuit",
    p: float = 1e-3,
    rounds: int | None = None,
    *,
    flags: bool = False,
    basis: str = "Z",
    leak_removal: str = "none",
    **keys: Any,
) -> Circuit:
    """A noiseless encoding, `rounds` - 1 noisy rounds and a perfect one, then a noiseless logical readout.

    Code capacity always has one layer of data noise and one perfect round. Each round's detectors are its flags and
    heralds, then the change of each check since the round before. With basis="both" there are 2k observables, k for
    logical Z and then k for logical X, and they see any logical error. docs/noise.md explains the noise keywords.
    With noise=None it is the bare circuit, with its places for noise marked, for `add_noise`.
    With rounds=1 too, it is that of code capacity. A memory at p=0 has lost those marks, and its perfect parts.
    """
    noise_keys = NoiseKeys.of(keys)
    name = noise
    if name is None:  # the model that the bare circuit is shaped for
        name = "code_capacity" if rounds == 1 else "circuit"
    memory = build_memory(code, name, rounds, flags=flags, basis=basis, leak_removal=leak_removal)
    if noise is None:
        if given := noise_keys.changed():
            raise InputError(f"'{given[0]}' has no effect with noise=None. Give it to add_noise.")
        return memory.bare
    model = noise_model(noise, code.dimension, p, noise_keys)
    require_leakage_for_return(model)
    laid = memory.with_noise(model)
    laid.warn()
    return laid.circuit
