"""Sites anywhere: against given candidates, against a honeycomb, and on files of places."""

import argparse
import csv
import math
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from service import Json, Server, serve
from uniform import Uniform

EARTH_RADIUS = 6_371_008.8
ANYWHERE = {"shape": "disk", "candidates": "anywhere"}


def processor_seconds(server: Server, job: Callable[[], object]) -> float:
    """The server's own time for a job, which other work on the machine disturbs little. It needs Linux."""

    def ticks() -> int:
        return sum(map(int, Path(f"/proc/{server.process_id}/stat").read_text().rsplit(")")[-1].split()[11:13]))

    before = ticks()
    job()
    return (ticks() - before) / os.sysconf("SC_CLK_TCK")


def checked(server: Server, name: str) -> str:
    """The size and the bound, once every point is found to be within the radius of a site."""
    settings = server.call("GET", name)
    on_globe, reach = settings["space"] == "lonlat", settings["radius"]

    def places(side: str) -> NDArray[np.float64]:
        lines = server.send("GET", f"{name}/{side}?format=csv")[1].decode().splitlines()
        flat = np.array([(float(row["x"]), float(row["y"])) for row in csv.DictReader(lines)])
        x, y = np.radians(flat).T
        return np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)]) if on_globe else flat

    farthest = np.max(KDTree(places("solution")).query(places("points"))[0])
    if farthest > (2 * math.sin(reach / EARTH_RADIUS / 2) if on_globe else reach) * (1 + 1e-8):
        raise RuntimeError(f"{name} leaves a point unserved")
    return f"{settings['size']:,} (bound {settings['lower_bound']:,})"


def uniform(points: int, density: float, batches: int, given: bool = False) -> tuple[float, float]:
    """The seconds of the upload, and the microseconds of an update."""
    data = Uniform(points, points // 2 if given else 0, density)
    sides = ("ranges", "points") if given else ("points",)
    settings: Json = {"shape": "disk"} if given else ANYWHERE
    with serve(None, "--max-body-bytes", str(2**29)) as server:
        server.call("PUT", "a", {**settings, "radius": 1 / math.sqrt(math.pi)})
        files = {side: data.file(side) for side in sides}
        upload = processor_seconds(server, lambda: [server.call("POST", f"a/{it}", files[it]) for it in sides])
        first, peak = server.call("GET", "a/size")["size"], server.memory("VmHWM")
        bodies = [data.batch(sides=sides) for _ in range(batches)]
        update = (
            processor_seconds(server, lambda: [server.call("POST", "a/batch", it) for it in bodies]) * 1e3 / batches
        )
        last = f"{server.call('GET', 'a/size')['size']:,}" if given else checked(server, "a")
    print(f"{points:,} points, {density:g} a disk, {'given' if given else 'anywhere'}: {first:,} after {upload:.1f} s,")
    print(f"  {peak / points:.0f} bytes a point; {update:.0f} µs an update, and then {last}", flush=True)
    return upload, update


def against_given(options: argparse.Namespace) -> None:
    given = uniform(options.points, 20, options.batches, given=True)
    sparse, dense = (uniform(options.points, density, options.batches) for density in (20, 2000))
    print(f"RATIO anywhere to given: upload {sparse[0] / given[0]:.2f}, update {sparse[1] / given[1]:.2f}")
    print(f"RATIO an update at 2,000 points a disk to one at 20: {dense[1] / sparse[1]:.2f}")


def against_honeycomb(side: float = 50, step: float = 0.125) -> None:
    """A square of `side` radii. Rows of the honeycomb start at a corner, and every other is shifted."""
    rows = math.ceil((side - 1) / 1.5) + 1
    honeycomb = sum(math.ceil(side / math.sqrt(3) + row % 2 / 2) for row in range(rows))
    ticks = np.arange(0, side + step / 2, step).tolist()
    with serve() as server:
        server.call("PUT", "a", {**ANYWHERE, "radius": 1})
        file = "x,y\n" + "".join(f"{x},{y}\n" for x in ticks for y in ticks)
        size = server.call("POST", "a/points", file.encode())["size"]
        print(f"an area of {len(ticks) ** 2:,} points: {checked(server, 'a')}; a honeycomb takes {honeycomb:,}")
    print(f"RATIO size to the honeycomb's: {size / honeycomb:.3f}", flush=True)


def of_file(options: argparse.Namespace, radius: str) -> None:
    space = {"space": "lonlat", "radius": radius} if radius[-1].isalpha() else {"radius": float(radius)}
    with serve() as server:
        for name in ("churned", "optimized"):
            server.call("PUT", name, {**ANYWHERE, **space})
            server.call("POST", f"{name}/points", options.file.read_bytes())
        uploaded, points = checked(server, "churned"), server.call("GET", "churned/points")["items"]
        ops: list[Json] = []
        for at in np.random.default_rng(1).permutation(len(points) * options.churn) % len(points):
            ops += [{"op": "delete_point", "id": points[at]["id"]}, {"op": "put_point", **points[at]}]
        server.pipeline([("POST", "churned/batch", {"ops": [op]}) for op in ops])
        body = {"seconds": options.seconds}
        seconds = processor_seconds(server, lambda: server.call("POST", "optimized/optimize", body))
        print(f"radius {radius}: {uploaded} after the upload, {checked(server, 'churned')} after churn, ", end="")
        print(f"{checked(server, 'optimized')} after {seconds:.1f} processor seconds of optimize", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--batches", type=int, default=100, help="of 1,000 updates each")
    parser.add_argument("--file", type=Path, help="cover these places instead")
    parser.add_argument("--radius", nargs="+", default=["50km"], help="with a unit, the file is on the globe")
    parser.add_argument("--churn", type=int, default=1, help="how often each place is deleted and put back")
    parser.add_argument("--seconds", type=float, default=10)
    options = parser.parse_args()
    if options.file:
        for radius in options.radius:
            of_file(options, radius)
    else:
        against_honeycomb()
        against_given(options)


if __name__ == "__main__":
    main()
