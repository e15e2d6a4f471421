//! The life of an instance, and its settings.

use serde_json::json;

use crate::server::Server;

#[test]
fn an_instance_is_created_once_described_and_deleted() {
    let server = Server::in_memory(&[]);
    let created = server.create("a", json!({"shape": "square"}));
    let settings = json!({"problem": "cover", "shape": "square", "side": 1, "space": "euclidean", "engine": "repair", "effort": "normal"});
    let summary = json!({"revision": 0, "size": 0, "cost": 0, "lower_bound": 0, "feasible": true, "uncovered": 0, "served": 0, "served_weight": 0, "total_weight": 0, "upper_bound": null});
    assert_eq!((&created["settings"], &created["summary"]), (&settings, &summary));
    assert_eq!(
        (&created["side"], &created["revision"], &created["points"]),
        (&json!(1), &json!(0), &json!(0))
    );
    assert_eq!(server.get("a/size").ok(), summary);
    assert_eq!(server.put("a", &settings).ok(), created);
    server.put("a", json!({"shape": "disk"})).refused(409, "instance_exists", "square");

    server.create("0", json!({"shape": "interval"}));
    assert_eq!(server.items("/v1/instances"), [server.get("0").ok(), created.clone()]);
    assert_eq!(server.get("0").ok()["guarantee"], 1.01);
    server.delete("a").expect(204);
    for gone in [server.get("a"), server.get("a/size"), server.get("a/points"), server.delete("a")]
    {
        gone.refused(404, "instance_not_found", "\"a\"");
    }
    assert_ne!(server.create("a", settings)["uid"], created["uid"]);
}

#[test]
fn settings_that_do_not_exist_are_explained() {
    let server = Server::in_memory(&[]);
    for (settings, words) in [
        (json!({}), "shape"),
        (json!({"shape": "circle"}), "shape: unknown value"),
        (json!({"shape": "square", "sides": 2}), "sides"),
        (json!({"shape": "square", "side": "2"}), "side"),
        (json!({"shape": "square", "side": 0}), "positive"),
        (json!({"shape": "square", "radius": 1}), "shape disk"),
        (json!({"shape": "square", "space": "lonlat"}), "shape disk"),
        (json!({"shape": "disk", "space": "time"}), "shape interval"),
        (json!({"shape": "disk", "epsilon": 0.1}), "effort"),
        (json!({"shape": "interval", "effort": "low"}), "quadrant"),
        (json!({"shape": "interval", "levels": 1}), "bootstrap"),
        (json!({"shape": "interval", "engine": "bootstrap", "epsilon": 0}), "0.001"),
        (json!({"shape": "interval", "engine": "bootstrap", "levels": 9}), "0 to 8"),
        (json!(["cover", "square"]), "object"),
    ] {
        server.put("a", settings).refused(422, "invalid_settings", words);
    }
    server.put("a", "{").refused(400, "malformed", "JSON");
    server.put("-a", json!({"shape": "square"})).refused(422, "invalid_name", "start with");
    assert!(server.items("/v1/instances").is_empty());
}

#[test]
fn a_new_effort_makes_no_revision() {
    let server = Server::in_memory(&[]);
    let patch = |name, body: serde_json::Value| server.send("PATCH", name, &[], body.to_string());
    server.create("a", json!({"shape": "square"}));
    let patched = patch("a", json!({"effort": "low"})).ok();
    assert_eq!((&patched["effort"], &patched["revision"]), (&json!("low"), &json!(0)));
    patch("a", json!({"side": 2})).refused(422, "invalid_settings", "effort");
    server.create("b", json!({"shape": "interval"}));
    patch("b", json!({"effort": "low"})).refused(422, "invalid_settings", "applies only");
}

#[test]
fn the_frameworks_errors_are_problem_details_too() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    server.get("/v2").refused(404, "not_found", "/v2");
    server.get("a/circles").refused(404, "not_found", "circles");
    server.get("a/points/%FF").refused(400, "malformed", "UTF-8");
    server.get("a/points?limit=0").refused(422, "invalid_parameter", "limit");
    let refused = server.post("a/size", "");
    refused.refused(405, "method_not_allowed", "POST");
    assert!(refused.header("allow").contains("GET"));
}
