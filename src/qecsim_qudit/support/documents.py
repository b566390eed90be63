"""Reading YAML files that people wrote, and checking them against a schema with errors that name the line.

Every scalar is read as text and the schema converts it. So YAML 1.1's guesses never apply: `1e-3` is a number where
a number is wanted, `010` is ten, `no` stays a word, and no tag constructs anything.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, TypeVar

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from qecsim_qudit.support.errors import InputError, choice, shown, unknown, whole
from qecsim_qudit.support.files import StrPath, read_text
from qecsim_qudit.support.limits import MAX_CODE_BYTES, MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_NODES

Place = tuple[str | int, ...]
_Schema = TypeVar("_Schema", bound=BaseModel)
_NUMBER = re.compile(r"[+-]?(\d[\d_]{0,40}\.?[\d_]{0,40}|\.\d[\d_]{0,40})([eE][+-]?\d{1,3})?", re.ASCII)
_NAME = re.compile(r"[^\W_][\w .+-]{0,99}")
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def parse_number(value: Any) -> Decimal:
    text = str(value).strip().replace("\u2212", "-")
    if isinstance(value, bool) or not _NUMBER.fullmatch(text):
        hint = (
            " Use a decimal point and no comma: 0.001, 1500000." if re.fullmatch(r"[\d.e+-]*,[\d,.e+-]*", text) else ""
        )
        raise InputError(f"{shown(value)} is not a number.{hint}")
    return Decimal(text.replace("_", ""))


def _integer(value: Any) -> int:
    number = parse_number(value)
    if number != number.to_integral_value():
        raise InputError(f"{shown(value)} is not a whole number.")
    return int(number)


def safe_name(value: Any) -> str:
    """A name that is safe in paths, commands, labels and spreadsheets."""
    if not isinstance(value, str) or not _NAME.fullmatch(unicodedata.normalize("NFC", value)) or value[-1] in ". ":
        raise InputError(
            f"{shown(value)} cannot be a name. Start with a letter or digit, "
            "then use letters, digits, spaces and _ . + -"
        )
    return value


def one_of(what: str, names: Iterable[str]) -> BeforeValidator:
    return BeforeValidator(lambda value: choice(what, value, names))


Number = Annotated[float, BeforeValidator(lambda value: float(parse_number(value)))]
Integer = Annotated[int, BeforeValidator(_integer)]
Name = Annotated[str, BeforeValidator(safe_name)]
Listed = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class _KeyError(InputError):
    def __init__(self, key: str, error: InputError) -> None:
        super().__init__(str(error))
        self.key = key


class Schema(BaseModel):
    """Keys match in any letter case, and an unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key.lower() not in cls.model_fields:
                raise _KeyError(key, unknown("key", key, cls.model_fields))
        texts = {name for name, field in cls.model_fields.items() if field.default == ""}  # these may be left empty
        return {key.lower(): "" if value is None and key.lower() in texts else value for key, value in data.items()}


@dataclass(frozen=True)
class Document:
    path: Path
    data: dict[str, Any]
    lines: dict[Place, int]  # by lower-case keys; none if it is no file
    overridden: tuple[str, ...] = ()  # the keys whose values came from Snakemake's --config

    def where(self, place: Place, within: Place = ()) -> str:
        """The file, line and key for a place, looked up under `within` first and then at the top level."""
        place = tuple(part.lower() if isinstance(part, str) else part for part in place)
        if place and (place[0] in self.overridden or not self.lines):
            source = "--config" if place[0] in self.overridden else self.path
            return f"{source}: " + ".".join(part for part in place if isinstance(part, str))
        for length in range(len(place), 0, -1):
            for prefix in (within, ()):
                if (line := self.lines.get(prefix + place[:length])) is not None:
                    return f"{self.path}, line {line}: " + ".".join(p for p in place[:length] if isinstance(p, str))
        return f"{self.path}, line {self.lines[within]}" if within and self.lines else str(self.path)

    @contextmanager
    def at(self, *place: str | int, within: Place = ()) -> Iterator[None]:
        """Report any InputError in the block at this place of the file."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where(place, within)}: {error}") from None

    def validate(self, schema: type[_Schema], data: Any = None, within: Place = ()) -> _Schema:
        try:
            return schema.model_validate(self.data if data is None else data)
        except ValidationError as failure:
            problem = failure.errors()[0]
            place, cause = problem["loc"], problem.get("ctx", {}).get("error")
            if isinstance(cause, _KeyError):
                place = (*place, cause.key)
            if cause is not None:
                message = str(cause)
            elif problem["type"] == "missing":
                message = f"the key '{place[-1]}' is missing. Add it."
            else:
                wanted = re.sub(r"a valid dictionary.*", "a set of 'key: value' lines", problem["msg"])
                message = f"{wanted.replace('Input', 'it')}, but is {shown(problem['input'])}."
            raise InputError(f"{self.where(place, within)}: {message}") from None


def _start(event: Any) -> Any:
    return event.start_mark


class _Builder:
    """Plain lists, dicts and strings from YAML events, within the limits on size and depth."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.events: Iterator[Any] = yaml.parse(text, _Loader)
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.lines: dict[Place, int] = {}
        self.nodes = 0

    def fail(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.path}, line {_start(event).line + 1}: {message}")

    def value(self, event: Any, place: Place) -> Any:
        before = self.nodes
        self.lines.setdefault(place, _start(event).line + 1)
        if isinstance(event, yaml.AliasEvent) and event.anchor not in self.anchors:
            raise self.fail(event, f"the alias *{event.anchor} has no earlier anchor.")
        value, size = self.anchors[str(event.anchor)] if isinstance(event, yaml.AliasEvent) else (None, 1)
        self.nodes += size
        if self.nodes > MAX_YAML_NODES:
            raise self.fail(
                event,
                f"with any aliases expanded, the file is over the limit of {MAX_YAML_NODES:,} values. "
                "Put a large matrix in a file of its own, or write each row as [1, 0, ...].",
            )
        if len(place) > MAX_YAML_DEPTH:
            raise self.fail(event, f"the file nests past the limit of {MAX_YAML_DEPTH} levels.")
        if isinstance(event, yaml.AliasEvent):
            return value
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|seq|map)", event.tag):
            raise self.fail(event, f"the tag {shown(event.tag)} is not allowed. Remove it.")
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value.lower() in ("", "~", "null") else event.value.strip()
        else:
            value = self.sequence(place) if isinstance(event, yaml.SequenceStartEvent) else self.mapping(place)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.nodes - before)
        return value

    def sequence(self, place: Place) -> list[Any]:
        items: list[Any] = []
        previous = None
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            # In [0,001] the comma is a decimal comma, though YAML sees two numbers.
            touching = previous is not None and _start(event).index == previous.end_mark.index + 1
            if touching and isinstance(event, yaml.ScalarEvent) and re.match(r"0\d", event.value):
                raise self.fail(event, "this looks like a decimal comma. Write 0.001, with a point.")
            items.append(self.value(event, (*place, len(items))))
            previous = event
        return items

    def mapping(self, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fail(event, "a key must be a plain word.")
            key = event.value.strip()
            inner = (*place, key.lower())
            if inner in self.lines:
                raise self.fail(event, f"the key {shown(key)} is a duplicate of line {self.lines[inner]}. Keep one.")
            self.lines[inner] = _start(event).line + 1
            value = self.value(next(self.events), inner)
            if value is None and re.fullmatch(r"\d+(e[+-]?\d+)?", key):
                raise self.fail(event, "this looks like a decimal comma. Write 0.001, with a point.")
            if key != "<<":
                own[key] = value
                continue
            for base in value if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise self.fail(event, "'<<' needs a set of 'key: value' lines to merge.")
                inherited = base | inherited
        return inherited | own

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                if data is not None:
                    raise self.fail(event, "a second YAML document starts here. Keep one in each file.")
                data = self.value(event, ())
        return data


def read_document(path: StrPath, matrices: bool = False) -> Document:
    """With `matrices`, a long list of whole numbers is read as one text, which is far quicker."""
    text = read_text(path, MAX_CODE_BYTES if matrices else MAX_YAML_BYTES)
    if matrices:
        text = re.sub(r"\[[-0-9,\s]{200,}\]", lambda row: f'"{row[0][1:-1]}"', text)
    for number, line in enumerate(text.split("\n"), 1):
        if re.match(r" *\t\s*[^\s#]", line):
            raise InputError(f"{path}, line {number}: this line is indented with a tab. YAML needs spaces.")
    builder = _Builder(Path(path), re.sub(r"(?m)^[ \t]+(?=#|$)", "", text))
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
    if not isinstance(data, dict):
        raise InputError(f"{path}, line 1: the file must consist of 'key: value' lines.")
    return Document(Path(path), data, builder.lines)


def as_read(value: Any, other: Callable[[Any], str] = str, depth: int = 0) -> Any:
    """Python values as a file would give them: lists, dicts and text. `other` names what is none of those."""
    if depth > MAX_YAML_DEPTH:
        raise InputError(f"the values nest past the limit of {MAX_YAML_DEPTH} levels.")
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): as_read(entry, other, depth + 1) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        whole("the length of a list", len(value), 0, MAX_YAML_NODES)
        return [as_read(entry, other, depth + 1) for entry in value]
    return value if value is None else str(value) if isinstance(value, str | int | float | Path) else other(value)


def yaml_files(folders: Sequence[Path]) -> dict[str, Path]:
    """The YAML files of the folders by their stem. An earlier folder wins."""
    paths = [path for folder in reversed(folders) if folder.is_dir() for path in sorted(folder.iterdir())]
    return {path.stem: path for path in paths if is_yaml(path) and not path.name.startswith(".")}


def is_yaml(path: StrPath) -> bool:
    return Path(path).suffix.lower() in (".yaml", ".yml")
