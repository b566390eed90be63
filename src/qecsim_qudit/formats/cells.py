"""Tables in text files, as people and spreadsheets save them, read row by row."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.files import read_lines

_QUOTED = re.compile(r'"[^"]*"')
# A comment starts with '# ', since a spreadsheet's errors start with '#' too.
_COMMENT = re.compile(r'("[^"]*")|#(?:\s.*|$)', re.DOTALL)
_LONGEST_CELL = 2**16


def _separator(line: str) -> str:
    bare = _QUOTED.sub("", line)
    return max(",;\t", key=bare.count) if re.search("[,;\t]", bare.strip()) else " "


def split_cells(line: str, separator: str) -> list[str]:
    """An empty cell keeps its place, except at the end."""
    if '"' in line:
        line = line.replace("\t", " ").strip() if separator == " " else line
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(None if separator == " " else separator)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def table_lines(path: Path) -> Iterator[tuple[int, str, str]]:
    """The number and the text of each line that holds cells, and the separator, which the first of them decides."""
    lines, separator = enumerate(read_lines(path), 1), ""
    for number, line in lines:
        while '"' in line and _COMMENT.sub(r"\1", line).count('"') % 2:  # a quoted cell goes on in the next line
            if (more := next(lines, None)) is None or len(line) > _LONGEST_CELL:
                raise InputError(f"{path}, line {number}: a quotation mark is not closed.")
            line += " " + more[1]
        line = _COMMENT.sub(r"\1", line) if "#" in line else line
        if line.strip(" \t,;") and not line.startswith("sep="):
            separator = separator or _separator(line)
            yield number, line, separator if separator != " " and separator in line else _separator(line)


def table_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    return ((number, split_cells(line, separator)) for number, line, separator in table_lines(path))
