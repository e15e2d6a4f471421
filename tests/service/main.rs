//! The real binary, driven over HTTP as its users drive it.

mod access;
mod checker;
mod cluster;
mod connections;
mod database_hosts;
mod database_tls;
mod deployment;
mod durability;
mod engines;
mod feed;
mod files;
mod full_volume;
mod goals;
mod instances;
mod items;
mod limits;
mod manual;
mod mistakes;
mod operation;
mod postgres;
mod promises;
mod protocol;
mod server;
mod upgrade;
mod viewer;
mod weights;
