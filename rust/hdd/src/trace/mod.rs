//! Reads block traces as a stream. Compression, text encoding and format are told from the content.

mod detect;
mod fields;
mod format;
mod lines;
mod parser;
mod records;

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;

use crate::{Error, Result};
pub use format::Format;
use lines::Lines;
use parser::Parser;
pub use records::Request;

/// What a first pass learns: enough to size the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Survey {
    pub requests: u64,
    pub start: u64,
    pub end: u64,
}

impl Survey {
    pub fn of(requests: impl IntoIterator<Item = Result<Request>>) -> Result<Self> {
        let mut survey = Self {
            requests: 0,
            start: u64::MAX,
            end: 0,
        };
        for request in requests {
            let request = request?;
            survey.requests += 1;
            survey.start = survey.start.min(request.offset);
            survey.end = survey.end.max(request.offset + request.len);
        }
        if survey.requests == 0 {
            return Error::refused("the trace holds no reads or writes");
        }
        Ok(survey)
    }
}

/// A trace that can be read any number of times.
pub struct Trace {
    file: File,
    disk: Option<String>,
}

impl Trace {
    /// Opens a file, or standard input for `-`. A pipe is first copied to a temporary file.
    /// `disk` picks one disk from a trace of several.
    pub fn open(path: &Path, disk: Option<&str>) -> Result<Self> {
        let spool = |pipe: &mut dyn io::Read| -> io::Result<File> {
            let mut file = tempfile::tempfile()?;
            io::copy(pipe, &mut file)?;
            Ok(file)
        };
        let file = if path == Path::new("-") {
            spool(&mut io::stdin().lock())?
        } else {
            let mut file = File::open(path)?;
            if file.metadata()?.is_file() {
                file
            } else {
                spool(&mut file)?
            }
        };
        let disk = disk.map(str::to_owned);
        Ok(Self { file, disk })
    }

    /// The requests, from the start.
    pub fn requests(&mut self) -> Result<Requests<'_>> {
        self.file.rewind()?;
        Ok(Requests {
            lines: Lines::new(&self.file)?,
            parser: Parser::new(self.disk.clone()),
        })
    }
}

pub struct Requests<'a> {
    lines: Lines<'a>,
    parser: Parser,
}

impl Requests<'_> {
    /// The format, once a request has been read.
    pub fn format(&self) -> Option<Format> {
        self.parser.format()
    }

    fn advance(&mut self) -> std::result::Result<Option<Request>, String> {
        while let Some(line) = self.lines.advance()? {
            if let Some(request) = self.parser.parse(&line)? {
                return Ok(Some(request));
            }
        }
        Ok(None)
    }
}

impl Iterator for Requests<'_> {
    type Item = Result<Request>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.advance();
        let line = self.lines.number();
        match next {
            Ok(Some(request)) => Some(Ok(request)),
            Ok(None) => self
                .parser
                .finish()
                .err()
                .map(|why| Err(Error::Refused(why))),
            Err(cause) => Some(Err(Error::BadLine { line, cause })),
        }
    }
}
