"""One instance: its writes, its reads and its feed."""

import os
import warnings
from collections.abc import Generator, Iterable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal
from uuid import uuid4

import httpx

from . import _feed, _frames, _notebook, _sources
from ._answers import Answer, Description, Id, Json, Picture, Record, Side, Summary, Upload, parse, parse_description
from ._batch import Batch
from ._errors import Error, Note
from ._transport import Transport
from ._values import to_json, to_path

if TYPE_CHECKING:
    from pandas import DataFrame

ListName = Literal["points", "ranges", "links", "solution", "uncovered", "unserved", "assignment", "certificate"]

# The server copies a large instance before it sends the first byte of its snapshot.
_SNAPSHOT_SILENCE = 600.0


class Instance:
    """Points, ranges and the solution that the server keeps for them. It comes from a `Client`.

    A write with `if_match`, the `etag` of an earlier answer, is refused if anything has been written since.

    Lists are frames that are indexed by id, with the list's `revision` in their `attrs`. With `geo=True` they are
    GeoDataFrames. `items` gives them without pandas.
    """

    def __init__(self, transport: Transport, path: str, description: Description) -> None:
        self.name = description.name
        self._transport = transport
        self._path = path
        self._uid = description.uid
        self._space = description.settings["space"]

    def describe(self) -> Description:
        """The settings, the counts of items and the summary."""
        return parse_description(self._read().json())

    def summary(self) -> Summary:
        """The solution's size, cost, bounds and served weight."""
        return _record(Summary, self._read("size"))

    def configure(self, *, if_match: str | None = None, **settings: object) -> Description:
        """Changes `radius`, `budget`, `target` or `effort`. None clears a budget or a target."""
        response = self._transport.send("PATCH", self._path, to_json(settings), headers={"if-match": if_match})
        return parse_description(response.json())

    def upload(
        self,
        side: Side | Literal["links"],
        source: _sources.Source,
        /,
        *,
        if_match: str | None = None,
        **parameters: object,
    ) -> Upload:
        """Writes the rows of a DataFrame, a GeoDataFrame, a file or a list of dicts, as one write.

        A named index gives the ids. Columns that serve no field are kept, unless `keep` lists some or is False. Other
        arguments are the upload's parameters, such as `weight="POP2000"`, `replace=True` or `sheet="Towns"`. What the
        server had to assume comes as `Note` warnings.
        """
        is_matrix = str(parameters.get("layout")).startswith("matrix")
        in_degrees = self._space == "lonlat" and parameters.get("crs") is None
        body = _sources.encode(source, has_ids=side != "links", is_matrix=is_matrix, in_degrees=in_degrees)
        query = body.query | {name: value for name, value in parameters.items() if value is not None}
        if side != "links" and isinstance(keep := query.get("keep", True), bool):
            query["keep"] = "all" if keep else ""
        path = self._path + to_path(side)
        upload = _record(
            Upload, self._transport.send("POST", path, body.content, query=query, headers={"if-match": if_match})
        )
        for note in upload.notes:
            warnings.warn(note, Note, stacklevel=2)
        if upload.skipped:
            first = upload.skipped_rows[0]["detail"]
            warnings.warn(f"bad rows were skipped, {upload.skipped} in all; the first: {first}", Note, stacklevel=2)
        return upload

    def put(
        self, side: Side, id: Id, /, *, if_match: str | None = None, if_none_match: str | None = None, **fields: object
    ) -> Answer:
        """Inserts an item, or replaces it whole. `if_match="*"` only replaces, and `if_none_match="*"` only inserts."""
        conditions = {"if-match": if_match, "if-none-match": if_none_match}
        path = self._path + to_path(side, id)
        return _record(Answer, self._transport.send("PUT", path, to_json(fields), headers=conditions))

    def delete(self, side: Side, id: Id, /, *, if_match: str | None = None) -> Answer:
        """Deletes an item."""
        return self._write("DELETE", to_path(side, id), None, if_match)

    def put_link(self, point: Id, range: Id, distance: float | None = None, *, if_match: str | None = None) -> Answer:
        """Inserts or replaces a link of a table, and creates an end that is absent."""
        link = {} if distance is None else {"distance": distance}
        return self._write("PUT", to_path("links", point, range), link, if_match)

    def delete_link(self, point: Id, range: Id, *, if_match: str | None = None) -> Answer:
        """Deletes a link of a table."""
        return self._write("DELETE", to_path("links", point, range), None, if_match)

    def batch(self, *, if_match: str | None = None) -> Batch:
        """Makes one write of the puts and deletes in a `with` block."""
        return Batch(lambda ops: self._write("POST", "/batch", {"ops": ops}, if_match))

    def optimize(self, seconds: float = 5) -> Answer:
        """Searches for a better solution and bound, until they meet or the time is up."""
        return self._write("POST", "/optimize", {"seconds": seconds}, None)

    def get(self, side: Side, id: Id, /) -> Json:
        """One item: a demand with `served_by`, a candidate with `multiplicity`."""
        item: Json = self._read(side, id).json()
        return item

    def is_chosen(self, id: Id, /) -> bool:
        """Whether a candidate is in the solution."""
        return bool(self._read("solution", id).json()["multiplicity"])

    def solution(self, *, geo: bool = False, load: bool = False) -> "DataFrame":
        """The chosen candidates. `load` adds `assigned` and `assigned_weight`: how much each one serves."""
        return self._frame("solution", geo, "load" if load else None)

    def points(self, *, geo: bool = False) -> "DataFrame":
        """All points."""
        return self._frame("points", geo)

    def ranges(self, *, geo: bool = False) -> "DataFrame":
        """All ranges."""
        return self._frame("ranges", geo)

    def links(self) -> "DataFrame":
        """All links of a table."""
        return self._frame("links")

    def uncovered(self, *, geo: bool = False) -> "DataFrame":
        """The demands that no candidate can serve."""
        return self._frame("uncovered", geo)

    def unserved(self, *, geo: bool = False) -> "DataFrame":
        """The demands that the solution leaves out."""
        return self._frame("unserved", geo)

    def assignment(self, *, geo: bool = False) -> "DataFrame":
        """Who serves each demand, with the columns of both. Those of the candidate start with `served_by_`."""
        return self._frame("assignment", geo, "properties")

    def certificate(self) -> "DataFrame":
        """The weights that prove the bound. `attrs` has the bounds, and with a goal the `rate`."""
        return self._frame("certificate")

    def items(self, name: ListName, /) -> list[Json]:
        """Any of the lists, as the dicts that the server sends."""
        items: list[Json] = self._read(name).json()["items"]
        return items

    def curve(self, budgets: Iterable[float] | None = None, *, seconds: float = 5) -> "DataFrame":
        """What each budget can serve; by default about 20, up to the full cover. It changes nothing."""
        body = self._read("curve", budgets=budgets, seconds=seconds).json()
        frame = _frames.table(body.pop("items"))
        frame.attrs = body
        return frame

    def plot(self) -> Picture:
        """A picture of the items and the solution."""
        return Picture(self._read("plot.svg").text)

    def plot_curve(self, budgets: Iterable[float] | None = None, *, seconds: float = 5) -> Picture:
        """A picture of the curve."""
        return Picture(self._read("curve.svg", budgets=budgets, seconds=seconds).text)

    def changes(self, after: int | None = None, *, follow: bool = True) -> Generator[Answer, None, None]:
        """The answer of each write after a revision, by default the one at this call, in order and without gaps.

        It waits for more unless `follow` is False, and resumes by itself when the connection breaks. It raises `Error`
        if the instance is deleted, or with `history_gone` if a change can no longer be had: read the solution again.
        """
        uid = self._uid
        if after is None:
            now = self.describe()
            uid, after = now.uid, now.revision
        return (_feed.follow if follow else _feed.read)(self._transport, f"{self._path}/changes", uid, after)

    def save(self, path: str | os.PathLike[str], /) -> None:
        """Writes a snapshot for `Client.restore`. An earlier file is replaced only once the new one is whole."""
        target = Path(path).expanduser()
        draft = target.with_name(f".{target.name}.{uuid4().hex}")
        try:
            with draft.open("xb") as file:
                with closing(
                    self._transport.send("GET", f"{self._path}/snapshot", silence=_SNAPSHOT_SILENCE)
                ) as stream:
                    file.writelines(stream.iter_bytes())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        except httpx.TransportError as cause:
            raise Error("unreachable", f"the snapshot broke off ({cause}); nothing was saved") from cause
        finally:
            draft.unlink(missing_ok=True)

    def _read(self, *segments: object, **query: object) -> httpx.Response:
        return self._transport.send("GET", self._path + to_path(*segments), query=query)

    def _write(self, method: str, route: str, body: Json | None, if_match: str | None) -> Answer:
        content = None if body is None else to_json(body)
        return _record(
            Answer, self._transport.send(method, self._path + route, content, headers={"if-match": if_match})
        )

    def _frame(self, name: ListName, geo: bool = False, extra: str | None = None) -> "DataFrame":
        query: dict[str, Any] = {"with": extra}
        body = self._read(name, format="geojson" if geo else "json", **query).json()
        features = body.pop("features", [])
        items = [{"id": it["id"], **it["properties"]} for it in features] if geo else body.pop("items")
        # JSON does not say which columns an empty list has.
        headers = [] if items else self._read(name, format="csv", limit=1, **query).text.split("\n")[0].split(",")
        frame = _frames.table(items, headers=headers, has_times=self._space == "time")
        if geo:
            del body["type"]
            declared = body.pop("crs", {}).get("properties", {}).get("name")
            # GeoPandas puts the longitude first in both, but takes CRS84 for another system.
            system = "EPSG:4326" if self._space == "lonlat" or str(declared).endswith("CRS84") else declared
            frame = _frames.with_geometry(frame, [it["geometry"] for it in features], system)
        frame.attrs = body
        return frame

    def _repr_html_(self) -> str:
        return _notebook.as_html(self.describe(), self.plot())

    def __repr__(self) -> str:
        return f"<coverd.Instance {self.name}>"


def _record(kind: type[Record], response: httpx.Response) -> Record:
    return parse(kind, response.json(), response.headers.get("etag", ""))
