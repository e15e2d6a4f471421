//! Checks an instance's answers from the contract alone, sharing no code with the server.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::server::Client;

fn number(item: &Value, field: &str) -> f64 {
    item[field].as_f64().unwrap_or_else(|| panic!("no {field} in {item}"))
}

/// How far a point is from the centre of a disk or square.
fn distance(settings: &Value, range: &Value, point: &Value) -> f64 {
    let [dx, dy] = ["x", "y"].map(|axis| number(point, axis) - number(range, axis));
    if settings["space"] != "lonlat" {
        return dx.hypot(dy);
    }
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let cosines = number(range, "y").to_radians().cos() * number(point, "y").to_radians().cos();
    2.0 * 6_371_008.8 * (haversine(dy) + cosines * haversine(dx)).sqrt().asin()
}

fn contains(settings: &Value, range: &Value, point: &Value) -> bool {
    let between =
        |low, axis, high| (number(range, low)..=number(range, high)).contains(&number(point, axis));
    let offsets = || ["x", "y"].map(|axis| number(point, axis) - number(range, axis));
    match settings["shape"].as_str().unwrap() {
        "interval" => between("lo", "x", "hi"),
        "rectangle" => between("x_min", "x", "x_max") && between("y_min", "y", "y_max"),
        "square" => offsets().iter().all(|it| it.abs() <= number(settings, "side") / 2.0),
        "disk" => distance(settings, range, point) <= number(range, "radius"),
        _ => {
            let (opens, [dx, dy]) = (range["opens"].as_str().unwrap(), offsets());
            (if opens.ends_with('e') { dx >= 0.0 } else { dx <= 0.0 })
                && (if opens.starts_with('n') { dy >= 0.0 } else { dy <= 0.0 })
        }
    }
}

/// The sides of the candidates and of the demands.
pub fn sides(settings: &Value) -> [&'static str; 2] {
    if settings["problem"] == "hitting" { ["points", "ranges"] } else { ["ranges", "points"] }
}

/// An item on a grid so small that ties are the rule.
pub fn random_item(settings: &Value, side: &str, random: &mut fastrand::Rng) -> Value {
    let [x, y, across, up] = [12, 8, 5, 5].map(|most| random.u8(..most));
    let globe = settings["space"] == "lonlat";
    let mut item = match (side, settings["shape"].as_str().unwrap()) {
        ("points", "interval") => json!({"x": x}),
        ("points", _) | (_, "square") => json!({"x": x, "y": y}),
        (_, "interval") => json!({"lo": x, "hi": x + across}),
        (_, "rectangle") => json!({"x_min": x, "y_min": y, "x_max": x + across, "y_max": y + up}),
        (_, "disk") => {
            json!({"x": x, "y": y, "radius": u32::from(across + 1) * if globe { 100_000 } else { 1 }})
        }
        _ => json!({"x": x, "y": y, "opens": (["ne", "nw", "se", "sw"][random.usize(..4)])}),
    };
    let weighted = settings["engine"] == "repair" && !settings["epsilon"].is_number();
    if weighted && side == sides(settings)[0] {
        item["cost"] = json!(f64::from(random.u8(2..9)) / 2.0);
        item["pinned"] = json!(random.u8(..10) == 0);
    }
    item
}

/// An instance as its lists give it.
pub struct Checker {
    settings: Value,
    candidates: Vec<Value>,
    demands: Vec<Value>,
}

fn cost(candidate: &Value) -> f64 {
    candidate["cost"].as_f64().unwrap_or(1.0)
}

impl Checker {
    /// Checks the solution, the uncovered demands, the assignment and the certificate.
    pub fn check(client: &Client, name: &str) -> Self {
        let settings = client.get(name).ok();
        let [candidates, demands] =
            sides(&settings).map(|side| client.items(&format!("{name}/{side}")));
        let checker = Self { settings, candidates, demands };
        checker.check_solution(client, name);
        if checker.settings["engine"] == "repair" {
            checker.check_certificate(&client.get(&format!("{name}/certificate")).ok());
        }
        checker
    }

    /// The least cost, by trying every subset of a dozen candidates or so.
    pub fn optimum(&self) -> f64 {
        let mask = |wanted: &dyn Fn(&Value) -> bool| {
            (0..)
                .zip(&self.candidates)
                .filter(|(_, it)| wanted(it))
                .map(|(bit, _)| 1u32 << bit)
                .sum::<u32>()
        };
        let servers: Vec<_> =
            self.demands.iter().map(|demand| mask(&|it| self.serves(it, demand))).collect();
        let pinned = mask(&|candidate| candidate["pinned"] == true);
        (0..1u32 << self.candidates.len())
            .filter(|subset| {
                subset & pinned == pinned && servers.iter().all(|&it| it == 0 || it & subset != 0)
            })
            .map(|subset| {
                (0..)
                    .zip(&self.candidates)
                    .filter(|(bit, _)| subset >> bit & 1 == 1)
                    .map(|(_, it)| cost(it))
                    .sum()
            })
            .fold(f64::INFINITY, f64::min)
    }

    fn serves(&self, candidate: &Value, demand: &Value) -> bool {
        match sides(&self.settings)[0] {
            "ranges" => contains(&self.settings, candidate, demand),
            _ => contains(&self.settings, demand, candidate),
        }
    }

    fn check_solution(&self, client: &Client, name: &str) {
        let chosen = client.items(&format!("{name}/solution"));
        let total = |each: fn(&Value) -> f64| {
            chosen.iter().map(|it| each(it) * number(it, "multiplicity")).sum::<f64>()
        };
        assert_eq!(
            [total(|_| 1.0), total(cost)],
            ["size", "cost"].map(|it| number(&self.settings, it))
        );
        for pinned in self.candidates.iter().filter(|candidate| candidate["pinned"] == true) {
            assert!(chosen.iter().any(|it| it["id"] == pinned["id"]));
        }
        let mut uncovered = BTreeSet::new();
        let assignment = client.items(&format!("{name}/assignment"));
        assert_eq!(assignment.len(), self.demands.len());
        for (demand, assigned) in self.demands.iter().zip(assignment) {
            let servers: Vec<_> = chosen.iter().filter(|it| self.serves(it, demand)).collect();
            let Some(server) = servers.iter().find(|it| it["id"] == assigned["served_by"]) else {
                assert!(
                    !self.candidates.iter().any(|it| self.serves(it, demand)),
                    "{demand} is not served"
                );
                uncovered.insert(demand["id"].as_str().unwrap().to_owned());
                continue;
            };
            if matches!(self.settings["shape"].as_str(), Some("disk" | "square")) {
                let away = |server: &Value| distance(&self.settings, server, demand);
                assert!(servers.iter().all(|other| away(server) <= away(other) * (1.0 + 1e-9)));
            }
        }
        assert_eq!(self.settings["feasible"], uncovered.is_empty());
        let is_counted = uncovered.is_empty() || self.settings["engine"] == "repair";
        assert_eq!(self.settings["uncovered"], json!(is_counted.then_some(uncovered.len())));
        assert_eq!(client.ids(&format!("{name}/uncovered")), Vec::from_iter(uncovered));
    }

    fn check_certificate(&self, certificate: &Value) {
        let demand =
            |entry: &Value| self.demands.iter().find(|it| it["id"] == entry["id"]).unwrap();
        let weights: Vec<_> = certificate["items"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| (demand(it), number(it, "weight")))
            .collect();
        let proven = weights.iter().map(|(_, weight)| weight).sum::<f64>() / (1.0 + 1e-8);
        let mut pinned_cost = 0.0;
        for candidate in &self.candidates {
            let held: f64 =
                weights.iter().filter(|it| self.serves(candidate, it.0)).map(|it| it.1).sum();
            let pinned = candidate["pinned"] == true;
            assert!(held <= if pinned { 0.0 } else { cost(candidate) * (1.0 + 1e-9) });
            pinned_cost += if pinned { cost(candidate) } else { 0.0 };
        }
        for (demand, weight) in weights {
            assert!(weight > 0.0 && self.candidates.iter().any(|it| self.serves(it, demand)));
        }
        let whole = self.candidates.iter().all(|it| cost(it).fract() == 0.0);
        let bound = pinned_cost + if whole { proven.ceil() } else { proven };
        assert!((bound - number(certificate, "lower_bound")).abs() < 1e-12);
        assert_eq!(certificate["lower_bound"], self.settings["lower_bound"]);
    }
}
