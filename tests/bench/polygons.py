"""Holds polygons against Shapely: whether they contain the same points, and how long they take."""

import argparse
import json
import math
import sys
import tempfile
import time

import numpy as np
import shapely
from numpy.typing import NDArray

from service import Server, serve

Floats = NDArray[np.float64]


def star(random: np.random.Generator, vertices: int, roughness: float) -> Floats:
    """A ring within about 1 of the origin, with lobes as an isochrone has along its roads."""
    angles = np.arange(vertices) * (2 * math.pi / vertices)
    waves = sum(np.sin(lobes * angles + random.uniform(0, 7)) / lobes for lobes in (2, 3, 7, 19, 43))
    radii = 0.72 + 0.16 * waves + roughness * random.uniform(-1, 1, vertices)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def as_points(places: Floats) -> bytes:
    return ("id,x,y\n" + "".join(f"{id},{x!r},{y!r}\n" for id, (x, y) in enumerate(places.tolist()))).encode()


def valid_shape(random: np.random.Generator, centre: Floats, on_lattice: bool) -> shapely.Geometry:
    """One part or two, within 3 of the centre. The first may have a hole."""
    while True:
        shell, hole, island = (star(random, int(random.choice([3, 5, 12, 60, 500])), 0.1) for _ in range(3))
        rings = [2 * shell + centre, 0.3 * hole + centre, 0.6 * island + centre + 2.1]
        # On a lattice, many points lie exactly on slanted edges, and many vertices at one height.
        shell, hole, island = (np.round(ring * 1024) / 1024 if on_lattice else ring for ring in rings)
        first = shapely.Polygon(shell[:: random.choice([1, -1])], [hole][: random.integers(2)])
        shape = shapely.MultiPolygon([first, shapely.Polygon(island)]) if random.integers(2) else first
        if shape.is_valid:
            return shape


def cases(random: np.random.Generator, shape: shapely.Geometry, centre: Floats, count: int) -> Floats:
    """A fifth each: anywhere, at a vertex's height, on a vertex, on an edge, and one double off an edge."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]
    starts, ends = np.vstack([ring[:-1] for ring in rings]), np.vstack([ring[1:] for ring in rings])
    edges = random.integers(len(starts), size=count // 5)
    anywhere = centre + random.uniform(-2.5, 2.5, (len(edges), 2))
    level = np.column_stack([anywhere[:, 0], starts[edges, 1]])
    along = starts[edges] + (ends[edges] - starts[edges]) * random.integers(1, 16, (len(edges), 1)) / 16
    beside = np.nextafter(along, along + random.integers(-1, 2, along.shape))
    return np.vstack([anywhere, level, starts[edges], along, beside])


def agreement(scale: float) -> None:
    random, count, each = np.random.default_rng(1), int(1000 * scale), 1000
    centres = [np.array([8.0 * (at % 32) - 100, 8.0 * (at // 32) - 100]) for at in range(count)]
    shapes = [valid_shape(random, centre, on_lattice=at % 2 == 0) for at, centre in enumerate(centres)]
    places = np.vstack([cases(random, shape, centre, each) for shape, centre in zip(shapes, centres, strict=True)])
    owners = np.repeat(np.array(shapes), each)
    shapely.prepare(owners)
    expected = shapely.intersects_xy(owners, places[:, 0], places[:, 1])
    on_boundary = expected & ~shapely.contains_xy(owners, places[:, 0], places[:, 1])
    with serve() as server:
        server.call("PUT", "a", {"shape": "polygon", "effort": "low"})
        server.call("POST", "a/ranges", json.dumps([shapely.geometry.mapping(shape) for shape in shapes]).encode())
        server.call("POST", "a/points", as_points(places))
        found = np.ones(len(places), dtype=bool)
        found[[int(item["id"]) for item in server.call("GET", "a/uncovered")["items"]]] = False
    differing = np.flatnonzero(found != expected)
    print(f"{len(places):,} cases, {expected.sum():,} inside, {on_boundary.sum():,} of those exactly on the boundary")
    print(f"{len(differing)} differ from Shapely {shapely.__version__}")
    if len(differing):
        sys.exit(f"the first is {places[differing[0]].tolist()} in {owners[differing[0]].wkt}")


def seconds_a_move(server: Server, name: str, points: int, extent: float) -> float:
    random, batches, size = np.random.default_rng(3), 50, 1000
    start = server.processor_seconds()
    for _ in range(batches):
        moves = zip(random.integers(points, size=size).tolist(), random.uniform(0, extent, (size, 2)), strict=True)
        ops = [{"op": "put_point", "id": id, "x": x, "y": y} for id, (x, y) in moves]
        server.call("POST", f"{name}/batch", {"ops": ops})
    return (server.processor_seconds() - start) / (batches * size)


def speed(scale: float, depth: float) -> None:
    random, count, points = np.random.default_rng(2), int(10_000 * scale), int(1_000_000 * scale)
    radius = 1000 * 0.73
    extent = math.sqrt(count * math.pi * radius**2 / depth)
    centres, places = random.uniform(0, extent, (count, 2)), random.uniform(0, extent, (points, 2)).round(2)
    rings = [(1000 * star(random, 1000, 0.01) + centre).round(2) for centre in centres]

    shapes, dots = shapely.polygons(np.array(rings)), shapely.points(places)
    start = time.process_time()
    pairs = shapely.STRtree(dots).query(shapes, predicate="intersects").shape[1]
    reference = time.process_time() - start
    print(f"{points:,} points, {count:,} polygons of 1,000 vertices, {pairs:,} pairs: STRtree {reference:.1f} s")

    features = (
        f'{{"type":"Polygon","coordinates":[{json.dumps(ring.tolist(), separators=(",", ":"))}]}}' for ring in rings
    )
    files = {"polygon": ("[" + ",".join(features) + "]").encode(), "disk": as_points(centres)}
    moves, point_file = {}, as_points(places)
    for shape, file in files.items():
        with tempfile.TemporaryDirectory() as folder, serve(folder) as server:
            server.call("PUT", "a", {"shape": shape} | ({"radius": radius} if shape == "disk" else {}))
            server.call("POST", "a/ranges", file)
            ranges = server.processor_seconds()
            answer = server.call("POST", "a/points", point_file)
            both = server.processor_seconds()
            moves[shape] = seconds_a_move(server, "a", points, extent)
        print(
            f"{shape}s: ranges {ranges:.1f} s ({len(file) / 1e6:.0f} MB), then points {both - ranges:.1f} s;", end=" "
        )
        print(f"size {answer['size']}, bound {answer['lower_bound']}; a move {moves[shape] * 1e6:.1f} µs")
        if shape == "polygon":
            print(
                f"RATIO to STRtree: both uploads {both / reference:.2f}; the points' {(both - ranges) / reference:.2f}"
            )
    print(f"RATIO of a point's move, polygons to disks: {moves['polygon'] / moves['disk']:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["agreement", "speed"])
    parser.add_argument("--scale", type=float, default=1, help="of the million points")
    parser.add_argument("--depth", type=float, default=20, help="how many polygons hold a point")
    arguments = parser.parse_args()
    if arguments.only != "speed":
        agreement(arguments.scale)
    if arguments.only != "agreement":
        speed(arguments.scale, arguments.depth)


if __name__ == "__main__":
    main()
