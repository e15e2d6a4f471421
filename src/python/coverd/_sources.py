"""What users upload, as a body that the server reads.

A frame goes as Parquet, which is written many times faster than text and keeps the types of its columns. Without
pyarrow, or with cells that a Parquet column cannot hold, it goes as JSON, as a list of dicts does.
"""

import io
import json
import os
import sys
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Union, cast

from ._answers import Json
from ._values import to_json

if TYPE_CHECKING:
    from pandas import DataFrame, Series

Source = Union["DataFrame", "Series", str, os.PathLike[str], bytes, IO[bytes], IO[str], Iterable[Mapping[str, Any]]]

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@dataclass
class Body:
    content: bytes | Path
    query: Json = field(default_factory=dict)
    """What the server must be told about it, unless the user says otherwise."""


def encode(source: Source, *, has_ids: bool, is_matrix: bool, in_degrees: bool) -> Body:
    """`has_ids` says that rows have ids, as links do not. `in_degrees` asks for geometries in WGS 84."""
    if isinstance(source, bytes):
        return Body(source)
    if isinstance(source, str | os.PathLike):
        return Body(_file(Path(source).expanduser()))
    # Whoever has a frame has imported pandas, and nobody else should have to.
    if (pandas := sys.modules.get("pandas")) and isinstance(source, pandas.DataFrame | pandas.Series):
        frame = cast("Series", source).to_frame() if isinstance(source, pandas.Series) else cast("DataFrame", source)
        return _matrix(frame) if is_matrix else _frame(frame, has_ids, in_degrees)
    if hasattr(source, "read"):
        content = cast(IO[Any], source).read()
        return Body(content if isinstance(content, bytes) else content.encode())
    if isinstance(source, Mapping) or hasattr(source, "__geo_interface__"):
        return Body(to_json(source))
    rows = list(source)
    if not all(isinstance(row, Mapping) for row in rows):
        raise TypeError("an upload takes a pandas DataFrame, a path, an open file, or a list of dicts")
    return Body(to_json(rows), {"format": "json"})


def _file(path: Path) -> bytes | Path:
    """A shapefile is several files, which the server takes as one archive."""
    if path.suffix.lower() != ".shp" or not path.is_file():
        # A pipe could not be read again for a second attempt.
        return path if path.is_file() else path.read_bytes()
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", strict_timestamps=False) as writer:
        for part in path.parent.iterdir():
            if part.stem == path.stem and part.suffix.lower() in _SHAPEFILE_PARTS:
                writer.write(part, part.name)
    return archive.getvalue()


def _matrix(frame: "DataFrame") -> Body:
    return Body(_in_seconds(frame).to_csv(index_label="id").encode(), {"format": "csv", "decimal": "point"})


def _frame(frame: "DataFrame", has_ids: bool, in_degrees: bool) -> Body:
    query = {}
    if named := [name for name in frame.index.names if name is not None]:
        if has_ids and frame.index.nlevels == 1:
            query["id"] = str(named[0])
        frame = _with_index_as_columns(frame, named)
    shapes = getattr(frame, "active_geometry_name", None)
    frame = frame.rename(columns=str)
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"the frame has several columns called {twice!r}; rename or drop all but one")
    frame = _in_seconds(frame)
    if shapes is None:
        return Body(_parquet(frame) or to_json(frame.to_dict("records")), query)
    shapes = str(shapes)
    layer = cast(Any, frame).set_geometry(shapes)
    if in_degrees and layer.crs is not None:
        # pyproj knows more systems than the server does, and shifts datums more exactly.
        layer = layer.to_crs("EPSG:4326")
    if layer.crs is not None:
        code = layer.crs.to_epsg()
        query["crs"] = f"EPSG:{code}" if code else layer.crs.to_wkt("WKT1_GDAL")
    return Body(_geoparquet(layer, shapes) or _geojson(layer, shapes), query)


def _with_index_as_columns(frame: "DataFrame", names: list[Any]) -> "DataFrame":
    for name in (name for name in names if name in frame.columns):
        if not frame.index.get_level_values(name).equals(frame.set_index(frame[name]).index):
            raise ValueError(f"the index and a column are both called {name!r}, and differ; rename one")
    return frame.reset_index([name for name in names if name not in frame.columns])


def _in_seconds(frame: "DataFrame") -> "DataFrame":
    """Durations become seconds. Left alone, they would be counted in whatever tick their column has."""
    durations = [name for name, kind in frame.dtypes.items() if kind.kind == "m"]
    if durations:
        frame = frame.copy(deep=False)
        for name in durations:
            frame[name] = frame[name].dt.total_seconds()
    return frame


def _parquet(frame: "DataFrame", metadata: dict[str, str] | None = None) -> bytes | None:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        return None
    try:
        table = pyarrow.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata(metadata)
    except (pyarrow.ArrowException, OverflowError, TypeError):
        return None
    if any(pyarrow.types.is_nested(kind) for kind in table.schema.types):
        return None
    file = io.BytesIO()
    pyarrow.parquet.write_table(
        table, file, compression="none", use_dictionary=False, write_statistics=False, store_schema=True
    )
    return file.getvalue()


def _geoparquet(layer: Any, shapes: str) -> bytes | None:
    column: Json = {"encoding": "WKB", "geometry_types": [], "crs": None}
    metadata = {"version": "1.1.0", "primary_column": shapes, "columns": {shapes: column}}
    frame = _attributes(layer, shapes).assign(**{shapes: layer.geometry.to_wkb().to_numpy()})
    return _parquet(frame, {"geo": json.dumps(metadata)})


def _geojson(layer: Any, shapes: str) -> bytes:
    # A frame without columns has no records, however many rows it has.
    rows = _attributes(layer, shapes).to_dict("records") or [{}] * len(layer)
    pairs = zip(layer.geometry, rows, strict=True)
    features = [{"type": "Feature", "geometry": shape, "properties": row} for shape, row in pairs]
    return to_json({"type": "FeatureCollection", "features": features})


def _attributes(layer: Any, shapes: str) -> Any:
    """The other columns, with any further geometries as text."""
    rest = layer.drop(columns=shapes)
    return rest.to_wkt(rounding_precision=-1) if hasattr(rest, "to_wkt") else rest
