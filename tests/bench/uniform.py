"""Unit squares and points, uniform in a square field, and mixed updates that keep their numbers."""

import json
import math
import time

import numpy as np
from numpy.typing import NDArray

from service import Client, Json

SIDES = ("points", "ranges")


class Uniform:
    def __init__(self, points: int, ranges: int, density: float, seed: int = 1) -> None:
        """`density` is the number of points in a square."""
        self.random = np.random.default_rng(seed)
        self.extent = math.sqrt(points / density)
        counts = dict(zip(SIDES, (points, ranges), strict=True))
        self.places = {side: self._draw(count) for side, count in counts.items()}
        self.ids = {side: np.arange(count) for side, count in counts.items()}
        self.next_id = points + ranges

    def _draw(self, count: int) -> NDArray[np.float64]:
        return np.round(self.random.random((count, 2)) * self.extent, 6)

    def file(self, side: str) -> bytes:
        rows = zip(self.ids[side].tolist(), self.places[side].tolist(), strict=True)
        return ("id,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in rows)).encode()

    def upload(self, client: Client, name: str, settings: Json | None = None) -> tuple[Json, float]:
        """Creates an instance, and returns its summary and the seconds that its uploads took."""
        files = [self.file(side) for side in SIDES]
        client.call("PUT", name, {"shape": "square"} | (settings or {}))
        start = time.perf_counter()
        answers = [client.call("POST", f"{name}/{side}", file) for side, file in zip(SIDES, files, strict=True)]
        return answers[-1], time.perf_counter() - start

    def batch(self, size: int = 1000, sides: tuple[str, ...] = SIDES) -> bytes:
        """Equal numbers of insertions and deletions on each of these sides, shuffled."""
        ops: list[Json] = []
        for side in sides:
            rows = self.random.choice(len(self.ids[side]), size // (2 * len(sides)), replace=False)
            ops += [{"op": f"delete_{side[:-1]}", "id": name} for name in self.ids[side][rows].tolist()]
            self.ids[side][rows] = self.next_id + np.arange(len(rows))
            self.places[side][rows] = self._draw(len(rows))
            self.next_id += len(rows)
            puts = zip(self.ids[side][rows].tolist(), self.places[side][rows].tolist(), strict=True)
            ops += [{"op": f"put_{side[:-1]}", "id": name, "x": x, "y": y} for name, (x, y) in puts]
        return json.dumps({"ops": [ops[at] for at in self.random.permutation(len(ops))]}).encode()

    def churn(self, client: Client, name: str, batches: int) -> NDArray[np.float64]:
        """The microseconds an update in each batch of 1,000, as the client sees them."""
        times = []
        for _ in range(batches):
            body = self.batch()
            start = time.perf_counter()
            client.call("POST", f"{name}/batch", body)
            times.append((time.perf_counter() - start) * 1000)
        return np.array(times)
