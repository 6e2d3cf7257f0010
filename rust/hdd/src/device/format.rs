//! Makes room for the area, and takes it away again.
//!
//! `format --keep-data` shifts the upper half of the data up by the size of the area, starting from
//! its end; `detach` shifts it back down, starting from the middle:
//!
//! ```text
//! plain:      | front, lower half | upper half | spare room                      |
//! formatted:  | label, lower half | area | upper half | front | map | spare label |
//! ```
//!
//! The front is the data's first 128 KiB, whose place the label takes. Data moves in steps no longer
//! than the area, so a step never overwrites its own source, and can be done again after a crash.
//! The label records a step only once it is durable.

use std::hash::{BuildHasher, RandomState};
use std::io;

use super::contents::{self, Volume};
use super::label::{FRONT, Label, State};
use super::map;
use super::medium::{Buffer, Medium, Zeroing, zero};
use super::repair::expect_not_reused;
use crate::engine::{Geometry, Policy, Tally};
use crate::{AreaSize, Error, PAGE, Result};

const SMALLEST_DEVICE: u64 = 1 << 20;
const SMALLEST_AREA: u64 = 64 << 10;
const LONGEST_STEP: u64 = 256 << 20;
/// A step is copied in pieces of this size. Each costs a seek to read and one to write.
const PIECE: u64 = 16 << 20;

#[derive(Clone, Copy, Debug)]
pub struct FormatOptions {
    pub area: AreaSize,
    pub keep_data: bool,
    /// Give up what the device holds; with `keep_data`, only what the spare room holds.
    pub force: bool,
}

/// Is told the bytes moved so far, and the bytes to move in all.
pub type Progress<'a> = &'a mut dyn FnMut(u64, u64);

/// Formats a device, or finishes a `keep_data` format that was interrupted.
pub fn format(medium: &dyn Medium, options: FormatOptions, progress: Progress) -> Result<Label> {
    if options.keep_data || !options.force {
        match Label::load(medium) {
            Ok(label) if options.keep_data && label.state.is_attaching() => {
                return attach(medium, label, progress);
            }
            Ok(label) => {
                label.state.expect_ready()?;
                return Error::refused(
                    "it already has a middle cache; `ferrostripe hdd detach` removes that and \
                     keeps the data, and --force alone gives up both",
                );
            }
            Err(Error::NotFormatted) => {}
            Err(cause) => return Err(cause),
        }
    }
    let mut label = lay_out(medium.size(), options.area)?;
    if options.keep_data {
        check_spare_room(medium, &label, options.force)?;
        label.commit_last(medium, State::Preparing)?;
        return attach(medium, label, progress);
    }
    if !options.force
        && let Some(position) = contents::sample_data(medium)?
    {
        let what = contents::volume(medium)?.map_or("data", |volume| volume.kind);
        return Error::refused(format!(
            "it holds {what} (first seen at byte {position}); --keep-data keeps that, and \
             --force gives it up"
        ));
    }
    zero(medium, 0..FRONT, Zeroing::Write)?;
    zero(medium, label.front()..label.front() + FRONT, Zeroing::Write)?;
    medium.sync()?;
    label.commit(medium, State::Closed { map: None })?;
    Ok(label)
}

/// Turns the device back into a plain one with its data at the start and zeros after it, or
/// finishes doing so. Returns the size of the data.
pub fn detach(medium: &dyn Medium, progress: Progress) -> Result<u64> {
    let mut label = Label::load(medium)?;
    if label.state.is_attaching() {
        label = attach(medium, label, progress)?;
    }
    let (home, area, middle) = (
        label.home_bytes,
        label.area_bytes,
        label.geometry().middle(),
    );
    if label.state != State::Detached {
        let mut moved = match label.state {
            State::Detaching { moved } => moved,
            _ => {
                expect_not_reused(medium)?;
                0
            }
        };
        loop {
            label.commit(medium, State::Detaching { moved })?;
            progress(moved, home - middle);
            let step = (home - middle - moved).min(area).min(LONGEST_STEP);
            if step == 0 {
                break;
            }
            copy(medium, middle + moved + area, middle + moved, step)?;
            moved += step;
        }
        zero(medium, home..label.front(), Zeroing::Punch)?;
        // The front returns to its place. Its first page overwrites the first label, so that goes
        // last: until then, a crash leaves a device that says it is being detached.
        copy(medium, label.front() + PAGE, PAGE, FRONT - PAGE)?;
        copy(medium, label.front(), 0, PAGE)?;
        label.commit_last(medium, State::Detached)?;
    }
    // The spare label is cleared last, since it is now the only record that work remains.
    for range in [
        label.front()..label.last_page(),
        label.last_page()..label.device_bytes,
    ] {
        zero(medium, range, Zeroing::Punch)?;
        medium.sync()?;
    }
    Ok(home)
}

/// The label of a new middle cache on a device of `size` bytes.
fn lay_out(size: u64, area: AreaSize) -> Result<Label> {
    let device_bytes = size / PAGE * PAGE;
    let area = area.of(device_bytes);
    if device_bytes < SMALLEST_DEVICE {
        return Error::refused(format!(
            "it has {size} bytes, and a device needs at least 1 MiB"
        ));
    }
    if !(SMALLEST_AREA..=device_bytes / 2).contains(&area) {
        return Error::refused(format!(
            "an area of {area} bytes is not between 64 KiB and half of the device ({} bytes)",
            device_bytes / 2
        ));
    }
    let home = device_bytes - area - FRONT - PAGE;
    // The map's room comes out of the home, and a smaller home may have smaller extents, which need
    // a larger map. The home never shrinks by half, so room for both cases is enough.
    let room = map::room(Geometry { home, area }).max(map::room(Geometry {
        home: home / 2,
        area,
    }));
    Ok(Label {
        // Below 2^53, so that any JSON reader gets it exactly.
        id: RandomState::new().hash_one(size) >> 11,
        sequence: 0,
        device_bytes,
        home_bytes: home - room,
        area_bytes: area,
        state: State::Preparing,
        policy: Policy::default(),
        tally: Tally::default(),
    })
}

/// Refuses if the end of the device, which `--keep-data` overwrites, may hold data.
fn check_spare_room(medium: &dyn Medium, label: &Label, force: bool) -> Result<()> {
    let home = label.home_bytes;
    let spare = medium.size() - home;
    match contents::volume(medium)? {
        Some(Volume { kind, bytes }) if bytes > home => Error::refused(format!(
            "it holds {kind} of {bytes} bytes, and the last {spare} bytes are needed as spare \
             room; shrink the file system to {} KiB, enlarge the device, or ask for a smaller area",
            home >> 10
        )),
        None if !force => match contents::first_data(medium, home..medium.size())? {
            Some(position) => Error::refused(format!(
                "the last {spare} bytes are needed as spare room, but there is data at byte \
                 {position}; enlarge the device, ask for a smaller area, or add --force if all \
                 that matters is in the first {home} bytes"
            )),
            None => Ok(()),
        },
        _ => Ok(()),
    }
}

/// Saves the front and shifts the upper half, from wherever `label` says that this had got to.
fn attach(medium: &dyn Medium, mut label: Label, progress: Progress) -> Result<Label> {
    let (home, area, middle) = (
        label.home_bytes,
        label.area_bytes,
        label.geometry().middle(),
    );
    let mut moved = match label.state {
        State::Attaching { moved } => moved,
        _ => {
            copy(medium, 0, label.front(), FRONT)?;
            0
        }
    };
    label.commit(medium, State::Attaching { moved })?;
    zero(medium, PAGE..FRONT, Zeroing::Write)?;
    while moved < home - middle {
        progress(moved, home - middle);
        let step = (home - middle - moved).min(area).min(LONGEST_STEP);
        moved += step;
        copy(medium, home - moved, home - moved + area, step)?;
        label.commit(medium, State::Attaching { moved })?;
    }
    label.commit(medium, State::Closed { map: None })?;
    Ok(label)
}

/// Copies durably between ranges that do not overlap. Holes in an image stay holes.
fn copy(medium: &dyn Medium, from: u64, to: u64, len: u64) -> io::Result<()> {
    let mut buffer = Buffer::default();
    for done in (0..len).step_by(PIECE as usize) {
        let piece = PIECE.min(len - done);
        let hole = medium.next_data(from + done) >= from + done + piece;
        if hole {
            zero(medium, to + done..to + done + piece, Zeroing::Punch)?;
        } else {
            let bytes = buffer.take(piece as usize);
            medium.read_at(bytes, from + done)?;
            medium.write_at(bytes, to + done)?;
        }
    }
    medium.sync()
}
