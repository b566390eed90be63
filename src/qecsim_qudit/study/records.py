"""Typed records as JSON, and back.

Tasks, units of work, jobs and counts are frozen dataclasses, and only this file knows their text. A field that may hold
any subclass of a `Storable` is `Tagged`, and its JSON names the class.
"""

import dataclasses
import functools
import json
import pkgutil
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

from pydantic import GetPydanticSchema, TypeAdapter, ValidationError
from pydantic_core import core_schema

from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.files import write_atomic

FORMAT_VERSION = 1
_PACKAGE = "qecsim_qudit.study."
_Record = TypeVar("_Record")


class Storable:
    """The base of the classes that JSON may name."""


def plain(value: Any) -> Any:
    """The value as lists, dicts and scalars."""
    if dataclasses.is_dataclass(value):
        fields = {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
        if isinstance(value, Storable):
            return {"type": _tag(type(value))} | fields
        return fields
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return value


def _tag(kind: type) -> str:
    """How JSON names a class, such as `timing.work:Timing`. So moving or renaming one changes the stored format."""
    module = kind.__module__.removeprefix(_PACKAGE)
    return f"{module}:{kind.__name__}"


@functools.cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def typed(kind: type[_Record], data: Any) -> _Record:
    """The record that `plain` gave this data. Keys that it does not have are ignored."""
    record: _Record = _adapter(cast(Any, kind)).validate_python(data)
    return record


def _named_record(data: Any) -> Storable:
    """The record of the class that the data's tag names."""
    kind = pkgutil.resolve_name(_PACKAGE + data["type"])
    if not (isinstance(kind, type) and issubclass(kind, Storable)):
        raise ValueError("not a record")
    return typed(kind, data)


Tagged = Annotated[_Record, GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(_named_record))]


def json_text(record: Any, indent: int | None = None) -> str:
    return json.dumps({"format": FORMAT_VERSION} | plain(record), indent=indent) + "\n"


def read_json(path: Path) -> dict[str, Any]:
    """A JSON file of ours, which holds its format version."""
    try:
        record = json.loads(path.read_bytes())
        version = int(record["format"])
    except FileNotFoundError:
        raise InputError(f"{path} is missing. Run the study again.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Delete it and run the study again.") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} is in format {version}, which needs a newer qecsim-qudit.")
    return dict(record)


def read_record(path: Path, kind: type[_Record]) -> _Record:
    try:
        return typed(kind, read_json(path))
    except (ValidationError, ImportError, AttributeError, KeyError):
        raise InputError(f"{path} is damaged, or from another release. Delete it and run the study again.") from None


def holds_record(path: Path, record: Any) -> bool:
    """Whether the file is, byte for byte, what `write_record` would write."""
    return path.is_file() and path.read_bytes() == json_text(record).encode()


def write_record(path: Path, record: Any) -> None:
    """A file that holds the record already is left alone, so that its time stamp marks the last real change."""
    if not holds_record(path, record):
        write_atomic(path, json_text(record))
