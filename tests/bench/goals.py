"""Budgets, targets and needs on instances with known results, each answer checked apart from the server.

The folder holds goals.csv and published/known.csv, with the files that they name. Each figure is how
far the answer falls short of the best known, and in brackets how far its own bound allows.
"""

import argparse
import csv
import random
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import incidence
import peers
from service import Client, Json, serve
from uniform import SIDES


def read(path: Path) -> dict[str, Json]:
    def first(record: dict[str, str], *names: str) -> float:
        return next((float(record[name]) for name in names if name in record), 1.0)

    def item(it: dict[str, str]) -> Json:
        place = {"x": first(it, "x", "lon", "long"), "y": first(it, "y", "lat")}
        return place | {"weight": first(it, "weight", "population"), "pinned": it.get("pinned") == "true"}

    with path.open(newline="", encoding="utf-8") as file:
        return {record["id"]: item(record) for record in csv.DictReader(file)}


class Instance:
    def __init__(self, points: Path, ranges: Path, radius: float) -> None:
        fields = {"points": ("x", "y", "weight"), "ranges": ("x", "y", "pinned")}
        self.radius = radius
        self.items = {
            side: {name: {field: it[field] for field in fields[side]} for name, it in read(path).items()}
            for side, path in zip(SIDES, (points, ranges), strict=True)
        }
        places = [np.array([[it["x"], it["y"]] for it in self.items[side].values()]) for side in SIDES]
        self.columns = incidence.columns(places[0], places[1], "disk", "lonlat", radius)
        self.weights = np.array([it["weight"] for it in self.items["points"].values()])
        self.pins = [at for at, it in enumerate(self.items["ranges"].values()) if it["pinned"]]

    def upload(self, client: Client, goal: Json) -> None:
        client.send("DELETE", "a")
        client.call("PUT", "a", {"shape": "disk", "space": "lonlat", "radius": self.radius} | goal)
        for side in reversed(SIDES):
            ops = [{"op": f"put_{side[:-1]}", "id": name} | it for name, it in self.items[side].items()]
            client.call("POST", "a/batch", {"ops": ops})

    def churn(self, client: Client) -> None:
        items = [(f"{side}/{name}", it) for side in SIDES for name, it in self.items[side].items()]
        client.churn("a", [(path, it) for path, it in items if not it.get("pinned")], random.Random(1))

    def servers(self, columns: list[list[int]]) -> "np.typing.NDArray[np.intp]":
        return np.bincount([point for column in columns for point in column], minlength=len(self.weights))

    def check(self, client: Client, goal: Json) -> tuple[float, float]:
        """Checks that the goal is met, and returns the weight served or the size, and its bound."""
        ranges = {name: at for at, name in enumerate(self.items["ranges"])}
        chosen = [ranges[it["id"]] for it in client.call("GET", "a/solution")["items"]]
        servers, summary = self.servers([self.columns[at] for at in chosen]), client.call("GET", "a/size")
        weight = float(self.weights[servers > 0].sum())
        assert set(self.pins) <= set(chosen)
        if "budget" in goal:
            assert len(chosen) <= goal["budget"] and weight == summary["served_weight"]
            return weight, summary["upper_bound"]
        if "target" in goal:
            assert weight >= goal["target"] * self.weights.sum()
        else:
            assert (servers >= np.minimum(self.servers(self.columns), goal["need"])).all()
        return len(chosen), summary["lower_bound"]


@dataclass
class Case:
    points: Path
    ranges: Path
    radius: float
    goal: Json
    known: float

    def describe(self, value: float, bound: float) -> str:
        sign = -1 if "budget" in self.goal else 1
        return f"{sign * (value / self.known - 1) + 0:.3%} ({abs(bound / value - 1):.1%})"


def cases(folder: Path) -> list[Case]:
    def goal(row: dict[str, str]) -> Json:
        return {row["setting"]: int(row["value"]) if row["setting"] == "need" else float(row["value"])}

    found = []
    for row in csv.DictReader((folder / "goals.csv").read_text().splitlines()):
        if row["setting"]:
            files = folder / row["points"], folder / row["ranges"]
            found.append(Case(*files, float(row["radius"]), goal(row), float(row["best_known"])))
    for row in csv.DictReader((folder / "published/known.csv").read_text().splitlines()):
        if row["folder"] in ("cities", "york"):
            inner = folder / "published" / row["folder"]
            files = inner / row["points"], inner / row["ranges_or_links"]
            found.append(Case(*files, float(row["radius"]), goal(row), float(row["answer"])))
    return found


def curve(server: Client, case: Case) -> None:
    """Twenty budgets at once, each against its own bound."""
    instance = Instance(case.points, case.ranges, case.radius)
    instance.upload(server, {})
    start = time.perf_counter()
    items = server.call("GET", "a/curve?seconds=5")["items"]
    took = time.perf_counter() - start
    gap = max(it["upper_bound"] / it["served_weight"] - 1 for it in items if it["served_weight"])
    print(f"a curve of {len(items)} budgets in {took:.1f} s; the largest proven gap is {gap:.2%}")


def crowd(server: Client, count: int) -> None:
    """Very many demands on a hundred candidates, with a budget of ten."""
    generator = np.random.default_rng(1)
    server.send("DELETE", "a")
    server.call("PUT", "a", {"shape": "disk", "radius": 1200, "budget": 10})
    for side, rows in (("ranges", 100), ("points", count)):
        columns = (generator.integers(1, most, rows).tolist() for most in (10_000, 10_000, 100))
        file = "\n".join(["x,y,weight", *map("{},{},{}".format, *columns)]).encode()
        start = time.perf_counter()
        answer = server.call("POST", f"a/{side}", file)
    gap = answer["upper_bound"] / answer["served_weight"] - 1
    print(f"{count:,} demands: the upload took {time.perf_counter() - start:.1f} s, with a proven gap of {gap:.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="the cases whose points file has this in its name")
    parser.add_argument("--seconds", type=float, default=10, help="for optimize; 0 skips it")
    parser.add_argument("--no-churn", action="store_true")
    parser.add_argument("--peers", action="store_true", help="also run HiGHS on the budgets, for as long")
    parser.add_argument("--crowd", type=int, default=10_000_000, help="demands in the last run; 0 skips it")
    options = parser.parse_args()
    wanted = [case for case in cases(options.folder) if options.only in case.points.name]
    with serve(None, "--max-items", "30000000") as server:
        for case in wanted:
            instance = Instance(case.points, case.ranges, case.radius)
            instance.upload(server, case.goal)
            results = [f"upload {case.describe(*instance.check(server, case.goal))}"]
            if not options.no_churn:
                instance.churn(server)
                results.append(f"churn {case.describe(*instance.check(server, case.goal))}")
            if options.seconds:
                instance.upload(server, case.goal)
                start = time.perf_counter()
                server.call("POST", "a/optimize", {"seconds": options.seconds})
                took = time.perf_counter() - start
                results.append(f"optimize {case.describe(*instance.check(server, case.goal))} in {took:.1f} s")
            if options.peers and "budget" in case.goal:
                model = instance.columns, instance.weights.tolist(), instance.pins, case.goal["budget"]
                peer = peers.apart(peers.highs_budget, *model, options.seconds)
                results.append(f"HiGHS {case.describe(max(peer.size, 1), peer.bound)} in {peer.seconds:.0f} s")
            print(case.points.stem, case.goal, "|", "; ".join(results), flush=True)
        if options.seconds and (towns := [case for case in wanted if case.points.stem == "towns"]):
            curve(server, towns[0])
        if options.crowd:
            crowd(server, options.crowd)


if __name__ == "__main__":
    main()
