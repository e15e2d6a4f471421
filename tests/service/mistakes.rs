//! The commonest mistakes are noticed, and the cures that the answers name work.

use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::checker::Checker;
use crate::server::{Reply, Server};

const TOWNS: &str = include_str!("../../proto-docs/examples/towns.csv");
const AIRFIELDS: &str = include_str!("../../proto-docs/examples/airfields.csv");

fn globe(radius: impl Into<Value>) -> Value {
    json!({"shape": "disk", "space": "lonlat", "radius": radius.into()})
}

fn patch(server: &Server, body: Value) -> Reply {
    server.send("PATCH", "a", &[], body.to_string())
}

fn radii(server: &Server) -> Value {
    server.items("a/ranges").iter().map(|disk| disk["radius"].clone()).collect()
}

/// Uploads a file, and returns its note on uncovered demands, or nothing.
fn diagnosis(server: &Server, path: &str, file: &str) -> String {
    let notes = server.post(path, file).ok()["notes"].clone();
    let notes = notes.as_array().unwrap().iter().map(|note| note.as_str().unwrap());
    notes.filter(|note| note.contains("no candidate")).collect()
}

#[track_caller]
fn assert_says(note: &str, words: &str) {
    assert!(note.contains(words), "{note:?} lacks {words:?}");
}

#[test]
fn a_radius_with_a_unit_reads_back_in_metres() {
    let server = Server::in_memory(&[]);
    assert_eq!(server.create("a", globe("40km"))["radius"], 40_000);
    server.put("a", globe(40_000)).ok();
    assert_eq!(patch(&server, json!({"radius": "25 Miles"})).ok()["radius"], 40_233.6);
    for (settings, words) in [
        (json!({"shape": "disk", "radius": "40km"}), r#""space": "lonlat""#),
        (json!({"shape": "square", "radius": "40km"}), "shape disk"),
        (json!({"shape": "disk", "radius": "40km", "spice": 1}), "spice"),
        (globe("40 min"), "not a length"),
        (globe("-1km"), "positive"),
    ] {
        server.put("b", settings).refused(422, "invalid_settings", words);
    }
}

#[test]
fn a_new_radius_is_one_durable_write() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::in_folder(folder.path());
    server.create("a", json!({"shape": "disk", "radius": 1}));
    server.post("a/ranges", "id,x,y,radius\nown,9,9,2\nplain,0,0,\n").ok();
    let before = server.put("a/points/p", json!({"x": 3, "y": 0}));
    assert_eq!(before.ok()["uncovered"], 1);

    for (body, words) in [
        (json!({"radius": 0, "effort": "low"}), "positive"),
        (json!({"radius": "3km"}), r#""space": "lonlat""#),
        (json!({"radius": true}), "a number"),
        (json!({}), "effort, radius, budget or target"),
    ] {
        patch(&server, body).refused(422, "invalid_settings", words);
    }
    let if_unchanged = [("if-match", before.header("etag"))];
    let patched = server.send("PATCH", "a", &if_unchanged, r#"{"radius": 3}"#).ok();
    assert_eq!([&patched["revision"], &patched["radius"], &patched["uncovered"]], [3, 3, 0]);
    assert_eq!(patched["effort"], "normal");
    let stale = server.send("PATCH", "a", &if_unchanged, r#"{"radius": 4}"#);
    stale.refused(412, "precondition_failed", "If-Match");
    assert_eq!(server.items("a/changes?after=2")[0]["added"], json!(["plain"]));

    server.stop("KILL");
    let server = Server::in_folder(folder.path());
    assert_eq!(server.get("a").ok(), patched);
    server.put("a/ranges/recent", json!({"x": 5, "y": 5})).ok();
    assert_eq!(radii(&server), json!([2, 3, 3]));
    Checker::check(&server, "a");
}

#[test]
fn a_first_default_radius_changes_no_disk() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "disk", "problem": "hitting"}));
    server.put("a/ranges/r", json!({"x": 0, "y": 0, "radius": 2})).ok();
    assert_eq!(patch(&server, json!({"radius": 5})).ok()["revision"], 2);
    assert_eq!(radii(&server), json!([2]));
}

#[test]
fn an_upload_that_began_before_a_new_radius_gets_it() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "disk", "radius": 1}));
    let file = "id,x,y,radius\nown,0,0,1\nplain,0,0,\n";
    let mut upload = server.raw(&format!(
        "POST /v1/instances/a/ranges HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n\
         expect: 100-continue\r\ncontent-length: {}\r\n\r\n",
        file.len()
    ));
    upload.read_exact(&mut [0; b"HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    patch(&server, json!({"radius": 7})).ok();
    upload.write_all(file.as_bytes()).unwrap();
    upload.read_to_end(&mut Vec::new()).unwrap();
    assert_eq!(radii(&server), json!([1, 7]));
}

#[test]
fn kilometres_given_as_metres_are_noticed() {
    let server = Server::in_memory(&[]);
    server.create("a", globe(40));
    assert_says(&diagnosis(&server, "a/points", TOWNS), "no candidates yet");
    let note = diagnosis(&server, "a/ranges", AIRFIELDS);
    assert_says(&note, "909 of 909 points have no candidate: the radius is in metres, here 40 m");
    let cure = serde_json::from_str(&note[note.find('{').unwrap()..]).unwrap();
    assert_eq!(patch(&server, cure).ok()["uncovered"], 11);
    assert_eq!(diagnosis(&server, "a/ranges", AIRFIELDS), "");
}

#[test]
fn swapped_longitudes_and_latitudes_are_noticed() {
    let server = Server::in_memory(&[]);
    server.create("a", globe("40km"));
    server.post("a/points", TOWNS).ok();
    let note = diagnosis(&server, "a/ranges", "id,x,y\nLondon,51.5,-0.1\nLeeds,53.8,-1.5\n");
    assert_says(&note, "longitude and latitude look swapped");
    let note = diagnosis(&server, "a/ranges?replace=true", "id,x,y\nMadrid,-3.7,40.4\n");
    assert_says(&note, "of one area");
}

#[test]
fn every_shape_and_engine_names_a_cause() {
    let server = Server::in_memory(&[]);
    let (interval, origin) = ("lo,hi\n0,1\n", "x,y\n0,0\n");
    let cases = [
        (r#""interval""#, interval, "x\n0\n31\n31\n", "2 of 3 points have no candidate"),
        (r#""interval", "engine": "bootstrap""#, interval, "x\n31\n", "typically 30 away"),
        (
            r#""interval", "engine": "local", "problem": "hitting""#,
            interval,
            "x\n5\n",
            "most ranges",
        ),
        (
            r#""interval", "space": "time""#,
            "lo,hi\n2026-01-01,2026-01-02\n",
            "x\n2026-01-09\n",
            "7 days",
        ),
        (r#""quadrant", "opens": "ne""#, origin, "x,y\n-3,-4\n", "5 away; check that opens"),
        (r#""square", "engine": "local""#, origin, "x,y\n3,8\n", "reaches 0.5 from its centre"),
        (
            r#""square", "engine": "bootstrap""#,
            "x,y\n2,90\n",
            "x,y\n90,2\n",
            "x and y look swapped",
        ),
        (r#""rectangle""#, "x_min,y_min,x_max,y_max\n0,0,1,1\n", "x,y\n4,5\n", "5 away"),
        (r#""disk", "radius": 2, "problem": "hitting""#, origin, "x,y\n3,4\n", "radius is 2, in"),
    ];
    for (name, (settings, ranges, points, words)) in cases.into_iter().enumerate() {
        server.create(&name.to_string(), format!(r#"{{"shape": {settings}}}"#));
        let mut files = [("ranges", ranges), ("points", points)];
        if settings.contains("hitting") {
            files.reverse();
        }
        let notes = files.map(|(side, file)| diagnosis(&server, &format!("{name}/{side}"), file));
        assert_eq!(notes[0], "");
        assert_says(&notes[1], words);
    }
    server.create("half", json!({"shape": "interval", "engine": "bootstrap"}));
    server.post("half/ranges", interval).ok();
    assert_eq!(diagnosis(&server, "half/points", "x\n0\n9\n"), "");
    server.create("fixed", json!({"shape": "square", "engine": "local"}));
    assert_says(&diagnosis(&server, "fixed/points", origin), "delete the points");
}

#[test]
fn pinned_costs_count_in_full_towards_the_bound() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    let sites = "x,y,cost,pinned\n0,0,1,true\n5,5,1,true\n9,9,0.5,false\n";
    assert_eq!(server.post("a/ranges", sites).ok()["lower_bound"], 2);
}
