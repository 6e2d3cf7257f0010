//! The commands on single objects, and `ls`.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::ops::ControlFlow;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use ferrostripe_tier::{
    Error, ErrorKind, MemberKind, PutOptions, Reader, Store, Written, printable,
};
use indicatif::HumanBytes;
use serde_json::json;

use super::console::{Console, count, named, output_failed};
use super::signals::stop_on_signals;
use super::{CommandResult, Failure};

/// A name without the slash that shells add to a folder's.
fn trimmed(name: &OsStr) -> &[u8] {
    let name = name.as_bytes();
    name.iter()
        .rposition(|byte| *byte != b'/')
        .map_or(name, |last| &name[..=last])
}

/// Opens the object of this name or, failing that, the stored folder that the name leads into.
/// Also returns the rest of the name.
fn resolve<'a>(store: &Store, name: &'a [u8]) -> CommandResult<(Reader, &'a [u8])> {
    let absent = match store.reader(name) {
        Err(error) if error.kind() == ErrorKind::NotFound => error,
        found => return Ok((found?, b"")),
    };
    for slash in (1..name.len())
        .filter(|place| name[*place] == b'/')
        .take(32)
    {
        match store.reader(&name[..slash]) {
            Ok(reader) if reader.info().is_folder => return Ok((reader, &name[slash + 1..])),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
            _ => {}
        }
    }
    Err(absent.into())
}

pub fn put(
    store: &Store,
    path: &Path,
    name: &OsStr,
    exclude: Vec<String>,
    console: &Console,
) -> CommandResult {
    let mut options = PutOptions::default();
    options.exclude = exclude;
    options.skip_unreadable = true;
    let is_stdin = path.as_os_str() == "-";
    let mut full_name = trimmed(name).to_vec();
    if name.as_bytes().ends_with(b"/") && !path.is_dir() {
        // Otherwise two files put "into" one prefix would replace each other.
        let own = path.file_name().filter(|_| !is_stdin);
        let own = own.ok_or_else(|| Failure::Usage("the name must not end in /".into()))?;
        full_name = [name.as_bytes(), own.as_bytes()].concat();
    }
    let file = path
        .metadata()
        .ok()
        .filter(|metadata| metadata.is_file() && !is_stdin);
    let bar = console.progress("storing", file.map(|metadata| metadata.len()));
    let written = match is_stdin {
        true => put_stdin(store, &full_name, &|bytes| bar.inc(bytes))?,
        false => store.put_with(path, &full_name, &options, &|bytes| bar.inc(bytes))?,
    };
    drop(bar);
    let mut json = named(&full_name, json!(written));
    json["usage"] = json!(store.usage());
    let text = format!(
        "stored {}: {} in {}, {} new; uploaded {}",
        printable(&full_name),
        HumanBytes(written.size),
        count(written.chunks, "chunk"),
        written.new_chunks,
        HumanBytes(written.uploaded_bytes)
    );
    console.report(json, text)?;
    match written.unreadable {
        0 => Ok(()),
        left_out => Err(Failure::Incomplete(format!(
            "{} could not be read; all the rest is stored",
            count(left_out, "path")
        ))),
    }
}

fn put_stdin(store: &Store, name: &[u8], progress: &dyn Fn(u64)) -> Result<Written, Error> {
    let (mut writer, mut buffer) = (store.writer(name)?, vec![0; 256 << 10]);
    loop {
        match io::stdin().read(&mut buffer) {
            Ok(0) => return writer.commit(),
            Ok(length) => {
                writer.write(&buffer[..length])?;
                progress(length as u64);
            }
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(Error::local("read", Path::new("standard input"), &cause)),
        }
    }
}

pub fn get(
    store: &Store,
    name: &OsStr,
    path: &Path,
    stop: &Arc<AtomicBool>,
    console: &Console,
) -> CommandResult {
    let name = trimmed(name);
    let (reader, member) = resolve(store, name)?;
    // A pipe or a device has no temporary file, and a write to it may block for ever.
    if !path
        .metadata()
        .is_ok_and(|target| !target.is_file() && !target.is_dir())
    {
        stop_on_signals(stop);
    }
    let bar = console.progress("fetching", member.is_empty().then_some(reader.info().size));
    let size = reader.get(member, path, &|bytes| {
        bar.inc(bytes);
        match stop.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    })?;
    drop(bar);

    let json = named(
        name,
        json!({"path": path.to_string_lossy(), "size": size, "usage": store.usage()}),
    );
    let path = printable(path.as_os_str().as_bytes());
    console.report(json, format!("wrote {} to {path}", HumanBytes(size)))
}

pub fn cat(
    store: &Store,
    name: &OsStr,
    offset: u64,
    length: Option<u64>,
    console: &Console,
) -> CommandResult {
    let name = trimmed(name);
    let (reader, member) = resolve(store, name)?;
    let file = match member {
        [] => Some(0..reader.info().size).filter(|_| !reader.info().is_folder),
        _ => Some(reader.member(member)?)
            .filter(|member| member.kind == MemberKind::File)
            .map(|member| member.range),
    };
    let file = file.ok_or_else(|| {
        let name = printable(name);
        Failure::Usage(format!(
            "'{name}' is a folder or a link; use get, or name a file in it"
        ))
    })?;
    let start = file.start.saturating_add(offset).min(file.end);
    let end = start
        .saturating_add(length.unwrap_or(u64::MAX))
        .min(file.end);

    // Not through `Stdout`, which would search the data for line ends.
    let mut output = File::from(
        io::stdout()
            .as_fd()
            .try_clone_to_owned()
            .map_err(output_failed)?,
    );
    let is_saved = output.metadata().is_ok_and(|metadata| metadata.is_file());
    let bar = is_saved.then(|| console.progress("fetching", Some(end - start)));
    let mut stream = reader.stream(start..end);
    while let Some(piece) = stream.next(u64::MAX)? {
        output.write_all(&piece).map_err(output_failed)?;
        bar.iter().for_each(|bar| bar.inc(piece.len() as u64));
    }
    Ok(())
}

pub fn remove(store: &Store, name: &OsStr, console: &Console) -> CommandResult {
    let name = trimmed(name);
    if let Err(error) = store.remove(name) {
        if error.kind() == ErrorKind::NotFound
            && let Ok((folder, member)) = resolve(store, name)
            && folder.member(member).is_ok()
        {
            let folder = printable(&folder.info().name);
            let advice =
                format!("that is inside the folder '{folder}', which can only be removed whole");
            return Err(Failure::Usage(advice));
        }
        return Err(error.into());
    }
    console.report(
        named(name, json!({"removed": true})),
        format!("removed {}", printable(name)),
    )
}

pub fn verify(store: &Store, name: &OsStr, console: &Console) -> CommandResult {
    let name = trimmed(name);
    let verified = store.verify_object(name)?;
    let (size, hash) = (verified.size, hex::encode(verified.blake3));
    let text = format!(
        "{} is sound: {}, BLAKE3 {hash}",
        printable(name),
        HumanBytes(size)
    );
    console.report(
        named(name, json!({"ok": true, "size": size, "blake3": hash})),
        text,
    )
}

/// Prints rows as they come, as a folder may have millions.
struct Rows {
    output: BufWriter<io::Stdout>,
    json: bool,
    any: bool,
}

impl Rows {
    fn print(&mut self, name: &[u8], kind: &str, size: u64, modified: SystemTime) -> CommandResult {
        // The formatter knows only the years 1970 to 9999.
        let last = SystemTime::UNIX_EPOCH + Duration::from_secs(253_402_300_799);
        let time = humantime::format_rfc3339_seconds(modified.clamp(SystemTime::UNIX_EPOCH, last));
        let printed = if self.json {
            let row = named(
                name,
                json!({"type": kind, "size": size, "modified": time.to_string()}),
            );
            write!(self.output, "{}\n  {row}", if self.any { "," } else { "[" })
        } else {
            let size = HumanBytes(size).to_string();
            writeln!(
                self.output,
                "{kind:<6} {size:>11}  {time}  {}",
                printable(name)
            )
        };
        self.any = true;
        printed.map_err(output_failed)
    }

    fn finish(mut self) -> io::Result<()> {
        if self.json {
            writeln!(self.output, "{}", if self.any { "\n]" } else { "[]" })?;
        }
        self.output.flush()
    }
}

pub fn list(store: &Store, prefix: &OsStr, recursive: bool, console: &Console) -> CommandResult {
    let (listing, prefix) = (store.list("")?, prefix.as_bytes());
    let output = BufWriter::new(io::stdout());
    let mut rows = Rows {
        output,
        json: console.is_json(),
        any: false,
    };
    for object in &listing.objects {
        let matches = object.name.starts_with(prefix);
        if matches {
            let kind = if object.is_folder { "folder" } else { "file" };
            rows.print(&object.name, kind, object.size, object.modified)?;
        }
        let inside = [&object.name[..], b"/"].concat();
        if !object.is_folder || !((matches && recursive) || prefix.starts_with(&inside)) {
            continue;
        }
        for member in store.reader(&object.name)?.members() {
            let member = member?;
            let name = [&inside[..], &member.path].concat();
            if !member.path.is_empty() && name.starts_with(prefix) {
                let kind = match member.kind {
                    MemberKind::Folder => "folder",
                    MemberKind::Link => "link",
                    _ => "file",
                };
                rows.print(
                    &name,
                    kind,
                    member.range.end - member.range.start,
                    member.modified,
                )?;
            }
        }
    }
    rows.finish().map_err(output_failed)?;
    listing
        .damaged
        .into_iter()
        .next()
        .map_or(Ok(()), |damage| Err(damage.into()))
}
