"""Solves published studies with road distances, service areas and travel times, from their own files."""

import argparse
import csv
import sys
import time
from pathlib import Path

from service import Json, serve

# For each study, its shape, and the route that each of its files goes to.
STUDIES = {
    "sf": ("table", ["points?id=NAME&weight=POP2000", "links?point=DestinationName&range=name"]),
    "utah": ("polygon", ["points?id=GEOID10", "ranges", "ranges"]),
    "belo-horizonte": ("table", ["points", "links?point=from_id"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the known answers, beside a folder for each study")
    parser.add_argument("--seconds", type=float, default=5)
    arguments = parser.parse_args()
    rows = [row for row in csv.DictReader(arguments.table.read_text().splitlines()) if row["folder"] in STUDIES]
    missed = 0
    print("| Study | Settings | Known | Uploaded | Optimized | Bound | Seconds |\n|---|---|--:|--:|--:|--:|--:|")
    with serve() as server:
        for row in rows:
            shape, routes = STUDIES[row["folder"]]
            given = {"radius": row["radius"], row["setting"]: row["value"]}
            settings: Json = {name: float(it) if "." in it else int(it) for name, it in given.items() if it}
            server.call("PUT", "a", {"shape": shape} | settings)
            for route, name in zip(routes, [row["points"], *row["ranges_or_links"].split()], strict=True):
                first = server.call("POST", f"a/{route}", (arguments.table.parent / row["folder"] / name).read_bytes())
            start = time.perf_counter()
            last = server.call("POST", "a/optimize", {"seconds": arguments.seconds})
            took = time.perf_counter() - start
            server.call("DELETE", "a")
            figure, bound = ("served_weight", "upper_bound") if "budget" in settings else ("size", "lower_bound")
            missed += last[figure] != int(row["answer"])
            cells = [row["folder"], settings, row["answer"], first[figure], last[figure], last[bound], f"{took:.2f}"]
            print("|", " | ".join(map(str, cells)), "|")
    sys.exit(f"{missed} of {len(rows)} differ from the known answer" if missed else 0)


if __name__ == "__main__":
    main()
