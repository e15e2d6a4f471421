"""The tests run against the binary that `cargo test` has built, or the one that COVERD_BINARY names."""

import os
import sys
from pathlib import Path

import pytest

import coverd

ROOT = Path(__file__).parents[2]


def pytest_configure():
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
    binary = Path(os.environ.get("COVERD_BINARY", target / "debug" / "coverd")).resolve()
    if not binary.is_file():
        raise pytest.UsageError(f"there is no {binary}; run `cargo build` first")
    os.environ["COVERD_BINARY"] = str(binary)
    # For the tests that start another Python.
    os.environ["PYTHONPATH"] = str(ROOT / "src" / "python")


@pytest.fixture(scope="session")
def server():
    with coverd.local() as client:
        yield client


@pytest.fixture
def client(server):
    yield server
    for description in server.instances():
        server.delete(description.name)


@pytest.fixture
def plan(client):
    """Two disks in the plane, a and b, and no points."""
    plan = client.create("plan", shape="disk", radius=1)
    plan.upload("ranges", [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 10, "y": 0}])
    return plan


@pytest.fixture(params=["parquet", "json"])
def either_encoding(request, monkeypatch):
    """Runs a test with pyarrow, and as if it were not installed."""
    if request.param == "json":
        monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
