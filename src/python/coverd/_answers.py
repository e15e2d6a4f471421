"""The server's answers, as plain records."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

Json = dict[str, Any]
Id = str | int
Side = Literal["points", "ranges"]


@dataclass(frozen=True)
class Summary:
    """The figures of the solution at one revision. One that the engine or the goal does not give is None."""

    revision: int
    size: int
    """How many candidates are chosen."""
    cost: float
    lower_bound: float | None
    """No solution costs less."""
    upper_bound: float | None
    """With a budget: no solution within it serves more weight."""
    feasible: bool
    uncovered: int | None
    """How many demands no candidate can serve."""
    served: int | None
    served_weight: float | None
    total_weight: float | None
    etag: str = field(repr=False)
    """Names this revision, for a later write's `if_match`."""


@dataclass(frozen=True)
class Answer(Summary):
    """The summary after a write, and the net change of the solution."""

    added: list[str] | None
    """None, as `removed` is, if the change is unknown or too large to list: read the solution again."""
    removed: list[str] | None
    placed: list[Json] | None = field(repr=False)
    """With sites anywhere, the added ranges in full."""
    missing: int | None = field(repr=False)
    """How many of a batch's deletions found nothing to delete."""


@dataclass(frozen=True)
class Upload(Answer):
    """The answer to an upload, with what became of the rows and columns."""

    written: int
    columns: dict[str, str]
    """The column that served as each field."""
    ignored_columns: list[str]
    skipped: int
    skipped_rows: list[Json] = field(repr=False)
    notes: list[str] = field(repr=False)


@dataclass(frozen=True)
class Description(Summary):
    """An instance: its settings, how many items it holds, and its summary."""

    name: str
    uid: str
    """New each time the name is created."""
    settings: Json
    guarantee: float | None
    points: int
    ranges: int
    links: int | None
    improving: bool | None
    """With `effort="background"`, whether the search is still going on."""


class Picture(str):
    """The text of an SVG file, which a notebook shows as a picture."""

    def _repr_svg_(self) -> str:
        return str(self)


Record = TypeVar("Record", bound=Summary)


def parse(kind: type[Record], body: Mapping[str, Any], etag: str) -> Record:
    """Passes over fields that it does not know, since a later server may add some."""
    values: Json = {it.name: body.get(it.name) for it in fields(kind)} | {"etag": etag}
    return kind(**values)


def etag_of(uid: str, revision: int) -> str:
    return f'"{uid}:{revision}"'


def parse_description(body: Mapping[str, Any]) -> Description:
    return parse(Description, body, etag_of(body["uid"], body["revision"]))
