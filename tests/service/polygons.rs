//! Polygons as ranges, and polygons that are uploaded as points.

use serde_json::{Value, json};

use crate::server::Server;

const YARD: &str = "POLYGON ((0 0, 10 0, 10 10, 0 10, 0 0), (4 4, 6 4, 6 6, 4 6, 4 4))";

fn polygon(rings: Value) -> Value {
    json!({"geometry": {"type": "Polygon", "coordinates": rings}})
}

fn has_note(report: &Value, words: &str) -> bool {
    report["notes"].as_array().unwrap().iter().any(|note| note.as_str().unwrap().contains(words))
}

#[test]
fn a_polygon_holds_its_boundary_and_reads_back_after_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::in_folder(folder.path());
    server.create("a", json!({"shape": "polygon"}));
    let file = format!("id,place,shape,cost\nyard,POINT (1 1),\"{YARD}\",2\n");
    assert_eq!(server.post("a/ranges", file).ok()["columns"]["geometry"], "shape");
    server.put("a/ranges/tie", polygon(json!([[[20, 0, 7], [24, 4], [24, 0], [20, 4]]]))).ok();
    server.post("a/points", "id,x,y\ncorner,0,0\nrim,4,5\nhole,5,5\nknot,22,2\nwaist,22,3\n").ok();
    server.stop("KILL");

    let server = Server::in_folder(folder.path());
    assert_eq!(server.ids("a/uncovered"), ["hole", "waist"]);
    assert_eq!(server.get("a/size").ok()["cost"], 3);
    let closed = polygon(json!([[[20, 0], [24, 4], [24, 0], [20, 4], [20, 0]]]));
    assert_eq!(server.get("a/ranges/tie").ok()["geometry"], closed["geometry"]);
    let feature = &server.get("a/solution?format=geojson").ok()["features"][0];
    assert_eq!(feature["geometry"], closed["geometry"]);
    assert!(feature["properties"].get("geometry").is_none());
    let csv = server.get("a/ranges?format=csv").text;
    assert!(csv.starts_with("id,geometry,cost,pinned\n") && csv.contains(YARD), "{csv}");
    assert_eq!(server.get("a/plot.svg").text.matches("evenodd").count(), 2);
}

#[test]
fn isochrones_are_picked_by_ring_and_may_cross_the_antimeridian() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "polygon", "space": "lonlat", "problem": "hitting"}));
    let ring = |value: f64, reach: f64| {
        let (west, east) = (180.0 - reach, reach - 180.0);
        let mut feature = polygon(json!([[[west, -17], [east, -17], [east, -16], [west, -16]]]));
        (feature["type"], feature["properties"]) = (json!("Feature"), json!({"value": value}));
        feature
    };
    let file =
        json!({"type": "FeatureCollection", "features": [ring(600.0, 1.0), ring(900.0, 2.0)]});
    let report = server.post("a/ranges", &file).ok();
    assert!(has_note(&report, "where=value=600") && has_note(&report, "short way"), "{report}");
    let report = server.post("a/ranges?replace=true&where=value=600", &file).ok();
    assert!(report["written"] == 1 && !has_note(&report, "nested"), "{report}");
    let report = server.post("a/points", "id,lon,lat\nfar,0,-16.5\nnear,178.5,-16.5\n").ok();
    assert!(has_note(&report, "have no candidate"), "{report}");
    assert_eq!(
        server.put("a/points/in", json!({"x": 180.5, "y": -16.5})).ok()["added"],
        json!(["in"])
    );
}

#[test]
fn a_bad_polygon_is_refused_with_its_place() {
    let server = Server::in_memory(&["--max-vertices", "14"]);
    server.put("a", json!({"shape": "polygon", "engine": "local"})).refused(
        422,
        "unsupported",
        "repair",
    );
    server.create("a", json!({"shape": "polygon", "space": "lonlat"}));
    for (body, cause) in [
        (polygon(json!([[[0, 0], [1, 1], [0, 0], [1, 1]]])), "three distinct corners"),
        (polygon(json!([[[0, 0], [1, 91], [2, 0]]])), "latitude"),
        (polygon(json!([[0, 0], [1, 1], [2, 0]])), "a list of rings"),
        (polygon(json!([])), "empty"),
        (json!({"geometry": {"type": "Point", "coordinates": [0, 0]}}), "MultiPolygon"),
        (json!({"cost": 2}), "geometry is missing"),
    ] {
        server.put("a/ranges/r", body).refused(422, "invalid_item", cause);
    }
    for bad in
        ["POLYGON ((0 0, 1 1, 0 0))", "POLYGON ((0 0, 1e999 1, 2 0))", "LINESTRING (0 0, 1 1)"]
    {
        let file = format!("id,wkt\na,\"{YARD}\"\nb,\"{bad}\"\n");
        server.post("a/ranges", file).refused(422, "invalid_item", "line 3");
    }
    let brackets = format!(
        r#"{{"geometry": {{"type": "Polygon", "coordinates": [{}[]]}}}}"#,
        "[],".repeat(2_000_001)
    );
    server.put("a/ranges/r", brackets).refused(422, "invalid_item", "at most 1000000 vertices");

    // A polygon that is replaced gives back its vertices.
    let yard = |id: &str| server.post("a/ranges", format!("id,wkt\n{id},\"{YARD}\"\n"));
    yard("a").ok();
    yard("a").ok();
    yard("b").refused(413, "limit_exceeded", "--max-vertices");
    server.put("b/snapshot", server.get("a/snapshot").text).refused(
        413,
        "limit_exceeded",
        "--max-vertices",
    );
    server.delete("a/ranges/a").ok();
    yard("b").ok();
}

#[test]
fn polygons_as_points_become_a_centre_or_a_sample() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "disk", "radius": 3}));
    let file = format!("id,pop,wkt\nyard,500,\"{YARD}\"\nwell,7,POINT (30 30)\n");
    server.post("a/points", &file).refused(
        422,
        "invalid_item",
        "?polygons=centre for one point inside each, or ?spacing=",
    );
    server.post("a/points?polygons=centre", &file).ok();
    let centre = server.get("a/points/yard").ok();
    let offset = ["x", "y"].map(|axis| (centre[axis].as_f64().unwrap() - 5.0).abs());
    assert!((1.0..5.0).contains(&offset[0].max(offset[1])) && centre["weight"] == 500, "{centre}");

    // 96 inside, 40 around it, 8 around its hole, and the well.
    let report = server.post("a/points?spacing=1&replace=true", &file).ok();
    assert!(report["written"] == 145 && has_note(&report, "This is a sample"), "{report}");
    assert!((report["total_weight"].as_f64().unwrap() - 507.0).abs() < 1e-9);
    assert_eq!(server.get("a/points/yard%231").ok()["x"], 0);
    for spacing in ["0.001", "1e-99"] {
        let query = format!("a/points?spacing={spacing}&skip_invalid=true");
        server.post(&query, &file).refused(413, "limit_exceeded", "larger spacing");
    }
    for query in ["spacing=0", "spacing=NaN", "spacing=2km", "spacing=1&polygons=centre"] {
        server.post(&format!("a/points?{query}"), &file).refused(
            422,
            "invalid_parameter",
            "?spacing=",
        );
    }
}
