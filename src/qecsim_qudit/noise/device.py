"""A device's table, as it holds for one circuit's qudits. It notes which cells are used, to name those that are not."""

import functools
from collections.abc import Iterable, Mapping, Sequence

from qecsim_qudit.circuit.channels import Channel, make_channel
from qecsim_qudit.circuit.listing import Coordinates
from qecsim_qudit.circuit.twirl import relaxation
from qecsim_qudit.noise.device_file import ANY, DeviceTable, Name, Row, name_text
from qecsim_qudit.support.errors import InputError, located

Wait = tuple[str, ...]  # steps that follow each other, such as ("readout", "reset")
_Key = tuple[int, ...]  # a qudit, or a pair in rising order
_DEFAULT = -1  # in a key, for *
_LISTED = 5


@functools.lru_cache(maxsize=4096)
def _twirled(t1: tuple[float, ...], t2: tuple[float, ...] | None, time: float) -> Channel:
    return make_channel(1, len(t1) + 1, prob_dist=relaxation(t1, t2, time))


def _some(texts: Sequence[str]) -> str:
    return ", ".join(texts[:_LISTED]) + (", ..." if len(texts) > _LISTED else "")


def row_names(row: Row) -> str:
    return ",".join(map(name_text, row.names))


def _by_coordinates(row: Row) -> bool:
    return any(isinstance(name, tuple) for name in row.names)


class Device:
    def __init__(self, table: DeviceTable, num_qudits: int, coordinates: Mapping[int, Coordinates]) -> None:
        self.source = table.source
        self.rows: dict[_Key, Row] = {}
        self.rows_elsewhere: list[Row] = []  # those for places where the circuit has no qudit
        self._num_qudits = num_qudits
        self._qudit_at = {place: qudit for qudit, place in coordinates.items()}
        self._asked: set[tuple[_Key, str]] = set()
        self._resets_untimed = False
        for row in table.rows:
            qudits = [self._qudit(name) for name in row.names]
            if None in qudits:
                self.rows_elsewhere.append(row)
                continue
            key = tuple(sorted(qudit for qudit in qudits if qudit is not None))
            if key in self.rows:
                raise InputError(
                    f"{row.place}: this qudit or pair has a row already: {self.rows[key].place}. Keep one."
                )
            self.rows[key] = row

    def _qudit(self, name: Name) -> int | None:
        if name == ANY:
            return _DEFAULT
        if isinstance(name, int):
            if name >= self._num_qudits:
                last = self._num_qudits - 1
                raise InputError(f"{self.source} has a row for qudit {name}, and the qudits are 0 to {last}.")
            return name
        if not self._qudit_at:
            raise InputError(
                f"{self.source} names a qudit by its coordinates {name_text(name)}, and the circuit has none. "
                "Give them in the code or circuit file, or name the qudits by their numbers."
            )
        return self._qudit_at.get(tuple(name))  # type: ignore[arg-type]

    def has(self, column: str) -> bool:
        return any(column in row.cells for row in self.rows.values())

    def _cell(self, column: str, qudits: Iterable[int]) -> tuple[float, ...] | None:
        key = tuple(sorted(qudits))
        candidates = (key, (_DEFAULT,) * len(key))
        self._asked.update((candidate, column) for candidate in candidates)
        for candidate in candidates:
            if candidate in self.rows and column in self.rows[candidate].cells:
                return self.rows[candidate].cells[column]
        return None

    def rate(self, column: str, qudits: Iterable[int]) -> float | None:
        cell = self._cell(column, qudits)
        return cell[0] if cell else None

    def _duration(self, qudit: int, waits: Sequence[Wait]) -> float:
        """The longest of the waits. The table has to time the first, but a reset takes no time by default."""
        durations = []
        for wait in waits:
            times = {step: self.rate(f"{step}_time", [qudit]) for step in wait}
            for step, time in times.items():
                if time is None and wait is waits[0] and step != "reset":
                    raise InputError(f"with t1, the column '{step}_time' is needed. Give it in the row of qudit *.")
            if list(waits) == [("reset",)] and times["reset"] is None:
                self._resets_untimed = True
            durations.append(sum(time or 0 for time in times.values()))
        return max(durations)

    def relaxation(self, qudit: int, waits: Sequence[Wait], q: int) -> Channel | None:
        """The twirl over the longest of some waits, if the qudit has a t1."""
        t1 = self._cell("t1", [qudit])
        t2 = self._cell("t2", [qudit])
        if t1 is None and t2 is None:
            return None
        with located(f"{self.source}, qudit {qudit}"):
            if t1 is None or len(t1) != q - 1:
                raise InputError(f"t1 needs {q - 1} time(s), with spaces between: one for each level above the ground.")
            return _twirled(t1, t2, self._duration(qudit, waits))

    def check_pairs(self) -> None:
        """A pair that shares no gate is likely misnumbered. One named by its places may serve another layout."""
        for key, row in self.rows.items():
            is_numbered_pair = len(key) == 2 and key[0] != _DEFAULT and not _by_coordinates(row)
            if is_numbered_pair and (key, "gate") not in self._asked:
                raise InputError(f"{self.source} has a row for {key[0]} and {key[1]}, which share no noisy gate.")

    def _unused_cells(self) -> str:
        rows_by_column: dict[str, list[str]] = {}
        for key, row in self.rows.items():
            for column in row.cells:
                if (key, column) not in self._asked:
                    rows_by_column.setdefault(column, []).append(row_names(row))
        return "; ".join(f"'{column}' of {_some(names)}" for column, names in rows_by_column.items())

    def _lacks_default_for_pairs(self) -> bool:
        def has_gate(key: _Key) -> bool:
            return key in self.rows and "gate" in self.rows[key].cells

        pairs = [key for key, _ in self._asked if len(key) == 2 and key[0] != _DEFAULT]
        return has_gate((_DEFAULT,)) and not has_gate((_DEFAULT, _DEFAULT)) and not all(map(has_gate, pairs))

    def _suspect_places(self) -> list[str]:
        """A table may reach beyond the circuit, but not wholly. A place in its midst is likely mistyped."""
        places = [name for row in self.rows_elsewhere for name in row.names if isinstance(name, tuple)]
        missing = [place for place in dict.fromkeys(places) if place not in self._qudit_at]
        if not any(map(_by_coordinates, self.rows.values())):
            return list(map(name_text, missing))
        spans = [(min(axis), max(axis)) for axis in zip(*self._qudit_at, strict=False)]

        def is_amid(place: Coordinates) -> bool:
            return all(low < value < high for value, (low, high) in zip(place, spans, strict=False))

        return [name_text(place) for place in missing if is_amid(place)]

    def warnings(self) -> list[str]:
        """What a user should know, once the noise is laid."""
        texts = []
        if cells := self._unused_cells():
            texts.append(f"the circuit has no noisy step that uses {cells}.")
        if self._lacks_default_for_pairs():
            texts.append(
                "'gate' of * is for gates on one qudit. For those on two, add a row with * as both "
                "'qudit' and 'partner'."
            )
        if places := self._suspect_places():
            texts.append(f"the circuit has no qudit at {_some(places)}, so those rows are left out.")
        if self._resets_untimed:
            texts.append("without the column 'reset_time', a layer of resets takes no time, and nothing relaxes in it.")
        return [f"{self.source}: {text}" for text in texts]
