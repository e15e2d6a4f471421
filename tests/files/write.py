"""Writes the same towns in every format that coverd reads, with the tools that users write them with.

    python tests/files/write.py fixtures     # the small files beside this script

It needs the packages in requirements.txt. The towns are made up.
"""

import csv
import datetime
import json
import random
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy
import openpyxl
import pyarrow
import pyarrow.parquet
import pyogrio.raw
import pyproj
import shapely
import xlwt

HERE = Path(__file__).parent
HEADER = ["id", "name", "kind", "lon", "lat"]


class Town(NamedTuple):
    id: str
    name: str
    kind: str
    lon: float
    lat: float


def make_towns(count: int, lon: float = -1.5, lat: float = 52.5) -> list[Town]:
    """Towns within a degree of a place."""
    draw = random.Random(1)
    names = ["Łódź & Söhne", "St Mary's", "Ynys Môn"]
    return [
        Town(
            f"{at:03}",
            f"{names[at % 3]} {at}",
            "city" if at % 3 == 1 else "town",
            round(lon + draw.uniform(-1, 1), 6),
            round(lat + draw.uniform(-1, 1), 6),
        )
        for at in range(count)
    ]


def points(towns: list[Town], code: int) -> numpy.ndarray:
    transformer = pyproj.Transformer.from_crs(4326, code, always_xy=True)
    return shapely.points(*transformer.transform([it.lon for it in towns], [it.lat for it in towns]))


def with_gdal(path: Path, towns: list[Town], code: int, shapes: object = None, **options: object) -> None:
    geometry = shapely.to_wkb(points(towns, code) if shapes is None else shapes)
    columns = [numpy.array([town[at] for town in towns], dtype=object) for at in range(3)]
    kind = "Point" if shapes is None else "MultiPolygon"
    pyogrio.raw.write(str(path), geometry, columns, HEADER[:3], geometry_type=kind, crs=f"EPSG:{code}", **options)


def write_zipped(path: Path, towns: list[Town], code: int, shapes: object = None) -> None:
    """`towns.shp.zip` or `towns.gpkg.zip`, in a folder and with hidden twins, as macOS zips."""
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        with_gdal(Path(folder) / path.stem, towns, code, shapes)
        for part in sorted(Path(folder).iterdir()):
            archive.write(part, f"data/{part.name}")
            archive.writestr(f"__MACOSX/data/._{part.name}", b"\0\5\26\7")


def write_kml(path: Path, towns: list[Town], code: int, shapes: object = None) -> None:
    with_gdal(path, towns, code, shapes, driver="KML")


def write_kmz(path: Path, towns: list[Town], code: int) -> None:
    with_gdal(path, towns, code, driver="LIBKML")


def write_csv(path: Path, towns: list[Town], _code: int) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([HEADER, *towns])


def write_wkt(path: Path, towns: list[Town], code: int) -> None:
    with_gdal(path, towns, code, layer_options={"GEOMETRY": "AS_WKT"})


def rows(towns: list[Town], code: int) -> list[list[object]]:
    header = HEADER if code == 4326 else [*HEADER[:3], "easting", "northing"]
    places = shapely.get_coordinates(points(towns, code)).tolist()
    return [list(header), *([*town[:3], *place] for town, place in zip(towns, places, strict=True))]


def write_xlsx(path: Path, towns: list[Town], code: int) -> None:
    book = openpyxl.Workbook()
    book.active.title = "About"
    book.active.append(["Made up for a test"])
    sheet = book.create_sheet("Towns")
    for row in [["Towns, as of May"], [], *rows(towns, code), [], ["Source: made up"]]:
        sheet.append(row)
    sheet.merge_cells("A1:E1")
    book.save(path)


def write_xls(path: Path, towns: list[Town], code: int) -> None:
    book = xlwt.Workbook()
    sheet = book.add_sheet("Towns")
    for row, cells in enumerate(rows(towns, code)):
        for column, cell in enumerate(cells):
            sheet.write(row + 1, column + 1, cell)
    book.save(path)


def write_ods(path: Path, towns: list[Town], code: int) -> None:
    header, *body = rows(towns, code)
    columns = [numpy.array([row[at] for row in body], dtype=object if at < 3 else float) for at in range(5)]
    pyogrio.raw.write(str(path), None, columns, header, driver="ODS")


def write_parquet(path: Path, towns: list[Town], code: int, **options: object) -> None:
    header, *body = rows(towns, code)
    table = pyarrow.table({name: [row[at] for row in body] for at, name in enumerate(header)})
    pyarrow.parquet.write_table(table, path, **options)


def write_geoparquet(path: Path, towns: list[Town], code: int, shapes: object = None) -> None:
    columns = {"geometry": shapely.to_wkb(points(towns, code) if shapes is None else shapes)}
    table = pyarrow.table(columns | {name: [town[at] for town in towns] for at, name in enumerate(HEADER[:3])})
    about = {"encoding": "WKB", "geometry_types": [], "crs": pyproj.CRS(code).to_json_dict()}
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": about}}
    pyarrow.parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path, compression="zstd")


# Each ending's writer, and whether the file declares its reference system.
WRITERS: dict[str, tuple[Callable[[Path, list[Town], int], None], bool]] = {
    "shp.zip": (write_zipped, True),
    "gpkg.zip": (write_zipped, True),
    "gpkg": (with_gdal, True),
    "geojson": (with_gdal, True),
    "geoparquet": (write_geoparquet, True),
    "kml": (write_kml, True),
    "kmz": (write_kmz, True),
    "wkt.csv": (write_wkt, False),
    "xlsx": (write_xlsx, False),
    "xls": (write_xls, False),
    "ods": (write_ods, False),
    "parquet": (write_parquet, False),
}


def write_oddities(towns: list[Town]) -> None:
    delta = {"id": "DELTA_LENGTH_BYTE_ARRAY", "name": "DELTA_BYTE_ARRAY", "lon": "BYTE_STREAM_SPLIT"}
    options = {"use_dictionary": False, "column_encoding": delta, "data_page_version": "2.0", "row_group_size": 3}
    write_parquet(HERE / "towns.v2.parquet", towns, 4326, compression="gzip", **options)

    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(HERE / "layers.gpkg.zip", "w", 8) as archive:
        layers = Path(folder) / "layers.gpkg"
        with_gdal(layers, towns[:2], 4326, layer="clinics")
        with_gdal(layers, towns[2:], 4326, layer="villages")
        archive.write(layers, layers.name)

    start = datetime.datetime(2026, 3, 31, 9, 15)
    shifts = [["id", "start", "end"], [7, start, datetime.datetime(2026, 4, 1)]]
    book = openpyxl.Workbook()
    for sheet in [book.active, book.create_sheet("April")]:
        for row in shifts:
            sheet.append(row)
    book.save(HERE / "shifts.xlsx")
    columns = {"id": [7], "start": pyarrow.array([start], "timestamp[ns]"), "end": [datetime.date(2026, 4, 1)]}
    pyarrow.parquet.write_table(pyarrow.table(columns | {"tags": [["a", "b"]]}), HERE / "shifts.parquet")

    # An island with a lake, and in the lake an island with a pond.
    outer, inner = (shapely.box(a, a, 10 - a, 10 - a) - shapely.box(a + 1, a + 1, 9 - a, 9 - a) for a in (0, 2))
    shapes = [shapely.MultiPolygon([outer, inner])]
    write_zipped(HERE / "islands.shp.zip", towns[:1], 4326, shapes)
    write_zipped(HERE / "islands.gpkg.zip", towns[:1], 4326, shapes)
    write_kml(HERE / "islands.kml", towns[:1], 4326, shapes)
    write_geoparquet(HERE / "islands.geoparquet", towns[:1], 4326, shapes)


def fixtures() -> list[Path]:
    return [path for path in sorted(HERE.iterdir()) if path.is_file() and path.suffix not in (".py", ".txt")]


def write_fixtures() -> None:
    for path in fixtures():
        path.unlink()
    towns = make_towns(5)
    write_csv(HERE / "towns.csv", towns, 4326)
    for ending, (write, declares) in WRITERS.items():
        if ending != "gpkg":
            write(HERE / f"towns.{ending}", towns, 27700 if declares else 4326)
    write_oddities(towns)


if __name__ == "__main__":
    if sys.argv[1:] != ["fixtures"]:
        sys.exit(__doc__)
    write_fixtures()
