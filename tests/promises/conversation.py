"""Requests whose answers no better search can change: each instance has one optimum, and one proof of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Request:
    method: str
    path: str
    body: Any = ""
    headers: dict[str, str] = field(default_factory=dict)


def every_kind() -> dict[str, dict[str, Any]]:
    """Settings by name, for every shape, space, problem and engine that go together."""
    shapes: dict[str, dict[str, Any]] = {
        "interval": {"shape": "interval"},
        "time": {"shape": "interval", "space": "time"},
        "quadrant": {"shape": "quadrant"},
        "staircase": {"shape": "quadrant", "opens": "se"},
        "square": {"shape": "square", "side": 2.5},
        "rectangle": {"shape": "rectangle"},
        "disk": {"shape": "disk", "radius": 1.5},
        "globe": {"shape": "disk", "space": "lonlat", "radius": 150_000},
    }
    kinds = {}
    for name, shape in shapes.items():
        for problem in "cover", "hitting":
            engines = ["repair"]
            if shape["shape"] == "interval":
                engines.append("bootstrap" if problem == "cover" else "local")
            elif shape["shape"] in ("quadrant", "square"):
                engines += ["bootstrap", "local"]
            for engine in engines:
                kinds[f"{name}-{problem}-{engine}"] = shape | {"problem": problem, "engine": engine}
    return kinds


def pair(settings: dict[str, Any], at: int) -> dict[str, dict[str, Any]]:
    """A point and a range that contains it, far from those of any other `at`."""
    x, shape = 10 * at, settings["shape"]
    if settings.get("space") == "time":
        day = f"2026-03-{at + 1:02}"
        return {"points": {"x": f"{day} 12:00"}, "ranges": {"lo": day, "hi": f"{day}T18:00:00+02:00"}}
    if shape == "interval":
        return {"points": {"x": x + 0.5}, "ranges": {"lo": x, "hi": x + 1}}
    if shape == "rectangle":
        return {"points": {"x": x, "y": x}, "ranges": {"x_min": x, "y_min": x, "x_max": x + 1, "y_max": x + 2}}
    opens = {"opens": "se"} if shape == "quadrant" and "opens" not in settings else {}
    return {"points": {"x": x + 0.25, "y": x - 0.25}, "ranges": {"x": x, "y": x} | opens}


def life_of(name: str, settings: dict[str, Any]) -> Iterator[Request]:
    candidates, demands = ("ranges", "points") if settings["problem"] == "cover" else ("points", "ranges")
    yield from [Request("PUT", name, settings)] * 2
    yield Request(
        "POST", f"{name}/{candidates}", [{"id": f"c{at}"} | pair(settings, at)[candidates] for at in (1, 2, 3)]
    )
    for at in 1, 2, 4:
        yield Request("PUT", f"{name}/{demands}/d{at}", pair(settings, at)[demands])
    put, delete = {"op": f"put_{demands[:-1]}", "id": 7} | pair(settings, 3)[demands], f"delete_{demands[:-1]}"
    yield Request("POST", f"{name}/batch", {"ops": [put, {"op": delete, "id": "d2"}, {"op": delete, "id": "none"}]})
    for path in "size", "solution/c1", "solution/c2", f"{demands}/d1", f"{candidates}/c1", "changes?after=0":
        yield Request("GET", f"{name}/{path}")
    for path in "points", "ranges", "solution", "uncovered", "assignment", "certificate":
        for form in "json", "ndjson", "csv", "geojson":
            yield Request("GET", f"{name}/{path}?format={form}")
    yield Request("POST", f"{name}/optimize", {"seconds": 1})
    yield Request("DELETE", f"{name}/{candidates}/c1")
    yield Request("DELETE", f"{name}/{demands}/d4")
    yield Request("GET", name)
    yield Request("DELETE", name)


def uploads() -> Iterator[Request]:
    yield Request("PUT", "sites", {"shape": "disk", "space": "lonlat", "radius": 5000, "effort": "high"})
    point = {"type": "Point", "coordinates": [30, 30]}
    files: list[tuple[str, Any]] = [
        ("ranges?id=code", "code;Longitude;Latitude;radius_km;cost;pinned\nA;10,5;10,5;2;2;no\nB;20;20;;3;yes\n"),
        ("ranges", {"type": "Feature", "id": "C", "geometry": point, "properties": {"cost": 4}}),
        ("points?x=east&y=north&format=tsv", "id\teast\tnorth\tname\n=1+1\t10.5\t10.5\tOne\n"),
        ("points?skip_invalid=true", '{"id": "q", "lon": 30, "lat": 30}\n{"id": "bad", "lon": 30, "lat": 99}\n'),
        ("points?decimal=point&encoding=utf-8", "lat,lon\n20,20\n"),
        ("points?replace=true", "id,x,y\n=1+1,10.5,10.5\nq,30,30\n"),
    ]
    for path, file in files:
        yield Request("POST", f"sites/{path}", file)
        yield Request("GET", f"sites/{path.split('?')[0]}", headers={"Accept": "text/csv"})
    for path in "solution?limit=2", "solution?limit=2&after=B", "certificate", "assignment", "points/%3D1%2B1":
        yield Request("GET", f"sites/{path}")
    yield Request("PATCH", "sites", {"effort": "low"})
    for path in "/v1/instances", "/livez", "/readyz":
        yield Request("GET", path)


def refusals() -> Iterator[Request]:
    """Mistakes that stay mistakes. Other refusals may become successes."""
    yield Request("PUT", "sites", {"shape": "square"})
    yield Request("PUT", "no%20spaces", {"shape": "square"})
    yield Request("PUT", "other", {"shape": "square", "side": -1})
    yield Request("PUT", "other", "{")
    yield Request("PUT", "sites/points/a", {"x": 1})
    yield Request("PUT", "sites/points/a", {"x": 1, "y": 1}, {"If-Match": '"stale:0"'})
    yield Request("PUT", "sites/points/q", {"x": 1, "y": 1}, {"If-None-Match": "*"})
    yield Request("POST", "sites/points", "id,x,y\na,1,1\na,2,2\n")
    yield Request("POST", "sites/points", "id,colour\na,red\n")
    yield Request("POST", "sites/points?replcae=true", "x,y\n1,1\n")
    yield Request("PUT", "other/snapshot", "{}\n")
    yield Request("DELETE", "sites/points/absent")
    yield Request("DELETE", "sites/size")
    for path in "absent/size", "sites/solution/absent", "sites/changes?after=99", "/v2":
        yield Request("GET", path)


def conversation() -> Iterator[Request]:
    for name, settings in every_kind().items():
        yield from life_of(name, settings)
    yield from uploads()
    yield from refusals()
