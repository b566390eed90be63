"""YAML text as plain lists, dicts and strings, with the line of each value, and within the limits on size and depth."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from qecsim_qudit.support.errors import InputError, shown
from qecsim_qudit.support.files import StrPath
from qecsim_qudit.support.limits import MAX_YAML_DEPTH, MAX_YAML_NODES

Place = tuple[str | int, ...]  # the keys and list positions that lead to a value

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_PLAIN_TAG = re.compile(r"tag:yaml.org,2002:(str|int|float|bool|seq|map)")
_TAB_INDENT = re.compile(r" *\t\s*[^\s#]")
_IDLE_INDENT = re.compile(r"(?m)^[ \t]+(?=#|$)")  # before a comment, or on an empty line
_DECIMALS = re.compile(r"\d+(e[+-]?\d+)?")
_DECIMAL_COMMA = "this looks like a decimal comma. Write 0.001, with a point."


class _Anchored(NamedTuple):
    value: Any
    nodes: int  # the values in it, itself included


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _scalar(event: Any) -> str | None:
    is_null = not event.style and event.value.lower() in ("", "~", "null")
    return None if is_null else event.value.strip()


def _follows_decimal_comma(event: Any, previous: Any) -> bool:
    """In [0,001] the comma is a decimal comma, though YAML sees two numbers."""
    if previous is None or event.start_mark.index != previous.end_mark.index + 1:
        return False
    return isinstance(event, yaml.ScalarEvent) and re.match(r"0\d", event.value) is not None


class _Builder:
    """Reads the parser's events. Each method that returns a value consumes the events of that value."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.events: Iterator[Any] = yaml.parse(text, _Loader)
        self.anchors: dict[str, _Anchored] = {}
        self.lines: dict[Place, int] = {}
        self.nodes = 0

    def fail(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.path}, line {_line(event)}: {message}")

    def events_until(self, end: type) -> Iterator[Any]:
        for event in self.events:
            if isinstance(event, end):
                return
            yield event

    def count(self, event: Any, place: Place, nodes: int) -> None:
        """Count so many more values at a place, within the limits."""
        self.nodes += nodes
        if self.nodes > MAX_YAML_NODES:
            raise self.fail(
                event,
                f"with any aliases expanded, the file is over the limit of {MAX_YAML_NODES:,} values. "
                "Put a large matrix in a file of its own, or write each row as [1, 0, ...].",
            )
        if len(place) > MAX_YAML_DEPTH:
            raise self.fail(event, f"the file nests past the limit of {MAX_YAML_DEPTH} levels.")

    def value(self, event: Any, place: Place) -> Any:
        """The value that starts with this event."""
        self.lines.setdefault(place, _line(event))
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, place)
        nodes_before = self.nodes
        self.count(event, place, 1)
        if event.tag and not _PLAIN_TAG.fullmatch(event.tag):
            raise self.fail(event, f"the tag {shown(event.tag)} is not allowed. Remove it.")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(place)
        else:
            value = self.mapping(place)
        if event.anchor:
            self.anchors[event.anchor] = _Anchored(value, self.nodes - nodes_before)
        return value

    def alias(self, event: Any, place: Place) -> Any:
        if event.anchor not in self.anchors:
            raise self.fail(event, f"the alias *{event.anchor} has no earlier anchor.")
        anchored = self.anchors[event.anchor]
        self.count(event, place, anchored.nodes)
        return anchored.value

    def sequence(self, place: Place) -> list[Any]:
        items: list[Any] = []
        previous = None
        for event in self.events_until(yaml.SequenceEndEvent):
            if _follows_decimal_comma(event, previous):
                raise self.fail(event, _DECIMAL_COMMA)
            items.append(self.value(event, (*place, len(items))))
            previous = event
        return items

    def mapping(self, place: Place) -> dict[str, Any]:
        written: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for event in self.events_until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fail(event, "a key must be a plain word.")
            key = event.value.strip()
            inner = (*place, key.lower())
            if inner in self.lines:
                raise self.fail(event, f"the key {shown(key)} is a duplicate of line {self.lines[inner]}. Keep one.")
            self.lines[inner] = _line(event)
            value = self.value(next(self.events), inner)
            if value is None and _DECIMALS.fullmatch(key):  # in {p: 0,001}, YAML sees the key 001
                raise self.fail(event, _DECIMAL_COMMA)
            if key == "<<":
                inherited = self.merged(event, value)
            else:
                written[key] = value
        return inherited | written

    def merged(self, event: Any, value: Any) -> dict[str, Any]:
        """What the key '<<' brings in. Of several mappings, an earlier one wins."""
        bases = value if isinstance(value, list) else [value]
        inherited: dict[str, Any] = {}
        for base in bases:
            if not isinstance(base, dict):
                raise self.fail(event, "'<<' needs a set of 'key: value' lines to merge.")
            inherited = base | inherited
        return inherited

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                if data is not None:
                    raise self.fail(event, "a second YAML document starts here. Keep one in each file.")
                data = self.value(event, ())
        return data


def parse_yaml(path: StrPath, text: str) -> tuple[Any, dict[Place, int]]:
    """The text's one document, and the line of each place in it, by lower-case keys. Errors name the path."""
    for number, line in enumerate(text.split("\n"), 1):
        if _TAB_INDENT.match(line):
            raise InputError(f"{path}, line {number}: this line is indented with a tab. YAML needs spaces.")
    builder = _Builder(Path(path), _IDLE_INDENT.sub("", text))
    try:
        data = builder.document()
    except yaml.MarkedYAMLError as error:
        line_number = error.problem_mark.line + 1 if error.problem_mark else 1
        start = f" (from line {error.context_mark.line + 1})" if error.context_mark else ""
        raise InputError(
            f"{path}, line {line_number}: not valid YAML{start}: {error.problem}. "
            "Check the indentation, brackets and quotes."
        ) from None
    except yaml.reader.ReaderError as error:
        line_number = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line_number}: the file holds a control character. Remove it.") from None
    return data, builder.lines
