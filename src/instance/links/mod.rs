//! The links of a table: how far each point is from each range.
//!
//! All links are kept, since the radius can change. The engine knows only those within it.

mod distance;
mod listing;
mod rows;
mod store;
#[cfg(test)]
mod tests;
mod write;

pub use distance::Distance;
pub use listing::LinkListing;
pub use rows::{Link, LinkRows};
pub use store::Links;
pub use write::{LinkOp, LinkUpload, LinkWrite};
