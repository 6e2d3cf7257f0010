//! A cache in the middle of a spinning disk.
//!
//! [`engine`] decides where each request goes and does no I/O. [`device`] carries its plans out on
//! a disk, which [`nbd`] exports. [`simulate`] feeds it a [`trace`] instead. Both are priced by
//! the models in [`drive`].

pub mod device;
pub mod drive;
pub mod engine;
mod error;
pub mod nbd;
pub mod simulate;
mod size;
pub mod trace;

pub use error::{Error, Result};
pub use size::{AreaSize, PAGE};
