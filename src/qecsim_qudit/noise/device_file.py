"""Reading a device's table: a row for each qudit, and for each pair that shares a gate. See docs/device.md.

`device_sheet` finds the header and the cells, and `device_cells` reads each cell. Here they become checked rows, with
all times in one unit. A number that is allowed but unlikely to be meant gets a warning.
"""

import difflib
import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from qecsim_qudit.noise.device_cells import (
    ANY,
    COLUMNS,
    LIFETIMES,
    NAMES,
    RATES,
    TIMES,
    VALUES,
    Name,
    has_decimal_comma,
    holds_numbers,
    known_unit,
    name_text,
    read_name,
    read_quantities,
    read_unit,
)
from qecsim_qudit.noise.device_sheet import DeviceSource, Record, Sheet, read_sheet
from qecsim_qudit.support.errors import InputError, located, probability, shown, unknown

__all__ = ["ANY", "RATES", "TIMES", "DeviceSource", "DeviceTable", "Name", "Row", "name_text", "read_table"]

_MISSPELT = 0.8  # the likeness of two names. "readuot" has 0.86 to "readout", and "date" has 0.75 to "gate"
_LIKELY_FIDELITY = 0.5  # a rate above this
# The part of t1 from which a step is suspect. A slow readout can well take a third of it. Twice as much holds for t2.
_LONG_STEP = {"gate_time": 0.1, "pair_time": 0.1, "readout_time": 0.5, "reset_time": 0.5}
_SHORT_STEP = 1e-6  # seconds against microseconds give less than this
_NEVER = 1e15  # a lifetime of so many steps, such as 1e30, stands for no decay


@dataclass(frozen=True)
class Row:
    names: tuple[Name, ...]  # one, or two for a pair, in the order written
    cells: Mapping[str, tuple[float, ...]]  # by column, without the empty ones. Times that had units are in us
    place: str  # such as "chip.csv, line 3"


@dataclass(frozen=True)
class DeviceTable:
    source: str
    rows: tuple[Row, ...]


def read_table(source: DeviceSource) -> DeviceTable:
    """From a CSV file, a DataFrame, or a mapping for each row.

    >>> row, = read_table([{"qudit": "(3, 5)", "Readout": "2%", "T1 (us)": "53 34", "gate_time": "20 ns"}]).rows
    >>> row.names, row.cells
    (((3.0, 5.0),), {'readout': (0.02,), 't1': (53.0, 34.0), 'gate_time': (0.02,)})
    """
    sheet = read_sheet(source)
    rows = _RowReader(sheet).rows()
    if not rows and isinstance(source, str | os.PathLike):
        raise InputError(f"{sheet.source}: the table has no rows under its header.")
    _warn_of_fidelities(rows)
    _warn_of_mixed_units(rows)
    return DeviceTable(source=sheet.source, rows=rows)


def _check_unknown_column(sheet: Sheet, index: int) -> None:
    """Notes are ignored, with a warning. What may be numbers is refused, since to drop them changes results."""
    text = sheet.headings[index].text
    cells = [record.cells[index] for record in sheet.records if index in record.cells]
    unnamed = not text or text.startswith("Unnamed: ")
    counts_rows = [str(cell) for cell in cells] == [str(number) for number in range(len(cells))]
    if unnamed and counts_rows:  # an empty margin, or pandas' index
        return

    near = difflib.get_close_matches(text.lower(), (*NAMES, *VALUES), cutoff=_MISSPELT)
    misspelt = bool(near) and "note" not in text.lower()
    if misspelt or any(map(holds_numbers, cells)):
        problem = f"column {index + 1} has numbers and no name." if unnamed else unknown("column", text, COLUMNS)
        raise InputError(f"{sheet.header_place}: {problem} To have it ignored, name it 'note'.")
    label = str(index + 1) if unnamed else shown(text)
    warnings.warn(
        f"{sheet.header_place}: the column {label} holds no numbers, and is ignored. Name it 'note' to say so.",
        stacklevel=2,
    )


class _RowReader:
    """Turns records into rows, and keeps what holds for the whole table: its units and its decimal mark."""

    def __init__(self, sheet: Sheet) -> None:
        self.columns: dict[int, str] = {}  # by index, for those with names or numbers
        self.units: dict[int, str | None] = {}  # by index, for those with numbers
        for index, heading in enumerate(sheet.headings):
            if heading.column is None:
                _check_unknown_column(sheet, index)
            elif heading.column != "note":
                self.columns[index] = heading.column
            if heading.column in VALUES:
                with located(f"{sheet.header_place}: {heading.column}"):
                    self.units[index] = read_unit(heading.column, heading.unit)

        self.records = [record for record in sheet.records if self.columns.keys() & record.cells.keys()]
        if self.records and self._is_row_of_units(self.records[0]):
            self._take_units(self.records.pop(0))
        self.decimal_commas = any(map(has_decimal_comma, self._value_cells(self.records)))
        self.time_with_unit: str | None = None  # where the first one is
        self.time_without_unit: str | None = None

    def _value_cells(self, records: Sequence[Record]) -> Iterator[object]:
        for record in records:
            yield from (cell for index, cell in record.cells.items() if index in self.units)

    def _is_row_of_units(self, record: Record) -> bool:
        names = [cell for index, cell in record.cells.items() if self.columns.get(index) in NAMES]
        has_unit = any(known_unit(str(cell)) or str(cell) == "-" for cell in self._value_cells([record]))
        return has_unit and not any(map(holds_numbers, names))

    def _take_units(self, record: Record) -> None:
        for index, in_header in self.units.items():
            with located(f"{record.place}: {self.columns[index]}"):
                unit = read_unit(self.columns[index], str(record.cells.get(index, "")))
                if unit and in_header and unit != in_header:
                    raise InputError(f"the unit is {unit} here, and {in_header} in the header. Keep one.")
            self.units[index] = unit or in_header

    def rows(self) -> tuple[Row, ...]:
        rows: dict[tuple[int, frozenset[Name]], Row] = {}
        for record in self.records:
            with located(record.place):
                row = self._row(record)
                key = (len(row.names), frozenset(row.names))
                if key in rows:
                    raise InputError("this qudit or pair has a row already. Keep one.")
            rows[key] = row
        if self.time_with_unit and self.time_without_unit:
            raise InputError(
                f"{self.time_without_unit} has no unit, and another time has one ({self.time_with_unit}). "
                "Give a unit to all times, or to none."
            )
        return tuple(rows.values())

    def _row(self, record: Record) -> Row:
        filled = [index for index in record.cells if index in self.columns]
        indices = {self.columns[index]: index for index in filled}
        if len(indices) < len(filled):
            raise InputError("the row names a column twice.")
        if "qudit" not in indices:
            raise InputError("the row names no qudit. Give its number, its coordinates, or * for the defaults.")
        names = tuple(read_name(record.cells[indices[column]]) for column in NAMES if column in indices)
        value_columns = [column for column in indices if column in VALUES]
        if len(names) == 2:
            _check_pair(names, value_columns)
        cells = {column: self._values(record, indices[column]) for column in value_columns}
        return Row(names=names, cells=cells, place=record.place)

    def _values(self, record: Record, index: int) -> tuple[float, ...]:
        column = self.columns[index]
        with located(column):
            quantities = read_quantities(column, record.cells[index], self.units[index], self.decimal_commas)
        if column in RATES:
            return (probability(column, quantities[0].value),)
        for quantity in quantities:
            if quantity.unit:
                self.time_with_unit = self.time_with_unit or f"{record.place}: {column}"
            elif quantity.number:  # 0 is the same in any unit
                self.time_without_unit = self.time_without_unit or f"{record.place}: {column}"
        return tuple(quantity.value for quantity in quantities)


def _check_pair(names: tuple[Name, ...], columns: Sequence[str]) -> None:
    two_qudits = ANY not in names and names[0] != names[1]
    if set(columns) - {"gate"} or not (two_qudits or names == (ANY, ANY)):
        raise InputError("a pair's row has two different qudits, or * twice, and the column 'gate' alone.")


def _warn_of_fidelities(rows: Sequence[Row]) -> None:
    for column in RATES:
        suspects = [row for row in rows if column in row.cells and row.cells[column][0] > _LIKELY_FIDELITY]
        if not suspects:
            continue
        (rate,) = suspects[0].cells[column]
        others = f", and {len(suspects) - 1} more row(s) are like it" if len(suspects) > 1 else ""
        warnings.warn(
            f"{suspects[0].place}: '{column}' is the probability of an error, and is {rate:g}{others}. "
            f"If that is a fidelity, write {1 - rate:.6g}. If it is a percentage, write {rate:g}%.",
            stacklevel=3,
        )


@dataclass(frozen=True)
class _Time:
    column: str
    value: float
    place: str

    def seen_from(self, place: str) -> str:
        elsewhere = "" if place == self.place else f" ({self.place})"
        return f"'{self.column}' is {self.value:g}{elsewhere}"


def _times(columns: Sequence[str], row: Row, defaults: Row) -> list[_Time]:
    """The positive times that hold for a row's qudit. Of a time for each level, the shortest."""
    times = []
    for column in columns:
        giver = row if column in row.cells else defaults
        value = min(giver.cells.get(column, (0,)))
        if 0 < value < math.inf:
            times.append(_Time(column=column, value=value, place=giver.place))
    return times


def _unlikely_pair(steps: Sequence[_Time], lifetimes: Sequence[_Time]) -> tuple[_Time, _Time, str] | None:
    """A step and a lifetime that seem to be in different units, and what would follow from them."""
    if not steps or not lifetimes:
        return None
    longest_first = sorted(steps, key=lambda step: -step.value)
    for lifetime in lifetimes:
        allowance = 2 if lifetime.column == "t2" else 1
        for step in longest_first:
            if step.value >= allowance * _LONG_STEP[step.column] * lifetime.value:
                return step, lifetime, f"one step lasts {step.value / lifetime.value:.2g} times {lifetime.column}"
    shortest = min(lifetimes, key=lambda lifetime: lifetime.value)
    share = longest_first[0].value / shortest.value
    if 1 / _NEVER < share < _SHORT_STEP:
        return longest_first[0], shortest, f"the longest step lasts only {share:.2g} times {shortest.column}"
    return None


def _warn_of_mixed_units(rows: Sequence[Row]) -> None:
    """One warning for the table, at the first row that gives cause."""
    defaults = next((row for row in rows if row.names == (ANY,)), None)
    for row in rows:
        steps = _times(TIMES, row, defaults or row)
        lifetimes = _times(LIFETIMES, row, defaults or row)
        unlikely = _unlikely_pair(steps, lifetimes)
        if unlikely and len(row.names) == 1:
            step, lifetime, consequence = unlikely
            warnings.warn(
                f"{row.place}: {step.seen_from(row.place)} and {lifetime.seen_from(row.place)}, so {consequence}. "
                "Are the units mixed? Give all times in one unit, or write the unit of each, as in '500 ns'.",
                stacklevel=3,
            )
            return
