//! Sites anywhere, as a client sees them.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::server::{Client, Reply, Server, eventually};

fn patch(client: &Client, name: &str, body: Value) -> Reply {
    client.send("PATCH", name, &[], body.to_string())
}

fn place(item: &Value) -> [f64; 2] {
    ["x", "y"].map(|axis| item[axis].as_f64().unwrap())
}

fn id(item: &Value) -> String {
    item["id"].as_str().unwrap().into()
}

fn contains(settings: &Value, range: &Value, point: &Value) -> bool {
    let ([x, y], [u, v]) = (place(range), place(point));
    let (distance, reach) = match (range["radius"].as_f64(), settings["space"].is_string()) {
        (None, _) => ((x - u).abs().max((y - v).abs()), settings["side"].as_f64().unwrap() / 2.0),
        (Some(radius), false) => ((x - u).hypot(y - v), radius),
        (Some(radius), true) => {
            let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
            let across = y.to_radians().cos() * v.to_radians().cos() * haversine(x - u);
            (2.0 * 6_371_008.8 * (haversine(y - v) + across).sqrt().asin(), radius)
        }
    };
    distance <= reach * (1.0 + 1e-8)
}

fn contents(server: &Server, name: &str) -> Vec<Vec<Value>> {
    let lists = ["points", "ranges", "solution", "certificate", "assignment"];
    lists.map(|list| server.items(&format!("{name}/{list}"))).into()
}

/// A client that knows the solution from the feed alone.
#[derive(Default)]
struct Follower {
    revision: u64,
    sites: BTreeMap<String, [f64; 2]>,
    /// Every site that the server ever placed.
    ever: BTreeMap<String, [f64; 2]>,
}

impl Follower {
    fn check(&mut self, server: &Server, settings: &Value) {
        for change in server.items(&format!("a/changes?after={}", self.revision)) {
            for removed in change["removed"].as_array().unwrap() {
                assert!(self.sites.remove(removed.as_str().unwrap()).is_some());
            }
            let placed = change["placed"].as_array().unwrap();
            assert_eq!(json!(Vec::from_iter(placed.iter().map(id))), change["added"]);
            for site in placed {
                self.sites.insert(id(site), place(site));
                assert!(self.ever.insert(id(site), place(site)).is_none(), "an id came twice");
            }
            self.revision += 1;
        }
        let (solution, summary) = (server.items("a/solution"), server.get("a/size").ok());
        assert_eq!(self.sites, solution.iter().map(|site| (id(site), place(site))).collect());
        assert_eq!(server.ids("a/ranges"), server.ids("a/solution"));
        let mut unserved = server.items("a/points");
        unserved.retain(|point| !solution.iter().any(|site| contains(settings, site, point)));
        assert_eq!(Vec::from_iter(unserved.iter().map(id)), server.ids("a/unserved"));
        let now = server.get("a").ok();
        let number = |value: &Value| value.as_f64().unwrap();
        match (now["budget"].as_f64(), now["target"].as_f64()) {
            (Some(budget), _) => assert!(number(&summary["cost"]) <= budget),
            (_, Some(target)) => {
                assert!(
                    number(&summary["served_weight"]) >= target * number(&summary["total_weight"])
                );
            }
            _ => assert!(unserved.is_empty()),
        }
    }
}

fn holds_through_writes_and_restarts(settings: Value) {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let (mut server, mut follower) = (Server::in_folder(folder.path()), Follower::default());
    server.create("a", &settings);
    for (round, goal) in [json!({"budget": 6}), json!({"target": 0.75}), json!({"target": null})]
        .into_iter()
        .enumerate()
    {
        let mut item = |id: String| json!({"id": id, "x": 175.0 + 10.0 * random.f64(), "y": f64::from(random.u8(..12)) / 2.0});
        server.post("a/points", Value::from_iter((0..20).map(|id| item(id.to_string())))).ok();
        server.post("a/ranges?replace=true", json!([item(format!("built {round}"))])).ok();
        for step in 0..6 {
            server.put(&format!("a/points/{step}"), item(step.to_string())).ok();
            follower.check(&server, &settings);
        }
        server.delete(&format!("a/ranges/{}", server.ids("a/ranges").last().unwrap())).ok();
        let mut change = goal;
        if let Some(radius) = settings["radius"].as_f64() {
            change["radius"] = json!(radius * [0.5, 1.5, 1.0][round]);
        }
        patch(&server, "a", change).ok();
        let answer = server.post("a/optimize", json!({"seconds": 0.05})).ok();
        assert_eq!(
            json!(Vec::from_iter(answer["placed"].as_array().unwrap().iter().map(id))),
            answer["added"]
        );
        follower.check(&server, &settings);

        let before = (server.get("a/size").ok(), contents(&server, "a"));
        server.stop("KILL");
        server = Server::in_folder(folder.path());
        assert_eq!((server.get("a/size").ok(), contents(&server, "a")), before);
        let copy = format!("copy{round}");
        server.put(&format!("{copy}/snapshot"), server.get("a/snapshot").text).expect(201);
        assert_eq!(contents(&server, &copy), before.1);
        patch(&server, &copy, json!({"target": 1})).ok();
        let far = server.put(&format!("{copy}/points/far"), json!({"x": 0, "y": -50})).ok();
        assert!(!follower.ever.contains_key(&id(&far["placed"][0])));
    }
}

#[test]
fn placed_disks_hold_through_writes_and_restarts() {
    holds_through_writes_and_restarts(
        json!({"shape": "disk", "radius": 1, "candidates": "anywhere"}),
    );
}

#[test]
fn placed_squares_hold_through_writes_and_restarts() {
    holds_through_writes_and_restarts(
        json!({"shape": "square", "side": 2, "candidates": "anywhere"}),
    );
}

#[test]
fn sites_placed_on_the_globe_hold_through_writes_and_restarts() {
    holds_through_writes_and_restarts(
        json!({"shape": "disk", "space": "lonlat", "radius": 1e5, "candidates": "anywhere"}),
    );
}

fn three_points(server: &Server) -> Value {
    server.create("a", json!({"shape": "disk", "radius": 0.3, "candidates": "anywhere"}));
    server.post("a/points", "id,x,y\np,0.1,0\nq,0.7,0\nr,5,5\n").ok()
}

#[test]
fn a_site_lies_at_the_centre_of_what_it_serves_and_can_be_pinned() {
    let server = Server::in_memory(&[]);
    let answer = three_points(&server);
    let site = |id, x: f64, y: u8| json!({"id": id, "x": x, "y": y, "radius": 0.3, "cost": 1, "pinned": false});
    assert_eq!(answer["placed"][0], site("new-1", 0.4, 0));
    assert_eq!((&answer["size"], &answer["lower_bound"]), (&json!(2), &json!(2)));
    assert!(!answer.to_string().contains("no candidates"));

    assert_eq!(server.put("a/ranges/new-1", json!({"x": 0.4, "y": 0})).ok()["added"], json!([]));
    server.post("a/points?replace=true", "id,x,y\nr,5,5\n").ok();
    assert_eq!(server.ids("a/solution"), ["new-1", "new-2"]);
    let answer = server.post("a/ranges?replace=true", "id,x,y\nnew-3,9,9\n").ok();
    assert_eq!((&answer["added"], &answer["removed"]), (&json!(["new-3"]), &json!(["new-1"])));
    assert_eq!(server.put("a/points/s", json!({"x": 0, "y": 0})).ok()["added"], json!(["new-4"]));
}

#[test]
fn in_the_background_a_write_only_mends_and_a_site_slides_later() {
    let server = Server::in_memory(&[]);
    three_points(&server);
    patch(&server, "a", json!({"effort": "background"})).ok();
    assert_eq!(server.put("a/points/s", json!({"x": 5.5, "y": 5})).ok()["size"], 3);
    eventually(|| (server.get("a/size").ok()["size"] == 2).then_some(()));
    assert_eq!(server.ids("a/solution"), ["new-1", "new-4"]);
}

#[test]
fn the_curve_says_where_its_sites_go() {
    let server = Server::in_memory(&[]);
    three_points(&server);
    let curve = server.items("a/curve?seconds=0.1");
    assert_eq!(Vec::from_iter(curve.iter().map(|it| &it["served_weight"])), [2, 3]);
    assert_eq!(curve[0]["placed"], json!([{"x": 0.4, "y": 0, "radius": 0.3}]));
    assert_eq!(curve[0]["upper_bound"], 2);
    let table = server.get("a/curve?budgets=1&seconds=0.1&format=csv").text;
    assert!(table.contains("chosen,placed\n") && table.contains("0.4"), "{table}");
}

#[test]
fn a_snapshot_that_lacks_sites_or_overstates_its_bound_is_mended() {
    let server = Server::in_memory(&[]);
    three_points(&server);
    let snapshot = server.get("a/snapshot").text;
    let lines = snapshot.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let forged = lines.filter(|line| line["id"] != "new-1").map(|mut line| {
        match (line["ranges"].is_number(), line["weight"].is_number()) {
            (true, _) => line["ranges"] = json!(1),
            (_, true) => line["certificate_weight"] = json!(1),
            _ => {}
        }
        format!("{line}\n")
    });
    server.put("b/snapshot", String::from_iter(forged)).expect(201);
    assert_eq!(server.ids("b/solution"), ["new-2", "new-3"]);
    assert_eq!(server.get("b/size").ok()["lower_bound"], 2);
    server.put("c/snapshot", snapshot.replace("\"cost\":1", "\"cost\":2")).refused(
        422,
        "invalid_snapshot",
        "must cost 1",
    );
}

#[test]
fn what_does_not_apply_is_refused_by_name() {
    let server = Server::in_memory(&[]);
    for (mut settings, words) in [
        (json!({"shape": "disk"}), "needs a radius"),
        (json!({"shape": "rectangle"}), "disk or square"),
        (json!({"shape": "square", "problem": "hitting"}), "problem cover"),
        (json!({"shape": "square", "need": 2}), "no need above 1"),
        (json!({"shape": "disk", "space": "lonlat", "radius": 1e-9}), "in metres"),
    ] {
        settings["candidates"] = json!("anywhere");
        server.put("a", settings).refused(422, "invalid_settings", words);
    }
    let paper = json!({"shape": "square", "engine": "local", "candidates": "anywhere"});
    server.put("a", paper).refused(422, "unsupported", "engine repair");
    server.create("a", json!({"shape": "square", "need": 1, "candidates": "anywhere"}));
    server.put("a/points/p", json!({"x": 0, "y": 0, "need": 2})).refused(
        422,
        "invalid_item",
        "above 1",
    );
    server.put("a/ranges/r", json!({"x": 0, "y": 0, "pinned": false})).refused(
        422,
        "invalid_item",
        "not pinned",
    );
    server.post("a/ranges", "x,y,pinned\n0,0,yes\n1,1,no\n").refused(
        422,
        "invalid_item",
        "not pinned",
    );
    assert_eq!(server.get("a/size").ok()["revision"], 0);

    server.create("given", json!({"shape": "square"}));
    let answer = server.post("given/points", "x,y\n0,0\n").ok();
    assert!(answer["notes"].to_string().contains("anywhere") && answer.get("placed").is_none());
}

#[test]
fn placed_sites_may_pass_the_limit_on_items_and_then_count() {
    let server = Server::in_memory(&["--max-items", "4"]);
    assert_eq!(three_points(&server)["size"], 2);
    assert_eq!(server.put("a/points/s", json!({"x": 9, "y": 9})).status, 413);
    assert_eq!(server.delete("a/points/r").ok()["size"], 1);
}
