//! Local files and folders as objects. A folder is one object: the contents of its files, then a
//! listing. So it appears whole or not at all, and small files cost no request each.

mod disk;
mod exclude;
mod get;
pub mod listing;
mod put;

pub use listing::{Member, MemberKind, Members};
pub use put::PutOptions;
