//! Every combination of engine, problem and shape, checked from outside.

use serde_json::{Value, json};

use crate::checker::{Checker, random_item, sides};
use crate::server::Server;

pub fn combinations() -> impl Iterator<Item = Value> {
    let shapes = [
        json!({"shape": "interval"}),
        json!({"shape": "quadrant"}),
        json!({"shape": "square", "side": 4}),
        json!({"shape": "rectangle"}),
        json!({"shape": "disk"}),
        json!({"shape": "disk", "space": "lonlat"}),
    ];
    let kinds = ["repair", "bootstrap", "local"]
        .map(|engine| ["cover", "hitting"].map(|problem| (engine, problem)));
    kinds.into_iter().flatten().flat_map(move |(engine, problem)| {
        shapes.clone().map(|mut settings| {
            (settings["engine"], settings["problem"]) = (json!(engine), json!(problem));
            settings
        })
    })
}

#[test]
fn every_combination_gives_valid_answers_after_every_write() {
    let (server, mut random, mut existing) =
        (Server::in_memory(&[]), fastrand::Rng::with_seed(1), 0);
    for settings in combinations() {
        let created = server.put("a", settings);
        if created.status == 422 {
            created.refused(422, "invalid_settings", "repair every problem and shape");
            continue;
        }
        existing += 1;
        let settings = created.expect(201);
        let fixed = settings["engine"] == "local" && settings["shape"] != "interval";
        for step in 0..60 {
            let side = sides(&settings)[usize::from(step >= 10 && (fixed || random.bool()))];
            let path = format!("a/{side}/{}", random.u8(..11));
            let answer = match random.u8(..4) {
                0 if server.get(&path).status == 200 => server.delete(&path).ok(),
                _ => server.put(&path, random_item(&settings, side, &mut random)).ok(),
            };
            assert_eq!(answer["added"].is_null(), settings["engine"] == "bootstrap");
            let optimum = Checker::check(&server, "a").optimum();
            assert!(answer["lower_bound"].as_f64().is_none_or(|bound| bound <= optimum));
            let guarantee = server.get("a").ok()["guarantee"].as_f64();
            assert!(guarantee.is_none_or(|it| answer["size"].as_f64().unwrap() <= it * optimum));
        }
        server.delete("a").expect(204);
    }
    assert_eq!(existing, 12 + 5 + 5);
}

#[test]
fn optimize_finds_the_optimum_of_small_instances() {
    let (server, mut random) = (Server::in_memory(&[]), fastrand::Rng::with_seed(2));
    for settings in combinations().filter(|it| it["engine"] == "repair") {
        let settings = server.create("a", settings);
        for _ in 0..4 {
            for (side, count) in sides(&settings).into_iter().zip([13, 40]) {
                let items = (0..count).map(|_| random_item(&settings, side, &mut random));
                server.post(&format!("a/{side}?replace=true"), Value::from_iter(items)).ok();
            }
            let answer = server.post("a/optimize", json!({"seconds": 20})).ok();
            assert_eq!(
                answer["cost"].as_f64(),
                Some(Checker::check(&server, "a").optimum()),
                "{settings}"
            );
        }
        server.delete("a").expect(204);
    }
}

#[test]
fn only_repair_has_a_bound_to_prove_and_improve() {
    let server = Server::in_memory(&[]);
    assert_eq!(
        server.create("a", json!({"shape": "interval", "engine": "bootstrap"}))["lower_bound"],
        Value::Null
    );
    server.get("a/certificate").refused(422, "unsupported", "repair");
    server.post("a/optimize", "").refused(422, "unsupported", "repair");
    server.create("b", json!({"shape": "square"}));
    assert_eq!(server.post("b/optimize", "").ok()["revision"], 0);
    server.post("b/optimize", json!({"seconds": 301})).refused(422, "invalid_parameter", "300");
}

#[test]
fn local_in_the_plane_fixes_its_candidates_while_it_holds_demands() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square", "engine": "local"}));
    let place = json!({"x": 0, "y": 0});
    server.put("a/ranges/r", &place).ok();
    server.put("a/points/p", &place).ok();
    for refused in [
        server.put("a/ranges/s", &place),
        server.delete("a/ranges/r"),
        server.post("a/ranges", &place),
    ] {
        refused.refused(409, "fixed_candidates", "ranges first");
    }
    server.delete("a/points/p").ok();
    assert_eq!(server.delete("a/ranges/r").ok()["revision"], 4);
}

#[test]
fn a_decimal_tie_is_inside_for_every_engine_and_problem() {
    let server = Server::in_memory(&[]);
    for mut settings in combinations().filter(|it| it["shape"] == "square") {
        settings["side"] = json!(0.6);
        server.create("a", &settings);
        let [candidates, demands] = sides(&settings);
        server.put(&format!("a/{candidates}/c"), json!({"x": 0.1, "y": 0})).ok();
        let feasible = |x| {
            server.put(&format!("a/{demands}/d"), json!({"x": x, "y": 0})).ok()["feasible"] == true
        };
        assert!(feasible(0.4) && !feasible(0.400000007), "{settings}");
        server.delete("a").expect(204);
    }
}
