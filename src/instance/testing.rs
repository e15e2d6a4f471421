//! Instances and ops for the tests of every layer.

use super::links::{Distance, LinkOp, LinkWrite};
use super::*;

/// Each shape and space, both problems, each goal, and a line with many cuts.
pub const REPAIR_SETTINGS: [&str; 17] = [
    r#"{"shape": "interval", "epsilon": 1}"#,
    r#"{"shape": "interval", "space": "time", "problem": "hitting", "epsilon": 0}"#,
    r#"{"shape": "quadrant"}"#,
    r#"{"shape": "square", "side": 6}"#,
    r#"{"shape": "square", "side": 6, "problem": "hitting", "effort": "low"}"#,
    r#"{"shape": "rectangle"}"#,
    r#"{"shape": "disk", "problem": "hitting"}"#,
    r#"{"shape": "disk", "space": "lonlat"}"#,
    r#"{"shape": "square", "side": 6, "budget": 60}"#,
    r#"{"shape": "interval", "space": "time", "target": 0.5}"#,
    r#"{"shape": "rectangle", "need": 2}"#,
    r#"{"shape": "disk", "space": "lonlat", "radius": 300000, "candidates": "anywhere"}"#,
    r#"{"shape": "square", "side": 2, "candidates": "anywhere", "target": 0.9, "effort": "low"}"#,
    r#"{"shape": "polygon", "problem": "hitting"}"#,
    r#"{"shape": "polygon", "space": "lonlat", "target": 0.8}"#,
    r#"{"shape": "table", "radius": 5, "need": 2}"#,
    r#"{"shape": "table", "space": "lonlat", "problem": "hitting"}"#,
];

pub fn settings(json: &str) -> Settings {
    serde_json::from_str::<Settings>(json).unwrap().resolve().unwrap()
}

pub fn put(side: Side, id: &str, numbers: &[f64]) -> Op {
    let mut item = Item::default();
    item.figure[..numbers.len()].copy_from_slice(numbers);
    Op::new(side, id.into(), Some(item))
}

pub fn random_op(settings: &Settings, random: &mut fastrand::Rng) -> Op {
    let (side, id) = (Side::BOTH[random.usize(..2)], random.u8(..60).to_string());
    let item = random_item(&Schema::new(settings, side), random);
    let mut op = Op::new(side, id, Some(item.clone()).filter(|_| random.u8(..4) > 0));
    if op.item.is_some() && item.figure[0] % 3.0 < 1.0 {
        op.properties = format!(r#"{{"name":"at {}"}}"#, item.figure[0]);
    }
    op
}

/// A batch of these ops, and in a table twice as many on links.
pub fn batch(settings: &Settings, ops: Vec<Op>, random: &mut fastrand::Rng) -> Write {
    if settings.require_table().is_err() {
        return Write::Batch(ops);
    }
    let link_op = |nth: usize| {
        let distance = match random.u8(..8) {
            0 => None,
            1 => Distance::left_out(settings.radius).ok(),
            _ => Distance::new(random.f64() * 9.0).ok(),
        };
        (nth / 2, LinkOp { ids: [(); 2].map(|()| random.u8(..20).to_string()), distance })
    };
    let links = (0..2 * ops.len()).map(link_op).collect();
    Write::Links(LinkWrite::Batch { ops, links })
}

/// One or two parts, each with up to one hole, whose rings are open and may cross themselves.
fn random_parts([x, y]: [f64; 2], random: &mut fastrand::Rng) -> Vec<Vec<Vec<[f64; 2]>>> {
    let ring = |random: &mut fastrand::Rng| {
        let count = [3, 5, 20][random.usize(..3)];
        Vec::from_iter((0..count).map(|_| [x + random.f64() * 9.0, y + random.f64() * 9.0]))
    };
    let part = |random: &mut fastrand::Rng| (0..random.u8(1..3)).map(|_| ring(random)).collect();
    (0..random.u8(1..3)).map(|_| part(random)).collect()
}

pub fn random_item(schema: &Schema, random: &mut fastrand::Rng) -> Item {
    let lacks_place = schema.may_lack_place() && random.bool();
    let whole = schema.settings.space == settings::Space::Time || random.bool();
    let span = if schema.is_planar() { 20.0 } else { 100.0 };
    let mut number =
        |most: f64| if whole { (random.f64() * most).floor() } else { random.f64() * most };
    let (x, y, mut draft) = (number(span) - 5.0, number(span), Draft::default());
    // Without costs and pins, intervals and quadrants have a method of their own, with cuts.
    let is_plain =
        schema.is_candidate() && schema.settings.epsilon.is_some() && !schema.settings.has_goal();
    for field in schema.fields().filter(|field| field.is_of_figure() || !is_plain) {
        if lacks_place && field.is_of_figure() {
            continue;
        }
        let value = match field {
            Field::X if schema.settings.space == settings::Space::Lonlat => x + 175.0,
            Field::X | Field::Lo | Field::XMin => x,
            Field::Y | Field::YMin => y,
            Field::Hi | Field::XMax => x + number(8.0),
            Field::YMax => y + number(8.0),
            Field::Radius if schema.settings.space == settings::Space::Lonlat => 1e5 + number(5e5),
            Field::Radius | Field::Cost => 1.0 + number(4.0),
            Field::Opens => number(4.0).floor(),
            Field::Pinned if schema.settings.places_sites() => 1.0,
            Field::Pinned => f64::from(number(10.0) < 1.0),
            Field::Weight => number(9.0),
            Field::Need => 1.0 + number(3.0).floor(),
        };
        draft.set(field, value);
    }
    if schema.has_polygon() {
        let east = if schema.settings.space == settings::Space::Lonlat { 175.0 } else { 0.0 };
        let parts = random_parts([x + east, y], random);
        draft.polygon = polygon::checked(schema, &parts, parts.len() > 1 || random.bool()).ok();
    }
    schema.item(&draft).unwrap()
}

/// The ids of a list in order, each with its item and its notes.
pub fn rows_of(listing: &Listing) -> Vec<String> {
    let spell = |row| {
        let (id, item) = (listing.rows.id(row), listing.rows.item(row));
        format!("{id:?} {item:?} {:?}", Vec::from_iter(listing.notes(row)))
    };
    listing.order().into_iter().map(|row| spell(row as usize)).collect()
}

/// All that a restart must bring back, in a form that can be compared.
pub fn contents(instance: &Instance) -> (Settings, Summary, Vec<Vec<String>>) {
    let lists =
        [List::Items(Side::Points), List::Items(Side::Ranges), List::Solution, List::Certificate];
    let listings = lists.into_iter().filter_map(|list| instance.list(list, &Page::default()).ok());
    let links = instance.list_links(&Page::default()).into_iter().map(|mut listing| {
        listing.sort();
        listing.links.iter().map(|it| format!("{:?} {:?}", listing.ids(it), it.distance)).collect()
    });
    (instance.settings, instance.summary(), listings.map(|it| rows_of(&it)).chain(links).collect())
}

/// An upload that replaces a side.
pub fn replacement(side: Side, rows: Rows) -> Write {
    Write::Upload { side, rows, gaps: Vec::new(), keep_only: Some(Vec::new()), crs: None }
}
