"""The manual's page runs as it is written, and prints what its comments say."""

import importlib.metadata
import os
import re
import shutil
from pathlib import Path

import pytest

MANUAL = Path(__file__).parents[2] / "proto-docs"
TOUR, SAN_FRANCISCO = (MANUAL / "python.md").read_text().split("## San Francisco")


def blocks(text):
    return re.findall(r"```python\n(.*?)```", text, re.DOTALL)


def check(code, capsys):
    exec(compile(code, "python.md", "exec"), {})  # noqa: S102
    promised = re.findall(r"print\(.*\)  # (.*)", code)
    assert capsys.readouterr().out.splitlines() == promised
    return promised


def test_the_tour(tmp_path, monkeypatch, capsys):
    shutil.copytree(MANUAL / "examples", tmp_path / "proto-docs" / "examples")
    monkeypatch.chdir(tmp_path)
    assert check("".join(blocks(TOUR)), capsys)


def test_san_francisco_gives_spopts_results_in_under_ten_lines(monkeypatch, capsys):
    try:
        spopt = importlib.metadata.distribution("spopt")
    except importlib.metadata.PackageNotFoundError:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the data comes with `pip install --no-deps spopt`")
    monkeypatch.chdir(str(spopt.locate_file("spopt/tests/test_locate/data")))
    (code,) = blocks(SAN_FRANCISCO)
    assert check(code, capsys) == ["8", "875247"]
    assert len(code.splitlines()) < 10
