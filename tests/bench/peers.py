"""OR-Tools and HiGHS at their best: only their solvers' time counts, not building the model.

Each runs in a process of its own, because both carry a HiGHS library and the two clash.
"""

import importlib
import math
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

Columns = list[list[int]]


@dataclass
class Result:
    size: float
    seconds: float
    bound: float = 0


def apart(solve: Callable[..., Result], *arguments: Any) -> Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(solve, *arguments).result()


class Ortools:
    def __init__(self, columns: Columns) -> None:
        self.library = importlib.import_module("ortools.set_cover.python.set_cover")
        self.model = self.library.SetCoverModel()
        for column in columns:
            self.model.add_empty_subset(1.0)
            for point in column:
                self.model.add_element_to_last_subset(point)
        self.model.create_sparse_row_view()

    def cover(self, construction: str) -> tuple[Any, float]:
        """A cover by a construction and then steepest descent, and the seconds that it took."""
        state = self.library.SetCoverInvariant(self.model)
        start = time.perf_counter()
        getattr(self.library, f"{construction}SolutionGenerator")(state).next_solution()
        self.library.SteepestSearch(state).next_solution()
        seconds = time.perf_counter() - start
        assert state.num_uncovered_elements() == 0
        return state, seconds


def ortools_resolve(columns: Columns) -> Result:
    """The time of its fastest run, and the size of its smallest cover."""
    peer = Ortools(columns)
    covers = [peer.cover(construction) for construction in ["LazyElementDegree"] * 3 + ["Greedy"]]
    return Result(min(state.cost() for state, _ in covers), min(seconds for _, seconds in covers))


def ortools_guided(columns: Columns, seconds: float) -> Result:
    """Guided local search from its smallest cover. It takes a count of iterations and no time, so
    the count is scaled until one run lasts about `seconds`; the shorter runs are free."""
    peer = Ortools(columns)
    best, construction = min((peer.cover(it)[0].cost(), it) for it in ("LazyElementDegree", "Greedy"))
    iterations, took = 200, 0.0
    while took < 0.9 * seconds and iterations < 2**31:
        state, _ = peer.cover(construction)
        search = peer.library.GuidedLocalSearch(state)
        search.set_max_iterations(iterations)
        start = time.perf_counter()
        search.next_solution()
        took = time.perf_counter() - start
        chosen = [column for column, is_chosen in zip(columns, state.is_selected(), strict=True) if is_chosen]
        if len(set().union(*chosen)) == peer.model.num_elements:
            best = min(best, len(chosen))
        iterations = int(iterations * min(20 if took < seconds / 100 else math.inf, 1.05 * seconds / took))
    return Result(best, took)


def highs(columns: Columns, seconds: float) -> Result:
    import highspy
    import numpy as np

    rows = np.array([point for column in columns for point in column], dtype=np.int32)
    starts = np.cumsum([0, *map(len, columns[:-1])], dtype=np.int32)
    count, points = len(columns), int(rows.max()) + 1
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", seconds)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.addRows(points, np.ones(points), np.full(points, np.inf), 0, [], [], [])
    solver.addCols(count, np.ones(count), np.zeros(count), np.ones(count), len(rows), starts, rows, np.ones(len(rows)))
    solver.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, dtype=np.uint8))
    start = time.perf_counter()
    solver.run()
    took, info = time.perf_counter() - start, solver.getInfo()
    return Result(info.objective_function_value, took, info.mip_dual_bound)


def highs_budget(columns: Columns, weights: list[float], pins: list[int], budget: float, seconds: float) -> Result:
    """The maximal covering model that spopt builds. The result's `size` is the weight served."""
    import highspy
    import numpy as np

    count, points = len(columns), len(weights)
    # A point's row says that it is served only if a chosen column holds it. The last is the budget.
    lists = [[*column, points] for column in columns] + [[point] for point in range(points)]
    rows = np.array([row for members in lists for row in members], dtype=np.int32)
    starts = np.cumsum([0, *map(len, lists[:-1])], dtype=np.int32)
    values = np.concatenate([np.ones(len(rows) - points), -np.ones(points)])
    gains, least = np.concatenate([np.zeros(count), weights]), np.zeros(len(lists))
    least[pins] = 1
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", seconds)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.addRows(points + 1, np.zeros(points + 1), np.append(np.full(points, np.inf), budget), 0, [], [], [])
    solver.addCols(len(lists), gains, least, np.ones(len(lists)), len(rows), starts, rows, values)
    solver.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, dtype=np.uint8))
    solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
    start = time.perf_counter()
    solver.run()
    took, info = time.perf_counter() - start, solver.getInfo()
    return Result(info.objective_function_value, took, info.mip_dual_bound)
