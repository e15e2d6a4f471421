//! The engines against brute force, and on instances that once went wrong.

mod crew;
mod goals;
mod line;
mod optimize;
mod plane;
mod quadrant;
