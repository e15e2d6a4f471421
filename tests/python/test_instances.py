"""Instances, writes and reads, without frames."""

import pickle
import subprocess
import sys
from datetime import datetime, timedelta, timezone

import numpy
import pytest

import coverd


def test_instances_are_created_listed_changed_and_deleted(client):
    plan = client.create("clinics", shape="disk", space="lonlat", radius="2km", budget=3, target=None)
    assert plan.describe().settings["radius"] == 2000
    assert [it.name for it in client.instances()] == ["clinics"]

    assert plan.configure(target=0.5).settings["target"] == 0.5
    assert "target" not in client.instance("clinics").configure(target=None).settings

    client.delete("clinics")
    assert client.instances() == []


def test_an_error_has_its_code_and_detail(client):
    with pytest.raises(coverd.Error, match="radius applies only") as caught:
        client.create("wrong", shape="square", radius=1)
    # It must survive the way back from a worker process.
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.status) == ("invalid_settings", 422) and error.detail.startswith("radius applies only")


def test_a_write_answers_with_its_change(plan):
    answer = plan.put("points", 7, x=numpy.float32(0.5), y=numpy.int64(0), weight=3)
    assert (answer.added, answer.removed, answer.size, answer.served_weight) == (["a"], [], 1, 3)
    assert plan.get("points", 7)["served_by"] == "a"
    assert (plan.is_chosen("a"), plan.is_chosen("b")) == (True, False)
    assert plan.delete("points", 7).removed == ["a"]


@pytest.mark.parametrize("id", ["..", ".", "a/b", "50% ?#&", "Zürich", " x "])
def test_any_text_is_an_id(plan, id):
    plan.put("points", id, x=0, y=0)
    assert [it["id"] for it in plan.items("points")] == [id]
    assert plan.delete("points", id).size == 0


def test_times_keep_their_zone(client):
    rota = client.create("rota", shape="interval", space="time")
    rota.put("points", "zoned", x=datetime(2026, 3, 31, 14, tzinfo=timezone(timedelta(hours=2))))
    rota.put("points", "ticks", x=numpy.datetime64("2026-03-31T12:00", "ns"))
    assert [it["x"] for it in rota.items("points")] == ["2026-03-31T12:00:00Z"] * 2


def test_a_write_can_depend_on_the_revision(plan):
    before = plan.summary().etag
    assert plan.describe().etag == before
    plan.put("points", "p", x=0, y=0, if_match=before)
    for write in [
        lambda: plan.put("points", "p", x=10, y=0, if_match=before),
        lambda: plan.put("points", "p", x=10, y=0, if_none_match="*"),
        lambda: plan.delete("points", "p", if_match=before),
        lambda: plan.configure(radius=2, if_match=before),
        lambda: plan.upload("points", [{"x": 10, "y": 0}], if_match=before),
    ]:
        with pytest.raises(coverd.Error, match="precondition_failed"):
            write()


def test_a_batch_is_one_write(plan):
    before = plan.summary().revision
    with plan.batch() as batch:
        batch.put("points", "p", x=10, y=0)
        batch.delete("ranges", "a")
        batch.delete("points", "absent")
    assert (batch.answer.revision, batch.answer.added, batch.answer.missing) == (before + 1, ["b"], 1)
    with pytest.raises(RuntimeError, match="has been sent"):
        batch.put("points", "late", x=0, y=0)


def test_a_batch_whose_block_fails_is_not_sent(plan):
    with pytest.raises(KeyError), plan.batch() as batch:
        batch.delete("ranges", "a")
        raise KeyError
    assert plan.describe().ranges == 2


def test_a_snapshot_restores_the_instance(client, plan, tmp_path):
    plan.put("points", "p", x=10, y=0)
    plan.save(tmp_path / "plan.ndjson")
    assert client.restore("copy", tmp_path / "plan.ndjson").items("solution") == plan.items("solution") != []


def test_a_failed_snapshot_leaves_the_earlier_file(client, plan, tmp_path):
    (tmp_path / "plan.ndjson").write_text("earlier")
    client.delete("plan")
    with pytest.raises(coverd.Error, match="instance_not_found"):
        plan.save(tmp_path / "plan.ndjson")
    assert [it.read_text() for it in tmp_path.iterdir()] == ["earlier"]


def test_a_notebook_shows_the_picture_and_the_summary(plan):
    plan.put("points", "p", x=0, y=0, weight=1234567)
    page = plan._repr_html_()
    assert 'src="data:image/svg+xml;base64,' in page and "<th>Served weight</th><td>1,234,567</td>" in page
    assert "<svg" in plan.plot()._repr_svg_() and "<svg" in plan.plot_curve([1], seconds=1)


def test_pandas_is_optional():
    script = """
import sys
sys.modules.update(pandas=None, numpy=None, pyarrow=None, geopandas=None)
import coverd
plan = coverd.local().create("plan", shape="interval")
plan.upload("ranges", [{"id": "day", "lo": 9, "hi": 17}])
plan.put("points", "noon", x=12)
print(plan.items("solution")[0]["id"])
plan.solution()
"""
    run = subprocess.run([sys.executable, "-c", script], check=False, capture_output=True, text=True, timeout=60)
    assert run.stdout == "day\n" and "install coverd[pandas], or call items()" in run.stderr
