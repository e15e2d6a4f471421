//! The columns that a list adds to its items: what the solution says of each, and its properties.

use foldhash::HashMap;

use super::engine::AnyRepair;
use super::settings::{Shape, Space};
use super::{Ids, Instance, Rows, Settings};
use crate::core::geometry::{EARTH_RADIUS, SpherePoint};
use crate::core::{CandidateHandle, DemandHandle};

/// One column, with a value for each row of its list.
#[derive(Debug)]
pub struct Annotation {
    pub name: &'static str,
    values: Values,
}

#[derive(Debug)]
enum Values {
    /// NaN stands for none.
    Numbers(Vec<f64>),
    Ids(Ids),
    /// All rows' ids in turn, and where each row's start, and the last one's end.
    IdLists(Ids, Vec<usize>),
    /// JSON objects, and which of them each row has. Many demands share their server's.
    Objects(Ids, Vec<Option<u32>>),
}

/// One row's value of an [`Annotation`].
#[derive(Clone, Debug)]
pub enum Note<'a> {
    Null,
    Number(f64),
    Id(&'a str),
    Ids(Vec<&'a str>),
    /// Text that is JSON already, or empty for a member that is left out.
    Json(&'a str),
}

impl Annotation {
    pub fn numbers(name: &'static str, numbers: impl IntoIterator<Item: Into<f64>>) -> Self {
        Self { name, values: Values::Numbers(numbers.into_iter().map(Into::into).collect()) }
    }

    /// The properties of these slots, with `none` for an item without any.
    pub fn properties(
        name: &'static str,
        rows: &Rows,
        slots: impl Iterator<Item = Option<u32>>,
        none: &str,
    ) -> Self {
        let (mut objects, mut place_of) = (Ids::default(), HashMap::default());
        let mut place = |slot: u32| {
            *place_of.entry(slot).or_insert_with(|| {
                let object = rows.properties(slot as usize);
                objects.push(if object.is_empty() { none } else { object });
                objects.iter().len() as u32 - 1
            })
        };
        let places = slots.map(|slot| slot.map(&mut place)).collect();
        Self { name, values: Values::Objects(objects, places) }
    }

    /// The bytes of its JSON objects, if that is what it holds.
    pub fn object_bytes(&self) -> Option<usize> {
        match &self.values {
            Values::Objects(objects, _) => Some(objects.bytes()),
            _ => None,
        }
    }

    pub fn get(&self, row: usize) -> Note<'_> {
        match &self.values {
            Values::Numbers(numbers) if numbers[row].is_nan() => Note::Null,
            Values::Numbers(numbers) => Note::Number(numbers[row]),
            Values::Ids(ids) if ids.get(row).is_empty() => Note::Null,
            Values::Ids(ids) => Note::Id(ids.get(row)),
            Values::IdLists(ids, starts) => {
                Note::Ids((starts[row]..starts[row + 1]).map(|at| ids.get(at)).collect())
            }
            Values::Objects(objects, places) => {
                places[row].map_or(Note::Null, |place| Note::Json(objects.get(place as usize)))
            }
        }
    }
}

/// For each demand, the nearest chosen candidate that serves it.
pub fn nearest_servers(instance: &Instance, demands: &[u32]) -> Vec<Option<CandidateHandle>> {
    if instance.settings.shape == Shape::Table {
        return demands.iter().map(|&it| all_servers(instance, it).first().copied()).collect();
    }
    let demands: Vec<_> = demands.iter().copied().map(DemandHandle).collect();
    instance.solver.engine().servers(&demands)
}

/// All that serve a demand of a `repair` instance, the nearest first.
fn all_servers(instance: &Instance, demand: u32) -> Vec<CandidateHandle> {
    let (settings, engine) = (&instance.settings, instance.repair("a list of servers"));
    let mut servers = engine.map_or(Vec::new(), |it| it.all_servers(DemandHandle(demand)));
    // The engine does not know a table's distances. Ties go by id, which a snapshot keeps.
    if settings.shape == Shape::Table {
        let rows = instance.rows(settings.candidate_side());
        let key = |it: &CandidateHandle| {
            (instance.links.distance(settings, demand, it.0), rows.id(it.0 as usize))
        };
        servers.sort_by(|a, b| key(a).partial_cmp(&key(b)).expect("distances are numbers"));
    }
    servers
}

pub fn served_by(instance: &Instance, servers: &[Option<CandidateHandle>]) -> Annotation {
    let candidates = instance.rows(instance.settings.candidate_side());
    let ids = servers.iter().map(|it| it.map_or("", |it| candidates.id(it.0 as usize)));
    Annotation { name: "served_by", values: Values::Ids(ids.collect()) }
}

/// `served_by`, then `distance` for tables and shapes with a centre, and `servers` where demands
/// have needs.
pub fn assignment(instance: &Instance, demands: &[u32], with_properties: bool) -> Vec<Annotation> {
    let settings = &instance.settings;
    let [demand_rows, candidates] =
        [settings.demand_side(), settings.candidate_side()].map(|side| instance.rows(side));
    let servers = nearest_servers(instance, demands);
    let mut columns = vec![served_by(instance, &servers)];
    if matches!(settings.shape, Shape::Square | Shape::Disk | Shape::Table) {
        let measure = |(&demand, server): (&u32, &Option<CandidateHandle>)| {
            let Some(server) = server else { return f64::NAN };
            if settings.shape == Shape::Table {
                let distance = instance.links.distance(settings, demand, server.0);
                return distance.stated().unwrap_or(f64::NAN);
            }
            let place = demand_rows.item(demand as usize).figure;
            distance(settings, place, candidates.item(server.0 as usize).figure)
        };
        columns.push(Annotation::numbers("distance", demands.iter().zip(&servers).map(measure)));
    }
    if multicover(instance).is_some() {
        let (mut ids, mut starts) = (Ids::default(), vec![0]);
        for &demand in demands {
            for server in all_servers(instance, demand) {
                ids.push(candidates.id(server.0 as usize));
            }
            starts.push(ids.iter().len());
        }
        columns.push(Annotation { name: "servers", values: Values::IdLists(ids, starts) });
    }
    if with_properties {
        let own = demands.iter().copied().map(Some);
        let servers = servers.iter().map(|server| server.map(|it| it.0));
        columns.push(Annotation::properties("properties", demand_rows, own, "{}"));
        columns.push(Annotation::properties("served_by_properties", candidates, servers, "{}"));
    }
    columns
}

/// Where demands have needs: `short`, how many servers each of these lacks.
pub fn shortfall(instance: &Instance, demands: &[u32]) -> Vec<Annotation> {
    let Some(engine) = multicover(instance) else { return Vec::new() };
    let rows = instance.rows(instance.settings.demand_side());
    let short = |&demand: &u32| {
        let need = rows.item(demand as usize).demand_terms.need;
        u32::from(need).saturating_sub(engine.all_servers(DemandHandle(demand)).len() as u32)
    };
    vec![Annotation::numbers("short", demands.iter().map(short))]
}

/// `assigned` and `assigned_weight`: the demands whose `served_by` is each of these candidates.
pub fn load(instance: &Instance, candidates: &[u32]) -> [Annotation; 2] {
    let rows = instance.rows(instance.settings.demand_side());
    let demands = Vec::from_iter(rows.occupied());
    let place_of: HashMap<u32, usize> = candidates.iter().copied().zip(0..).collect();
    let (mut counts, mut weights) = (vec![0u32; candidates.len()], vec![0.0; candidates.len()]);
    for (&demand, server) in demands.iter().zip(nearest_servers(instance, &demands)) {
        if let Some(&place) = server.and_then(|server| place_of.get(&server.0)) {
            counts[place] += 1;
            weights[place] += rows.item(demand as usize).demand_terms.weight;
        }
    }
    [Annotation::numbers("assigned", counts), Annotation::numbers("assigned_weight", weights)]
}

fn multicover(instance: &Instance) -> Option<&dyn AnyRepair> {
    instance.settings.need.and_then(|_| instance.repair("need").ok())
}

/// Between the points or centres of two figures; on the globe, in metres along a great circle.
pub fn distance(settings: &Settings, [x, y, ..]: [f64; 4], [to_x, to_y, ..]: [f64; 4]) -> f64 {
    if settings.space != Space::Lonlat {
        return (x - to_x).hypot(y - to_y);
    }
    let [from, to] = [(x, y), (to_x, to_y)].map(|(x, y)| SpherePoint::from_degrees(x, y).0);
    let chord = from.iter().zip(to).map(|(from, to)| (from - to).powi(2)).sum::<f64>().sqrt();
    2.0 * EARTH_RADIUS * (chord / 2.0).min(1.0).asin()
}
