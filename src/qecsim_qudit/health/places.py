"""Where and when each detector is. A *place* is one check, flag or herald through all the rounds."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.listing import FIRST, PRIMITIVE, Coordinates
from qecsim_qudit.inference.heralds import split_heralds
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array


class _Place(NamedTuple):
    name: str
    position: Coordinates = ()


@dataclass(frozen=True)
class Places:
    of_detector: Array  # (detectors,) into names
    rounds: Array  # (detectors,) from 0
    is_herald: Array  # (detectors,)
    names: list[str]
    positions: Array  # (places, 2), NaN where there is none

    @property
    def counted(self) -> Array:
        """A mask of the detectors that a mean is taken over: no heralds, unless there are only those."""
        return self.is_herald if self.is_herald.all() else ~self.is_herald


def coordinates_text(position: Coordinates) -> str:
    return f"({', '.join(f'{value:g}' for value in position)})"


def qudit_text(qudit: int, coordinates: Any) -> str:
    return f"{qudit} at {coordinates_text(coordinates[qudit])}" if qudit in coordinates else str(qudit)


def _by_qudit(circuit: Circuit) -> list[_Place]:
    """Each detector belongs to the qudit of its latest record."""
    rows = circuit._listing.rows()
    read_qudits = rows[np.isin(rows[:, PRIMITIVE], gates.RECORDING), FIRST].tolist()
    coordinates = circuit.coordinates
    places = []
    for parity in circuit.detectors:
        qudit = read_qudits[parity.terms[0][0]] if parity.terms else -1
        name = f"qudit {qudit_text(qudit, coordinates)}" if parity.terms else "no qudit"
        if parity.label in (gates.FLAG, gates.HERALD):
            places.append(_Place(f"{parity.label} of {name}"))
        else:
            places.append(_Place(name, coordinates.get(qudit, ())))
    return places


def _by_chain(model: ErrorModel) -> list[_Place]:
    """Each detector goes by the first of those that it follows."""
    places: list[_Place] = []
    for detector, previous in enumerate(model.previous_detectors.tolist()):
        places.append(places[previous] if 0 <= previous < detector else _Place(f"D{detector}"))
    return places


def find_places(source: Circuit | ErrorModel, model: ErrorModel) -> Places:
    """As in Stim, coordinates are (x, y, time, ...) or (x, time). Without them, a place's detectors count rounds."""
    places = _by_qudit(source) if isinstance(source, Circuit) else _by_chain(model)
    times: dict[int, float] = {}
    for detector, coordinates in enumerate(model.detector_coordinates):
        if len(coordinates) >= 2:
            *space, times[detector] = coordinates[:3]
            places[detector] = _Place(coordinates_text(tuple(space)), tuple(space))

    round_at = {time: number for number, time in enumerate(sorted(set(times.values())))}
    earlier: Counter[_Place] = Counter()
    rounds = []
    for detector, place in enumerate(places):
        rounds.append(round_at[times[detector]] if detector in times else earlier[place])
        earlier[place] += 1
    is_herald = np.ones(model.num_detectors, np.bool_)
    is_herald[split_heralds(model).columns] = False
    checks = np.flatnonzero(~is_herald)
    if len(checks):  # a qudit has many heralds in a round, which stand before that round's checks
        following = np.minimum(np.searchsorted(checks, np.arange(len(rounds))), len(checks) - 1)
        rounds = np.take(rounds, checks[following]).tolist()
    numbers = {place: number for number, place in enumerate(earlier)}
    positions = [(*place.position, 0.0)[:2] if place.position else (np.nan, np.nan) for place in numbers]
    return Places(
        of_detector=np.array([numbers[place] for place in places], np.int64),
        rounds=np.array(rounds, np.int64),
        is_herald=is_herald,
        names=[place.name for place in numbers],
        positions=np.array(positions, np.float64),
    )
