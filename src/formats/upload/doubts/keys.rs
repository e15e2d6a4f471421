//! Without ids, uploading a file again adds its items again. A column that could give them is worth
//! a note, but only if following the note would work.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use crate::error::quoted;
use crate::formats::upload::options::parameter;

#[derive(Default)]
pub struct Keys {
    header: Option<String>,
    hashes: Vec<u64>,
    is_spoiled: bool,
}

impl Keys {
    /// Sees a row that gets a fresh id, with the header and the text of its possible key.
    pub fn see(&mut self, key: Option<(&str, &str)>) {
        match key {
            Some((header, text)) if self.header.get_or_insert_with(|| header.into()) == header => {
                self.hashes.push(FixedState::default().hash_one(text));
            }
            _ => self.is_spoiled = true,
        }
    }

    /// `rows` counts all rows, with ids of their own or not.
    pub fn note(mut self, rows: usize) -> Option<String> {
        let header = self.header?;
        self.hashes.sort_unstable();
        self.hashes.dedup();
        if self.is_spoiled || self.hashes.len() < rows {
            return Some(
                "rows got fresh ids, so sending the file again adds them again, unless \
                         ?replace=true deletes this side's earlier items"
                    .into(),
            );
        }
        Some(format!(
            "rows got fresh ids. To take them from {}, send the file again with ?{}&replace=true, \
             which deletes this side's earlier items",
            quoted(&header),
            parameter("id", &header)
        ))
    }
}
