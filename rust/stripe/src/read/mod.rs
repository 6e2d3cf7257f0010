//! Reading: which units a byte range needs, and what a DataNode sends back.

mod plan;
mod response;

pub use plan::{Group, Segment, Units, plan};
pub use response::{Error, Parser, Step};
