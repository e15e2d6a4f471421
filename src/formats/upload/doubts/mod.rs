//! Stage 4, Doubts: checks on rows that can be read and may yet be no items, and on the file as a
//! whole. Each ends in a note or a refusal.

mod asides;
mod keys;
mod places;
mod totals;

pub use asides::{Aside, Asides, is_second_header};
pub use keys::Keys;
pub use places::{MISSING_PLACE, Places, explain_range};
pub use totals::{Total, Totals};
