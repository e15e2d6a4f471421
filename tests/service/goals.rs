//! Budgets, targets, needs and the curve, checked from outside against brute force.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::checker::{Checker, random_item, sides};
use crate::engines::combinations;
use crate::server::{Client, Reply, Server};

fn patch(client: &Client, name: &str, body: Value) -> Reply {
    client.send("PATCH", name, &[], body.to_string())
}

/// A candidate with a cost and perhaps a pin, or a demand with a weight and perhaps a need.
fn item(settings: &Value, side: &str, random: &mut fastrand::Rng) -> Value {
    let mut item = random_item(settings, side, random);
    if side == sides(settings)[0] {
        item["cost"] = json!(f64::from(random.u8(2..9)) / 2.0);
        item["pinned"] = json!(random.u8(..10) == 0);
    } else {
        item["weight"] = json!(f64::from(random.u8(..40)) / 4.0);
        if settings["need"].is_number() && random.bool() {
            item["need"] = json!(random.u8(1..4));
        }
    }
    item
}

fn with_id(mut item: Value, id: u8) -> Value {
    item["id"] = json!(id);
    item
}

fn random_write(
    server: &Server,
    name: &str,
    settings: &Value,
    random: &mut fastrand::Rng,
) -> Reply {
    let side = sides(settings)[random.usize(..2)];
    let noun = side.trim_end_matches('s');
    match random.u8(..10) {
        0 | 1 if settings["need"].is_null() => {
            let mut body = match random.u8(..5) {
                0 => json!({"budget": null, "target": null}),
                1 | 2 => json!({"budget": f64::from(random.u8(..20)) / 2.0}),
                _ => json!({"target": f64::from(random.u8(1..=8)) / 8.0}),
            };
            if settings["radius"].is_number() {
                body["radius"] = json!(random.u8(1..6));
            }
            patch(server, name, body)
        }
        2 => {
            let items = (0..random.u8(4..10)).map(|id| with_id(item(settings, side, random), id));
            let items = Value::from_iter(items);
            server.post(&format!("{name}/{side}?replace={}", random.bool()), items)
        }
        3..=5 => {
            let mut ops = Vec::new();
            for _ in 0..4 {
                let (mut op, verb) = match random.u8(..3) {
                    0 => (json!({}), "delete"),
                    _ => (item(settings, side, random), "put"),
                };
                op["op"] = json!(format!("{verb}_{noun}"));
                ops.push(with_id(op, random.u8(..10)));
            }
            server.post(&format!("{name}/batch"), json!({"ops": ops}))
        }
        _ => {
            server.put(&format!("{name}/{side}/{}", random.u8(..10)), item(settings, side, random))
        }
    }
}

fn contents(server: &Server, name: &str) -> Value {
    let mut description = server.get(name).ok();
    description["summary"]["revision"].take();
    let lists = ["points", "ranges", "solution", "certificate"];
    let items = lists.map(|list| server.items(&format!("{name}/{list}")));
    let rate = server.get(&format!("{name}/certificate")).ok()["rate"].take();
    json!([description["settings"], description["summary"], items, rate])
}

/// Checks all that the contract says, and that the bound is on the right side of the optimum.
fn check(server: &Server, name: &str) {
    let (optimum, summary) = (Checker::check(server, name).optimum(), server.get(name).ok());
    match summary["upper_bound"].as_f64() {
        Some(bound) => assert!(optimum <= bound, "{optimum}: {summary}"),
        None => {
            assert!(summary["lower_bound"].as_f64().unwrap() <= optimum, "{optimum}: {summary}")
        }
    }
}

fn holds_through_writes_and_restarts(setting: &str, value: Value, seed: u64) {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(seed));
    let mut server = Server::in_folder(folder.path());
    let mut instances = Vec::new();
    for (number, mut settings) in combinations().filter(|it| it["engine"] == "repair").enumerate() {
        settings[setting] = value.clone();
        if settings["shape"] == "disk" && settings["space"].is_null() {
            settings["radius"] = json!(2);
        }
        let name = format!("i{number}");
        instances.push((server.create(&name, settings), name, BTreeSet::new()));
    }
    for round in 0..3 {
        for (settings, name, followed) in &mut instances {
            for _ in 0..10 {
                let (revision, before) =
                    (server.get(name).ok()["revision"].take(), contents(&server, name));
                let reply = random_write(&server, name, settings, &mut random);
                let feed = server.items(&format!("{name}/changes?after={revision}"));
                if reply.status == 409 {
                    reply.refused(409, "over_budget", "pinned");
                    assert!(feed.is_empty() && contents(&server, name) == before);
                    continue;
                }
                assert_eq!(
                    (feed.len(), &feed[0]["served_weight"]),
                    (1, &reply.ok()["served_weight"])
                );
                let ids = |list: &str| serde_json::from_value::<Vec<String>>(feed[0][list].clone());
                assert!(ids("removed").unwrap().iter().all(|id| followed.remove(id)));
                assert!(ids("added").unwrap().into_iter().all(|id| followed.insert(id)));
                assert!(followed.iter().eq(&server.ids(&format!("{name}/solution"))));
                check(&server, name);
            }
        }
        let state = |server: &Server, name: &str| (server.get(name).ok(), contents(server, name));
        let before = Vec::from_iter(instances.iter().map(|it| state(&server, &it.1)));
        server.stop("KILL");
        server = Server::in_folder(folder.path());
        for ((_, name, _), before) in instances.iter().zip(before) {
            assert_eq!(state(&server, name), before);
            let copy = format!("{name}-copy-{round}");
            let snapshot = server.get(&format!("{name}/snapshot")).text;
            server.put(&format!("{copy}/snapshot"), snapshot).expect(201);
            assert_eq!(contents(&server, &copy), before.1);
        }
    }
}

#[test]
fn budgets_hold_through_writes_and_restarts() {
    holds_through_writes_and_restarts("budget", json!(5), 1);
}

#[test]
fn targets_hold_through_writes_and_restarts() {
    holds_through_writes_and_restarts("target", json!(0.5), 2);
}

#[test]
fn needs_hold_through_writes_and_restarts() {
    holds_through_writes_and_restarts("need", json!(2), 3);
}

fn filled(server: &Server, settings: Value, random: &mut fastrand::Rng) {
    let settings = server.create("a", settings);
    for (side, count) in sides(&settings).into_iter().zip([10, 30]) {
        let items = Value::from_iter((0..count).map(|_| item(&settings, side, random)));
        server.post(&format!("a/{side}"), items).ok();
    }
}

#[test]
fn the_curve_is_true_and_changes_nothing() {
    let (server, mut random) = (Server::in_memory(&[]), fastrand::Rng::with_seed(4));
    for settings in combinations().filter(|it| it["engine"] == "repair") {
        filled(&server, settings, &mut random);
        let (checker, before) = (Checker::check(&server, "a"), server.get("a").ok());
        let mut served_before = 0.0;
        for point in server.items("a/curve?seconds=0.3") {
            let [budget, cost, served, bound] = ["budget", "cost", "served_weight", "upper_bound"]
                .map(|field| point[field].as_f64().unwrap());
            assert_eq!(checker.evaluate(point["chosen"].as_array().unwrap()), [cost, served]);
            assert!((checker.pinned_cost()..=budget).contains(&cost), "{point}");
            assert!(served_before <= served && checker.most_weight(budget) <= bound, "{point}");
            served_before = served;
        }
        assert_eq!(Some(served_before), before["served_weight"].as_f64());
        assert_eq!(server.get("a").ok(), before);
        server.delete("a").expect(204);
    }
}

/// Three towns of 5, 3 and 2 people, each with a site of its own.
fn three_towns(settings: Value) -> Server {
    let server = Server::in_memory(&[]);
    server.create("a", settings);
    let file = "id,x,y,population\na,0,0,5\nb,10,0,3\nc,20,0,2\n";
    server.post("a/ranges", file).ok();
    server.post("a/points", file).ok();
    server
}

#[test]
fn the_curve_comes_as_json_csv_and_a_picture() {
    let server = three_towns(json!({"shape": "square"}));
    let csv =
        server.send("GET", "a/curve?budgets=2,0&seconds=1", &[("accept", "text/csv")], "").text;
    let head = "budget,cost,served_weight,upper_bound,chosen\n";
    assert_eq!(csv, format!("{head}2,2,8,8,\"[\"\"a\"\",\"\"b\"\"]\"\n0,0,0,0,[]\n"));
    let picture = server.get("a/curve.svg?seconds=1");
    assert_eq!(picture.header("content-type"), "image/svg+xml");
    assert_eq!(picture.text.matches("<circle").count(), 3);
    for query in ["budgets=", "budgets=1,x", "budgets=-1", "budgets=NaN", "seconds=0", "format=xml"]
    {
        server.get(&format!("a/curve?{query}")).refused(422, "invalid_parameter", "");
    }
    server.put("a/ranges/c", json!({"x": 20, "y": 0, "pinned": true})).ok();
    server.get("a/curve?budgets=0.5").refused(409, "over_budget", "0.5");

    let busy = Server::in_memory(&["--max-optimize-runs", "0"]);
    busy.create("a", json!({"shape": "square"}));
    assert_eq!(busy.get("a/curve").expect(503), busy.post("a/optimize", "").expect(503));
}

#[test]
fn setting_one_goal_clears_the_other() {
    let server = three_towns(json!({"shape": "square", "budget": 1}));
    assert_eq!(server.ids("a/unserved"), ["b", "c"]);
    assert!(server.get("a/plot.svg").text.contains("unserved points (2)"));
    let goal_after = |body| {
        let description = patch(&server, "a", body).ok();
        json!(["budget", "target", "served_weight"].map(|field| &description[field]))
    };
    assert_eq!(goal_after(json!({"target": 0.8})), json!([null, 0.8, 8]));
    assert_eq!(goal_after(json!({"budget": null})), json!([null, 0.8, 8]));
    assert_eq!(goal_after(json!({"budget": 0})), json!([0, null, 0]));
    assert_eq!(goal_after(json!({"budget": null})), json!([null, null, 10]));
}

#[test]
fn settings_that_cannot_be_met_are_refused() {
    let server = three_towns(json!({"shape": "square", "need": 2}));
    patch(&server, "a", json!({"budget": 1})).refused(422, "invalid_settings", "need");
    server.get("a/curve").refused(422, "unsupported", "need");
    for (mut settings, words) in [
        (json!({"budget": -1}), "0 or more"),
        (json!({"target": 0}), "above 0"),
        (json!({"target": 90}), "0.9 for 90%"),
        (json!({"need": 0}), "1 to 255"),
        (json!({"need": 256}), "1 to 255"),
        (json!({"budget": 1, "target": 1}), "not both"),
        (json!({"need": 1, "target": 1}), "neither"),
    ] {
        settings["shape"] = json!("square");
        server.put("b", &settings).refused(422, "invalid_settings", words);
        settings["engine"] = json!("local");
        server.put("b", &settings).refused(422, "unsupported", "repair");
    }
    server.create("b", json!({"shape": "square", "engine": "local"}));
    patch(&server, "b", json!({"budget": 1})).refused(422, "unsupported", "repair");
}

#[test]
fn pins_are_judged_by_what_the_whole_write_leaves() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "disk", "radius": 1, "budget": 0.3}));
    let pins = |ids: &str| {
        let rows = ids.chars().map(|id| format!("{id},0,0,0.1,yes\n"));
        "id,x,y,cost,pinned\n".to_owned() + &String::from_iter(rows)
    };
    server.post("a/ranges", pins("abc")).ok();
    let before = contents(&server, "a");
    let put = json!({"op": "put_range", "id": "d", "x": 0, "y": 0, "cost": 0.1, "pinned": true});
    let snapshot = server.get("a/snapshot").text.replace("\"budget\":0.3", "\"budget\":0.2");
    for refused in [
        server.post("a/ranges", pins("cd")),
        server.post("a/ranges?replace=true&skip_invalid=true", pins("def") + "a,?,0,0.1,yes\n"),
        server.post("a/batch", json!({"ops": [put]})),
        server.put("a/ranges/a", json!({"x": 0, "y": 0, "cost": 0.2, "pinned": true})),
        patch(&server, "a", json!({"budget": 0.2, "radius": 2})),
        server.put("b/snapshot", snapshot),
    ] {
        refused.refused(409, "over_budget", "pinned");
    }
    assert_eq!(contents(&server, "a"), before);
    server.post("a/batch", json!({"ops": [put, put, {"op": "delete_range", "id": "a"}]})).ok();
    server.post("a/ranges", pins("bc")).ok();
    server.post("a/ranges?replace=true", pins("def")).ok();
    assert_eq!(server.ids("a/solution"), ["d", "e", "f"]);
}
