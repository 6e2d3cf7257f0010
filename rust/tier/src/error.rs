//! What can go wrong, in kinds that a caller can act on.

use std::fmt::{Display, Write};
use std::io;
use std::path::Path;

/// The result of a store operation.
pub type Result<T> = std::result::Result<T, Error>;

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The store answered, and has no such object.
    NotFound,
    /// The bucket does not exist, or no store was created at the URL.
    NoStore,
    /// There is already a store at the URL, or something at the local target.
    AlreadyExists,
    /// Credentials or a key are missing or wrong, or do not allow the request.
    Denied,
    /// The store did not answer, or kept failing. This says nothing about the data.
    Unreachable,
    /// Stored data is missing or fails its check.
    Damaged,
    /// A newer version of Ferrostripe wrote this.
    NewerFormat,
    /// A disk or a quota is full.
    Full,
    /// A gc with too short a grace period took data of an unfinished write. Write it again.
    Collected,
    /// An argument or a setting is not acceptable.
    Invalid,
    /// Another failure of the local system.
    Io,
}

/// A failure, with a message that is safe to show: no secrets and no control characters.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// Whether the cause is a file in an archive storage class.
    is_archived: bool,
}

impl Error {
    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        let message = printable(message.to_string().as_bytes());
        Self {
            kind,
            message,
            is_archived: false,
        }
    }

    pub(crate) fn invalid(message: impl Display) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    pub(crate) fn damaged(key: &str, problem: impl Display) -> Self {
        Self::new(ErrorKind::Damaged, format!("{key} is damaged: {problem}"))
    }

    pub(crate) fn oversized(key: &str, size: u64, limit: u64) -> Self {
        Self::damaged(
            key,
            format!("it has {size} bytes, and at most {limit} are valid"),
        )
    }

    pub(crate) fn no_store(url: &str) -> Self {
        let message = format!("there is no store at {url}; `ferrostripe tier init` creates one");
        Self::new(ErrorKind::NoStore, message)
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Io, "interrupted")
    }

    pub(crate) fn archived(message: String) -> Self {
        Self {
            is_archived: true,
            ..Self::new(ErrorKind::Unreachable, message)
        }
    }

    pub(crate) fn is_archived(&self) -> bool {
        self.is_archived
    }

    pub(crate) fn newer(key: &str, version: u64, known: u32) -> Self {
        Self::new(
            ErrorKind::NewerFormat,
            format!(
                "{key} has format {version}, newer than the format {known} that this version expects; \
                 upgrade Ferrostripe"
            ),
        )
    }

    /// Describes a failure to `action` ("read", "write") a local file.
    pub fn local(action: &str, path: &Path, cause: &io::Error) -> Self {
        let path = printable(path.as_os_str().as_encoded_bytes());
        if is_full(cause) {
            let message = format!("cannot {action} {path}: the disk is full ({cause})");
            Self::new(ErrorKind::Full, message)
        } else {
            Self::new(ErrorKind::Io, format!("cannot {action} {path}: {cause}"))
        }
    }

    pub(crate) fn context(self, context: impl Display) -> Self {
        let message = printable(format!("{context}: {self}").as_bytes());
        Self { message, ..self }
    }
}

/// Sorts an outcome into damage, which is reported, and any other failure, which ends the run.
pub(crate) fn damage_in<T>(outcome: Result<T>) -> Result<Result<T>> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::Damaged => Err(error),
        outcome => Ok(outcome),
    }
}

pub(crate) fn is_full(cause: &io::Error) -> bool {
    use io::ErrorKind::{QuotaExceeded, StorageFull};
    matches!(cause.kind(), StorageFull | QuotaExceeded)
}

/// Shows a name on one line of a terminal, escaping control characters and invalid UTF-8.
pub fn printable(name: &[u8]) -> String {
    let mut text = String::with_capacity(name.len());
    for piece in name.utf8_chunks() {
        for character in piece.valid().chars() {
            let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if character.is_control() || reorders {
                text.extend(character.escape_default());
            } else {
                text.push(character);
            }
        }
        for byte in piece.invalid() {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}
