"""Python's values as JSON, and as parts of an address."""

import csv
import datetime
import io
import json
import math
import sys
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any
from urllib.parse import quote
from uuid import UUID


def to_json(value: object) -> bytes:
    return json.dumps(_plain(value), separators=(",", ":")).encode()


def _plain(value: Any) -> Any:
    """The same value in the types that JSON has. All the ways to say "missing" become null."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        # JSON has no infinity. As text, it is judged as it would be in a file.
        return value if math.isfinite(value) else None if math.isnan(value) else str(float(value))
    if isinstance(value, Mapping):
        return {str(key): _plain(member) for key, member in value.items()}
    pandas, numpy = sys.modules.get("pandas"), sys.modules.get("numpy")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if numpy and isinstance(value, numpy.generic):
        # Finer than microseconds, `item` would give a bare count of ticks.
        unit = {"M": "datetime64[us]", "m": "timedelta64[us]"}.get(value.dtype.kind)
        return _plain((value.astype(unit) if unit else value).item())
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, Decimal):
        return _plain(float(value))
    if isinstance(value, UUID):
        return str(value)
    if hasattr(value, "__geo_interface__"):
        return _plain(value.__geo_interface__)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return [_plain(member) for member in value]
    raise TypeError(f"coverd cannot store a value of type {type(value).__name__}; convert it or leave it out")


def to_path(*segments: object) -> str:
    # Left bare, the id ".." would lead to another route.
    dots = {".": "%2E", "..": "%2E%2E"}
    return "".join("/" + dots.get(segment, quote(segment, safe="")) for segment in map(str, segments))


def to_query(parameters: Mapping[str, object]) -> dict[str, str]:
    """Leaves out what is None, and writes a list as a line of CSV."""
    return {name: _spell(value) for name, value in parameters.items() if value is not None}


def _spell(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Iterable) and not isinstance(value, str):
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(value)
        return line.getvalue()
    return str(value)
