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


def _lower_keys(entries: Mapping[str, Any]) -> dict[str, Any]:
    """A study's keys may be written in any case."""
    return {key.lower(): value for key, value in entries.items()}


def _distinct(items: list[Any]) -> list[Any]:
    if not items:
        raise InputError("the list is empty. Give a value, or remove the key.")
    by_text = {repr(item): item for item in items}  # an item need not be hashable
    return list(by_text.values())


def between(what: str, low: int, high: int) -> AfterValidator:
    """A check that a key is a whole number from low to high."""
    return AfterValidator(lambda value: whole(what, value, low, high))


# A key that takes one value or a list of them. The study runs each.
Swept = Annotated[list[_Item], Listed, AfterValidator(_distinct)]
Probability = Annotated[Number, AfterValidator(lambda value: probability("it", value))]
Dimension = Annotated[Integer, between("the dimension", 2, MAX_DIMENSION)]
Shots = Annotated[Integer, between("shots", 1, MAX_SHOTS)]
Seed = Annotated[Integer, between("the seed", 0, 2**64 - 1)]


class Range(Schema):
    """Error rates from min to max, evenly spaced."""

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
        steps = max(1, self.points - 1)
        exact = [self._value_at(index / steps) for index in range(self.points)]
        return [float(f"{value:.12g}") for value in exact]

    def _value_at(self, share: float) -> float:
        """The value at this share of the way from min to max."""
        if self.spacing == "log":
            return self.min * (self.max / self.min) ** share
        return self.min + (self.max - self.min) * share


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
        """A context in which an InputError names this place in the file."""
        return self.document.at(*place, within=self.within)

    def _values(self, names: Sequence[str]) -> list[list[Any]]:
        """For each of these swept keys. One that is not given has the one value None."""
        return [getattr(self.keys, name) or [None] for name in names]

    def size(self, names: Sequence[str]) -> int:
        """How many combinations these keys have."""
        return math.prod(len(values) for values in self._values(names))

    def combinations(self, names: Sequence[str]) -> Iterator[dict[str, Any]]:
        """Each choice of one value for each of these keys. The last varies fastest."""
        for values in itertools.product(*self._values(names)):
            yield dict(zip(names, values, strict=True))

    def resolved(self) -> dict[str, Any]:
        """Its keys with their defaults filled in, for study.json."""
        return self.keys.model_dump(mode="json", exclude=set(Header.model_fields), exclude_none=True)


@dataclass(frozen=True)
class Study:
    """A study whose header is checked. Its kind's planner checks the other keys, through `sweeps`."""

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
        """Each entry of `sweeps` over the keys outside it, validated. Without that key, the file is one sweep."""
        defaults = _lower_keys(self.document.data)
        defaults.pop("sweeps", None)
        if not self.header.sweeps:
            keys = self.document.validate(schema, defaults)
            return [Sweep(keys=keys, document=self.document, within=(), own=frozenset(defaults))]
        return [self._listed_sweep(schema, index, defaults) for index in range(len(self.header.sweeps))]

    def _listed_sweep(self, schema: type[_Sweep], index: int, defaults: dict[str, Any]) -> Sweep[_Sweep]:
        within: Place = ("sweeps", index)
        written = _lower_keys(self.header.sweeps[index])
        entries = {key: value for key, value in written.items() if key not in self.overrides}
        misplaced = entries.keys() & Header.model_fields.keys()
        if misplaced:
            with self.document.at(min(misplaced), within=within):
                raise InputError("this key belongs at the top of the file, outside 'sweeps'.")
        keys = self.document.validate(schema, defaults | entries, within)
        return Sweep(keys=keys, document=self.document, within=within, own=frozenset(entries))

    def limit(self, what: str, count: int, most: int) -> None:
        """Refuse a study that has too many of something."""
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
    name = str(study)
    in_folder = yaml_files([Path(folder)])
    if name in in_folder and name not in files:
        files[name] = in_folder[name]
    return files[choice("study", name, files)]


def _overridden(document: Document, changes: dict[str, Any]) -> Document:
    kept = {key: value for key, value in document.data.items() if key.lower() not in changes}
    return replace(document, data=kept | changes, overridden=tuple(changes))


def read_study(path: StrPath, overrides: Mapping[str, Any] | None = None, name: str | None = None) -> Study:
    """The study in a file. By default it has the file's name."""
    document = read_document(path)
    changes = _lower_keys(as_read(overrides or {}))
    if name is None:
        with located(f"{path}: the file's name"):
            name = safe_name(Path(path).stem)
    else:
        with located("name"):
            name = safe_name(name)
    kind = _lower_keys(document.data).get("kind")
    if str(kind).lower() != COLLECTION:  # a collection hands the overrides on to its studies
        document = _overridden(document, changes)
    return Study(name=name, document=document, header=_header(document), overrides=changes)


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
    return Study(name=name, document=document, header=_header(document), objects=objects)


def checked_options(job_minutes: Any, keep_old_counts: Any) -> Options:
    """From what a user gave, which through Snakemake's config may be text."""
    if keep_old_counts not in (True, False):
        keep_old_counts = choice("keep_old_counts", keep_old_counts, ("true", "false")) == "true"
    return Options(job_minutes=whole("job_minutes", job_minutes, 1, 10**6), keep_old_counts=bool(keep_old_counts))


def _is_code_file(document: Document) -> bool:
    given = _lower_keys(document.data).keys()
    has_study_keys = bool(given & {"code", "kind"})
    has_code_keys = bool(given & {"checks", "hx", "hz", "construction"})
    return has_code_keys and not has_study_keys


def _header(document: Document) -> Header:
    if _is_code_file(document):
        raise InputError(
            f"{document.path}: this is a code file. Name it as a study's 'code', or use `qecsim-qudit inspect`."
        )
    entries = {key: value for key, value in document.data.items() if key.lower() in Header.model_fields}
    header = document.validate(Header, entries)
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
    collection = study.document.validate(Collection)
    studies = []
    names = {study.name}
    for index, entry in enumerate(collection.studies):
        with study.document.at("studies", index):
            folder = study.folder if is_yaml(entry) else "."
            member = read_study(find_study(entry, folder), study.overrides)
            if member.header.kind == COLLECTION:
                raise InputError("a collection cannot hold another. List that one's studies here.")
            if member.name in names:
                raise InputError(f"two studies are named '{member.name}', and would share a results folder.")
        studies.append(member)
        names.add(member.name)
    return studies
