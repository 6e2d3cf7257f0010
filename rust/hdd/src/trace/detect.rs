//! Tells a trace's format from its first line.

use super::fields::{Parsed, is_number, quote, split};
use super::format::{Dialect, Format};
use super::records::{disksim_flags, is_event, msr_type, scsi_op};

const KNOWN: &str = "ARC .lis, CloudPhysics CSV, MSR Cambridge CSV, DiskSim or blkparse text";

/// White space comes last, since a field of a table may contain spaces.
const SEPARATORS: [Option<char>; 5] = [Some(','), Some(';'), Some('\t'), Some('|'), None];

pub(super) fn detect(line: &str) -> Parsed<Dialect> {
    let by_position = |format: Format, separator, fields: &[&str]| Dialect {
        format,
        separator,
        columns: format
            .columns()
            .iter()
            .map(|column| column.position)
            .collect(),
        fields: fields.len(),
    };
    let words = split(line, None);
    if is_event(&words) {
        return Ok(by_position(Format::Blkparse, None, &words));
    }
    if words.len() == 4 && words.iter().all(|word| is_number(word)) {
        return Ok(by_position(Format::Arc, None, &words));
    }
    for separator in SEPARATORS {
        let fields = split(line, separator);
        for format in Format::WITH_HEADER {
            if let Some(columns) = positions(format, &fields).collect() {
                return Ok(Dialect {
                    columns,
                    ..by_position(format, separator, &fields)
                });
            }
        }
        if let Some(format) = format_of_row(&fields) {
            return Ok(by_position(format, separator, &fields));
        }
    }
    Err(match PartialHeader::of(line) {
        Some(header) => header.complaint(),
        None => format!("{} is not {KNOWN}", quote(line)),
    })
}

fn format_of_row(fields: &[&str]) -> Option<Format> {
    match *fields {
        [_, _, _, kind, _, _, _] if msr_type(kind).is_ok() || kind.eq_ignore_ascii_case("type") => {
            Some(Format::Msr)
        }
        [first, second, third, size, last] if is_number(size) => {
            let cloud_physics = matches!(scsi_op(third), Ok(Some(_))) && is_number(last);
            let is_time = first.replace(',', ".").parse::<f64>().is_ok();
            let disksim =
                is_time && is_number(second) && is_number(third) && disksim_flags(last).is_ok();
            // A DiskSim request for sector 28 looks like a SCSI read, but its size is not in bytes.
            let in_bytes = size.parse().is_ok_and(|size: u64| size.is_multiple_of(512));
            if cloud_physics && (!disksim || in_bytes && is_number(first)) {
                Some(Format::CloudPhysics)
            } else {
                disksim.then_some(Format::DiskSim)
            }
        }
        _ => None,
    }
}

/// Where a header has each of the format's columns.
fn positions(format: Format, fields: &[&str]) -> impl Iterator<Item = Option<usize>> {
    let columns = format.columns().iter();
    columns.map(|column| fields.iter().position(|field| column.is_named(field)))
}

/// A line that names most of a format's columns, but not all.
pub(super) struct PartialHeader {
    format: Format,
    positions: Vec<Option<usize>>,
    fields: usize,
}

impl PartialHeader {
    pub fn of(line: &str) -> Option<Self> {
        let readings = SEPARATORS.into_iter().flat_map(|separator| {
            let fields = split(line, separator);
            Format::WITH_HEADER.map(|format| Self {
                format,
                positions: positions(format, &fields).collect(),
                fields: fields.len(),
            })
        });
        let named = |header: &Self| header.positions.iter().flatten().count();
        readings
            .filter(|header| 2 * named(header) > header.positions.len())
            .max_by_key(named)
    }

    /// Whether it has only renamed a column: the rows are of its format, and the columns that it
    /// does name stand where they do without a header.
    pub fn suits(&self, rows: &Dialect) -> bool {
        let mut places = self.positions.iter().zip(&rows.columns);
        (self.format, self.fields) == (rows.format, rows.fields)
            && places.all(|(named, usual)| named.is_none_or(|named| named == *usual))
    }

    pub fn complaint(&self) -> String {
        let names = self.format.columns().iter().map(|column| column.names[0]);
        let missing = names
            .clone()
            .zip(&self.positions)
            .filter(|(_, found)| found.is_none());
        format!(
            "the header has no column {}; a {} trace needs {}",
            missing
                .map(|(name, _)| quote(name))
                .collect::<Vec<_>>()
                .join(" or "),
            self.format.name(),
            names.collect::<Vec<_>>().join(", "),
        )
    }
}
