//! Keeps a geometric set cover or hitting set up to date while points and ranges come and go.
//!
//! [`serve`] runs the HTTP service. The engines in [`core`] can be used without it:
//!
//! ```
//! use coverd::core::geometry::{Cover, Interval};
//! use coverd::core::repair::LineRepair;
//! use coverd::core::{CandidateHandle, DemandHandle, Edit, Engine, Terms};
//!
//! let mut engine = LineRepair::<Cover<Interval>>::new(0.01);
//! let shift = Interval { lo: 9.0, hi: 17.0 };
//! let edits = [
//!     Edit::PutCandidate(CandidateHandle(0), shift, Terms::default()),
//!     Edit::PutDemand(DemandHandle(0), 12.5),
//! ];
//! let changes = engine.apply(edits.into_iter()).unwrap();
//! assert_eq!(changes.added, [CandidateHandle(0)]);
//! assert_eq!(engine.summary().lower_bound, Some(1.0));
//! ```

mod config;
pub mod core;
mod error;
mod formats;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod http;
mod instance;
mod quota;
mod server;
mod shard;
#[doc(hidden)]
pub mod solve;
mod store;

pub use config::{Access, Config, Limits, MapTiles, Postgres, Secret, Storage};
pub use server::{ServeError, serve};
