"""Writes what the fuzz targets start from, into FOLDER/upload and FOLDER/snapshot.

    COVERD_BINARY=target/debug/coverd python3 tests/fuzz/seeds.py FOLDER

A server must take each plan's files, so that no seed stops at the door. Its snapshots are the other target's seeds.
"""

import io
import json
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

TESTS = Path(__file__).parent.parent
sys.path.insert(0, str(TESTS / "bench"))

from service import Json, serve  # noqa: E402

# The settings, and each upload's path and file.
Plan = tuple[Json, list[tuple[str, bytes]]]

GLOBE: Json = {"shape": "disk", "space": "lonlat", "radius": 50_000}
PLACES = b"id,x,y,weight,need,name\na,1,1,5,1,Ashby\nb,2,1.5,2,2,Brook\nc,4,4,1,1,=Dale\nd,5,3.5,0,3,\ne,9,9,7,1,Elm\n"
SITES = b"id,x,y,cost,pinned,opens\nn,1.5,1,2,false,sw\ns,4,3,1,true,ne\nw,2,2,0.5,false,nw\no,5,4,3,false,se\n"
PLAIN = b"id,x,y\na,1,1\nb,2,1.5\nc,4,4\nd,1.25,1.25\n"
LINE = b"id,x,weight\na,1,2\nb,2.5,1\nc,7,4\n"
INTERVALS = b"id,lo,hi,cost\nn,0,3,2\ns,2,8,1\nw,1,1,0.5\n"
BOXES = b"id,x_min,y_min,x_max,y_max,cost\nn,0,0,3,2,2\ns,2,1,6,5,1\n"
AREAS = b"""id;geometry;cost
n;POLYGON((0 0,6 0,6 6,0 6,0 0),(3 3,5 3,5 5,3 3));2
s;MULTIPOLYGON(((3 3,7 3,4 8,3 3)),((179 8,-179 8,-179 10,179 8)));1
w;POLYGON((0 0,1 -1,2 0,3 -1,4 0,5 -1,6 0,7 1,6 2,5 5,4 2,3 5,2 2,1 5,0 2));1
"""
LINKS = {
    "links": b"point,range,distance\na,n,1\nb,n,2.5\nb,s,1\nc,s,9\nd,w,NA\n",
    "links?replace=true&distance=travel_time": b"from_id,to_id,travel_time\nn,a,5\ns,b,1\nw,b,2\n",
    "links?layout=matrix": b",n,s\na,9,\nb,1,1.5\n",
    "links?layout=matrix_transposed&skip_invalid=true": b'{"code":"Ok","durations":[[0,1.5],[null,3]]}',
    "links?layout=matrix&distance=distances": b'{"sources_to_targets":[[{"time":4,"distance":1.5}]]}',
    "links?layout=matrix&replace=true": b"[[1,2],[3,null]]",
    "links?where=mode=car": b'[{"point":"a","range":"n","distance":1,"mode":"car"}]',
}
GOALS: list[Json] = [{}, {"budget": 3}, {"target": 0.6, "effort": "high"}, {"need": 2, "effort": "background"}]


def plans_of_formats() -> Iterator[Plan]:
    """Each file of tests/files, as all that it can be."""
    for path in sorted((TESTS / "files").glob("towns.*")):
        file = path.read_bytes()
        yield GLOBE, [("points?keep=all", file)]
        yield {"shape": "square", "side": 5000}, [("ranges?keep=kind&where=kind=town&crs=EPSG:27700", file)]
        if "kml" not in path.name and "kmz" not in path.name:
            yield {"shape": "table"}, [("links?point=name&range=kind&distance=&skip_invalid=true", file)]
    for path in sorted((TESTS / "files").glob("islands.*")):
        file = path.read_bytes()
        yield {"shape": "polygon", "space": "lonlat"}, [("ranges?keep=all", file), ("points", PLAIN)]
        yield GLOBE, [("points?spacing=400km", file)]
        yield {"shape": "square"}, [("points?polygons=centre", file)]
    times = {"shape": "interval", "space": "time"}
    yield times, [("ranges?sheet=April", (TESTS / "files/shifts.xlsx").read_bytes())]
    yield times, [("ranges?keep=all", (TESTS / "files/shifts.parquet").read_bytes())]
    yield GLOBE, [("points?layer=clinics", (TESTS / "files/layers.gpkg.zip").read_bytes())]
    isochrones = (TESTS.parent / "proto-docs/examples/isochrones.geojson").read_bytes()
    yield {"shape": "polygon", "space": "lonlat"}, [("ranges?keep=all", isochrones)]


def plans_of_kinds() -> Iterator[Plan]:
    """Each kind of instance, with each goal."""
    places = ("points?keep=all", PLACES)
    shapes: list[Json] = [{"shape": "square", "side": 2}, {"shape": "disk", "radius": 1.5}, GLOBE | {"radius": 150_000}]
    for goal in GOALS:
        for shape in [*shapes, {"shape": "quadrant"}]:
            yield shape | goal, [places, ("ranges?keep=all", SITES)]
        for shape in shapes if "need" not in goal else []:
            yield shape | goal | {"candidates": "anywhere"}, [places, ("ranges?replace=true", b"id,x,y\nold,9,9\n")]
        yield {"shape": "rectangle"} | goal, [places, ("ranges", BOXES)]
        for space in ["euclidean", "lonlat"]:
            yield {"shape": "polygon", "space": space} | goal, [places, ("ranges", AREAS)]
        yield {"shape": "table", "radius": 2} | goal, [places, ("ranges", SITES), ("links", LINKS["links"])]
        yield (
            {"shape": "interval"} | {key: goal[key] for key in goal if key != "effort"},
            [("points", LINE), ("ranges", INTERVALS)],
        )
    for upload in LINKS.items():
        yield {"shape": "table", "space": "lonlat"}, [places, ("links", LINKS["links"]), upload]
    yield {"shape": "table"}, [("links", b"point,range\na,n\nb,n\nb,s\n")]
    yield {"shape": "polygon", "problem": "hitting"}, [("points", SITES), ("ranges?keep=all", AREAS)]
    for engine in ["repair", "bootstrap", "local"]:
        both = [("points", PLAIN), ("ranges", PLAIN)]
        yield {"shape": "square", "problem": "hitting", "engine": engine}, both
        yield {"shape": "quadrant", "opens": "sw", "engine": engine}, both[::-1]


def plans_of_faults() -> Iterator[Plan]:
    """Awkward text files, some of which must be refused."""
    folder = TESTS / "fixtures/faults"
    faults = json.loads((folder / "cases.json").read_text())
    for case in faults["cases"]:
        file = (folder / case["file"]).read_bytes() if "file" in case else case["text"].encode()
        yield faults["settings"][case["in"]], [(case["to"], file)]


def bare(file: bytes) -> bytes:
    """An archive as its members, which the target zips again."""
    if not file.startswith(b"PK"):
        return file
    with zipfile.ZipFile(io.BytesIO(file)) as archive:
        return b"".join(b"MEMBER:%s\n%s" % (name.encode(), archive.read(name)) for name in archive.namelist())


def write_seeds(folder: Path) -> None:
    uploads, snapshots = folder / "upload", folder / "snapshot"
    for target in [uploads, snapshots]:
        target.mkdir(parents=True, exist_ok=True)
    valid = [*plans_of_formats(), *plans_of_kinds()]
    for number, (settings, files) in enumerate([*valid, *plans_of_faults()]):
        # A preview reads the file several times, so only some seeds ask for one.
        start = b"\nPOST preview/" if number % 7 == 0 else b"\nPOST "
        requests = b"".join(b"%s%s\n%s" % (start, path.encode(), bare(file)) for path, file in files)
        (uploads / f"seed-{number}").write_bytes(json.dumps(settings).encode() + requests)
    with serve() as server:
        for number, (settings, files) in enumerate(valid):
            server.call("PUT", str(number), settings)
            for path, file in files:
                server.call("POST", f"{number}/{path}", file)
            (snapshots / f"seed-{number}").write_bytes(server.send("GET", f"{number}/snapshot")[1])
    for old in (TESTS / "fixtures").glob("snapshot-*"):
        (snapshots / old.name).write_bytes(old.read_bytes())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_seeds(Path(sys.argv[1]))
