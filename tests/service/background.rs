//! Effort `background`.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::checker::Checker;
use crate::server::{Client, Server, eventually};

/// Points that are also the centres of disks. Mending alone covers them badly.
pub fn scatter(count: usize, density: f64, seed: u64) -> String {
    let (mut random, span) = (fastrand::Rng::with_seed(seed), (count as f64 / density).sqrt());
    let row = |id| format!("{id},{:.3},{:.3}\n", span * random.f64(), span * random.f64());
    std::iter::once("id,x,y\n".to_owned()).chain((0..count).map(row)).collect()
}

fn upload(client: &Client, name: &str, mut settings: Value, file: &str) -> Value {
    (settings["shape"], settings["radius"]) = (json!("disk"), json!(1));
    client.create(name, settings);
    client.post(&format!("{name}/ranges"), file).ok();
    client.post(&format!("{name}/points"), file).ok()
}

fn settled(client: &Client, name: &str) -> Value {
    eventually(|| Some(client.get(name).ok()).filter(|it| it["improving"] == false))
}

#[test]
fn it_reaches_the_optimum_by_revisions_of_its_own_and_again_after_a_write() {
    let (server, file) = (Server::in_memory(&[]), scatter(120, 3.0, 1));
    upload(&server, "normal", json!({}), &file);
    assert_eq!(server.get("normal").ok()["improving"], false);
    let best = server.post("normal/optimize", json!({"seconds": 60})).ok();

    let mended = upload(&server, "a", json!({"effort": "background"}), &file);
    let end = settled(&server, "a");
    assert!(mended["size"].as_u64() > best["size"].as_u64());
    assert_eq!((&end["size"], &end["lower_bound"]), (&best["size"], &best["lower_bound"]));
    Checker::check(&server, "a");
    let mut held = BTreeSet::new();
    for answer in server.items("a/changes?after=0") {
        let ids = |name| serde_json::from_value::<Vec<String>>(answer[name].clone()).unwrap();
        assert!(ids("removed").iter().all(|id| held.remove(id)));
        assert!(ids("added").into_iter().all(|id| held.insert(id)));
    }
    assert_eq!(Vec::from_iter(held), server.ids("a/solution"));

    let ops =
        server.ids("a/solution").into_iter().map(|id| json!({"op": "delete_range", "id": id}));
    let batch = json!({"ops": Vec::from_iter(ops)});
    let mended = server.post("a/batch", &batch).ok();
    server.post("normal/batch", &batch).ok();
    let best = server.post("normal/optimize", json!({"seconds": 60})).ok();
    let end = settled(&server, "a");
    assert!(end["revision"].as_u64() > mended["revision"].as_u64());
    assert_eq!(end["size"], best["size"]);
}

#[test]
fn it_serves_a_budget() {
    let (server, file) = (Server::in_memory(&[]), scatter(60, 3.0, 2));
    upload(&server, "normal", json!({"budget": 4}), &file);
    let best = server.post("normal/optimize", json!({"seconds": 60})).ok();
    upload(&server, "a", json!({"budget": 4, "effort": "background"}), &file);
    let end = settled(&server, "a");
    assert_eq!(end["served_weight"], best["served_weight"]);
    assert!(end["upper_bound"].as_u64() < end["total_weight"].as_u64());
    Checker::check(&server, "a");
}

#[test]
fn instances_share_the_cores_go_on_after_a_restart_and_stop_when_told() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::in_folder(folder.path());
    // Too dense to be proven optimal, and on a small machine more than there are spare cores.
    let count = std::thread::available_parallelism().unwrap().get().min(4);
    let names = Vec::from_iter((0..count).map(|number| format!("i{number}")));
    for name in &names {
        upload(&server, name, json!({"effort": "background"}), &scatter(3000, 7.0, 3));
    }
    server.stop("KILL");
    let server = Server::in_folder(folder.path());
    for name in &names {
        let first = server.get(name).ok();
        assert_eq!((&first["improving"], &first["effort"]), (&json!(true), &json!("background")));
        eventually(|| {
            (server.get(name).ok()["size"].as_u64() < first["size"].as_u64()).then_some(())
        });
    }
    for name in &names {
        let patched = server.send("PATCH", name, &[], br#"{"effort": "low"}"#).ok();
        assert_eq!(patched["improving"], false);
    }
}
