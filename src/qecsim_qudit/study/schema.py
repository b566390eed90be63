"""What all study files share: the header, sweeps with defaults, and lists of error rates."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from qecsim_qudit.study.kinds import COLLECTION, KINDS
from qecsim_qudit.study.outline import Options
from qecsim_qudit.support.documents import (
    Document,
    Integer,
    Listed,
    Number,
    Place,
    Schema,
    as_read,
    is_yaml,
    one_of,
    read_document,
    safe_name,
    yaml_files,
)
from qecsim_qudit.support.errors import InputError, choice, located, probability, whole
from qecsim_qudit.support.files import StrPath, bundled
from qecsim_qudit.support.limits import MAX_DIMENSION, MAX_POINTS, MAX_SHOTS

FORMAT_VERSION = 1
_Item = TypeVar("_Item")


def _distinct(items: list[Any]) -> list[Any]:
    if not items:
        raise InputError("the list is empty. Give a value, or remove the key.")
    return list({repr(item): item for item in items}.values())


def between(what: str, low: int, high: int) -> AfterValidator:
    return AfterValidator(lambda value: whole(what, value, low, high))


Swept = Annotated[list[_Item], Listed, AfterValidator(_distinct)]
Probability = Annotated[Number, AfterValidator(lambda value: probability("it", value))]
Dimension = Annotated[Integer, between("the dimension", 2, MAX_DIMENSION)]
Shots = Annotated[Integer, between("shots", 1, MAX_SHOTS)]
Seed = Annotated[Integer, between("the seed", 0, 2**64 - 1)]


class Range(Schema):
    min: Probability
    max: Probability
    points: Annotated[Integer, between("the number of points", 1, MAX_POINTS)]
    spacing: Annotated[str, one_of("spacing", ("log", "linear"))] = "log"

    def values(self) -> list[float]:
        """Rounded to 12 digits, so that a finer range meets the points of a coarser one exactly."""
        if self.min > self.max or (self.spacing == "log" and not self.min):
            raise InputError("a range needs 0 < min <= max. With 'spacing: linear', min may be 0.")
        if self.points == 1 and self.min != self.max:
            raise InputError("a range from min to a different max needs 2 points or more.")
        shares = [index / max(1, self.points - 1) for index in range(self.points)]
        if self.spacing == "log":
            return [float(f"{self.min * (self.max / self.min) ** share:.12g}") for share in shares]
        return [float(f"{self.min + (self.max - self.min) * share:.12g}") for share in shares]


def _expand(value: Any) -> Any:
    return Range.model_validate(value).values() if isinstance(value, dict) else value


Probabilities = Annotated[Swept[Probability], BeforeValidator(_expand)]
P_HELP = "Physical error rates: a number, a list, or `{min, max, points}` with `spacing: log` (default) or `linear`"


class Header(Schema):
    format: Integer = Field(FORMAT_VERSION, description="The version of this file format")
    kind: Annotated[str, one_of("kind", [*KINDS, COLLECTION])] = Field(
        "memory", description=", ".join(f"`{name}`" for name in [*KINDS, COLLECTION])
    )
    title: str = Field("", description="The title of the figure and the report. Default: the study's name")
    description: str = Field("", description="The figure's caption in the report")
    sweeps: list[dict[str, Any]] = Field(
        [], description="Several sets of keys. Each takes the keys outside `sweeps` as its defaults"
    )


_Sweep = TypeVar("_Sweep", bound=Header)


@dataclass(frozen=True)
class Sweep(Generic[_Sweep]):
    """One validated set of keys, and where it stands in its file."""

    keys: _Sweep
    document: Document
    within: Place
    own: frozenset[str]  # the keys that it sets itself

    def at(self, *place: str) -> AbstractContextManager[None]:
        return self.document.at(*place, within=self.within)

    def size(self, names: Sequence[str]) -> int:
        return math.prod(len(getattr(self.keys, name) or [None]) for name in names)

    def combinations(self, names: Sequence[str]) -> Iterator[dict[str, Any]]:
        for values in itertools.product(*(getattr(self.keys, name) or [None] for name in names)):
            yield dict(zip(names, values, strict=True))

    def resolved(self) -> dict[str, Any]:
        return self.keys.model_dump(mode="json", exclude=set(Header.model_fields), exclude_none=True)


@dataclass(frozen=True)
class Study:
    name: str
    document: Document
    header: Header
    overrides: dict[str, Any] = field(default_factory=dict)  # keys that replace the file's, in every sweep
    objects: dict[str, Any] = field(default_factory=dict)  # codes and circuits from Python, by the names that it uses

    @property
    def folder(self) -> Path:
        """Where the paths in the file start from."""
        return self.document.path.parent

    def sweeps(self, schema: type[_Sweep]) -> list[Sweep[_Sweep]]:
        defaults = {key.lower(): value for key, value in self.document.data.items() if key.lower() != "sweeps"}
        found = []
        for index, entries in enumerate(self.header.sweeps or [{}]):
            within: Place = ("sweeps", index) if self.header.sweeps else ()
            own = {key.lower(): value for key, value in entries.items() if key.lower() not in self.overrides}
            for key in sorted(own.keys() & Header.model_fields.keys()):
                with self.document.at(key, within=within):
                    raise InputError("this key belongs at the top of the file, outside 'sweeps'.")
            keys = self.document.validate(schema, defaults | own, within)
            found.append(Sweep(keys, self.document, within, frozenset(own if self.header.sweeps else defaults)))
        return found

    def limit(self, what: str, count: int, most: int) -> None:
        if count > most:
            raise InputError(f"{self.document.path}: the study has {count:,} {what}, over the limit of {most:,}.")


def study_files(folder: StrPath = ".") -> dict[str, Path]:
    """The studies that a name can mean: those in `folder`/configs, then the shipped ones."""
    return yaml_files([Path(folder) / "configs", bundled("configs")])


def find_study(study: StrPath, folder: StrPath = ".") -> Path:
    """The file for a name, or for a path from `folder`."""
    if is_yaml(study):
        return Path(folder) / study
    files = study_files(folder)
    files |= {
        stem: path for stem, path in yaml_files([Path(folder)]).items() if stem == str(study) and stem not in files
    }
    return files[choice("study", str(study), files)]


def read_study(path: StrPath, overrides: Mapping[str, Any] | None = None, name: str | None = None) -> Study:
    document, changes = read_document(path), {key.lower(): value for key, value in as_read(overrides or {}).items()}
    with located(f"{path}: the file's name" if name is None else "name"):
        name = safe_name(Path(path).stem if name is None else name)
    if str({key.lower(): value for key, value in document.data.items()}.get("kind")).lower() != COLLECTION:
        kept = {key: value for key, value in document.data.items() if key.lower() not in changes}
        document = replace(document, data=kept | changes, overridden=tuple(changes))
    return Study(name, document, _header(document), changes)


def study_from(keys: Mapping[str, Any], name: str) -> Study:
    """A study from a dict, whose paths start from the working folder."""
    objects: dict[str, Any] = {}

    def register(value: Any) -> str:
        label = f"<{type(value).__name__} {len(objects) + 1}>"
        objects[label] = value
        return label

    document = Document(Path("the study"), as_read(keys, register), {})
    with located("name"):
        name = safe_name(name)
    return Study(name, document, _header(document), objects=objects)


def checked_options(job_minutes: Any, keep_old_counts: Any) -> Options:
    if keep_old_counts not in (True, False):
        keep_old_counts = choice("keep_old_counts", keep_old_counts, ("true", "false")) == "true"
    return Options(whole("job_minutes", job_minutes, 1, 10**6), bool(keep_old_counts))


def _header(document: Document) -> Header:
    path = document.path
    if (
        not {"code", "kind"} & (given := {key.lower() for key in document.data})
        and {"checks", "hx", "hz", "construction"} & given
    ):
        raise InputError(f"{path}: this is a code file. Name it as a study's 'code', or use `qecsim-qudit inspect`.")
    header = document.validate(Header, {k: v for k, v in document.data.items() if k.lower() in Header.model_fields})
    if not 1 <= header.format <= FORMAT_VERSION:
        with document.at("format"):
            raise InputError(f"this version reads formats up to {FORMAT_VERSION}. Upgrade qecsim-qudit.")
    return header


class Collection(Header):
    studies: Swept[str] = Field(description="The studies to run, by name or path")


def members(study: Study) -> list[Study]:
    """The studies of a collection, or else the study itself."""
    if study.header.kind != COLLECTION:
        return [study]
    keys, found = study.document.validate(Collection), []
    for index, entry in enumerate(keys.studies):
        with study.document.at("studies", index):
            found.append(read_study(find_study(entry, study.folder if is_yaml(entry) else "."), study.overrides))
            if found[-1].header.kind == COLLECTION:
                raise InputError("a collection cannot hold another. List that one's studies here.")
            if found[-1].name in [study.name, *(other.name for other in found[:-1])]:
                raise InputError(f"two studies are named '{found[-1].name}', and would share a results folder.")
    return found
