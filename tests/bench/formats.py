"""Uploads the same towns in every format and in three projected systems, and checks where they land, that their names
come back, and how the time grows with their number."""

import argparse
import importlib
import math
import sys
import tempfile
from pathlib import Path
from typing import Any

from service import Server, serve

sys.path.append(str(Path(__file__).parent.parent / "files"))
# The writers are those of the tests' own files, and their libraries have no types.
write: Any = importlib.import_module("write")

# A national grid on another datum, a UTM zone, and a state plane in feet, each with a place in its area.
SYSTEMS = {27700: (-1.5, 52.5), 32614: (-99.0, 20.0), 2263: (-73.5, 41.0)}
MOST_METRES = 5
MOST_XLS_ROWS = 65_000


def processor_seconds(server: Server) -> float:
    tasks = Path(f"/proc/{server.process_id}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9


def make(ending: str, towns: list[Any], code: int) -> tuple[bytes, str]:
    """The file, and the query that it needs."""
    writer, declares = write.WRITERS[ending]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"towns.{ending}"
        writer(path, towns, code)
        return path.read_bytes(), "?keep=all" + ("" if declares else f"&crs=EPSG:{code}")


def upload(server: Server, file: bytes, query: str) -> float:
    """Into a fresh instance. Returns the server's processor seconds."""
    server.send("DELETE", "towns")
    server.call("PUT", "towns", {"shape": "disk", "space": "lonlat", "radius": 1000})
    before = processor_seconds(server)
    server.call("POST", f"towns/points{query}", file)
    return processor_seconds(server) - before


def worst_miss(server: Server, towns: list[Any]) -> float:
    """In metres. It fails if a town or its name is missing."""
    items = {item["id"]: item for item in server.call("GET", "towns/points")["items"]}
    if len(items) != len(towns) or any(items[town.id]["properties"]["name"] != town.name for town in towns):
        raise RuntimeError("the towns or their names differ")
    misses = ((items[it.id]["x"] - it.lon, items[it.id]["y"] - it.lat, math.radians(it.lat)) for it in towns)
    return max(111_195 * math.hypot(east * math.cos(latitude), north) for east, north, latitude in misses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--towns", type=int, default=5000, help="the smaller of the two sizes that are timed")
    count = parser.parse_args().towns
    print(f"| Format | Worst miss (m) | {count:,} towns (ms) | {10 * count:,} towns (ms) | Ratio |")
    print("|---|--:|--:|--:|--:|")
    worst = 0.0
    with serve() as server:
        for ending in write.WRITERS:
            miss = 0.0
            for code, place in SYSTEMS.items():
                towns = write.make_towns(1000, *place)
                upload(server, *make(ending, towns, code))
                miss = max(miss, worst_miss(server, towns))
            worst = max(worst, miss)
            if ending == "xls" and 10 * count > MOST_XLS_ROWS:
                print(f"| {ending} | {miss:.3f} | | | |")
                continue
            files = [make(ending, write.make_towns(size), 27700) for size in (count, 10 * count)]
            small, large = (1000 * min(upload(server, *file) for _ in range(3)) for file in files)
            print(f"| {ending} | {miss:.3f} | {small:.0f} | {large:.0f} | {large / small:.1f} |", flush=True)
    if worst > MOST_METRES:
        sys.exit(f"a town landed {worst:.1f} m from its place")


if __name__ == "__main__":
    main()
