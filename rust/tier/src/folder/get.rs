//! From the store into the local file system: built under a temporary name, synced, then renamed.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::ops::{ControlFlow, Range};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::time::SystemTime;

use super::disk::{self, Parent, TreeCursor};
use super::listing::{Member, MemberKind, Members};
use crate::error::{Error, ErrorKind, Result, printable};
use crate::read::{Reader, Stream};

const TEMPORARY: &str = ".ferrostripe-";
const LOST_AND_FOUND: &str = "lost+found";

type Progress<'a> = &'a dyn Fn(u64) -> ControlFlow<()>;

#[derive(Clone, Copy)]
struct Attributes {
    mode: u16,
    modified: SystemTime,
}

impl Attributes {
    fn of(member: &Member) -> Self {
        let (mode, modified) = (member.mode, member.modified);
        Self { mode, modified }
    }

    /// Owners are not stored, so the set-user and set-group bits must not come back.
    fn apply(self, file: &File) -> io::Result<()> {
        file.set_modified(self.modified)?;
        file.set_permissions(Permissions::from_mode(u32::from(self.mode) & 0o1777))
    }
}

/// Folders get their attributes last: a read-only one cannot be filled, moved or cleaned up, and
/// each new member changes its time.
struct UnfinishedFolder {
    /// 0 for a member of the target itself.
    depth: usize,
    name: OsString,
    attributes: Attributes,
}

impl Reader {
    /// Finds a member of a folder by its path.
    pub fn member(&self, path: &[u8]) -> Result<Member> {
        self.find(&mut self.members(), path)
    }

    fn find(&self, members: &mut Members, path: &[u8]) -> Result<Member> {
        let found = members.find(|member| !member.as_ref().is_ok_and(|member| member.path != path));
        found.unwrap_or_else(|| {
            let message = format!(
                "no '{}' in {}",
                printable(path),
                self.tree.manifest().describe()
            );
            Err(Error::new(ErrorKind::NotFound, message))
        })
    }

    /// Writes the object, or the folder's member at the non-empty path `member`, to `target`, and
    /// returns the bytes written. A file replaces a file; a folder needs a new or empty one, or a
    /// fresh volume. Blocks of zeros become holes. On success all of it is durable, and after an
    /// error `target` is as it was. `progress` is told of bytes written, and may cancel.
    pub fn get(&self, member: &[u8], target: &Path, progress: Progress) -> Result<u64> {
        if member.is_empty() && !self.info().is_folder {
            return self.get_file(0..self.info().size, None, target, progress);
        }
        let mut members = self.members();
        let top = self.find(&mut members, member)?;
        match top.kind {
            MemberKind::File => self.get_file(
                top.range.clone(),
                Some(Attributes::of(&top)),
                target,
                progress,
            ),
            MemberKind::Folder => self.get_folder(&top, members, target, progress),
            MemberKind::Link => {
                let link = |parent: Parent| {
                    symlink(OsStr::from_bytes(&top.target), target).and_then(|()| parent.keep())
                };
                Parent::create(target)
                    .and_then(link)
                    .map_err(unwritable(target))?;
                Ok(0)
            }
        }
    }

    fn get_file(
        &self,
        range: Range<u64>,
        attributes: Option<Attributes>,
        target: &Path,
        progress: Progress,
    ) -> Result<u64> {
        let (size, mut stream) = (range.end - range.start, self.stream(range));
        let failed = unwritable(target);
        let existing = fs::metadata(target).ok();
        let destination = match &existing {
            Some(old) if old.is_dir() => {
                return Err(in_the_way(target, "is a folder; name a file"));
            }
            Some(old) if !old.is_file() => {
                // Renaming over a device or a pipe would destroy it, and it has no holes.
                let mut device = File::options().write(true).open(target).map_err(&failed)?;
                copy(&mut stream, size, progress, |_, piece| {
                    device.write_all(piece).map_err(&failed)
                })?;
                return disk::sync_if_possible(&device)
                    .map(|()| size)
                    .map_err(failed);
            }
            // Through a link, as `cp` does.
            Some(_) => target.canonicalize().map_err(&failed)?,
            None => target.into(),
        };
        let permissions = existing.map(|old| old.permissions());
        let is_private = attributes.is_some() || permissions.is_some();
        let parent = Parent::create(&destination).map_err(&failed)?;
        let temporary = tempfile::Builder::new()
            .prefix(TEMPORARY)
            .permissions(Permissions::from_mode(if is_private {
                0o600
            } else {
                0o666
            }))
            .tempfile_in(&parent.path)
            .map_err(&failed)?;
        let file = temporary.as_file();
        fill_file(&mut stream, size, file, target, progress)?;
        match (attributes, permissions) {
            (Some(attributes), _) => attributes.apply(file).map_err(&failed)?,
            (None, Some(kept)) => file.set_permissions(kept).map_err(&failed)?,
            (None, None) => {}
        }
        disk::sync_if_possible(file).map_err(&failed)?;
        report(progress, 0)?;
        temporary
            .persist(destination)
            .map_err(|cause| failed(cause.error))?;
        parent.keep().map(|()| size).map_err(failed)
    }

    fn get_folder(
        &self,
        top: &Member,
        members: Members,
        target: &Path,
        progress: Progress,
    ) -> Result<u64> {
        let failed = unwritable(target);
        let exists = target.symlink_metadata().is_ok();
        if exists && !is_vacant(target) {
            return Err(in_the_way(target, "exists; name a new or an empty folder"));
        }
        let parent = Parent::create(target).map_err(&failed)?;
        // An existing folder may be a mount point or the working folder, so it is filled in place.
        let staging = tempfile::Builder::new()
            .prefix(TEMPORARY)
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(if exists { target } else { &parent.path })
            .map_err(&failed)?;
        let root = File::open(staging.path()).map_err(&failed)?;
        let mut cursor = TreeCursor::new(staging.path()).map_err(&failed)?;
        let (size, mut folders) = self.fill_folder(top, members, &mut cursor, target, progress)?;
        disk::sync_tree(&root).map_err(&failed)?;
        report(progress, 0)?;

        let publish = || {
            if exists {
                if target.join(LOST_AND_FOUND).exists()
                    && fs::remove_dir(staging.path().join(LOST_AND_FOUND)).is_ok()
                {
                    // The stored one is empty, so the volume keeps its own.
                    folders.retain(|folder| folder.depth > 0 || folder.name != LOST_AND_FOUND);
                }
                move_members(staging.path(), target)?;
                drop(staging);
                finish_folders(target, &folders)?;
            } else {
                fs::rename(staging.path(), target)?;
                finish_folders(target, &folders)?;
                Attributes::of(top).apply(&root)?;
            }
            parent.keep()?;
            disk::sync_tree(&root)
        };
        publish().map(|()| size).map_err(failed)
    }

    /// Creates all that is below `top`. Everything is created exclusively, so nothing is ever
    /// written through a link.
    fn fill_folder(
        &self,
        top: &Member,
        members: Members,
        cursor: &mut TreeCursor,
        target: &Path,
        progress: Progress,
    ) -> Result<(u64, Vec<UnfinishedFolder>)> {
        let mut stream = self.stream(top.range.start..u64::MAX);
        let (mut size, mut folders) = (0, Vec::new());
        for member in members {
            let member = member?;
            let Some(relative) = relative_path(top, &member) else {
                break;
            };
            let (depth, name) = (
                relative.iter().count() - 1,
                relative.file_name().unwrap_or_default(),
            );
            let (shown, attributes) = (target.join(relative), Attributes::of(&member));
            let failed = unwritable(&shown);
            report(progress, 0)?;
            while cursor.depth > depth {
                cursor.leave().map_err(&failed)?;
            }
            match member.kind {
                MemberKind::Link => {
                    let link = cursor.create_link(name, OsStr::from_bytes(&member.target));
                    link.map_err(failed)?;
                }
                MemberKind::Folder => {
                    let created = cursor.create_folder(name);
                    created.and_then(|()| cursor.enter(name)).map_err(failed)?;
                    let name = name.into();
                    folders.push(UnfinishedFolder {
                        depth,
                        name,
                        attributes,
                    });
                }
                MemberKind::File => {
                    let file = cursor.create_file(name).map_err(&failed)?;
                    let length = member.range.end - member.range.start;
                    fill_file(&mut stream, length, &file, &shown, progress)?;
                    attributes.apply(&file).map_err(failed)?;
                    size += length;
                }
            }
        }
        Ok((size, folders))
    }
}

fn relative_path<'a>(top: &Member, member: &'a Member) -> Option<&'a Path> {
    let rest = member.path.strip_prefix(top.path.as_slice())?;
    let rest = if top.path.is_empty() {
        rest
    } else {
        rest.strip_prefix(b"/")?
    };
    Some(Path::new(OsStr::from_bytes(rest))).filter(|_| !rest.is_empty())
}

/// Whether a folder holds nothing but what `mkfs`, or a `get` that was killed, has left.
fn is_vacant(folder: &Path) -> bool {
    let is_harmless = |entry: io::Result<fs::DirEntry>| {
        let Ok(entry) = entry else { return false };
        let is_leftover = entry
            .file_name()
            .as_bytes()
            .starts_with(TEMPORARY.as_bytes());
        if is_leftover {
            let path = printable(entry.path().as_os_str().as_bytes());
            log::warn!("{path} belongs to another get; delete it if that was killed");
        }
        (is_leftover || entry.file_name() == LOST_AND_FOUND)
            && entry.file_type().is_ok_and(|kind| kind.is_dir())
    };
    fs::read_dir(folder).is_ok_and(|mut entries| entries.all(is_harmless))
}

/// Moves all members or none.
fn move_members(from: &Path, to: &Path) -> io::Result<()> {
    let names = fs::read_dir(from)?.map(|entry| Ok(entry?.file_name()));
    let names: Vec<OsString> = names.collect::<io::Result<_>>()?;
    for (moved, name) in names.iter().enumerate() {
        if let Err(cause) = fs::rename(from.join(name), to.join(name)) {
            for name in &names[..moved] {
                let _ = fs::rename(to.join(name), from.join(name));
            }
            return Err(cause);
        }
    }
    Ok(())
}

/// Sets the attributes of each folder as the cursor leaves it for the last time.
fn finish_folders(root: &Path, folders: &[UnfinishedFolder]) -> io::Result<()> {
    let mut cursor = TreeCursor::new(root)?;
    let mut entered: Vec<Attributes> = Vec::new();
    for folder in folders.iter().map(Some).chain([None]) {
        for attributes in entered
            .drain(folder.map_or(0, |folder| folder.depth)..)
            .rev()
        {
            attributes.apply(&cursor.leave()?)?;
        }
        if let Some(folder) = folder {
            cursor.enter(&folder.name)?;
            entered.push(folder.attributes);
        }
    }
    Ok(())
}

fn fill_file(
    stream: &mut Stream,
    length: u64,
    file: &File,
    shown: &Path,
    progress: Progress,
) -> Result<()> {
    let (failed, mut ends_in_zero) = (unwritable(shown), false);
    copy(stream, length, progress, |offset, piece| {
        ends_in_zero = piece.last() == Some(&0);
        disk::write_sparse(file, offset, piece).map_err(&failed)
    })?;
    match ends_in_zero {
        true => file.set_len(length).map_err(failed),
        false => Ok(()),
    }
}

/// Hands the next `length` bytes to `write`, each piece with its offset.
fn copy(
    stream: &mut Stream,
    length: u64,
    progress: Progress,
    mut write: impl FnMut(u64, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut offset = 0;
    while let Some(piece) = stream.next(length - offset)? {
        write(offset, &piece)?;
        offset += piece.len() as u64;
        report(progress, piece.len() as u64)?;
    }
    Ok(())
}

fn report(progress: Progress, bytes: u64) -> Result<()> {
    match progress(bytes) {
        ControlFlow::Break(()) => Err(Error::interrupted()),
        ControlFlow::Continue(()) => Ok(()),
    }
}

fn unwritable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::local("write", path, &cause)
}

fn in_the_way(target: &Path, advice: &str) -> Error {
    let target = printable(target.as_os_str().as_bytes());
    Error::new(ErrorKind::AlreadyExists, format!("{target} {advice}"))
}
