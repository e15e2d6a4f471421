//! Users' own columns, and the reference system that a plane remembers.

use std::path::Path;

use serde_json::{Value, json};

use crate::server::Server;

const SITES: &str = "id,x,y,name,zip\ns,0,0,=Mill,007\nt,9,9,Quay,\n";

fn csv(server: &Server, path: &str) -> String {
    server.get(path).text.clone()
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files").join(name)).unwrap()
}

#[test]
fn kept_columns_come_back_with_their_items_from_every_engine() {
    let server = Server::in_memory(&[]);
    for engine in ["repair", "bootstrap", "local"] {
        server.create(engine, json!({"shape": "square", "side": 2, "engine": engine}));
        let report = server.post(&format!("{engine}/ranges?keep=all"), SITES).ok();
        assert_eq!(report["kept_columns"], json!(["name", "zip"]));
        assert_eq!(report["ignored_columns"], json!([]));
        let towns = "id,x,y,Name,cost,other\na,0,0,Ash,5,\nb,50,0,Birch,6,\n";
        server.post(&format!("{engine}/points?keep=name,cost"), towns).ok();

        let (mill, ash) =
            (json!({"name": "=Mill", "zip": "007"}), json!({"Name": "Ash", "cost": "5"}));
        assert_eq!(server.get(&format!("{engine}/ranges/s")).ok()["properties"], mill);
        assert_eq!(server.items(&format!("{engine}/uncovered"))[0]["properties"]["Name"], "Birch");
        assert!(server.items(&format!("{engine}/assignment"))[0].get("properties").is_none());
        server.delete(&format!("{engine}/points/b")).ok();
        assert_eq!(server.items(&format!("{engine}/solution"))[0]["properties"], mill);
        let served = &server.items(&format!("{engine}/assignment?with=properties"))[0];
        assert_eq!([&served["properties"], &served["served_by_properties"]], [&ash, &mill]);
    }
    assert_eq!(
        csv(&server, "repair/export/solution"),
        "id,x,y,cost,pinned,multiplicity,name,zip\ns,0,0,1,false,1,'=Mill,007\n"
    );
    server.put("repair/points/c", json!({"x": 70, "y": 0})).ok();
    assert_eq!(
        csv(&server, "repair/export/assignment?with=properties"),
        "id,served_by,distance,Name,cost,served_by_name,served_by_zip\na,s,0,Ash,5,'=Mill,007\nc,,,,,,\n"
    );
    let features = &server.get("repair/solution?format=geojson").ok()["features"];
    assert_eq!(features[0]["properties"]["name"], "=Mill");
}

#[test]
fn an_upload_says_how_to_keep_columns_and_refuses_a_slip() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    let notes =
        |query: &str| server.post(&format!("a/ranges{query}"), SITES).ok()["notes"].to_string();
    assert!(notes("").contains("?keep=all") && !notes("?keep=").contains("?keep="));
    assert!(server.items("a/ranges")[0].get("properties").is_none());
    server.post("a/ranges?keep=nmae", SITES).refused(422, "invalid_columns", "nmae");
    let long = format!("id,x,y,text\na,0,0,{}\n", "z".repeat(17_000));
    server.post("a/ranges?keep=all", long).refused(422, "invalid_item", "16384");
}

#[test]
fn a_put_replaces_properties_and_they_must_be_flat() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "interval"}));
    let put = |properties: &str| {
        server.put("a/points/p", format!(r#"{{"x": 1, "properties": {properties}}}"#))
    };
    put(r#"{"n": 12345678901234567890.50, "ok": true, "none": null, "x": "mine"}"#).ok();
    let stored = r#""properties":{"n":12345678901234567890.50,"ok":true,"none":null,"x":"mine"}"#;
    assert!(server.get("a/points/p").text.contains(stored));
    for (properties, words) in [
        (r#"{"a": [1]}"#, "flat"),
        (r#"{"a": 1, "a": 2}"#, "twice"),
        (r#"{"a": "\ud800"}"#, "Unicode"),
        ("7", "must be an object"),
        (&json!({"a": "z".repeat(16_377)}).to_string(), "16385 bytes"),
    ] {
        put(properties).refused(422, "invalid_item", words);
    }
    put(&json!({"a": "z".repeat(16_376)}).to_string()).ok();
    put("null").ok();
    assert!(server.get("a/points/p").ok().get("properties").is_none());
}

#[test]
fn properties_count_against_their_limit() {
    let server = Server::in_memory(&["--max-property-bytes", "100"]);
    server.create("a", json!({"shape": "interval"}));
    let file = |id| format!("id,x,text\n{id},1,{}\n", "z".repeat(60));
    server.post("a/points?keep=all", file("p")).ok();
    server.post("a/points?keep=all", file("p")).ok();
    server.post("a/points?keep=all&replace=true", file("q")).ok();
    let item = json!({"x": 1, "properties": {"text": "z".repeat(60)}});
    for reply in [
        server.post("a/points?keep=all", file("p")),
        server.put("a/points/p", &item),
        server.put("copy/snapshot", &server.get("a/snapshot").text),
    ] {
        reply.refused(413, "limit_exceeded", "--max-property-bytes");
    }
    assert_eq!(server.ids("a/points"), ["q"]);
    server.delete("a/points/q").ok();
    server.put("a/points/p", &item).ok();
}

#[test]
fn properties_and_the_reference_system_outlast_a_kill_and_a_snapshot() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::in_folder(folder.path());
    server.create("a", json!({"shape": "disk", "radius": 5}));
    server.send("POST", "a/ranges?keep=all", &[], fixture("towns.shp.zip")).ok();
    let mut renamed = server.get("a/ranges/001").ok();
    renamed["properties"] = json!({"name": "New"});
    server.put("a/ranges/001", &renamed).ok();
    let before = server.items("a/ranges");
    assert_eq!(before[0]["properties"], json!({"name": "Łódź & Söhne 0", "kind": "town"}));
    assert_eq!(before[1]["properties"], renamed["properties"]);
    server.stop("KILL");

    let server = Server::in_folder(folder.path());
    server.put("b/snapshot", &server.get("a/snapshot").text).expect(201);
    for name in ["a", "b"] {
        assert_eq!(server.items(&format!("{name}/ranges")), before);
        assert_eq!(server.get(name).ok()["crs"], "EPSG:27700");
        // The same towns in degrees land within five metres of their disks' centres.
        let answer = server.send("POST", &format!("{name}/points"), &[], fixture("towns.kml")).ok();
        assert_eq!([&answer["size"], &answer["uncovered"]], [5, 0]);
        assert!(answer["notes"].to_string().contains("to EPSG:27700"));
        let map: Value = server.get(&format!("{name}/solution?format=geojson")).ok();
        assert_eq!(map["crs"]["properties"]["name"], "urn:ogc:def:crs:EPSG::27700");
    }
}
