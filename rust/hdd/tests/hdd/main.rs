//! Tests through the crate's interface. Those with real NBD clients are in the command line's crate.

mod damage;
mod fixture;
mod flushing;
mod growth;
mod memory;
mod model;
mod policy;
mod power_cut;
mod protocol;
mod relocation;
mod traces;
