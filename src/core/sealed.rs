//! Keeps other crates from implementing the public traits. Each type implements this in its own
//! file.

pub trait Sealed {}
