"""Times single writes over HTTP to `bootstrap` on a band of quadrants, by default and with `levels: 0`."""

import argparse
import random
import time

from service import Json, serve

# About how many points a quadrant holds.
DENSITY = 20


def point(length: int, draw: random.Random) -> Json:
    along, across = draw.uniform(0, length), draw.uniform(-DENSITY / 4, DENSITY / 4)
    return {"x": along + across, "y": along - across}


def quadrant(length: int, draw: random.Random) -> Json:
    """It opens away from the diagonal, to either side."""
    along, half = draw.uniform(0, length), draw.uniform(DENSITY / 4, DENSITY * 3 / 4)
    opens, reach = draw.choice([("se", half), ("nw", -half)])
    return {"x": along - reach, "y": along + reach, "opens": opens}


def as_csv(items: list[Json]) -> bytes:
    lines = [",".join(map(str, [number, *item.values()])) for number, item in enumerate(items)]
    return "\n".join([",".join(["id", *items[0]]), *lines]).encode()


def measure(name: str, settings: Json, items: int, writes: int) -> float:
    """Each write moves a point or a quadrant, and waits for its answer. Returns the server's processor time for one."""
    draw, points = random.Random(1), items - items // 3
    sides = [("ranges", items - points, quadrant), ("points", points, point)]
    with serve() as server:
        server.call("PUT", "a", {"shape": "quadrant", "engine": "bootstrap", **settings})
        for side, count, make in sides:
            server.call("POST", f"a/{side}", as_csv([make(points, draw) for _ in range(count)]))
        size = server.call("GET", "a/size")["size"]
        start, used = time.perf_counter(), server.processor_seconds()
        for _ in range(writes):
            side, count, make = draw.choice(sides)
            server.call("PUT", f"a/{side}/{draw.randrange(count)}", make(points, draw))
        passed = (time.perf_counter() - start) / writes
        seconds = (server.processor_seconds() - used) / writes
    print(f"{name}: size {size:,} after the upload, then {writes:,} writes")
    print(f"  each took {seconds * 1000:.2f} ms of the server's processor, and {passed * 1000:.2f} ms by the clock")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=320_000)
    # A move is two updates, so at the default size these span two periods, with both rebuilds.
    parser.add_argument("--writes", type=int, default=50_000, help="with `levels: 0`, a hundredth of these")
    options = parser.parse_args()
    composed = measure("default", {}, options.items, options.writes)
    afresh = measure("levels 0", {"levels": 0}, options.items, max(1, options.writes // 100))
    print(f"RATIO levels 0 to default: {afresh / composed:.0f}")


if __name__ == "__main__":
    main()
