//! The curve as CSV.

use super::item::cell_of;
use crate::instance::{Note, Tradeoff};

pub fn csv(curve: &Tradeoff) -> Vec<u8> {
    let placed = if curve.items.iter().any(|item| item.placed.is_some()) { ",placed" } else { "" };
    let header = format!("budget,cost,served_weight,upper_bound,chosen{placed}\n");
    let mut writer = csv::Writer::from_writer(header.into_bytes());
    for item in &curve.items {
        let numbers = [item.budget, item.cost, item.served_weight, item.upper_bound];
        let chosen = item.chosen.as_ref().map_or(Note::Null, |ids| Note::Ids(ids.iter().collect()));
        let notes = numbers.into_iter().map(Note::Number).chain([chosen]);
        let cells = notes.map(|note| cell_of(&note).into_owned());
        let placed = item.placed.as_ref().map(|places| match places {
            Some(places) => serde_json::to_string(places).expect("plain data is JSON"),
            None => String::new(),
        });
        writer.write_record(cells.chain(placed)).expect("a vector takes bytes");
    }
    writer.into_inner().expect("a vector takes bytes")
}
