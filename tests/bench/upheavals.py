"""Writes that upset much of a solution, and data on which the live bound is hard to keep."""

import argparse
import time

import numpy as np
from numpy.typing import NDArray

from service import Client, Json, serve

Places = NDArray[np.float64]
GENERATOR = np.random.default_rng(1)


def upload(client: Client, settings: Json, points: Places, centres: Places) -> Json:
    client.send("DELETE", "a")
    client.call("PUT", "a", {"shape": "disk", "radius": 1} | settings)
    for side, places in (("ranges", centres), ("points", points)):
        rows = (f"{at},{x:.9f},{y:.9f}" for at, (x, y) in enumerate(places.tolist()))
        answer = client.call("POST", f"a/{side}", "\n".join(["id,x,y", *rows]).encode())
    return answer


def uniform(count: int, density: float) -> tuple[Places, float]:
    """Points with about `density` in a disk of radius 1, and the side of their square."""
    side = float(np.sqrt(count * np.pi / density))
    return side * GENERATOR.random((count, 2)), side


def spell(answer: Json) -> str:
    return f"{answer['size']} ≥ {answer['lower_bound']}"


def huge_disks(client: Client) -> None:
    points, side = uniform(300_000, 20)
    fresh = upload(client, {}, points, points)
    # So far away that their edges are nearly straight.
    far = 100 * side
    client.call("PUT", "a/ranges/west", {"x": 0.7 * side - far, "y": side / 2, "radius": far})
    for at, (x, y) in enumerate((side * GENERATOR.random((100, 2))).tolist()):
        client.call("PUT", f"a/points/new{at}", {"x": x, "y": y})
    both = client.call("PUT", "a/ranges/east", {"x": 0.69 * side + far, "y": side / 2, "radius": far})
    start = time.perf_counter()
    after = [client.call("DELETE", f"a/ranges/{name}") for name in ("west", "east")][-1]
    took = time.perf_counter() - start
    print(f"two huge disks: fresh {spell(fresh)}; with both {spell(both)}; after {spell(after)} in {took:.1f} s")

    points, side = uniform(20_000, 20)
    fresh = upload(client, {"effort": "low"}, points, points)
    client.call("PUT", "a/ranges/all", {"x": side / 2, "y": side / 2, "radius": side})
    print(f"one at low effort: fresh {spell(fresh)}; after {spell(client.call('DELETE', 'a/ranges/all'))}")


def near_misses(client: Client) -> None:
    """A ring of points just out of reach of a heap of disks, and served by a few others."""

    def ring(radii: Places) -> Places:
        angles = 2 * np.pi * GENERATOR.random(len(radii))
        return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])

    centres = np.concatenate([ring(0.01 * GENERATOR.random(50_000)), ring(np.full(200, 1.5))])
    upload(client, {}, ring(np.full(50_000, 1.02)), centres)
    times = []
    for _ in range(30):
        name = client.call("GET", "a/solution")["items"][0]["id"]
        start = time.perf_counter()
        client.call("DELETE", f"a/ranges/{name}")
        times.append(time.perf_counter() - start)
    print(f"near misses: deleting a chosen disk takes up to {1000 * max(times):.0f} ms")


def live_bound(client: Client, density: float, count: int, seconds: float) -> None:
    """Every point moves once with its disk. The bound of `optimize` stands for the linear program's."""
    points, side = uniform(count, density)
    fresh = upload(client, {}, points, points)
    moves = enumerate((side * GENERATOR.random((count, 2))).tolist())
    ops = [{"op": op, "id": str(at), "x": x, "y": y} for at, (x, y) in moves for op in ("put_range", "put_point")]
    for start in range(0, len(ops), 200):
        churned = client.call("POST", "a/batch", {"ops": ops[start : start + 200]})
    best = client.call("POST", "a/optimize", {"seconds": seconds})
    shares = [f"{spell(it)} ({it['lower_bound'] / best['lower_bound']:.1%})" for it in (fresh, churned)]
    print(f"{density:.0f} points a disk: upload {shares[0]}; churn {shares[1]}; optimize {spell(best)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for optimize")
    options = parser.parse_args()
    with serve() as server:
        huge_disks(server)
        near_misses(server)
        for density in (20, 200):
            live_bound(server, density, 200_000, options.seconds)


if __name__ == "__main__":
    main()
