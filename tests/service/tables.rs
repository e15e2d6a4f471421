//! Tables: links one by one, in batches and in files, and the radius that judges them.

use serde_json::{Value, json};

use crate::server::Server;

const TIMES: &str =
    "from_id,to_id,travel_time\nnorth,a,5\nnorth,b,25\nsouth,b,8\nsouth,a,28\nsouth,c,NA\n";

fn patch(server: &Server, body: Value) -> crate::server::Reply {
    server.send("PATCH", "a", &[], body.to_string())
}

#[test]
fn a_table_follows_its_radius_and_survives_a_restart_and_a_snapshot() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::in_folder(folder.path());
    server.create("a", json!({"shape": "table", "radius": 10, "space": "lonlat"}));
    server.post("a/links", TIMES).refused(422, "invalid_columns", "?point=to_id&range=from_id");
    let report = server.post("a/points", "id,lon,lat,pop\na,1,50,100\nb,2,51,20\nc,,,3\n").ok();
    assert!(report["notes"][0].as_str().unwrap().contains("no links yet"), "{report}");
    let report = server.post("a/links", TIMES).ok();
    assert_eq!(
        report["columns"],
        json!({"point": "to_id", "range": "from_id", "distance": "travel_time"})
    );
    assert_eq!(json!([report["written"], report["size"], report["uncovered"]]), json!([4, 2, 1]));
    server.put("a/ranges/south", json!({"cost": 3, "x": 2, "y": 50})).ok();
    assert_eq!(patch(&server, json!({"radius": 30})).ok()["cost"], 1);
    assert_eq!(server.items("a/changes?after=3")[0]["removed"], json!(["south"]));
    server.stop("KILL");

    let server = Server::in_folder(folder.path());
    server.put("b/snapshot", server.get("a/snapshot").text).expect(201);
    for name in ["a", "b"] {
        let assignment = server.get(&format!("{name}/assignment?format=csv")).text;
        assert_eq!(assignment, "id,served_by,distance\na,north,5\nb,north,25\nc,,\n");
        assert_eq!(server.get(name).ok()["links"], 4);
    }
    assert_eq!(server.items("a/curve?budgets=1&seconds=0.1")[0]["served_weight"], 120);
    assert_eq!(server.items("a/uncovered"), [json!({"id": "c", "weight": 3})]);
    let lines = server.get("a/links?format=geojson").ok();
    assert_eq!(lines["features"][1]["geometry"]["coordinates"], json!([[1, 50], [2, 50]]));
    assert!(server.get("a/plot.svg").text.contains("without x and y are not drawn"));
    let page = server.get("a/export/links?limit=3");
    let next = page.header("link").trim_start_matches('<').split('>').next().unwrap();
    assert_eq!(server.get(next).text, "point,range,distance\nb,south,8\n");
    let report = server.post("a/links?layout=matrix&replace=true", ",north\na,900\nb,1200\n").ok();
    assert!(report["notes"].to_string().contains("typically 1200 away"), "{report}");
}

#[test]
fn links_create_their_ends_and_go_with_them() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "table"}));
    assert_eq!(server.put("a/links/p%2F1/r", "").ok()["added"], json!(["r"]));
    assert_eq!(server.get("a/links/p%2F1/r").ok(), json!({"point": "p/1", "range": "r"}));
    patch(&server, json!({"radius": 5})).refused(422, "invalid_settings", "1 have none");
    let ops = json!({"ops": [
        {"op": "put_link", "point": 7, "range": "s", "distance": 2},
        {"op": "put_range", "id": "s", "cost": 4},
        {"op": "delete_range", "id": "r"},
        {"op": "put_range", "id": "r"},
        {"op": "delete_link", "point": "p/1", "range": "r"},
    ]});
    let answer = server.post("a/batch", ops).ok();
    assert_eq!(json!([answer["missing"], answer["cost"], answer["uncovered"]]), json!([1, 4, 1]));
    assert_eq!(server.items("a/links"), [json!({"point": "7", "range": "s", "distance": 2})]);

    patch(&server, json!({"radius": "5km"})).refused(422, "invalid_settings", "unit of the table");
    patch(&server, json!({"radius": 2})).ok();
    for (body, cause) in [
        (json!({}), "distance is missing"),
        (json!({"distance": -1}), "from 0"),
        (json!({"distance": "1"}), "without quotes"),
        (json!({"distance": 1, "point": "8"}), "not the one in the path"),
        (json!({"time": 1}), "unknown field"),
    ] {
        server.put("a/links/7/s", body).refused(422, "invalid_item", cause);
    }
    server.put("a/points/7", json!({"x": 1})).refused(422, "invalid_item", "y is missing");
    assert_eq!(server.delete("a/links/7/s").ok()["removed"], json!(["s"]));
    server.delete("a/links/7/s").refused(404, "item_not_found", "no link");
    server.post("a/points", "name,pop\nYork,5\n").refused(422, "invalid_columns", "?id=");
    server.post("a/links?x=lon", TIMES).refused(422, "invalid_parameter", "layout, point");

    server.create("disks", json!({"shape": "disk"}));
    for reply in [
        server.get("disks/links"),
        server.post("disks/links", TIMES),
        server.delete("disks/links/a/b"),
    ] {
        reply.refused(422, "unsupported", "shape table");
    }
}

#[test]
fn links_and_their_ends_count_against_the_limits() {
    let server = Server::in_memory(&["--max-links", "4", "--max-items", "6"]);
    server.create("a", json!({"shape": "table"}));
    let upload = |rows: &str| server.post("a/links?point=to_id", format!("{TIMES}{rows}"));
    upload("north,c,1\n").refused(413, "limit_exceeded", "--max-links");
    upload("east,d,\n").refused(413, "limit_exceeded", "--max-items");
    upload("").ok();
    upload("").ok();
    server.put("a/links/a/north", json!({"distance": 1})).ok();
    server.put("a/links/c/north", "").refused(413, "limit_exceeded", "--max-links");
    server.delete("a/points/a").ok();
    server.put("a/links/d/east", "").ok();
    server.put("a/links/e/east", "").refused(413, "limit_exceeded", "--max-items");
    assert_eq!(server.get("a").ok()["links"], 3);
}
