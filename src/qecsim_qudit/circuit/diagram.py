"""Circuit diagrams, as text and as a figure."""

from collections.abc import Iterable
from typing import Any

from qecsim_qudit.circuit.operation import Operation
from qecsim_qudit.support.errors import InputError

_MAX_CELLS = 2_000_000
_MAX_FIGURE_SIDE = 300
_DOT = "@"
_Box = tuple[tuple[int, ...], list[str]]  # the qudits of one operation, and its label on each


def _labels(operation: Operation, records: int) -> list[str]:
    name, params = operation.name.replace("_INV", "†"), operation.params
    if operation.record is not None:
        power = "-" * name.endswith("†") + f"rec[{records + operation.record}]"
        return [f"{'X' if name.startswith('CNOT') else 'Z'}^{power}"]
    if name.startswith(("CNOT", "CZ")):
        return [_DOT, name.replace("CNOT", "X").replace("CZ", "Z")]
    if "prob_dist" in params:
        name += "(table)"
    elif "prob" in params:
        name += f"({params.get('noise_channel', '')} {params['prob']:.3g})".replace("( ", "(")
    elif "a" in params or "observable" in params:
        name += f"({params.get('a', params.get('observable'))})"
    return [name] * len(operation.qudits)


def _columns(operations: Iterable[Operation], n: int) -> list[list[_Box]]:
    """Each operation in the first column that is free across its qudits."""
    free, records = [0] * n, 0
    columns: list[list[_Box]] = []
    record_columns: list[int] = []
    for operation in operations:
        if operation.name == "TICK":
            free = [len(columns)] * len(free)
        if not operation.qudits:
            continue
        low, high = min(operation.qudits), max(operation.qudits) + 1
        column = max(free[low:high])
        if operation.record is not None:  # it comes after its record
            column = max(column, record_columns[operation.record] + 1)
        free[low:high] = [column + 1] * (high - low)
        if column == len(columns):
            columns.append([])
        if len(columns) * len(free) > _MAX_CELLS:
            raise InputError(f"the diagram would have over {_MAX_CELLS:,} cells. Draw a part of the circuit.")
        labels = _labels(operation, records)
        if operation.name in ("M", "M_X", "ERASE", "M_LEAK"):
            labels, records = [f"{labels[0]}[{records}]"], records + 1
            record_columns.append(column)
        columns[column].append((operation.qudits, labels))
    return columns


def text_diagram(operations: Iterable[Operation], n: int, notes: list[str]) -> str:
    columns, margin = _columns(operations, n), len(f"q{n - 1}: ")
    lines = [[("" if row % 2 else f"q{row // 2}:").ljust(margin)] for row in range(2 * n - 1)]
    for column in columns:
        cells = [""] * len(lines)
        for qudits, labels in column:
            for row in range(2 * min(qudits), 2 * max(qudits)):
                cells[row] = "|"
            for qudit, label in zip(qudits, labels, strict=True):
                cells[2 * qudit] = label
        width = max(map(len, cells))
        for row, cell in enumerate(cells):
            fill = " " if row % 2 else "-"
            lines[row].append(fill + cell.ljust(width + 1, fill))
    return "\n".join(["".join(line).rstrip() for line in lines] + ([""] if notes else []) + notes)


def draw(operations: Iterable[Operation], n: int, notes: list[str], path: Any = None) -> Any:
    from qecsim_qudit.support.figures import ShownFigure

    columns = _columns(operations, n)
    if max(len(columns), n, len(notes)) > _MAX_FIGURE_SIDE:
        raise InputError(f"a figure holds {_MAX_FIGURE_SIDE} columns, qudits or detectors at most. Use diagram().")
    widths = [0.3 + 0.08 * max(len(label) for _, labels in column for label in labels) for column in columns]
    width, height = max(sum(widths), 0.08 * max(map(len, notes), default=0)) + 0.7, 0.45 * n + 0.18 * len(notes) + 0.2
    figure = ShownFigure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.55, width - 0.55), ylim=(height - 0.3, -0.3))
    axes.set_axis_off()
    for qudit in range(n):
        axes.plot([0, sum(widths)], [0.45 * qudit] * 2, color="0.3", linewidth=0.8)
        axes.text(-0.08, 0.45 * qudit, f"q{qudit}", ha="right", va="center", size=9)
    for index, column in enumerate(columns):
        x = sum(widths[:index]) + widths[index] / 2
        for qudits, labels in column:
            axes.plot([x, x], [0.45 * min(qudits), 0.45 * max(qudits)], color="black", linewidth=1)
            for qudit, label in zip(qudits, labels, strict=True):
                if label == _DOT:
                    axes.plot(x, 0.45 * qudit, "o", color="black", markersize=5)
                else:
                    box = {
                        "facecolor": "#fbe3b0" if label.startswith(("N", "ERASE", "LEAK")) else "white",
                        "linewidth": 0.8,
                    }
                    axes.text(x, 0.45 * qudit, label, ha="center", va="center", size=8, bbox=box)
    for index, note in enumerate(notes):
        axes.text(0, 0.45 * n + 0.18 * index - 0.1, note, va="center", size=8, family="monospace")
    if path is not None:
        figure.savefig(path, dpi=150)
    return figure
