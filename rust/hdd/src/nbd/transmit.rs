//! Requests and simple replies.
//!
//! A connection's workers take turns to read a request, so several reach the disk at once and
//! replies may come in any order. A long request is streamed in pieces, which bounds memory.

use std::io::{self, BufReader, IoSlice, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use parking_lot::Mutex;

use super::wire::{LONGEST_REQUEST, number, violation};
use crate::device::{Buffer, Device, Zeroing};
use crate::engine::Activity;

const WORKERS: usize = 8;
const PIECE: u64 = 1 << 20;

const REQUEST_MAGIC: u64 = 0x2560_9513;
const REPLY_MAGIC: u32 = 0x6744_6698;

const CMD_READ: u64 = 0;
const CMD_WRITE: u64 = 1;
const CMD_DISC: u64 = 2;
const CMD_FLUSH: u64 = 3;
const CMD_TRIM: u64 = 4;
const CMD_WRITE_ZEROES: u64 = 6;
const FLAG_FUA: u64 = 1;
const FLAG_NO_HOLE: u64 = 2;

/// The errors of the protocol.
#[derive(Clone, Copy)]
enum Fault {
    Io = 5,
    Invalid = 22,
    NoSpace = 28,
}

type Status = Result<(), Fault>;

struct Request {
    flags: u64,
    command: u64,
    cookie: u64,
    offset: u64,
    len: u64,
}

struct Connection<'a> {
    device: &'a Device,
    stream: &'a UnixStream,
    active: &'a AtomicBool,
    /// `None` once no more requests are to be read.
    input: Mutex<Option<BufReader<&'a UnixStream>>>,
    output: Mutex<&'a UnixStream>,
}

pub(super) fn run(device: &Device, stream: &UnixStream, active: &AtomicBool) -> io::Result<()> {
    let connection = Connection {
        device,
        stream,
        active,
        input: Mutex::new(Some(BufReader::new(stream))),
        output: Mutex::new(stream),
    };
    thread::scope(|scope| {
        let spawn = |_| {
            thread::Builder::new()
                .spawn_scoped(scope, || connection.work())
                .ok()
        };
        let others: Vec<_> = (1..WORKERS).filter_map(spawn).collect();
        let own = connection.work();
        let panicked = |_| Err(io::Error::other("a worker panicked"));
        others
            .into_iter()
            .map(|other| other.join().unwrap_or_else(panicked))
            .fold(own, Result::and)
    })
}

impl Connection<'_> {
    fn work(&self) -> io::Result<()> {
        let mut buffer = Buffer::default();
        while let Some((request, status)) = self.next(&mut buffer)? {
            self.active.store(true, Relaxed);
            if let Err(cause) = self.answer(&request, status, &mut buffer) {
                // This wakes the worker that is waiting for a request.
                let _ = self.stream.shutdown(Shutdown::Both);
                return Err(cause);
            }
            self.device.copy_batch(Activity::Busy);
        }
        Ok(())
    }

    fn next(&self, buffer: &mut Buffer) -> io::Result<Option<(Request, Status)>> {
        let mut input = self.input.lock();
        let Some(mut reader) = input.take() else {
            return Ok(None);
        };
        let next = self.receive(&mut reader, buffer)?;
        *input = next.is_some().then_some(reader);
        Ok(next)
    }

    /// Reads one request. A write's last piece is left in `buffer`; those before it are written.
    fn receive(
        &self,
        input: &mut impl Read,
        buffer: &mut Buffer,
    ) -> io::Result<Option<(Request, Status)>> {
        if number::<4>(input)? != REQUEST_MAGIC {
            return violation("it sent a request with a wrong magic number");
        }
        let request = Request {
            flags: number::<2>(input)?,
            command: number::<2>(input)?,
            cookie: number::<8>(input)?,
            offset: number::<8>(input)?,
            len: number::<4>(input)?,
        };
        let mut status = request.check(self.device.size());
        match request.command {
            CMD_DISC => return Ok(None),
            CMD_WRITE if request.len > LONGEST_REQUEST.into() => {
                // The next request could be found only by reading up to 4 GiB.
                reply(&mut self.output.lock(), &request, status, &[])?;
                return violation("it sent a write of over 32 MiB");
            }
            CMD_WRITE => {
                let mut pieces = request.pieces().peekable();
                while let Some((offset, len)) = pieces.next() {
                    let piece = buffer.take(len);
                    input.read_exact(piece)?;
                    if status.is_ok() && pieces.peek().is_some() {
                        status = status_of(self.device.write(piece, offset));
                    }
                }
            }
            _ => {}
        }
        Ok(Some((request, status)))
    }

    fn answer(&self, request: &Request, status: Status, buffer: &mut Buffer) -> io::Result<()> {
        if request.command == CMD_READ && status.is_ok() {
            return self.read(request, buffer);
        }
        let status = status.and_then(|()| status_of(self.change(request, buffer)));
        reply(&mut self.output.lock(), request, status, &[])
    }

    fn change(&self, request: &Request, buffer: &Buffer) -> io::Result<()> {
        if request.command == CMD_WRITE_ZEROES {
            let how = if request.flags & FLAG_NO_HOLE == 0 {
                Zeroing::Punch
            } else {
                Zeroing::Write
            };
            self.device.write_zeros(request.offset, request.len, how)?;
        } else if request.command == CMD_TRIM {
            self.device.trim(request.offset, request.len)?;
        } else if request.command == CMD_WRITE
            && let Some((offset, len)) = request.pieces().last()
        {
            self.device.write(&buffer[..len], offset)?;
        }
        if request.command == CMD_FLUSH || request.flags & FLAG_FUA != 0 {
            self.device.flush()?;
        }
        Ok(())
    }

    fn read(&self, request: &Request, buffer: &mut Buffer) -> io::Result<()> {
        let first = buffer.take(request.len.min(PIECE) as usize);
        let status = status_of(self.device.read(first, request.offset));
        let mut output = self.output.lock();
        if status.is_err() {
            return reply(&mut output, request, status, &[]);
        }
        reply(&mut output, request, status, first)?;
        // Success has been promised, so the only way left to report a failure is to hang up.
        for (offset, len) in request.pieces().skip(1) {
            let piece = buffer.take(len);
            if let Err(cause) = self.device.read(piece, offset) {
                // While `output` is held, or another reply would be taken for the missing data.
                let _ = self.stream.shutdown(Shutdown::Both);
                return Err(io::Error::other(format!(
                    "the disk failed in a long read: {cause}"
                )));
            }
            output.write_all(piece)?;
        }
        Ok(())
    }
}

impl Request {
    fn check(&self, size: u64) -> Status {
        let (flags, longest, past_the_end) = match self.command {
            CMD_READ => (FLAG_FUA, LONGEST_REQUEST, Fault::Invalid),
            CMD_WRITE => (FLAG_FUA, LONGEST_REQUEST, Fault::NoSpace),
            CMD_WRITE_ZEROES => (FLAG_FUA | FLAG_NO_HOLE, u32::MAX, Fault::NoSpace),
            CMD_FLUSH | CMD_TRIM => (FLAG_FUA, u32::MAX, Fault::Invalid),
            _ => return Err(Fault::Invalid),
        };
        if self.flags & !flags != 0 || self.len > longest.into() {
            Err(Fault::Invalid)
        } else if self.offset.saturating_add(self.len) > size {
            Err(past_the_end)
        } else {
            Ok(())
        }
    }

    fn pieces(&self) -> impl Iterator<Item = (u64, usize)> {
        let piece = |done| {
            (
                self.offset.wrapping_add(done),
                PIECE.min(self.len - done) as usize,
            )
        };
        (0..self.len).step_by(PIECE as usize).map(piece)
    }
}

fn status_of(result: io::Result<()>) -> Status {
    result.map_err(|cause| {
        log::error!("the disk failed a request: {cause}");
        match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Fault::NoSpace,
            _ => Fault::Io,
        }
    })
}

fn reply(
    output: &mut &UnixStream,
    request: &Request,
    status: Status,
    data: &[u8],
) -> io::Result<()> {
    let mut header = [0; 16];
    header[..4].copy_from_slice(&REPLY_MAGIC.to_be_bytes());
    header[7] = status.map_or_else(|fault| fault as u8, |()| 0);
    header[8..].copy_from_slice(&request.cookie.to_be_bytes());
    let mut parts = &mut [IoSlice::new(&header), IoSlice::new(data)][..];
    while !parts.is_empty() {
        match output.write_vectored(parts) {
            Ok(written) => IoSlice::advance_slices(&mut parts, written),
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(())
}
