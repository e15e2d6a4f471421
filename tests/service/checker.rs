//! Checks an instance's answers from the contract alone, sharing no code with the server.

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
    // Without costs and pins, intervals and quadrants have a method of their own.
    if settings["engine"] == "repair"
        && !settings["epsilon"].is_number()
        && side == sides(settings)[0]
    {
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

fn weight(demand: &Value) -> f64 {
    demand["weight"].as_f64().unwrap_or(1.0)
}

fn need(demand: &Value) -> usize {
    demand["need"].as_u64().unwrap_or(1) as usize
}

fn is_pinned(candidate: &Value) -> bool {
    candidate["pinned"] == true
}

/// Whether `low` is at most `high`, but for rounding.
fn at_most(low: f64, high: f64) -> bool {
    low <= high + 1e-11 * high.abs().max(1.0)
}

/// The cost of a set of candidates and the weight that it serves.
struct Outcome {
    cost: f64,
    served_weight: f64,
    /// Whether every demand has as many servers as it needs, or all that it can have.
    is_complete: bool,
}

impl Checker {
    /// Checks the solution, the lists of demands, the goal and the certificate.
    pub fn check(client: &Client, name: &str) -> Self {
        let settings = client.get(name).ok();
        let [candidates, demands] =
            sides(&settings).map(|side| client.items(&format!("{name}/{side}")));
        let checker = Self { settings, candidates, demands };
        let chosen = client.items(&format!("{name}/solution?with=load"));
        checker.check_solution(&chosen);
        checker.check_assignment(&chosen, &client.items(&format!("{name}/assignment")));
        let candidates = &checker.candidates;
        let uncovered =
            checker.check_lacking(candidates, &client.items(&format!("{name}/uncovered")));
        let unserved = checker.check_lacking(&chosen, &client.items(&format!("{name}/unserved")));
        checker.check_goal(&chosen, uncovered, unserved);
        if checker.settings["engine"] == "repair" {
            checker.check_certificate(&client.get(&format!("{name}/certificate")).ok());
        }
        checker
    }

    /// The least cost, or with a budget the most weight, by trying every subset of a dozen
    /// candidates or so.
    pub fn optimum(&self) -> f64 {
        if let Some(budget) = self.settings["budget"].as_f64() {
            return self.most_weight(budget);
        }
        let is_enough = |it: &Outcome| match self.wanted_weight() {
            Some(wanted) if at_most(wanted, self.servable_weight()) => {
                at_most(wanted, it.served_weight)
            }
            _ => it.is_complete,
        };
        self.outcomes()
            .into_iter()
            .filter(is_enough)
            .map(|it| it.cost)
            .fold(f64::INFINITY, f64::min)
    }

    pub fn most_weight(&self, budget: f64) -> f64 {
        let affordable = self.outcomes().into_iter().filter(|it| at_most(it.cost, budget));
        affordable.map(|it| it.served_weight).fold(0.0, f64::max)
    }

    /// The cost of the candidates with these ids, and the weight that they serve.
    pub fn evaluate(&self, ids: &[Value]) -> [f64; 2] {
        let mut chosen = self.candidates.clone();
        chosen.retain(|it| ids.contains(&it["id"]));
        assert_eq!(chosen.len(), ids.len());
        [chosen.iter().map(cost).sum(), self.weight_served_by(&chosen)]
    }

    pub fn pinned_cost(&self) -> f64 {
        self.candidates.iter().filter(|it| is_pinned(it)).map(cost).sum()
    }

    /// Of every set of candidates that has the pinned ones.
    fn outcomes(&self) -> Vec<Outcome> {
        let bits = || (0..).map(|bit| 1u32 << bit).zip(&self.candidates);
        let mask = |wanted: &dyn Fn(&Value) -> bool| -> u32 {
            bits().filter(|(_, it)| wanted(it)).map(|(bit, _)| bit).sum()
        };
        let describe =
            |it| (mask(&|candidate| self.serves(candidate, it)), need(it) as u32, weight(it));
        let demands: Vec<_> = self.demands.iter().map(describe).collect();
        let (pinned, costs) =
            (mask(&is_pinned), Vec::from_iter(bits().map(|it| (it.0, cost(it.1)))));
        let mut outcomes = Vec::new();
        for subset in (0..1u32 << costs.len()).filter(|subset| subset & pinned == pinned) {
            let cost = costs.iter().filter(|it| it.0 & subset != 0).map(|it| it.1).sum();
            let mut outcome = Outcome { cost, served_weight: 0.0, is_complete: true };
            for &(servers, need, weight) in &demands {
                let count = (servers & subset).count_ones();
                outcome.served_weight += if count >= need { weight } else { 0.0 };
                outcome.is_complete &= count >= need.min(servers.count_ones());
            }
            outcomes.push(outcome);
        }
        outcomes
    }

    fn serves(&self, candidate: &Value, demand: &Value) -> bool {
        match sides(&self.settings)[0] {
            "ranges" => contains(&self.settings, candidate, demand),
            _ => contains(&self.settings, demand, candidate),
        }
    }

    fn servers<'a>(&self, among: &'a [Value], demand: &Value) -> Vec<&'a Value> {
        among.iter().filter(|it| self.serves(it, demand)).collect()
    }

    fn weight_served_by(&self, chosen: &[Value]) -> f64 {
        let is_served = |demand: &&Value| self.servers(chosen, demand).len() >= need(demand);
        self.demands.iter().filter(is_served).map(weight).sum()
    }

    fn servable_weight(&self) -> f64 {
        self.weight_served_by(&self.candidates)
    }

    fn wanted_weight(&self) -> Option<f64> {
        Some(self.settings["target"].as_f64()? * self.demands.iter().map(weight).sum::<f64>())
    }

    fn check_solution(&self, chosen: &[Value]) {
        let total = |each: fn(&Value) -> f64| {
            chosen.iter().map(|it| each(it) * number(it, "multiplicity")).sum::<f64>()
        };
        assert_eq!(
            [total(|_| 1.0), total(cost)],
            ["size", "cost"].map(|it| number(&self.settings, it))
        );
        for pinned in self.candidates.iter().filter(|it| is_pinned(it)) {
            assert!(chosen.iter().any(|it| it["id"] == pinned["id"]));
        }
    }

    fn check_assignment(&self, chosen: &[Value], assignment: &[Value]) {
        assert_eq!(assignment.len(), self.demands.len());
        let has_centres = matches!(self.settings["shape"].as_str(), Some("disk" | "square"));
        for (demand, assigned) in self.demands.iter().zip(assignment) {
            let servers = self.servers(chosen, demand);
            if self.settings["need"].is_number() {
                let listed = assigned["servers"].as_array().unwrap();
                assert_eq!(listed.len(), servers.len(), "{demand}");
                assert!(servers.iter().all(|it| listed.contains(&it["id"])), "{demand}");
            }
            assert_eq!(assigned.get("distance").is_some(), has_centres);
            let Some(server) = servers.iter().find(|it| it["id"] == assigned["served_by"]) else {
                assert!(servers.is_empty() && assigned["served_by"].is_null(), "{demand}");
                assert!(assigned["distance"].is_null());
                continue;
            };
            if has_centres {
                let away = |server: &Value| distance(&self.settings, server, demand);
                assert!(servers.iter().all(|other| away(server) <= away(other) * (1.0 + 1e-9)));
                assert!((away(server) - number(assigned, "distance")).abs() < 1e-6);
            }
        }
        for candidate in chosen {
            let pairs = self.demands.iter().zip(assignment);
            let own = pairs.filter(|it| it.1["served_by"] == candidate["id"]);
            let weights = Vec::from_iter(own.map(|it| weight(it.0)));
            assert_eq!(candidate["assigned"], weights.len());
            assert_eq!(number(candidate, "assigned_weight"), weights.iter().sum::<f64>());
        }
    }

    /// Checks a list of the demands that have too few servers among these, and counts them.
    fn check_lacking(&self, among: &[Value], listed: &[Value]) -> usize {
        let mut lacking = Vec::new();
        for demand in &self.demands {
            let short = need(demand).saturating_sub(self.servers(among, demand).len());
            let mut item = demand.clone();
            if self.settings["need"].is_number() {
                item["short"] = json!(short);
            }
            lacking.extend((short > 0).then_some(item));
        }
        assert_eq!(listed, lacking);
        lacking.len()
    }

    fn check_goal(&self, chosen: &[Value], uncovered: usize, unserved: usize) {
        let (summary, served_weight) = (&self.settings, self.weight_served_by(chosen));
        let (is_feasible, is_complete) = (uncovered == 0, uncovered == unserved);
        let is_repair = summary["engine"] == "repair";
        assert_eq!(summary["uncovered"], json!((is_feasible || is_repair).then_some(uncovered)));
        match (summary["budget"].as_f64(), self.wanted_weight()) {
            (Some(budget), _) => {
                assert!(at_most(number(summary, "cost"), budget) && summary["feasible"] == true);
            }
            (_, Some(wanted)) => {
                let is_reachable = at_most(wanted, self.servable_weight());
                assert_eq!(summary["feasible"], is_reachable);
                assert!(at_most(wanted.min(self.servable_weight()), served_weight), "{summary}");
            }
            _ => assert!(is_complete && summary["feasible"] == is_feasible, "{summary}"),
        }
        if !is_repair {
            return assert!(summary["served"].is_null());
        }
        assert_eq!(summary["served"], self.demands.len() - unserved);
        assert_eq!(number(summary, "served_weight"), served_weight);
        assert_eq!(number(summary, "total_weight"), self.demands.iter().map(weight).sum::<f64>());
        if self.has_goal() {
            for candidate in chosen.iter().filter(|it| !is_pinned(it)) {
                let needs_it = |it: &Value| self.servers(chosen, it) == [candidate];
                assert!(self.demands.iter().any(needs_it), "{candidate} is idle");
            }
        }
    }

    fn has_goal(&self) -> bool {
        self.settings["budget"].is_number() || self.settings["target"].is_number()
    }

    fn check_certificate(&self, certificate: &Value) {
        let demand =
            |entry: &Value| self.demands.iter().find(|it| it["id"] == entry["id"]).unwrap();
        let entries = certificate["items"].as_array().unwrap();
        let weights = Vec::from_iter(entries.iter().map(|it| (demand(it), number(it, "weight"))));
        let has_needs = self.settings["need"].is_number();
        let mut sum = 0.0;
        for &(demand, share) in &weights {
            let servers = self.servers(&self.candidates, demand);
            let pins = servers.iter().filter(|it| is_pinned(it)).count();
            let times = need(demand).min(servers.len()).saturating_sub(pins);
            assert!(share > 0.0 && (has_needs || times == 1), "{demand}");
            sum += times as f64 * share;
        }
        for candidate in self.candidates.iter().filter(|it| !is_pinned(it)) {
            let held: f64 =
                weights.iter().filter(|it| self.serves(candidate, it.0)).map(|it| it.1).sum();
            assert!(has_needs || held <= cost(candidate) * (1.0 + 1e-9));
            sum -= if has_needs { (held - cost(candidate)).max(0.0) } else { 0.0 };
        }
        assert_eq!(certificate["lower_bound"], self.settings["lower_bound"]);
        assert_eq!(certificate["upper_bound"], self.settings["upper_bound"]);
        assert_eq!(certificate["rate"].is_number(), self.has_goal());
        assert_eq!(self.settings["upper_bound"].is_number(), self.settings["budget"].is_number());
        if self.has_goal() {
            let rate = number(certificate, "rate");
            assert!(rate >= 0.0);
            assert!(weights.iter().all(|it| it.1 <= rate * weight(it.0) * (1.0 + 1e-9)));
            return self.check_bound_of_goal(sum, rate);
        }
        let (proven, stated) = (sum.max(0.0) / (1.0 + 1e-8), number(certificate, "lower_bound"));
        let bound =
            self.pinned_cost() + if self.are_costs_whole() { proven.ceil() } else { proven };
        // With needs, the contract leaves open which of the terms bear the margin.
        let slack = if has_needs { 1e-6 } else { 1e-12 };
        assert!((bound - stated).abs() < slack, "{bound} is proven, and {stated} stated");
    }

    fn are_costs_whole(&self) -> bool {
        self.candidates.iter().all(|it| cost(it).fract() == 0.0)
    }

    /// Every solution has cost + rate × (servable weight − served weight) ≥ `sum` + the pinned costs.
    fn check_bound_of_goal(&self, sum: f64, rate: f64) {
        let (summary, servable) = (&self.settings, self.servable_weight());
        let total = sum + self.pinned_cost();
        if let Some(budget) = summary["budget"].as_f64() {
            // With whole costs, the fraction of a budget buys nothing.
            let budget = if self.are_costs_whole() { budget.floor() } else { budget };
            let proven = servable - if total > budget { (total - budget) / rate } else { 0.0 };
            let are_whole = self.demands.iter().all(|it| weight(it).fract() == 0.0);
            let proven = if are_whole { proven.floor() } else { proven };
            assert!(at_most(proven, number(summary, "upper_bound")), "{proven}: {summary}");
            assert!(at_most(number(summary, "served_weight"), number(summary, "upper_bound")));
            assert!(summary["lower_bound"].is_null());
        } else {
            let spare = (servable - self.wanted_weight().unwrap()).max(0.0);
            let proven = (total - rate * spare).max(self.pinned_cost());
            let proven = if self.are_costs_whole() { proven.ceil() } else { proven };
            assert!(at_most(number(summary, "lower_bound"), proven), "{proven}: {summary}");
        }
    }
}
