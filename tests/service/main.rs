//! The real binary, driven over HTTP as its users drive it.

mod access;
mod checker;
mod cluster;
mod connections;
mod durability;
mod engines;
mod feed;
mod files;
mod instances;
mod items;
mod limits;
mod manual;
mod operation;
mod postgres;
mod promises;
mod protocol;
mod server;
mod viewer;
