"""Races coverd against OR-Tools and HiGHS on uniform squares, and prints ratios within this run."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import incidence
import peers
from service import moves, serve, wrk
from uniform import Uniform


def problem(data: Uniform) -> peers.Columns:
    points = data.places["points"]
    lists = incidence.columns(points, data.places["ranges"], "square", "euclidean", 1)
    return incidence.without_uncoverable(lists, len(points))


def spread(times: NDArray[np.float64]) -> str:
    batches = f"99th percentile {np.percentile(times, 99):.1f}, worst {times.max():.1f}"
    return f"{times.mean():.1f} µs an update (of batches, {batches})"


def updates(points: int, ranges: int, density: float, batches: int) -> tuple[float, int]:
    """The mean microseconds an update, and the size at the end."""
    data = Uniform(points, ranges, density)
    with serve(None, "--max-body-bytes", str(2**29)) as server:
        data.upload(server, "a")
        times = data.churn(server, "a", batches)
        size = server.call("GET", "a/size")["size"]
    print(f"  {points + ranges:,} items, {density:g} points a square: {spread(times)}; size {size:,}", flush=True)
    return times.mean(), size


def against_resolving(options: argparse.Namespace) -> None:
    data = Uniform(options.points, options.points // 2, 20)
    items = options.points * 3 // 2
    with serve() as server:
        first, seconds = data.upload(server, "a")
        times, sizes = [], [first["size"]]
        for _ in range(20):
            times.append(data.churn(server, "a", options.batches // 20))
            sizes.append(server.call("GET", "a/size")["size"])
        bound, peak = server.call("GET", "a/size")["lower_bound"], server.memory("VmHWM")
    update, peer = np.concatenate(times), peers.apart(peers.ortools_resolve, problem(data))
    print(f"{items:,} items: uploads took {seconds:.1f} s and gave {first['size']:,}")
    print(f"  {len(update) * 1000:,} updates: {spread(update)}; size {sizes[-1]:,}, bound {bound:,}")
    print(f"  OR-Tools on the final items: {peer.seconds * 1000:.0f} ms, size {peer.size:,.0f}")
    print(f"RATIO one re-solve to one update: {peer.seconds * 1e6 / update.mean():,.0f}")
    print(f"RATIO size to OR-Tools': {sizes[-1] / peer.size:.3f} at the end, {max(sizes) / peer.size:.3f} at worst")
    print(f"RATIO peak memory to items: {peak / items:.0f} bytes", flush=True)
    if options.plot:
        plot(options.plot, sizes, len(update) * 1000, peer, update.mean(), bound)
    smaller, _ = updates(options.points // 10, options.points // 20, 20, 300)
    print(f"RATIO an update to one at a tenth of the items: {update.mean() / smaller:.2f}")
    if options.larger:
        larger, _ = updates(options.points * 10, options.points * 5, 20, 300)
        print(f"RATIO an update at ten times the items to one here: {larger / update.mean():.2f}")


def by_effort(options: argparse.Namespace) -> None:
    """The same race at two efforts, with the processor time beside the wait, and then 30 s of quiet."""
    for effort in ("normal", "background"):
        data = Uniform(options.points, options.points // 2, 20)
        with serve() as server:
            _, seconds = data.upload(server, "a", {"effort": effort})
            before = server.processor_seconds()
            update = data.churn(server, "a", options.batches).mean()
            used = (server.processor_seconds() - before) * 1000 / options.batches
            churned, peak = server.call("GET", "a/size"), server.memory("VmHWM")
            time.sleep(30 if effort == "background" else 0)
            end = server.call("GET", "a/size")
        if effort == "normal":
            peer = peers.apart(peers.ortools_resolve, problem(data))
            print(f"OR-Tools on the final items: {peer.seconds * 1000:.0f} ms, size {peer.size:,.0f}")
        print(f"{effort}: {update:.1f} µs an update, and {used:.1f} µs of processor time; upload {seconds:.1f} s")
        print(f"  size {churned['size']:,}, and in the end {end['size']:,} with a bound of {end['lower_bound']:,}")
        print(f"RATIO one re-solve to one update: {peer.seconds * 1e6 / update:,.0f}")
        print(f"RATIO size to OR-Tools': {end['size'] / peer.size:.3f}")
        print(f"RATIO size to its own bound: {end['size'] / end['lower_bound']:.3f}")
        print(f"RATIO upload to one re-solve: {seconds / peer.seconds:.1f}")
        print(f"RATIO peak memory to items: {peak / (options.points * 1.5):.0f} bytes", flush=True)


def against_density(_: argparse.Namespace) -> None:
    (sparse, _size), (dense, size) = (updates(200_000, 100_000, density, 600) for density in (20, 2000))
    print(f"RATIO an update at 2,000 points a square to one at 20: {dense / sparse:.2f}; the dense cover is {size}")


def against_livez(_: argparse.Namespace) -> None:
    data = Uniform(50_000, 25_000, 20)
    loads = {"/livez": ("/livez", ""), "GET /size": ("/v1/instances/a/size", "")}
    loads["durable PUT"] = ("/", moves("a", 50_000, 25_000, data.extent))
    with tempfile.TemporaryDirectory() as folder, serve(folder) as server:
        data.upload(server, "a")
        rounds = [{name: wrk(server, path, 64, 3, script) for name, (path, script) in loads.items()} for _ in range(3)]
    medians = {name: sorted((it[name] for it in rounds), key=lambda load: load.rate)[1] for name in loads}
    for name, load in medians.items():
        ratio = load.rate / medians["/livez"].rate
        print(f"RATIO {name} to /livez: {ratio:.2f} ({load.rate:,.0f} a second, 99th percentile {load.latency_99})")


def at_equal_time(options: argparse.Namespace) -> None:
    for points in (2000, 20_000, 200_000):
        data = Uniform(points, points // 2, 20)
        with serve() as server:
            data.upload(server, "a")
            ours = server.call("POST", "a/optimize", {"seconds": options.seconds})
        columns = problem(data)
        guided = peers.apart(peers.ortools_guided, columns, options.seconds)
        exact = peers.apart(peers.highs, columns, options.seconds)
        print(
            f"{points:,} points, {options.seconds:g} s: optimize {ours['size']:,} (bound {ours['lower_bound']:,}); "
            f"guided local search {guided.size:,.0f} in {guided.seconds:.0f} s; "
            f"HiGHS {exact.size:,.0f} (bound {exact.bound:,.0f}) in {exact.seconds:.0f} s",
            flush=True,
        )


def plot(path: Path, sizes: list[int], count: int, peer: peers.Result, update: float, bound: int) -> None:
    from matplotlib import pyplot

    ours, theirs = "#0d9488", "#64748b"
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3), width_ratios=[3, 2], layout="constrained")
    left.plot(np.linspace(0, count / 1e6, len(sizes)), sizes, color=ours, label="coverd")
    left.axhline(peer.size, color=theirs, label="OR-Tools, solving the final items afresh")
    left.axhline(bound, color=ours, linestyle=":", label="coverd's final lower bound")
    left.set(xlabel="millions of updates", ylabel="squares in the cover", ylim=(0, peer.size * 1.1))
    left.legend(frameon=False, loc="lower left")
    bars = right.bar(["coverd", "OR-Tools"], [update, peer.seconds * 1e6], color=[ours, theirs], log=True)
    right.bar_label(bars, [f"{update:.0f} µs", f"{peer.seconds * 1000:.0f} ms"])
    right.set(ylabel="µs to answer one update", ylim=(1, peer.seconds * 1e7))
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130)


def main() -> None:
    parts = {"resolve": against_resolving, "efforts": by_effort, "density": against_density}
    parts |= {"http": against_livez, "optimize": at_equal_time}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--batches", type=int, default=4000, help="of 1,000 updates each")
    parser.add_argument("--larger", action="store_true", help="also measure at ten times the items")
    parser.add_argument("--seconds", type=float, default=10, help="for each solver, at equal time")
    parser.add_argument("--plot", type=Path, help="where to save a picture")
    options = parser.parse_args()
    for part in options.only:
        parts[part](options)


if __name__ == "__main__":
    main()
