"""A device's own numbers: a table with a row for each qudit, and for each pair that shares a gate.

The row of qudit `*` holds the defaults. docs/noise.md gives the columns.
"""

import functools
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qecsim_qudit.circuit.channels import Channel, make_channel
from qecsim_qudit.circuit.twirl import relaxation
from qecsim_qudit.formats.cells import table_rows
from qecsim_qudit.support.documents import parse_number
from qecsim_qudit.support.errors import InputError, choice, located, probability, shown, whole
from qecsim_qudit.support.limits import MAX_QUDITS

RATES = ("gate", "idle", "readout", "reset", "leak")
TIMES = ("gate_time", "pair_time", "readout_time")
COLUMNS = ("qudit", "partner", *RATES, "t1", "t2", *TIMES, "note")
_ANY = -1
_Entries = dict[str, tuple[float, ...]]
DeviceSource = str | os.PathLike[str] | Iterable[Mapping[str, Any]]


@functools.lru_cache(maxsize=4096)
def _twirled(t1: tuple[float, ...], t2: tuple[float, ...] | None, time: float) -> Channel:
    return make_channel(1, len(t1) + 1, prob_dist=relaxation(t1, t2, time))


def _numbers(column: str, cell: Any) -> tuple[float, ...]:
    words = cell if isinstance(cell, list | tuple) else str(cell).split() if column in ("t1", "t2") else [cell]
    with located(column):
        values = tuple(float(parse_number(str(word))) for word in words)
        if min(values, default=-1) < 0:
            raise InputError(f"it must be 0 or more, not {shown(cell)}.")
    return (probability(column, values[0]),) if column in RATES else values


def _qudit(cell: Any) -> int:
    return _ANY if str(cell).strip() == "*" else whole("a qudit", float(parse_number(str(cell))), 0, MAX_QUDITS - 1)


@dataclass
class Device:
    source: str
    rows: dict[tuple[int, ...], _Entries] = field(default_factory=dict)  # by qudit, or by pair in rising order
    asked: set[tuple[tuple[int, ...], str]] = field(default_factory=set)  # the cells that a circuit looked up

    def add(self, row: Mapping[str, Any]) -> None:
        named = {choice("column", key, COLUMNS): cell for key, cell in row.items()}
        named.pop("note", None)
        cells = {key: cell for key, cell in named.items() if cell is not None and str(cell).strip() not in ("", "nan")}
        if "qudit" not in cells:
            raise InputError("the row names no qudit. Give its number, or * for the defaults.")
        key = tuple(sorted(_qudit(cells.pop(column)) for column in ("qudit", "partner") if column in cells))
        if len(key) == 2 and (set(cells) - {"gate"} or (key[0] == key[1]) != (key[0] == _ANY)):
            raise InputError("a pair's row has two different qudits, or * twice, and the column 'gate' alone.")
        if key in self.rows:
            raise InputError("this qudit or pair has a row already. Keep one.")
        self.rows[key] = {column: _numbers(column, cell) for column, cell in cells.items()}

    def _entry(self, column: str, qudits: Iterable[int]) -> tuple[float, ...] | None:
        key = tuple(sorted(qudits))
        default = (_ANY,) * len(key)
        self.asked.update([(key, column), (default, column)])
        return self.rows.get(key, {}).get(column) or self.rows.get(default, {}).get(column)

    def rate(self, column: str, qudits: tuple[int, ...]) -> float | None:
        return entry[0] if (entry := self._entry(column, qudits)) else None

    def relaxation(self, qudit: int, duration: str, q: int) -> Channel | None:
        """The twirl over the time in the column `duration`, if the qudit has a t1."""
        t1, t2 = self._entry("t1", [qudit]), self._entry("t2", [qudit])
        if t1 is None and t2 is None:
            return None
        time = self._entry(duration, [qudit])
        with located(f"{self.source}, qudit {qudit}"):
            if t1 is None or len(t1) != q - 1:
                raise InputError(f"t1 needs {q - 1} time(s), with spaces between: one for each level above the ground.")
            if time is None:
                raise InputError(f"with t1, the column '{duration}' is needed. Give it in the row of qudit *.")
            return _twirled(t1, t2, time[0])

    def check_used(self, num_qudits: int) -> None:
        """A qudit or pair that the circuit lacks is likely misnumbered. A full table has idle cells, so those warn."""
        for key in self.rows:
            if key[-1] >= num_qudits:
                raise InputError(
                    f"{self.source} has a row for qudit {key[-1]}, and the qudits are 0 to {num_qudits - 1}."
                )
            if len(key) == 2 and key[0] != _ANY and (key, "gate") not in self.asked:
                raise InputError(f"{self.source} has a row for {key[0]} and {key[1]}, which share no noisy gate.")
        unused: dict[str, list[str]] = {}
        for key, row in self.rows.items():
            for column in (column for column in row if (key, column) not in self.asked):
                unused.setdefault(column, []).append(",".join("*" if qudit == _ANY else str(qudit) for qudit in key))
        if unused:
            cells = "; ".join(f"'{c}' of {', '.join(own[:5])}{', ...' * (len(own) > 5)}" for c, own in unused.items())
            warnings.warn(f"{self.source}: the circuit has no noisy step that uses {cells}.", stacklevel=2)
        unrated = (key for key, _ in self.asked if len(key) == 2 and key[0] != _ANY and not self.rows.get(key))
        if "gate" in self.rows.get((_ANY,), {}) and not self.rows.get((_ANY, _ANY)) and any(unrated):
            warnings.warn(
                f"{self.source}: 'gate' of * is for gates on one qudit. For those on two, add a row with * as both "
                "'qudit' and 'partner'.",
                stacklevel=2,
            )


def read_device(source: DeviceSource) -> Device:
    """From a CSV file, a DataFrame, or a mapping for each row."""
    if not isinstance(source, str | os.PathLike):
        device, rows = Device("the device"), source.to_dict("records") if hasattr(source, "columns") else source  # type: ignore[attr-defined]
        for index, row in enumerate(rows if isinstance(rows, Iterable) else [rows]):
            with located(f"the device, row {index}"):
                if not isinstance(row, Mapping):
                    raise InputError(f"a row is like {{'qudit': 0, 'readout': 0.02}}, not {shown(row)}.")
                device.add(row)
        return device
    device, header = Device(str(source)), None
    for number, cells in table_rows(Path(source)):
        with located(f"{source}, line {number}"):
            if header is None:
                header = [choice("column", cell, COLUMNS) for cell in cells]
                if len(set(header)) < len(header):
                    raise InputError("the header names a column twice.")
            elif len(cells) > len(header):
                raise InputError(f"the row has {len(cells)} cells, and the header {len(header)}.")
            else:
                device.add(dict(zip(header, cells, strict=False)))
    if not device.rows:
        raise InputError(f"{source}: the table has no rows under its header.")
    return device
