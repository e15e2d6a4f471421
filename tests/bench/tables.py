"""Measures a table: the time and memory to load its links, and the time to change one."""

import argparse
import tempfile
import time

import numpy as np
from scipy.spatial import KDTree

from service import serve

POINTS_A_SITE = 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=10_000_000)
    parser.add_argument("--degree", type=int, default=100, help="how many sites each point is linked to")
    parser.add_argument("--within", type=float, default=0.2, help="the share of links within the radius")
    arguments = parser.parse_args()

    # Each point has a time to its nearest sites: the straight line, and a detour. Ids follow no order in space.
    random, count = np.random.default_rng(1), arguments.links // arguments.degree
    places, sites = random.random((count, 2)), random.random((count // POINTS_A_SITE, 2))
    lengths, nearest = map(np.asarray, KDTree(sites).query(places, k=arguments.degree))
    times = (60 * lengths / lengths.mean() * random.uniform(1, 1.3, lengths.shape)).round(1)
    radius = float(np.quantile(times, arguments.within))

    def rows_of(point: int) -> bytes:
        pairs = zip(nearest[point].tolist(), times[point].tolist(), strict=True)
        return "".join(f"p{point},s{site},{time}\n" for site, time in pairs).encode()

    file = b"point,range,distance\n" + b"".join(map(rows_of, range(count)))
    with tempfile.TemporaryDirectory() as folder:
        with serve(folder) as server:
            server.call("PUT", "a", {"shape": "table", "radius": radius})
            empty, start = server.memory(), time.perf_counter()
            answer = server.call("POST", "a/links", file)
            clock, load, links = time.perf_counter() - start, server.processor_seconds(), answer["written"]
            print(f"{links:,} links in {len(file) / 1e6:.0f} MB: size {answer['size']}, bound {answer['lower_bound']}")
            print(f"Load: {load:.1f} s of processor time, {clock:.1f} s on the clock")
            held, peak = server.memory() - empty, server.memory("VmHWM") - empty
            print(f"Bytes a link: {held / links:.1f} held, {peak / links:.1f} at the peak, with the file")

            # A new time is drawn from all times. The second kind always crosses the radius.
            for kind in ("any", "crossing"):
                start, batches, size = server.processor_seconds(), 50, 1000
                for _ in range(batches):
                    ops = []
                    for point, nth in random.integers((count, arguments.degree), size=(size, 2)).tolist():
                        other_side = radius * (2 if times[point, nth] <= radius else 0.5)
                        times[point, nth] = times.flat[random.integers(links)] if kind == "any" else other_side
                        ends = {"point": f"p{point}", "range": f"s{nearest[point, nth]}"}
                        ops.append({"op": "put_link", "distance": times[point, nth]} | ends)
                    answer = server.call("POST", "a/batch", {"ops": ops})
                each = (server.processor_seconds() - start) / (batches * size)
                print(f"A change ({kind}): {each * 1e6:.1f} µs; size {answer['size']}, bound {answer['lower_bound']}")
            before = server.call("GET", "a")
        with serve(folder) as server:
            assert server.call("GET", "a") == before
            print(f"RATIO restart to load: {server.processor_seconds() / load:.2f}")


if __name__ == "__main__":
    main()
