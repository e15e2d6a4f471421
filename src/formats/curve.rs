//! The curve as CSV.

use super::json::cell_of;
use crate::instance::{Note, Tradeoff};

pub fn csv(curve: &Tradeoff) -> Vec<u8> {
    let mut writer =
        csv::Writer::from_writer(b"budget,cost,served_weight,upper_bound,chosen\n".to_vec());
    for item in &curve.items {
        let numbers = [item.budget, item.cost, item.served_weight, item.upper_bound];
        let chosen = item.chosen.as_ref().map_or(Note::Null, |ids| Note::Ids(ids.iter().collect()));
        let notes = numbers.into_iter().map(Note::Number).chain([chosen]);
        let cells = notes.map(|note| cell_of(&note).into_owned());
        writer.write_record(cells).expect("a vector takes bytes");
    }
    writer.into_inner().expect("a vector takes bytes")
}
