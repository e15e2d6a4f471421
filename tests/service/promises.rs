//! Programs written against a release keep working, and what it stored still opens.
//!
//! The fixtures were written by the released binary, through `tests/promises/record.py`, and never
//! change. `.ci/run` holds the Rust API to the same release.

use std::io::Read;
use std::path::Path;
use std::process::Command;

use serde_json::{Map, Value, json};

use crate::checker::Checker;
use crate::postgres::Postgres;
use crate::server::{BINARY, Server, command, eventually};

/// Fields that are words for people, or differ from run to run. Only their type is promised.
const FREE_FIELDS: [&str; 6] = ["uid", "title", "detail", "notes", "cause", "seconds"];

pub fn fixture(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/release-1");
    let file = std::fs::File::open(folder.join(format!("{name}.gz"))).unwrap();
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(file).read_to_end(&mut bytes).unwrap();
    bytes
}

pub fn json_fixture(name: &str) -> Map<String, Value> {
    serde_json::from_slice(&fixture(name)).unwrap()
}

/// Whether `new` says all that `old` did. Objects may have gained fields.
pub fn keeps(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => old.iter().all(|(field, old)| {
            new.get(field).is_some_and(|new| match FREE_FIELDS.contains(&field.as_str()) {
                true => std::mem::discriminant(old) == std::mem::discriminant(new),
                false if field == "lower_bound" => keeps_bound(old, new),
                false => keeps(old, new),
            })
        }),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| keeps(old, new))
        }
        _ => old == new,
    }
}

/// The release took its margin of 1e-8 off pinned costs too, and a bound may have gained that back.
fn keeps_bound(old: &Value, new: &Value) -> bool {
    match (old.as_f64(), new.as_f64()) {
        (Some(old), Some(new)) => (old..=old * (1.0 + 1.000_001e-8)).contains(&new),
        _ => old == new,
    }
}

/// As [`keeps`], for a body of any type. CSV may have gained columns at the end.
fn keeps_body(media_type: &str, old: &str, new: &str) -> bool {
    let values = |text| {
        let values = serde_json::Deserializer::from_str(text).into_iter::<Value>();
        Value::Array(values.map(Result::unwrap).collect())
    };
    if media_type.contains("json") {
        return keeps(&values(old), &values(new));
    }
    let keeps_line = |(old, new): (&str, &str)| old == new || new.starts_with(&format!("{old},"));
    old.lines().count() == new.lines().count() && old.lines().zip(new.lines()).all(keeps_line)
}

#[test]
fn a_changed_answer_is_noticed() {
    let old = json!({"size": 1, "items": [{"id": "a"}], "uid": "x"});
    assert!(keeps(&old, &json!({"size": 1, "items": [{"id": "a", "x": 1}], "uid": "y", "z": 0})));
    assert!(!keeps(&old, &json!({"size": 2, "items": [{"id": "a"}], "uid": "x"})));
    assert!(!keeps(&old, &json!({"size": 1, "items": [], "uid": "x"})));
    assert!(!keeps(&old, &json!({"size": 1, "items": [{"id": "a"}]})));
    assert!(!keeps_bound(&json!(2), &json!(1.999_999_99)));
    assert!(!keeps_bound(&json!(2), &json!(2.000_000_1)));
    assert!(keeps_body("text/csv", "id,x\na,1\n", "id,x,weight\na,1,2\n"));
    assert!(!keeps_body("text/csv", "id,x\na,1\n", "id,weight,x\na,2,1\n"));
}

#[test]
fn recorded_requests_get_their_recorded_answers() {
    let server = Server::in_memory(&[]);
    let lines = String::from_utf8(fixture("requests.ndjson")).unwrap();
    for line in lines.lines() {
        let old: Value = serde_json::from_str(line).unwrap();
        let (request, text) = (&old["request"], |value: &Value| value.as_str().unwrap().to_owned());
        let headers = request["headers"].as_object().unwrap().iter();
        let headers = Vec::from_iter(headers.map(|(name, it)| (&**name, it.as_str().unwrap())));
        let (method, path) = (text(&request["method"]), text(&request["path"]));
        let new = server.send(&method, &path, &headers, text(&request["body"]));

        assert_eq!(old["status"], new.status, "{request}: {}", new.text);
        for (name, value) in old["headers"].as_object().unwrap() {
            // A tag starts with the instance's uid.
            let promised = |value: &str| match name.as_str() {
                "etag" => value.rsplit(':').next().unwrap().to_owned(),
                _ => value.to_owned(),
            };
            assert_eq!(promised(new.header(name)), promised(&text(value)), "{request}: {name}");
        }
        let body = text(&old["body"]);
        let is_kept = keeps_body(new.header("content-type"), &body, &new.text);
        assert!(is_kept, "{request}\nreleased: {body}\nnow: {}", new.text);
    }
}

/// Checks every instance against what the release read from it, and that it takes a write.
pub fn assert_opened_whole(server: &Server, reads: &Map<String, Value>) {
    for (path, old) in reads {
        let new = eventually(|| Some(server.get(path)).filter(|it| it.status != 503)).ok();
        let name = path.split('/').next().unwrap();
        let promised = match (reads[name]["engine"] == "repair", path == name) {
            (true, _) => old.clone(),
            // The paper's engines are rebuilt from their items, which makes a revision.
            (false, true) => json!({"settings": old["settings"], "feasible": old["feasible"]}),
            (false, false) => json!({"items": old["items"]}),
        };
        assert!(keeps(&promised, &new), "{path}\nreleased: {old}\nnow: {new}");
        assert_eq!(new["uid"], old["uid"]);
    }
    for (name, description) in reads.iter().filter(|(path, _)| !path.contains('/')) {
        let demands = if description["problem"] == "cover" { "points" } else { "ranges" };
        server.delete(&format!("{name}/{demands}/=late")).ok();
        if description["space"] != "time" {
            Checker::check(server, name);
        }
    }
}

#[test]
fn a_released_data_folder_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["coverd.db", "coverd.db-wal"] {
        std::fs::write(folder.path().join(name), fixture(name)).unwrap();
    }
    assert_opened_whole(&Server::in_folder(folder.path()), &json_fixture("sqlite.json"));
}

#[test]
fn a_released_postgresql_dump_opens_whole() {
    let Some(postgres) = Postgres::start() else { return };
    postgres.load(&fixture("postgres.sql"));
    let server = Server::start(command(&["--database-url", &postgres.url()]));
    assert_opened_whole(&server, &json_fixture("postgres.json"));
}

#[test]
fn released_snapshots_open_whole() {
    let (server, reads) = (Server::in_memory(&[]), json_fixture("sqlite.json"));
    for (name, snapshot) in json_fixture("snapshots.json") {
        let description = server.put(&format!("{name}/snapshot"), snapshot.as_str().unwrap());
        assert!(keeps(&reads[&name]["settings"], &description.expect(201)["settings"]));
    }
    for (path, old) in reads.iter().filter(|(path, _)| path.contains('/')) {
        assert!(keeps(&old["items"], &json!(server.items(path))), "{path}");
    }
}

#[test]
fn released_flags_keep_their_variables_and_defaults() {
    let released: Map<String, Value> =
        serde_json::from_str(include_str!("../fixtures/release-1/flags.json")).unwrap();
    for (subcommand, flags) in released {
        let help = Command::new(BINARY).env_clear().args([&subcommand, "--help"]).output().unwrap();
        let help = String::from_utf8(help.stdout).unwrap();
        for flag in flags.as_array().unwrap() {
            let name = flag["flag"].as_str().unwrap();
            let mut entries = help.split("\n      --");
            let entry = entries.find(|it| it.split_whitespace().next() == Some(&name[2..]));
            let entry = entry.unwrap_or_else(|| panic!("{subcommand} lost {name}"));
            if let Some(variable) = flag["env"].as_str() {
                assert!(entry.contains(&format!("[env: {variable}")), "{name} lost {variable}");
            }
            if let Some(default) = flag["default"].as_str() {
                assert!(entry.contains(&format!("[default: {default}]")), "{name}: {entry}");
            }
        }
    }
}
