"""Frames in and out, by both encodings."""

import io
import math

import geopandas
import pandas
import pytest
from shapely import Point

import coverd

BRITISH_GRID = "EPSG:27700"


@pytest.fixture
def places():
    """Leeds and York are 35 km apart."""
    points = [Point(-1.5491, 53.8008), Point(-1.0827, 53.9576)]
    return geopandas.GeoDataFrame(index=pandas.Index(["Leeds", "York"], name="town"), geometry=points, crs=4326)


def test_a_named_index_is_the_id_and_columns_come_back(plan, either_encoding):
    frame = pandas.DataFrame(
        {
            "x": [0.1 + 0.2, 10 + 1e-13],
            "y": [0, -1 / 3],
            "zip": ["00501", "=1+1"],
            "beds": [12, 2**53 + 1],
            "share": [0.25, math.nan],
            "open": [True, False],
            "kind": pandas.Categorical(["Łódź", "b"]),
        },
        index=pandas.Index(["007", "a b"], name="code"),
    )
    assert plan.upload("points", frame).columns["id"] == "code"
    expected = frame.rename_axis("id").astype({"kind": "str"})
    pandas.testing.assert_frame_equal(plan.points()[frame.columns], expected, check_exact=True)


def test_a_list_uploads_again_unchanged(plan, either_encoding):
    plan.upload("points", [{"id": "p", "x": 0, "y": 0, "weight": 3, "cost": "none", "name": "P"}])
    before = plan.items("points")
    plan.upload("points", plan.points(), replace=True)
    assert plan.items("points") == before


def test_an_unnamed_index_is_not_sent(plan, either_encoding):
    plan.upload("points", pandas.DataFrame({"id": [7, 8], "x": [0, 10], "y": 0}, index=[5, 3]))
    assert plan.points().index.tolist() == ["7", "8"]
    assert "index" not in plan.points()


def test_an_index_that_is_also_a_column_must_agree_with_it(plan):
    frame = pandas.DataFrame({"code": ["p", "q"], "x": [0, 10], "y": 0}).set_index("code", drop=False)
    assert plan.upload("points", frame).written == 2
    with pytest.raises(ValueError, match="both called 'code'"):
        plan.upload("points", frame.assign(code=["q", "p"]))
    with pytest.raises(ValueError, match="several columns called 'x'"):
        plan.upload("points", frame[["x", "y", "x"]])


def test_mixed_and_missing_cells_are_taken(plan):
    frame = pandas.DataFrame({"x": [0, 10], "y": 0, "weight": pandas.array([5, None], "Int64"), 2020: [1, "two"]})
    assert plan.upload("points", frame).total_weight == 6
    assert plan.points()["2020"].tolist() == [1, "two"]


def test_an_empty_frame_empties_a_side_and_an_empty_list_has_columns(plan, either_encoding):
    plan.upload("ranges", plan.ranges().iloc[:0], replace=True)
    assert plan.ranges().empty and plan.solution().index.name == "id"
    assert {"x", "y", "radius", "multiplicity"} <= set(plan.solution().columns)


def test_keep_takes_some_columns_or_none(plan):
    rows = [{"id": "p", "x": 0, "y": 0, "name": "P", "street": "High St"}]
    plan.upload("points", rows, keep=["name"])
    assert plan.get("points", "p")["properties"] == {"name": "P"}
    plan.upload("points", rows, keep=False)
    assert "properties" not in plan.get("points", "p")


def test_a_users_column_never_takes_a_fields_place(plan):
    plan.put("ranges", "a", x=0, y=0, pinned=True, properties={"multiplicity": "many", "id": "other"})
    chosen = plan.solution().loc["a"]
    assert (chosen["multiplicity"], chosen["properties.multiplicity"], chosen["properties.id"]) == (1, "many", "other")


def test_files_come_by_path_or_open(plan, tmp_path):
    text = "id,x,y,name\np,0,0,Zoë\n"
    (tmp_path / "points.csv").write_text(text)
    for source in [tmp_path / "points.csv", str(tmp_path / "points.csv"), io.StringIO(text), text.encode()]:
        plan.upload("points", source, replace=True)
        assert plan.points()["name"].to_dict() == {"p": "Zoë"}
    with pytest.raises(FileNotFoundError):
        plan.upload("points", tmp_path / "absent.csv")


def test_notes_and_skipped_rows_are_warnings_at_the_callers_line(plan):
    with pytest.warns(coverd.Note, match="have no candidate") as caught:
        plan.upload("points", [{"x": 500, "y": 0}])
    assert caught[0].filename == __file__
    with pytest.warns(coverd.Note, match="skipped, 1 in all"):
        plan.upload("points", [{"x": 0, "y": 0}, {"x": "?", "y": 0}], skip_invalid=True)


def test_times_are_times_both_ways(client, either_encoding):
    rota = client.create("rota", shape="interval", space="time")
    start = pandas.Timestamp("2026-03-31 09:00", tz="America/New_York")
    rota.upload("ranges", pandas.DataFrame({"start": [start], "end": [start + pandas.Timedelta(hours=8)]}))
    assert rota.ranges()["lo"].tolist() == [start]


def test_every_list_is_a_frame(client):
    plan = client.create("plan", shape="disk", radius=1, budget=1)
    plan.upload("ranges", [{"id": "a", "x": 0, "y": 0, "name": "A"}, {"id": "b", "x": 10, "y": 0, "name": "B"}])
    points = {"x": [0.5, 10, 20], "y": 0, "weight": [5, 3, 1], "name": ["P", "Q", "R"]}
    plan.upload("points", pandas.DataFrame(points, index=pandas.Index([*"pqr"], name="id")))
    revision = plan.optimize(seconds=5).revision

    assert plan.solution(load=True)[["name", "assigned_weight"]].values.tolist() == [["A", 5]]
    assert (plan.unserved().index.tolist(), plan.uncovered().index.tolist()) == (["q", "r"], ["r"])
    assert plan.assignment().loc["p", ["name", "served_by", "served_by_name", "distance"]].tolist() == [*"PaA", 0.5]
    certificate = plan.certificate()
    assert certificate.attrs["revision"] == revision and certificate.attrs["upper_bound"] == 5
    assert 0 < certificate["weight"].sum() <= certificate.attrs["rate"] * 8 * (1 + 1e-9)
    assert plan.curve(range(1, 3))[["served_weight", "chosen"]].values.tolist() == [[5, ["a"]], [8, ["a", "b"]]]


@pytest.mark.parametrize("system", [BRITISH_GRID, "+proj=laea +lat_0=53 +lon_0=-1 +units=ft"])
def test_the_globe_takes_any_reference_system(client, places, system, either_encoding):
    plan = client.create("plan", shape="disk", space="lonlat", radius="40km")
    plan.upload("ranges", places.to_crs(system).assign(beds=[1, 2]))
    ranges = plan.ranges(geo=True)
    assert ranges.crs == "EPSG:4326" and ranges["beds"].to_dict() == {"Leeds": 1, "York": 2}
    assert ranges.geom_equals_exact(places.geometry, 1e-7).all()
    assert plan.uncovered(geo=True).empty


@pytest.mark.parametrize("system", [BRITISH_GRID, "+proj=laea +lat_0=53 +lon_0=-1 +datum=WGS84"])
def test_a_plane_keeps_its_first_reference_system(client, places, system, either_encoding):
    plan = client.create("plan", shape="disk", radius=40_000)
    with pytest.warns(coverd.Note, match="counts in its unit"):
        plan.upload("ranges", places.to_crs(system))
    with pytest.warns(coverd.Note, match="reprojected"):
        assert plan.upload("points", places).size == 1
    points = plan.points(geo=True)
    assert points.crs == system and points.distance(places.to_crs(system)).max() < 5


def test_the_geometry_wins_over_columns_of_coordinates(plan, either_encoding):
    plan.upload("points", geopandas.GeoDataFrame({"x": [500], "y": [500]}, geometry=[Point(10, 0)]))
    assert plan.solution().index.tolist() == ["b"]


def test_a_shapefile_comes_with_its_siblings(client, places, tmp_path):
    places.to_crs(BRITISH_GRID).to_file(tmp_path / "towns.shp")
    plan = client.create("plan", shape="disk", space="lonlat", radius="40km")
    with pytest.warns(coverd.Note, match="reprojected"):
        plan.upload("ranges", tmp_path / "towns.shp", id="town")
    assert plan.ranges(geo=True).geom_equals_exact(places.geometry, 1e-4).all()
