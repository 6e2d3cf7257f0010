//! A folder's listing. A record holds one path component and a depth, so the only parent that a
//! member can have is a folder that came before it: no path can lead outside.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crate::error::{Error, Result};
use crate::format::wire::{self, Cursor};
use crate::read::tree::Tree;
use crate::read::{Reader, Stream};

const FIXED: usize = 1 + 2 + 2 + 8 + 4 + 8;
const MAX_PATH: usize = 64 << 10;

/// What a member of a folder is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MemberKind {
    /// A regular file.
    File = 0,
    /// A folder.
    Folder = 1,
    /// A symbolic link.
    Link = 2,
}

/// Something inside a stored folder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// Relative to the folder, whose own path is empty.
    pub path: Vec<u8>,
    /// What it is.
    pub kind: MemberKind,
    /// A file's bytes within the object.
    pub range: Range<u64>,
    /// Its permission bits.
    pub mode: u16,
    /// When it was last modified.
    pub modified: SystemTime,
    /// What a link points at.
    pub target: Vec<u8>,
}

/// A member as it is written.
pub struct Record<'a> {
    pub kind: MemberKind,
    pub depth: u16,
    pub mode: u16,
    /// Seconds from 1970, and nanoseconds.
    pub modified: (i64, u32),
    pub size: u64,
    pub name: &'a [u8],
    pub target: &'a [u8],
}

impl Record<'_> {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = vec![self.kind as u8];
        out.extend(self.depth.to_le_bytes());
        out.extend(self.mode.to_le_bytes());
        out.extend(self.modified.0.to_le_bytes());
        out.extend(self.modified.1.to_le_bytes());
        out.extend(self.size.to_le_bytes());
        wire::put_text(&mut out, self.name);
        wire::put_text(&mut out, self.target);
        out
    }
}

/// The members of a stored folder: itself first, and each folder before what it holds.
pub struct Members {
    tree: Arc<Tree>,
    listing: Stream,
    /// The bytes of the listing that are unread; 0 after an error.
    left: u64,
    /// Where the next file starts.
    offset: u64,
    path: Vec<u8>,
    /// The length of `path` at each folder that is open.
    parents: Vec<usize>,
}

impl Reader {
    /// Lists a folder. A file has no members.
    pub fn members(&self) -> Members {
        let (size, left) = (self.info().size, self.tree.manifest().listing.unwrap_or(0));
        Members {
            tree: self.tree.clone(),
            listing: Stream::new(self.tree.clone(), size..size + left),
            left,
            offset: 0,
            path: Vec::new(),
            parents: Vec::new(),
        }
    }
}

impl Iterator for Members {
    type Item = Result<Member>;

    fn next(&mut self) -> Option<Self::Item> {
        (self.left > 0).then(|| self.read_member().inspect_err(|_| self.left = 0))
    }
}

impl Members {
    fn invalid(&self) -> Error {
        Error::damaged(
            &self.tree.manifest().describe(),
            "its listing is invalid or unsafe",
        )
    }

    fn read(&mut self, length: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length);
        while bytes.len() < length {
            let piece = self.listing.next((length - bytes.len()) as u64)?;
            bytes.extend_from_slice(&piece.ok_or_else(|| self.invalid())?);
        }
        self.left -= length as u64;
        Ok(bytes)
    }

    fn read_text(&mut self) -> Result<Vec<u8>> {
        let length = self.read(2)?;
        self.read(u16::from_le_bytes([length[0], length[1]]).into())
    }

    fn read_member(&mut self) -> Result<Member> {
        let (fixed, name, target) = (self.read(FIXED)?, self.read_text()?, self.read_text()?);
        let member = self.place(Cursor(&fixed), &name, target);
        let size = self.tree.manifest().size();
        let adds_up = self.offset == size || (self.offset < size && self.left > 0);
        member.filter(|_| adds_up).ok_or_else(|| self.invalid())
    }

    fn place(&mut self, mut fixed: Cursor, name: &[u8], target: Vec<u8>) -> Option<Member> {
        let kinds = [MemberKind::File, MemberKind::Folder, MemberKind::Link];
        let kind = *kinds.get(usize::from(fixed.u8()?))?;
        let (depth, mode) = (usize::from(fixed.u16()?), fixed.u16()?);
        let modified = time(fixed.u64()?.cast_signed(), fixed.u32()?)?;
        let size = fixed
            .u64()
            .filter(|size| *size == 0 || kind == MemberKind::File)?;

        if self.parents.is_empty() {
            (depth == 0 && kind == MemberKind::Folder && name.is_empty()).then_some(())?;
        } else {
            let is_component = !matches!(name, b"" | b"." | b"..")
                && !name.iter().any(|byte| matches!(byte, b'/' | 0));
            let parent = *self.parents.get(depth.checked_sub(1)?)?;
            (is_component && parent + name.len() < MAX_PATH).then_some(())?;
            self.parents.truncate(depth);
            self.path.truncate(parent);
            self.path.extend((depth > 1).then_some(b'/'));
            self.path.extend(name);
        }
        if kind == MemberKind::Folder {
            self.parents.push(self.path.len());
        }
        let range = self.offset..self.offset.checked_add(size)?;
        self.offset = range.end;
        let path = self.path.clone();
        Some(Member {
            path,
            kind,
            range,
            mode,
            modified,
            target,
        })
    }
}

fn time(seconds: i64, nanoseconds: u32) -> Option<SystemTime> {
    let whole = Duration::from_secs(seconds.unsigned_abs());
    let time = match seconds {
        0.. => SystemTime::UNIX_EPOCH.checked_add(whole),
        _ => SystemTime::UNIX_EPOCH.checked_sub(whole),
    };
    time?.checked_add(Duration::from_nanos(nanoseconds.into()))
}
