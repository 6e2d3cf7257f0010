//! Turns the lines of one file into the requests of one disk.

use super::detect::{PartialHeader, detect};
use super::fields::{Parsed, split};
use super::format::{Dialect, Format};
use super::records::{Request, arc, blkparse, row};

pub(super) struct Parser {
    dialect: Option<Dialect>,
    /// The disk that the user chose, or else the first one seen.
    disk: Option<String>,
    chosen: bool,
    /// Whether a request was found, and otherwise a disk that could have been chosen.
    found: bool,
    other_disk: Option<String>,
    in_summary: bool,
    /// A first line that is of no format, which is no fault if a trace follows it.
    title: Option<String>,
}

impl Parser {
    pub fn new(disk: Option<String>) -> Self {
        Self {
            dialect: None,
            chosen: disk.is_some(),
            disk,
            found: false,
            other_disk: None,
            in_summary: false,
            title: None,
        }
    }

    pub fn format(&self) -> Option<Format> {
        self.dialect.as_ref().map(|dialect| dialect.format)
    }

    pub fn parse(&mut self, line: &str) -> Parsed<Option<Request>> {
        // Files that were joined with `cat` have byte-order marks in the middle.
        let line = line.trim_start_matches('\u{feff}');
        let blank = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"' | '\u{1a}');
        let start = line.trim_start();
        if line.chars().all(blank) || is_remark(start) {
            return Ok(None);
        }
        let dialect = match &self.dialect {
            Some(dialect) => dialect,
            // A title, or the column names of a format that has none of its own.
            None if self.title.is_none()
                && !line.contains(|c: char| c.is_ascii_digit())
                && detect(line).is_err() =>
            {
                self.title = Some(line.to_owned());
                return Ok(None);
            }
            None => self.dialect.insert(self.detect_below_title(line)?),
        };
        let fields = split(line, dialect.separator);
        let event = match dialect.format {
            Format::Arc => arc(&fields)?.map(|request| (request, None)),
            Format::Blkparse => blkparse(&fields, &mut self.in_summary)?,
            Format::CloudPhysics | Format::Msr | Format::DiskSim => row(dialect, &fields)?,
        };
        let Some((request, disk)) = event else {
            return Ok(None);
        };
        let wanted = self.wanted(disk)?;
        self.found |= wanted;
        Ok(wanted.then_some(request))
    }

    fn detect_below_title(&self, line: &str) -> Parsed<Dialect> {
        let Some(header) = self.title.as_deref().and_then(PartialHeader::of) else {
            return detect(line);
        };
        let dialect = detect(line).ok().filter(|dialect| header.suits(dialect));
        let dialect = dialect.ok_or_else(|| header.complaint())?;
        log::warn!(
            "{}; reading the columns in their usual order",
            header.complaint()
        );
        Ok(dialect)
    }

    /// Called at the end of the file.
    pub fn finish(&mut self) -> Parsed<()> {
        if let (None, Some(title)) = (&self.dialect, self.title.take()) {
            detect(&title)?;
        }
        match (self.other_disk.take(), &self.disk) {
            (Some(other), Some(disk)) if !self.found => Err(format!(
                "the trace has no requests for disk {disk:?}; it has some for {other:?}"
            )),
            _ => Ok(()),
        }
    }

    fn wanted(&mut self, disk: Option<String>) -> Parsed<bool> {
        let Some(disk) = disk else {
            return match self.chosen {
                true => Err("this format names no disks; leave out --disk".into()),
                false => Ok(true),
            };
        };
        let first = self.disk.get_or_insert_with(|| disk.clone());
        if first.eq_ignore_ascii_case(&disk) {
            Ok(true)
        } else if self.chosen {
            self.other_disk = Some(disk);
            Ok(false)
        } else {
            Err(format!(
                "the trace covers disks {first:?} and {disk:?}; choose one with --disk"
            ))
        }
    }
}

/// A spreadsheet's errors start with `#` too, and their rows are data.
fn is_remark(line: &str) -> bool {
    let any = |marks: &[&str]| marks.iter().any(|mark| line.starts_with(mark));
    any(&["#", "sep=", "Input file "])
        && !any(&["#N/A", "#REF!", "#VALUE!", "#NUM!", "#NAME?", "#DIV/0!"])
}
