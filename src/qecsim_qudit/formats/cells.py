"""Tables in text files, as people and spreadsheets save them, read row by row."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.files import read_lines

_QUOTED = re.compile(r'"[^"]*"')
# A comment starts with '# ', since a spreadsheet's errors start with '#' too.
_COMMENT = re.compile(r'("[^"]*")|#(?:\s.*|$)', re.DOTALL)
_LONGEST_CELL = 2**16


def separator_of(line: str, usual: str = " ") -> str:
    """The table's usual separator if the line has it, or else the line's commonest. A space means any white space."""
    if usual != " " and usual in line:
        return usual
    unquoted = _QUOTED.sub("", line)
    if re.search("[,;\t]", unquoted.strip()):
        return max(",;\t", key=unquoted.count)
    return " "


def split_cells(line: str, separator: str) -> list[str]:
    """An empty cell keeps its place, except at the end."""
    if '"' in line:
        if separator == " ":
            line = line.replace("\t", " ").strip()
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(None if separator == " " else separator)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_comment(line: str) -> str:
    return _COMMENT.sub(r"\1", line) if "#" in line else line


def filled_lines(path: Path, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The number and the text, without its comment, of each of the file's lines that holds cells."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        while '"' in line and _without_comment(line).count('"') % 2:  # a quoted cell goes on in the next line
            following = next(numbered, None)
            if following is None or len(line) > _LONGEST_CELL:
                raise InputError(f"{path}, line {number}: a quotation mark is not closed.")
            line += " " + following[1]
        line = _without_comment(line)
        if line.strip(" \t,;") and not line.startswith("sep="):
            yield number, line


def table_lines(path: Path) -> Iterator[tuple[int, str, str]]:
    """The number and the text of each line that holds cells, and the separator, which the first of them decides."""
    usual = ""
    for number, line in filled_lines(path, read_lines(path)):
        usual = usual or separator_of(line)
        yield number, line, separator_of(line, usual)


def table_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that holds any."""
    return ((number, split_cells(line, separator)) for number, line, separator in table_lines(path))
