//! Nothing that was answered is lost.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};

use crate::checker::{Checker, random_item};
use crate::promises::keeps;
use crate::server::{BINARY, Client, Server, eventually, refusal};

fn contents(client: &Client, name: &str) -> Vec<Value> {
    let reads = ["", "/points", "/ranges", "/solution", "/certificate"];
    reads.map(|read| client.get(&format!("{name}{read}")).ok()).into()
}

/// A batch that puts a point and a range, both called `id`: neither may be found without the other.
pub fn pair(id: &str, x: usize) -> String {
    let op = |op| json!({"op": op, "id": id, "x": x % 50, "y": x / 50 % 50});
    json!({"ops": [op("put_point"), op("put_range")]}).to_string()
}

#[test]
fn kills_under_concurrent_writes_lose_no_answered_write_and_split_no_batch() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(4));
    let names = ["a", "b", "c"];
    let mut answered: Vec<(&str, String, u64)> = Vec::new();
    for round in 0..12 {
        let server = Server::in_folder(folder.path());
        for name in names {
            let revision = server
                .put(name, json!({"shape": "square", "side": 4}))
                .expect(if round == 0 { 201 } else { 200 })["revision"]
                .clone();
            let points = server.ids(&format!("{name}/points"));
            assert_eq!(points, server.ids(&format!("{name}/ranges")));
            assert_eq!(revision, points.len());
            let mut revisions = std::collections::BTreeSet::new();
            for (_, id, revision) in answered.iter().filter(|it| it.0 == name) {
                assert!(points.binary_search(id).is_ok(), "{id} is lost");
                assert!(revisions.insert(revision), "revision {revision} was given twice");
            }
        }
        let write = |writer: usize| {
            let (client, name) = (Client::clone(&server), names[writer % names.len()]);
            std::thread::spawn(move || {
                let attempt = |n: usize| {
                    // Long ids fill the log, so that kills strike checkpoints too.
                    let id = format!("{round}-{writer}-{n:0200}");
                    let reply = client.try_send(
                        "POST",
                        &format!("{name}/batch"),
                        &[],
                        pair(&id, n * 7).as_bytes(),
                    );
                    Some((name, id, reply.ok()?.ok()["revision"].as_u64()?))
                };
                (0..2000).map_while(attempt).collect::<Vec<_>>()
            })
        };
        let writers: Vec<_> = (0..6).map(write).collect();
        std::thread::sleep(Duration::from_millis(random.u64(50..400)));
        server.stop("KILL");
        answered.extend(writers.into_iter().flat_map(|writer| writer.join().unwrap()));
    }
    assert!(answered.len() > 50);
}

#[test]
fn a_restart_with_other_shards_brings_back_the_same_answers() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(5));
    let server = Server::in_folder(folder.path());
    let shapes = ["interval", "quadrant", "square", "rectangle", "disk"];
    for shape in shapes {
        let settings = server.create(shape, json!({"shape": shape}));
        for _ in 0..100 {
            let side = ["points", "ranges"][random.usize(..2)];
            server
                .put(
                    &format!("{shape}/{side}/{}", random.u8(..30)),
                    random_item(&settings, side, &mut random),
                )
                .ok();
        }
    }
    server.send("PATCH", "disk", &[], r#"{"effort": "low"}"#).ok();
    server.create("deleted", json!({"shape": "disk"}));
    server.delete("deleted").expect(204);
    let before = shapes.map(|shape| contents(&server, shape));
    assert!(server.stop("INT").success());

    let server = Server::start(crate::server::command(&[
        "--shards",
        "5",
        "--data-dir",
        folder.path().to_str().unwrap(),
    ]));
    assert_eq!(shapes.map(|shape| contents(&server, shape)), before);
    server.get("deleted").expect(404);
}

fn size_of(folder: &Path) -> u64 {
    fs::read_dir(folder).unwrap().map(|file| file.unwrap().metadata().unwrap().len()).sum()
}

#[test]
fn disk_use_follows_the_live_data() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::in_folder(folder.path());
    server.create("a", json!({"shape": "square"}));
    let file =
        |y| (0..2000).fold("id,x,y\n".to_owned(), |file, x| file + &format!("{x:0250},{x},{y}\n"));
    // Some 50 MB of log, for 0.5 MB of items.
    (0..100).for_each(|y| _ = server.post("a/points", file(y)).ok());
    eventually(|| (size_of(folder.path()) < 16 << 20).then_some(()));
}

#[test]
fn a_write_that_does_not_fit_changes_nothing_and_service_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let mut limited = Command::new("sh");
    let script = "ulimit -f 4000 && exec \"$0\" serve --listen 127.0.0.1:0 --data-dir \"$1\"";
    limited.args(["-c", script, BINARY]).arg(folder.path());
    let server = Server::start(limited);
    server.create("a", json!({"shape": "square"}));
    server.post("a/batch", pair("first", 0)).ok();
    let before = contents(&server, "a");
    let file =
        (0..40_000).fold("id,x,y\n".to_owned(), |file, x| file + &format!("{x:0250},{x},0\n"));
    let refused = server.post("a/points", file);
    assert!(
        matches!(refused.status, 503 | 507) && refused.text.contains("nothing was written"),
        "{refused:?}"
    );
    assert_eq!(contents(&server, "a"), before);
    server.stop("KILL");

    let server = Server::in_folder(folder.path());
    assert_eq!(contents(&server, "a"), before);
    assert_eq!(server.post("a/batch", pair("second", 9)).ok()["revision"], 2);
}

#[test]
fn a_folder_that_is_in_use_damaged_or_newer_stops_the_start() {
    let folder = tempfile::tempdir().unwrap();
    let flags = ["--data-dir", folder.path().to_str().unwrap()];
    let server = Server::in_folder(folder.path());
    server.create("a", json!({"shape": "square"}));
    server.post("a/batch", pair("a-memorable-id", 0)).ok();
    assert!(refusal(&flags).contains("another coverd"));
    assert!(server.stop("TERM").success());

    let database = folder.path().join("coverd.db");
    let whole = fs::read(&database).unwrap();
    let changed = |at: usize, byte| {
        let mut bytes = whole.clone();
        bytes[at] = byte;
        bytes
    };
    let in_an_id = whole.windows(9).position(|bytes| bytes == b"memorable").unwrap();
    for (bytes, words) in [
        (Vec::new(), "backup"),
        (whole[..whole.len() / 2].to_vec(), "backup"),
        (changed(0, b'?'), "backup"),
        (changed(in_an_id, b'?'), "backup"),
        // The last byte of SQLite's user_version.
        (changed(63, 3), "newer coverd"),
    ] {
        fs::write(&database, bytes).unwrap();
        let message = refusal(&flags);
        assert!(message.contains(words), "{message}");
    }
    fs::remove_file(&database).unwrap();
    assert!(refusal(&flags).contains("missing"));
    fs::write(&database, whole).unwrap();
    assert_eq!(Server::in_folder(folder.path()).ids("a/solution"), ["a-memorable-id"]);
}

/// The fixtures are never regenerated: every later release must open them as they are.
#[test]
fn what_format_version_1_stored_still_opens() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let folder = tempfile::tempdir().unwrap();
    fs::copy(fixtures.join("store-v1.db"), folder.path().join("coverd.db")).unwrap();
    let server = Server::in_folder(folder.path());
    let expected: Value =
        serde_json::from_slice(&fs::read(fixtures.join("store-v1.json")).unwrap()).unwrap();
    for (path, answer) in expected.as_object().unwrap() {
        assert!(keeps(answer, &server.get(path).ok()), "{path}");
    }
    for name in ["depots", "shifts"] {
        let snapshot = fs::read(fixtures.join(format!("snapshot-v1-{name}.ndjson"))).unwrap();
        server.send("PUT", &format!("copy-of-{name}/snapshot"), &[], snapshot).expect(201);
        for list in ["points", "ranges", "solution", "certificate"] {
            let expected = &expected[format!("{name}/{list}")]["items"];
            assert!(keeps(expected, &json!(server.items(&format!("copy-of-{name}/{list}")))));
        }
    }
    Checker::check(&server, "depots");
}
