"""Lists as data frames. pandas and GeoPandas are imported only when a frame is asked for."""

import importlib
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from ._answers import Json

if TYPE_CHECKING:
    from pandas import DataFrame

# The members of an item that hold users' columns, and what those are called in a frame.
_PREFIXES = {"properties": "", "served_by_properties": "served_by_"}
_TIMES = ["x", "lo", "hi"]


def table(items: list[Json], *, headers: Collection[str] = (), has_times: bool = False) -> "DataFrame":
    """Fields, then users' columns, indexed by id if items have one. `headers` are the columns of an empty list."""
    pandas = _require("pandas", "pandas")
    frame: DataFrame = pandas.DataFrame(items) if items else pandas.DataFrame(columns=list(headers))
    for name in frame.columns.intersection(_TIMES if has_times else []):
        frame[name] = pandas.to_datetime(frame[name], utc=True, format="ISO8601")
    kept = {prefix: frame.pop(member) for member, prefix in _PREFIXES.items() if member in frame}
    for prefix, cells in kept.items():
        columns = pandas.DataFrame([cell if isinstance(cell, dict) else {} for cell in cells])
        names = _apart([prefix + name for name in columns.columns], frame.columns)
        frame = pandas.concat([frame, columns.set_axis(names, axis="columns")], axis="columns")
    return frame.set_index("id") if "id" in frame else frame


def with_geometry(frame: "DataFrame", geometries: list[Json | None], system: str | None) -> "DataFrame":
    geopandas, shapely = _require("geopandas", "geo"), _require("shapely.geometry", "geo")
    shapes = [geometry and shapely.shape(geometry) for geometry in geometries]
    layer: DataFrame = geopandas.GeoDataFrame(frame, geometry=shapes, crs=system)
    return layer


def _apart(names: list[str], fields: Collection[str]) -> list[str]:
    """A user's column that is called like a field gets another name, and never takes the field's place."""
    taken = {*fields, *names}
    renamed = []
    for name in names:
        if name in fields:
            while name in taken:
                name = f"properties.{name}"
            taken.add(name)
        renamed.append(name)
    return renamed


def _require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as cause:
        advice = f"install coverd[{extra}], or call items() for a list of dicts"
        raise ImportError(f"this needs {module}; {advice}") from cause
