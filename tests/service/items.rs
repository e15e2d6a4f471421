//! Single items and batches.

use serde_json::json;

use crate::server::Server;

#[test]
fn each_write_answers_with_the_summary_and_the_net_change() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "interval"}));
    assert_eq!(server.put("a/points/p", json!({"x": 3})).ok()["feasible"], false);
    assert_eq!(server.ids("a/uncovered"), ["p"]);
    server.put("a/ranges/r", json!({"lo": 1, "hi": 5})).ok();
    let ops = json!([
        {"op": "put_range", "id": 7, "lo": 3, "hi": 3},
        {"op": "delete_range", "id": "r"},
        {"op": "delete_point", "id": "absent"},
    ]);
    assert_eq!(
        server.post("a/batch", json!({"ops": ops})).ok(),
        json!({"revision": 3, "size": 1, "cost": 1, "lower_bound": 1, "feasible": true, "uncovered": 0, "served": 1, "served_weight": 1, "total_weight": 1, "upper_bound": null, "added": ["7"], "removed": ["r"], "missing": 1})
    );
    assert_eq!(
        server.items("a/solution"),
        [json!({"id": "7", "lo": 3, "hi": 3, "cost": 1, "pinned": false, "multiplicity": 1})]
    );
    assert_eq!(
        server.get("a/solution/7").ok(),
        json!({"revision": 3, "id": "7", "multiplicity": 1})
    );
    assert_eq!(
        server.get("a/points/p").ok(),
        json!({"id": "p", "x": 3, "weight": 1, "served_by": "7"})
    );
    server.get("a/solution/r").refused(404, "item_not_found", "\"r\"");
    server.delete("a/ranges/r").refused(404, "item_not_found", "\"r\"");
}

#[test]
fn more_than_a_thousand_changes_are_not_listed() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    let file = |count| (0..count).fold("x,y\n".to_owned(), |file, x| file + &format!("{x},0\n"));
    server.post("a/ranges", file(1001)).ok();
    assert_eq!(server.post("a/points", file(1000)).ok()["added"].as_array().unwrap().len(), 1000);
    server.post("a/points?replace=true", file(0)).ok();
    let answer = server.post("a/points", file(1001)).ok();
    assert!(answer["added"].is_null() && answer["removed"].is_null() && answer["size"] == 1001);
}

#[test]
fn what_a_read_returned_can_be_written_back() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "disk", "space": "lonlat", "radius": 300}));
    server
        .put(
            "a/ranges/x%2Fy%20%C3%BC",
            r#"{"lon": 179.999, "lat": 0.1e-22, "cost": 0.30000000000000004}"#,
        )
        .ok();
    server.put("a/points/p", json!({"x": -179.999, "y": 0})).ok();
    let site = json!({"id": "x/y ü", "x": 179.999, "y": 1e-23, "radius": 300, "cost": 0.30000000000000004, "pinned": false, "multiplicity": 1});
    assert_eq!(server.get("a/ranges/x%2Fy%20%C3%BC").ok(), site);
    server.put("a/ranges/x%2Fy%20%C3%BC", &site).ok();
    assert_eq!(server.put("a/points/p", server.get("a/points/p").ok()).ok()["feasible"], true);

    server.create("t", json!({"shape": "interval", "space": "time"}));
    server
        .put("t/ranges/r", json!({"lo": "2026-03-31", "hi": "2026-03-31 14:00:00.25+02:00"}))
        .ok();
    assert_eq!(
        server.items("t/ranges"),
        [
            json!({"id": "r", "lo": "2026-03-31T00:00:00Z", "hi": "2026-03-31T12:00:00.250Z", "cost": 1, "pinned": false})
        ]
    );
}

#[test]
fn a_bad_write_names_its_cause_and_changes_nothing() {
    let server = Server::in_memory(&[]);
    server.create("line", json!({"shape": "interval"}));
    server.create("time", json!({"shape": "interval", "space": "time"}));
    server.create("tile", json!({"shape": "square"}));
    server.create("map", json!({"shape": "disk", "space": "lonlat"}));
    for (path, body, words) in [
        ("line/ranges/r", r#"{"lo": 5, "hi": 1}"#, "lo (5) is greater than hi (1)"),
        ("line/points/p", r#"{"x": 1, "cost": 2}"#, "cost applies only"),
        ("line/points/p", r#"{"x": 1, "y": 2}"#, "unknown field \"y\""),
        ("line/points/p", r#"{"x": 1, "x": 2}"#, "twice"),
        ("line/points/p", r#"{"x": "1"}"#, "without quotes"),
        ("line/points/p", r#"{"x": null}"#, "x is missing"),
        ("line/points/p", r#"{"x": 1e999}"#, "finite"),
        ("line/points/p", r#"{"x": 9007199254740993}"#, "exactly"),
        ("line/points/p", r#"{"x": 1, "id": "q"}"#, "path"),
        ("time/points/p", r#"{"x": "01/02/2026"}"#, "never guessed"),
        ("time/points/p", r#"{"x": 1774965900}"#, "is a number"),
        ("tile/points/p", r#"{"x": 5e9, "y": 0}"#, "4e9 sides"),
        ("tile/points/p", r#"{"x": 0, "y": 0, "pinned": true}"#, "pinned applies only"),
        ("tile/ranges/r", r#"{"x": 0, "y": 0, "cost": 0}"#, "positive"),
        ("map/points/p", r#"{"x": 37.7, "y": -122.4}"#, "swapped"),
        ("map/ranges/r", r#"{"x": 0, "y": 0}"#, "radius is missing"),
        (&format!("line/points/{}", "i".repeat(257)), r#"{"x": 1}"#, "257 bytes"),
    ] {
        server.put(path, body).refused(422, "invalid_item", words);
    }
    let good = json!({"op": "put_point", "id": "a", "x": 1});
    for (bad, words) in [
        (json!({"op": "put_range", "id": "r", "lo": 5, "hi": 1}), "ops[1]: lo (5)"),
        (json!({"op": "move_point", "id": "a"}), "ops[1]: op \"move_point\""),
        (json!({"op": "delete_point", "id": 1.5}), "ops[1]: the id"),
        (json!({"op": "delete_point", "id": "a", "x": 1}), "ops[1]: unknown field"),
        (json!(7), "ops[1]"),
    ] {
        server.post("line/batch", json!({"ops": [good, bad]})).refused(422, "invalid_item", words);
    }
    for instance in server.items("/v1/instances") {
        assert_eq!([&instance["revision"], &instance["points"], &instance["ranges"]], [0, 0, 0]);
    }
}

#[test]
fn if_none_match_spares_a_read_and_keeps_a_put_from_replacing() {
    let server = Server::in_memory(&[]);
    let put = |path, body| server.send("PUT", path, &[("if-none-match", "*")], body);
    let created = put("a", r#"{"shape": "interval"}"#);
    created.expect(201);
    put("a", r#"{"shape": "interval"}"#).refused(412, "precondition_failed", "exists");
    let written = put("a/points/p", r#"{"x": 1}"#);
    put("a/points/p", r#"{"x": 2}"#).refused(412, "precondition_failed", "exists");
    assert_eq!(server.get("a/points/p").ok()["x"], 1);
    let (old, current) = (created.header("etag"), written.header("etag"));
    for path in ["a/size", "a/solution", "a/points?format=csv"] {
        for (tag, status) in [(old, 200), (current, 304), (&format!("W/{current}"), 304)] {
            let read = server.send("GET", path, &[("if-none-match", tag)], "");
            assert_eq!((read.status, read.header("etag")), (status, current), "{path}");
        }
    }
}

#[test]
fn a_refusal_speaks_the_clients_language() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    server.put("b", json!({"shape": "square", "side": "2"})).refused(
        422,
        "invalid_settings",
        "a number",
    );
    server.post("a/batch", json!([])).refused(422, "invalid_item", "{\"ops\": [...]}");
    server.get("a/points?limit=x").refused(422, "invalid_parameter", "whole number");
    server.get("a/points?offset=1").refused(422, "invalid_parameter", "?after=");
    server.get("a/points/north/1").refused(404, "not_found", "%2F");
}

#[test]
fn a_stale_etag_stops_every_kind_of_write() {
    let server = Server::in_memory(&[]);
    let created = server.put("a", json!({"shape": "square"}));
    let stale = created.header("etag");
    assert_eq!(stale, format!("\"{}:0\"", created.expect(201)["uid"].as_str().unwrap()));
    let place = r#"{"x": 1, "y": 2}"#;
    let written = server.send("PUT", "a/points/p", &[("if-match", stale)], place);
    for (method, path, body) in [
        ("PUT", "a/points/p", place),
        ("DELETE", "a/points/p", ""),
        ("POST", "a/points", place),
        ("POST", "a/batch", r#"{"ops": []}"#),
        ("POST", "a/optimize", ""),
        ("PATCH", "a", r#"{"effort": "low"}"#),
        ("PUT", "a", r#"{"shape": "square"}"#),
        ("DELETE", "a", ""),
    ] {
        server.send(method, path, &[("if-match", stale)], body).refused(
            412,
            "precondition_failed",
            ":1\"",
        );
    }
    for read in ["a", "a/size", "a/solution", "a/points/p", "a/snapshot", "a/plot.svg", "a/changes"]
    {
        assert_eq!(server.get(read).header("etag"), written.header("etag"));
    }
    let either = format!("{stale}, {}", written.header("etag"));
    server.send("DELETE", "a", &[("if-match", &either)], "").expect(204);
}
