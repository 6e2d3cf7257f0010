//! Reads a request from the fields of one line, in each format.

use super::fields::{Parsed, is_number, number, quote};
use super::format::{Dialect, Format};

const SECTOR: u64 = 512;
const LONGEST_REQUEST: u64 = 1 << 30;
const LARGEST_DISK: u64 = 1 << 50;

/// A read or write of at least one byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    pub offset: u64,
    pub len: u64,
    pub write: bool,
}

pub(super) fn arc(fields: &[&str]) -> Parsed<Option<Request>> {
    let [sector, sectors, unused, serial] = fields else {
        return Err(format!("expected 4 fields, found {}", fields.len()));
    };
    number("field", unused, 1)?;
    number("field", serial, 1)?;
    request(
        number("sector", sector, SECTOR)?,
        number("length", sectors, SECTOR)?,
        false,
    )
}

/// A request, and the disk that it names.
pub(super) type Event = Option<(Request, Option<String>)>;

/// A line of a format whose columns have names.
pub(super) fn row(dialect: &Dialect, fields: &[&str]) -> Parsed<Event> {
    // Empty fields at the end have been dropped, but in these formats such a line was cut short.
    let fewest = match dialect.format {
        Format::Msr | Format::DiskSim => dialect.fields,
        _ => 0,
    };
    if !(fewest..=dialect.fields).contains(&fields.len())
        || dialect.columns.iter().any(|&column| column >= fields.len())
    {
        return Err(format!(
            "expected {} fields, found {}",
            dialect.fields,
            fields.len()
        ));
    }
    let column = |index: usize| fields[dialect.columns[index]];
    // The header, which files that were joined have more than once.
    if dialect.format.columns()[0].is_named(column(0)) {
        return Ok(None);
    }
    if dialect.format == Format::DiskSim {
        let offset = number("blkno", column(1), SECTOR)?;
        let len = number("bcount", column(2), SECTOR)?;
        let disk = number("devno", column(3), 1)?.to_string();
        let request = request(offset, len, disksim_flags(column(0))?)?;
        return Ok(request.map(|request| (request, Some(disk))));
    }
    let (write, offset, disk) = if dialect.format == Format::Msr {
        let disk = format!("{}_{}", column(3), column(4));
        (
            msr_type(column(0))?,
            number("offset", column(1), 1)?,
            Some(disk),
        )
    } else {
        let Some(write) = scsi_op(column(0))? else {
            return Ok(None);
        };
        (write, number("lbn", column(1), SECTOR)?, None)
    };
    Ok(request(offset, number("size", column(2), 1)?, write)?.map(|request| (request, disk)))
}

pub(super) fn msr_type(kind: &str) -> Parsed<bool> {
    match kind.to_ascii_lowercase().as_str() {
        "read" => Ok(false),
        "write" => Ok(true),
        _ => Err(format!("type {} is neither Read nor Write", quote(kind))),
    }
}

/// Whether the request writes. The flags are in hex, and the lowest bit is set for a read.
pub(super) fn disksim_flags(flags: &str) -> Parsed<bool> {
    match u32::from_str_radix(flags.trim_start_matches("0x"), 16) {
        Ok(bits) => Ok(bits & 1 == 0),
        Err(_) => Err(format!(
            "flags {} are not a number in hex, such as 1 (read) or 0 (write)",
            quote(flags)
        )),
    }
}

/// Whether the command writes. `None` is a command that transfers no blocks.
pub(super) fn scsi_op(op: &str) -> Parsed<Option<bool>> {
    match u8::from_str_radix(op.trim_start_matches("0x"), 16) {
        Ok(0x08 | 0x28 | 0x88 | 0xa8) => Ok(Some(false)),
        Ok(0x0a | 0x2a | 0x2e | 0x8a | 0x8e | 0xaa | 0xae) => Ok(Some(true)),
        // TEST UNIT READY, INQUIRY, READ CAPACITY, SYNCHRONIZE CACHE and UNMAP.
        Ok(0x00 | 0x12 | 0x25 | 0x9e | 0x35 | 0x91 | 0x42) => Ok(None),
        _ => Err(format!(
            "op {} is not a SCSI opcode in hex, such as 28 (read) or 2a (write)",
            quote(op)
        )),
    }
}

pub(super) fn is_event(fields: &[&str]) -> bool {
    let device = fields.first().and_then(|device| device.split_once(','));
    fields.len() >= 6 && device.is_some_and(|(major, minor)| is_number(major) && is_number(minor))
}

pub(super) fn blkparse(fields: &[&str], in_summary: &mut bool) -> Parsed<Event> {
    if !is_event(fields) {
        *in_summary |= matches!(fields, [first, second, ..]
            if (first.starts_with("CPU") || matches!(*first, "Total" | "Throughput" | "Events"))
                && second.starts_with('('));
        return match in_summary {
            true => Ok(None),
            false => Err(format!(
                "{} is not a blkparse event",
                quote(&fields.join(" "))
            )),
        };
    }
    *in_summary = false;
    if fields[5] != "D" {
        return Ok(None);
    }
    match fields[6..] {
        // A discard moves no head.
        [rwbs, ..] if rwbs.contains('D') || !rwbs.contains(['R', 'W']) => Ok(None),
        [rwbs, sector, "+", sectors, ..] => {
            let offset = number("sector", sector, SECTOR)?;
            let request = request(
                offset,
                number("length", sectors, SECTOR)?,
                rwbs.contains('W'),
            )?;
            Ok(request.map(|request| (request, Some(fields[0].to_owned()))))
        }
        // A flush or a pass-through command has no address.
        [_, next, ..] | [_, _, next, ..] if next.starts_with(['[', '(']) => Ok(None),
        _ => Err("expected `SECTOR + SECTORS` after the action".into()),
    }
}

fn request(offset: u64, len: u64, write: bool) -> Parsed<Option<Request>> {
    if len > LONGEST_REQUEST {
        Err("the request is longer than 1 GiB".into())
    } else if offset > LARGEST_DISK {
        Err("the address is beyond 1 PiB".into())
    } else {
        Ok((len > 0).then_some(Request { offset, len, write }))
    }
}
