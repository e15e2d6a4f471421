"""Times the upload of a data frame from Python against that of the same rows as a CSV file from curl."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[2] / "src" / "python"))
import coverd


def towns(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    columns = {
        "lon": random.uniform(-10, 30, rows).round(6),
        "lat": random.uniform(36, 60, rows).round(6),
        "population": random.integers(1, 100_000, rows),
        "name": [f"Town {row}" for row in range(rows)],
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(rows, name="id"))


def seconds(upload: Callable[[coverd.Client, coverd.Instance], object], rows: int) -> tuple[float, float]:
    """On the clock, and of the processor for client and server together, which a busy machine disturbs less.

    The server is fresh. With no ranges there is nothing to solve, which would hide the difference.
    """
    used = sum(os.times()[:4])
    with coverd.local() as client:
        plan = client.create("towns", shape="disk", space="lonlat", radius="10km")
        start = time.perf_counter()
        upload(client, plan)
        elapsed = time.perf_counter() - start
        if plan.describe().points != rows or plan.get("points", 0)["properties"] != {"name": "Town 0"}:
            raise RuntimeError("the upload lost rows or columns")
    return elapsed, sum(os.times()[:4]) - used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", coverd.Note)
    frame = towns(arguments.rows)

    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        frame.to_csv(file.name)

        def by_curl(client: coverd.Client, plan: coverd.Instance) -> None:
            url = f"{client.url}/v1/instances/{plan.name}/points?keep=all"
            flags = ["-sSf", "--noproxy", "*", "--oauth2-bearer", str(client.token), "--data-binary", f"@{file.name}"]
            subprocess.run(["curl", *flags, url], check=True, stdout=subprocess.DEVNULL)

        def by_python(client: coverd.Client, plan: coverd.Instance) -> None:
            plan.upload("points", frame)

        rounds = [[seconds(it, len(frame)) for it in (by_curl, by_python)] for _ in range(arguments.rounds)]
    print(f"{len(frame):,} rows, the median of {len(rounds)} rounds")
    for at, measure in enumerate(["Clock", "Processor"]):
        curl, python = (statistics.median(times[at] for times in way) for way in zip(*rounds, strict=True))
        ratios = sorted(python[at] / curl[at] for curl, python in rounds)
        spread = f"{statistics.median(ratios):.2f}, from {ratios[0]:.2f} to {ratios[-1]:.2f}"
        print(f"{measure}: curl {curl:.2f} s, Python {python:.2f} s. RATIO Python to curl: {spread}")


if __name__ == "__main__":
    main()
