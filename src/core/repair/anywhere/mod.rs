//! Sites anywhere: the engine places the ranges itself. `proto-docs/anywhere.md` explains it.
//!
//! The sites worth trying are quadratic in the points, so none is stored. A `ring` lists those
//! that have one point on their rim, when a move asks. The goal, the proof, the relaxation and the
//! counting of work are the general engine's.
//!
//! | Module | Job |
//! |---|---|
//! | `ground`, `ring`, `centre` | The geometry |
//! | `points`, `layout`, `gaps` | The instance and its solution, with who serves whom |
//! | `certificate` | The bound, which holds for every placement |
//! | `mend`, `window`, `search`, `pattern`, `tile` | The moves |
//! | `engine`, `sweep`, `optimize` | Which moves run after a write, an upload, and on request |

mod centre;
mod certificate;
mod engine;
mod gaps;
mod ground;
mod layout;
mod mend;
mod optimize;
mod pattern;
mod points;
mod ring;
mod search;
mod sweep;
#[cfg(test)]
mod tests;
mod tile;
mod window;

pub(crate) use engine::Anywhere;
pub(crate) use ground::{Disks, Globe, Squares};
