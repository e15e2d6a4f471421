"""Covers instances with known results, checks each answer apart from the server, and compares.

The table is a CSV file with the columns points, ranges (files of id, x and y beside it), shape,
space, side_or_radius, uncoverable, and optionally ortools, best_known and bound.
"""

import argparse
import csv
import math
import random
import time
from pathlib import Path

import numpy as np

import incidence
import peers
from service import Client, Json, serve
from uniform import SIDES


class Instance:
    def __init__(self, folder: Path, row: dict[str, str]) -> None:
        self.files = {side: (folder / row[side]).read_bytes() for side in SIDES}
        self.items: dict[str, dict[str, Json]] = {}
        for side, file in self.files.items():
            records = csv.DictReader(file.decode().splitlines())
            self.items[side] = {it["id"]: {"x": float(it["x"]), "y": float(it["y"])} for it in records}
        extent = float(row["side_or_radius"])
        self.settings = {
            "shape": row["shape"],
            "space": row["space"],
            "side" if row["shape"] == "square" else "radius": extent,
        }
        points, centres = (np.array([[it["x"], it["y"]] for it in self.items[side].values()]) for side in SIDES)
        self.columns = incidence.columns(points, centres, row["shape"], row["space"], extent)
        self.coverable = incidence.covered(self.columns, len(points))
        assert (~self.coverable).sum() == int(row["uncoverable"])

    def check(self, client: Client) -> str:
        """Checks the cover, the uncovered points and the certificate, and spells size and bound."""
        points, ranges = ({name: at for at, name in enumerate(self.items[side])} for side in SIDES)
        solution = client.call("GET", "a/solution")
        chosen = [self.columns[ranges[it["id"]]] for it in solution["items"]]
        assert (incidence.covered(chosen, len(points)) == self.coverable).all() and len(chosen) == solution["size"]
        uncovered = sorted(points[it["id"]] for it in client.call("GET", "a/uncovered")["items"])
        assert uncovered == np.flatnonzero(~self.coverable).tolist()
        weights = np.zeros(len(points))
        for item in client.call("GET", "a/certificate")["items"]:
            weights[points[item["id"]]] = item["weight"]
        assert weights.min() >= 0 and not weights[uncovered].any()
        assert max(weights[column].sum() for column in self.columns) <= 1 + 1e-9
        assert math.ceil(weights.sum() / (1 + 1e-8)) == solution["lower_bound"]
        return f"{solution['size']} ≥ {solution['lower_bound']}"

    def upload(self, client: Client, effort: str = "normal") -> None:
        client.send("DELETE", "a")
        client.call("PUT", "a", self.settings | {"effort": effort})
        for side, file in self.files.items():
            client.call("POST", f"a/{side}", file)

    def churn(self, client: Client, rounds: int) -> None:
        items = [(f"{side}/{name}", it) for side in SIDES for name, it in self.items[side].items()]
        shuffler = random.Random(1)
        for _ in range(rounds):
            client.churn("a", items, shuffler)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("--rounds", type=int, default=3, help="of churn")
    parser.add_argument("--seconds", type=float, default=10, help="for optimize; small instances get 1, and 0 skips it")
    parser.add_argument("--peers", action="store_true", help="also run OR-Tools and HiGHS, for as long")
    parser.add_argument("--quiet", type=float, default=0, help="seconds to leave effort background alone for")
    options = parser.parse_args()
    with serve() as server:
        for row in csv.DictReader(options.table.read_text().splitlines()):
            instance = Instance(options.table.parent, row)
            instance.upload(server)
            results = [f"upload {instance.check(server)}"]
            if options.rounds:
                instance.churn(server, options.rounds)
                results.append(f"churn {instance.check(server)}")
                instance.upload(server)
            if seconds := options.seconds if len(instance.coverable) > 1000 else min(1, options.seconds):
                start = time.perf_counter()
                server.call("POST", "a/optimize", {"seconds": seconds})
                took = time.perf_counter() - start
                results.append(f"optimize {instance.check(server)} in {took:.2f} s")
            if options.quiet:
                instance.upload(server, "background")
                start = time.perf_counter()
                while server.call("GET", "a")["improving"] and time.perf_counter() < start + options.quiet:
                    time.sleep(0.1)
                server.call("PATCH", "a", {"effort": "low"})
                time.sleep(0.5)
                results.append(f"background {instance.check(server)} in {time.perf_counter() - start:.0f} s")
            if options.peers and seconds > 1:
                columns = incidence.without_uncoverable(instance.columns, len(instance.coverable))
                for name, solve in (("guided", peers.ortools_guided), ("HiGHS", peers.highs)):
                    peer = peers.apart(solve, columns, seconds)
                    results.append(f"{name} {peer.size:.0f} ≥ {peer.bound:.0f} in {peer.seconds:.0f} s")
            known = [f"{name} {row[name]}" for name in ("ortools", "best_known", "bound") if row.get(name)]
            print(*list(row.values())[:5], "|", "; ".join(results), "|", ", ".join(known), flush=True)


if __name__ == "__main__":
    main()
