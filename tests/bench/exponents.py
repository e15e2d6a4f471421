"""Plots the measured update times of the paper's Table 1 beside its exponents, and prints them as a table.

The figures come from `cargo bench --bench engines -- paper --csv FIGURES`.
"""

import argparse
import csv
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

COLOURS = ["#0d9488", "#d97706", "#7c3aed", "#db2777", "#2563eb", "#65a30d"]
GREY = "#94a3b8"

Row = list[dict[str, float]]


@dataclass
class Panel:
    """A row of Table 1, with the exponent that it has at the default three levels."""

    engine: str
    shape: str
    bound: str
    exponent: float


PANELS = [
    Panel("bootstrap", "interval", "$n^{α}$ = $n^{0.25}$", 1 / 4),
    Panel("bootstrap", "quadrant", "$n^{1/2+α}$ = $n^{0.53}$", 8 / 15),
    Panel("bootstrap", "square", "$n^{1/2+α}$ = $n^{0.53}$", 8 / 15),
    Panel("local", "interval", "$n^0$", 0),
    Panel("local", "quadrant", "$n^0$", 0),
    Panel("local", "square", "$n^0$", 0),
]


def read(path: Path) -> dict[str, Row]:
    rows: dict[str, Row] = defaultdict(list)
    with path.open(newline="") as file:
        for record in csv.DictReader(file):
            name = record.pop("row")
            rows[name].append({column: float(cell) for column, cell in record.items()})
    return rows


def curve(row: Row) -> tuple[list[float], list[float]]:
    return [run["items"] for run in row], [run["microseconds"] for run in row]


def exponent(row: Row) -> float:
    items, times = curve(row)
    return float(np.polyfit(np.log(items), np.log(times), 1)[0])


def draw(axes: Axes, panel: Panel, rows: dict[str, Row]) -> None:
    prefix = f"{panel.engine}, {panel.shape} "
    measured = {name.removeprefix(prefix): row for name, row in rows.items() if name.startswith(prefix)}
    for colour, (name, row) in zip(COLOURS, measured.items(), strict=False):
        axes.loglog(*curve(row), "o-", color=colour, markersize=3, label=f"{name}: {exponent(row):.2f}")
    afresh = [row for name, row in rows.items() if name.startswith(f"levels 0, {panel.shape} ")]
    if panel.engine == "bootstrap" and afresh:
        axes.loglog(*curve(afresh[0]), "o-", color=GREY, markersize=3, label=f"levels 0: {exponent(afresh[0]):.2f}")
    # The paper gives no constant, so its line starts where the first measured one does.
    items, times = curve(next(iter(measured.values())))
    promised = [times[0] * (size / items[0]) ** panel.exponent for size in items]
    axes.loglog(items, promised, "k--", linewidth=1, label=f"the paper's slope: {panel.bound}")
    axes.set_title(f"{panel.engine}, {panel.shape}s")
    axes.set_ylim(1, 1e7 if panel.engine == "bootstrap" else 1e3)
    axes.legend(frameon=False, fontsize=8, loc="upper left", labelspacing=0.2)
    axes.spines[["top", "right"]].set_visible(False)


def plot(rows: dict[str, Row], path: Path) -> None:
    figure, grid = pyplot.subplots(2, 3, figsize=(10, 7.5), sharey="row", height_ratios=[7, 3], layout="constrained")
    for axes, panel in zip(grid.flat, PANELS, strict=True):
        draw(axes, panel, rows)
    figure.supxlabel("items")
    figure.supylabel("µs an update")
    figure.savefig(path, dpi=110)


def print_table(rows: dict[str, Row]) -> None:
    for name, row in rows.items():
        times = " | ".join(f"{float(f'{time:.2g}'):,g}" for time in curve(row)[1])
        print(f"| {name} | {times} | {exponent(row):.2f} | {row[-1]['megabytes']:.0f} | {row[-1]['size']:,.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", type=Path)
    parser.add_argument("--plot", type=Path, help="where to save the picture")
    options = parser.parse_args()
    rows = read(options.figures)
    print_table(rows)
    if options.plot:
        plot(rows, options.plot)


if __name__ == "__main__":
    main()
