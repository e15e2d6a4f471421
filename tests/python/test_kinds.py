"""Tables, polygons, sites anywhere and the background search."""

import time

import geopandas
import pandas
import pytest
from shapely import Point, box

import coverd


@pytest.fixture
def table(client):
    return client.create("table", shape="table", radius=600)


def test_links_come_one_by_one_and_in_batches(table):
    assert table.put_link("p/1", 7, 500).added == ["7"]
    with table.batch() as batch:
        batch.put_link("p/1", "b", 100)
        batch.put_link("q", "b", 200)
        batch.delete_link("p/1", 7)
    assert (batch.answer.added, batch.answer.removed) == (["b"], ["7"])
    assert table.delete_link("q", "b").uncovered == 1
    assert table.links().to_dict("records") == [{"point": "p/1", "range": "b", "distance": 100}]


def test_links_need_no_distance(client):
    sets = client.create("sets", shape="table")
    assert sets.links().empty and "point" in sets.links()
    sets.put_link("p", "a")
    with sets.batch() as batch:
        batch.put_link("q", "b")
    assert batch.answer.size == 2


def test_a_list_of_links_may_have_its_ends_in_the_index(table, either_encoding):
    ends = pandas.MultiIndex.from_tuples([("007", "a"), ("007", "b"), ("q", "b")], names=["home", "store"])
    times = pandas.Series(pandas.to_timedelta([5, 15, None], unit="min"), ends, name="time")
    with pytest.warns(coverd.Note, match="no link"):
        table.upload("links", times, point="home", range="store", distance="time")
    assert table.links().values.tolist() == [["007", "a", 300], ["007", "b", 900]]
    before = table.items("links")
    table.upload("links", table.links(), replace=True)
    assert table.items("links") == before


def test_a_matrix_has_its_ids_in_its_index_and_headers(table):
    matrix = pandas.DataFrame([[1.234, None], [700, 0.1 + 0.2]], index=["007", "q"], columns=[10, 20])
    with pytest.warns(coverd.Note, match="no link"):
        table.upload("links", matrix, layout="matrix")
    assert table.links().values.tolist() == [["007", "10", 1.234], ["q", "10", 700], ["q", "20", 0.1 + 0.2]]


def test_a_table_without_coordinates_shows_itself(table):
    table.put_link("p", "a", 1)
    assert "<th>Links</th><td>1</td>" in table._repr_html_()


def test_polygons_go_in_and_come_back(client, either_encoding):
    ring = box(0, 0, 10, 10).difference(box(4, 4, 6, 6))
    areas = geopandas.GeoDataFrame({"id": ["ring", "core"], "owner": ["A", "B"]}, geometry=[ring, box(3, 3, 7, 7)])
    plan = client.create("plan", shape="polygon")
    plan.upload("ranges", areas)
    plan.upload("points", geopandas.GeoSeries([Point(5, 5)]))
    assert plan.solution(geo=True)["owner"].tolist() == ["B"]
    assert plan.ranges(geo=True).geometry["ring"].equals(ring)
    before = plan.items("ranges")
    for again in (plan.ranges(), plan.ranges(geo=True)):
        plan.upload("ranges", again, replace=True)
        assert plan.items("ranges") == before


def test_sites_placed_anywhere_come_with_their_places(client):
    plan = client.create("plan", shape="disk", radius=1, candidates="anywhere")
    answer = plan.upload("points", [{"x": 0, "y": 0}, {"x": 1.9, "y": 0}])
    assert [site["id"] for site in answer.placed] == answer.added
    plan.optimize()
    (site,) = plan.solution(geo=True).geometry
    assert site.distance(Point(0, 0)) <= 1 and site.distance(Point(1.9, 0)) <= 1


def test_the_description_says_whether_the_background_search_goes_on(plan):
    assert not plan.describe().improving
    plan.configure(effort="background")
    plan.put("points", "p", x=0, y=0)
    deadline = time.monotonic() + 60
    while plan.describe().improving:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    assert plan.describe().improving is False
