"""The manual's page runs as it is written, and prints what its comments say."""

import re
import shutil
from pathlib import Path

MANUAL = Path(__file__).parents[2] / "proto-docs"
TOUR = (MANUAL / "python.md").read_text()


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
