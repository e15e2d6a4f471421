//! The bytes of a part, format version 2; `proto-docs/storage.md` describes them.
//!
//! Postcard numbers variants by their position and writes fields in order, so neither may be
//! reordered here. A new variant goes last, with a new format version if the last has been released.
//! What only some items have is a record of its own after their `Put`, so the others pay nothing.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::core::Terms;
use crate::instance::{Item, Side};

/// Follows a part's checksum, and lets a reader tell that no part is missing.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub sequence: u64,
    pub index: u32,
    pub last: bool,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Record<'a> {
    /// As JSON. It opens every checkpoint, and follows every change of a setting.
    Settings(&'a str),
    Revision(u64),
    Put {
        side: Side,
        slot: u32,
        id: &'a str,
        figure: Figure,
        terms: Option<(f64, bool)>,
    },
    Delete {
        side: Side,
        slot: u32,
    },
    Choose(u32),
    Drop(u32),
    Weigh(u32, f64),
    Cut(f64),
    Join(f64),
    // Version 1 ends here.
    /// Opens every entry, so that an older release stops there, whatever follows.
    Version(i32),
    /// Of the demand that was just put, unless they are the default.
    DemandTerms {
        slot: u32,
        weight: f64,
        need: u8,
    },
    /// The certificate's rate.
    Rate(f64),
    /// An item's new properties, or none if empty. A `Put` leaves them, and a `Delete` ends them.
    Properties {
        side: Side,
        slot: u32,
        json: &'a str,
    },
    /// The reference system of a plane.
    Crs(&'a str),
    /// The number in the id of the last site that the server placed.
    LastSite(u64),
    /// Of the range that was just put: the closed rings of each part.
    Polygon {
        slot: u32,
        parts: Vec<Vec<Cow<'a, [[f64; 2]]>>>,
        is_multi: bool,
    },
    /// Changes of one point's links, in rising order of range, each with its distance as stored.
    /// Deleting an item takes away its links by such records.
    Links {
        point: u32,
        ranges: Vec<(u32, f64)>,
    },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Figure {
    One([f64; 1]),
    Two([f64; 2]),
    Three([f64; 3]),
    Four([f64; 4]),
}

impl<'a> Record<'a> {
    pub fn put(side: Side, slot: u32, id: &'a str, item: &Item, width: usize) -> Self {
        let [a, b, c, d] = item.figure;
        let figure = match width {
            1 => Figure::One([a]),
            2 => Figure::Two([a, b]),
            3 => Figure::Three([a, b, c]),
            _ => Figure::Four([a, b, c, d]),
        };
        let terms =
            (item.terms != Terms::default()).then_some((item.terms.cost, item.terms.pinned));
        Self::Put { side, slot, id, figure, terms }
    }
}

impl Figure {
    pub fn into_item(self, terms: Option<(f64, bool)>) -> Item {
        let figure = match self {
            Self::One([a]) => [a, 0.0, 0.0, 0.0],
            Self::Two([a, b]) => [a, b, 0.0, 0.0],
            Self::Three([a, b, c]) => [a, b, c, 0.0],
            Self::Four(numbers) => numbers,
        };
        let terms = terms.map(|(cost, pinned)| Terms { cost, pinned }).unwrap_or_default();
        Item { figure, terms, ..Item::default() }
    }
}

pub fn append(value: &impl Serialize, buffer: &mut Vec<u8>) {
    postcard::to_io(value, buffer).expect("writing to a vector cannot fail");
}

/// A part: the CRC-32 of the rest, the header, and the records.
pub fn seal(header: &Header, records: &[u8]) -> Vec<u8> {
    let mut body = Vec::with_capacity(records.len() + 20);
    body.extend([0; 4]);
    append(header, &mut body);
    body.extend_from_slice(records);
    let checksum = crc32fast::hash(&body[4..]);
    body[..4].copy_from_slice(&checksum.to_le_bytes());
    body
}

/// Undoes [`seal`], unless the part is damaged.
pub fn unseal(body: &[u8]) -> Option<(Header, &[u8])> {
    let (checksum, rest) = body.split_first_chunk()?;
    (u32::from_le_bytes(*checksum) == crc32fast::hash(rest)).then_some(())?;
    postcard::take_from_bytes(rest).ok()
}
