//! What can go wrong. Callers add the name of the device or trace.

use std::io;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(
        "no middle cache is on this device; make one with `ferrostripe hdd format`, or, if it had \
         one and has grown since, run `ferrostripe hdd repair`"
    )]
    NotFormatted,
    #[error("its format is version {0}, and this release reads version 1; upgrade ferrostripe")]
    NewerFormat(u32),
    /// Nothing was changed. The text gives the cause and the next step.
    #[error("{0}")]
    Refused(String),
    #[error("line {line}: {cause}")]
    BadLine { line: u64, cause: String },
}

impl Error {
    pub(crate) fn refused<T>(why: impl Into<String>) -> Result<T> {
        Err(Self::Refused(why.into()))
    }
}
