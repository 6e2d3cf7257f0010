//! The label says what is where, and what state the device is in. It is stored twice.

use std::io;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::medium::{Buffer, Medium, backwards};
use crate::engine::{Geometry, Policy, Tally};
use crate::{Error, PAGE, Result};

pub(super) const MAGIC: &[u8; 16] = b"FERROSTRIPE-HDD\n";
const VERSION: u32 = 1;
/// Magic, checksum, version and the body's length.
const PREAMBLE: usize = 28;

/// How many bytes of zeros at the end of a grown device are read, unasked, to find the spare label.
/// It is paid on every blank disk too, so it is half a second's worth.
const QUICK_SEARCH: u64 = 64 << 20;

/// The first bytes of the data are kept elsewhere and the label takes their place, so that nothing
/// recognises a file system on the bare device and mounts it with the area in its middle.
pub(super) const FRONT: u64 = 128 << 10;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Label {
    /// Tells this device from others.
    pub id: u64,
    /// Of two sound labels, the higher one counts.
    pub sequence: u64,
    /// The bytes of the device that are used, a whole number of pages.
    pub device_bytes: u64,
    pub home_bytes: u64,
    pub area_bytes: u64,
    pub state: State,
    pub policy: Policy,
    /// Left out while empty, so that the very first label fits in one sector and cannot tear.
    #[serde(default, skip_serializing_if = "Tally::is_empty")]
    pub tally: Tally,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    /// `format --keep-data` has claimed the spare room and has not touched the data.
    Preparing,
    /// The front is saved, and the last `moved` bytes of the data are beyond the area.
    Attaching {
        moved: u64,
    },
    Closed {
        map: Option<MapSummary>,
    },
    /// Being served, or it was when the power failed. No map counts.
    Open {
        socket: Option<String>,
    },
    /// The first `moved` bytes beyond the area are back in their place.
    Detaching {
        moved: u64,
    },
    /// All data is back. What is left is to clear the spare room.
    Detached,
}

impl State {
    pub(super) fn is_attaching(&self) -> bool {
        matches!(self, Self::Preparing | Self::Attaching { .. })
    }

    pub(super) fn expect_ready(&self) -> Result<()> {
        let command = match self {
            Self::Closed { .. } | Self::Open { .. } => return Ok(()),
            Self::Preparing | Self::Attaching { .. } => "format --keep-data",
            Self::Detaching { .. } | Self::Detached => "detach",
        };
        Error::refused(format!(
            "`ferrostripe hdd {command}` has not finished; run it again, and it will resume"
        ))
    }
}

/// What a reader needs to check the map that was saved at a clean shutdown.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MapSummary {
    pub extent_bytes: u64,
    pub block_bytes: u64,
    pub entries: u64,
    pub crc32: u32,
}

impl Label {
    pub fn geometry(&self) -> Geometry {
        Geometry {
            home: self.home_bytes,
            area: self.area_bytes,
        }
    }

    /// Where the first [`FRONT`] bytes of the data are kept.
    pub(super) fn front(&self) -> u64 {
        self.home_bytes + self.area_bytes
    }

    pub(super) fn map(&self) -> Range<u64> {
        self.front() + FRONT..self.last_page()
    }

    pub(super) fn last_page(&self) -> u64 {
        self.device_bytes - PAGE
    }

    /// Finds the newest sound label.
    pub fn load(medium: &dyn Medium) -> Result<Self> {
        if medium.size() < 2 * PAGE {
            return Err(Error::NotFormatted);
        }
        let first = Self::read(medium, 0);
        let last = match &first {
            Ok(label) => Self::read_spare(medium, label.last_page()),
            Err(_) => Self::find_spare(medium),
        };
        let label = match (first, last) {
            (Err(newer @ Error::NewerFormat(_)), _) | (_, Err(newer @ Error::NewerFormat(_))) => {
                return Err(newer);
            }
            (Ok(first), Ok(last)) if last.id == first.id && last.sequence > first.sequence => last,
            (Ok(label), _) | (_, Ok(label)) => label,
            (Err(Error::NotFormatted), Err(cause)) | (Err(cause), _) => return Err(cause),
        };
        if label.device_bytes > medium.size() {
            return Error::refused(format!(
                "it was formatted with {} bytes and now has {}; restore its size",
                label.device_bytes,
                medium.size()
            ));
        }
        Ok(label)
    }

    /// Without the first label, nothing says how large the device was when it was formatted.
    fn find_spare(medium: &dyn Medium) -> Result<Self> {
        let at_the_end = Self::read_spare(medium, medium.size() / PAGE * PAGE - PAGE);
        if !matches!(at_the_end, Err(Error::NotFormatted)) {
            return at_the_end;
        }
        // The device may have grown. Only the last page that is not zeros is believed: further
        // back lies user data, which can contain the label of an earlier format.
        let last_data = || {
            let found = backwards(medium, QUICK_SEARCH, |position, page| {
                page.iter().any(|&byte| byte != 0).then_some(position)
            });
            found.ok().flatten()
        };
        let spare_at = |position| match Self::read_spare(medium, position) {
            found @ (Ok(_) | Err(Error::NewerFormat(_))) => Some(found),
            Err(_) => None,
        };
        Self::salvage_last_page(medium)
            .and_then(spare_at)
            .or_else(|| spare_at(last_data()?))
            .unwrap_or(at_the_end)
    }

    /// Where a damaged first label says that the spare is, if that part of its text survives.
    fn salvage_last_page(medium: &dyn Medium) -> Option<u64> {
        let mut page = Buffer::new(PAGE as usize);
        medium.read_at(&mut page, 0).ok()?;
        let text = String::from_utf8_lossy(&page);
        let (digits, _) = text.split_once("\"device_bytes\":")?.1.split_once(',')?;
        let bytes = digits.parse::<u64>().ok()?;
        (bytes.is_multiple_of(PAGE) && (2 * PAGE..=medium.size()).contains(&bytes))
            .then(|| bytes - PAGE)
    }

    /// A label that is not where it says it is belongs to an image stored on this device.
    pub(super) fn read_spare(medium: &dyn Medium, position: u64) -> Result<Self> {
        let label = Self::read(medium, position)?;
        (label.last_page() == position)
            .then_some(label)
            .ok_or(Error::NotFormatted)
    }

    pub(super) fn read(medium: &dyn Medium, position: u64) -> Result<Self> {
        let mut page = Buffer::new(PAGE as usize);
        medium.read_at(&mut page, position)?;
        if !page.starts_with(MAGIC) {
            return Err(Error::NotFormatted);
        }
        let word =
            |at: usize| u32::from_le_bytes([page[at], page[at + 1], page[at + 2], page[at + 3]]);
        let damaged = || {
            Error::Refused("its label is damaged, and no sound spare is at its end; if the device has grown since \
                 it was formatted, run `ferrostripe hdd repair`".into())
        };
        if word(16) != crc32fast::hash(&page[20..]) {
            return Err(damaged());
        }
        if word(20) > VERSION {
            return Err(Error::NewerFormat(word(20)));
        }
        page[PREAMBLE..]
            .get(..word(24) as usize)
            .and_then(|body| serde_json::from_slice(body).ok())
            .filter(Self::is_sound)
            .ok_or_else(damaged)
    }

    fn is_sound(&self) -> bool {
        let (home, area) = (self.home_bytes, self.area_bytes);
        let moved = match self.state {
            State::Attaching { moved } | State::Detaching { moved } => moved,
            _ => 0,
        };
        (home | area | self.device_bytes | moved).is_multiple_of(PAGE)
            && home >= 2 * FRONT
            && area > 0
            && home.saturating_add(area).saturating_add(FRONT) < self.device_bytes
            && moved <= home - self.geometry().middle()
    }

    /// Makes `state` durable in both places, one after the other, so that one is always whole.
    pub(super) fn commit(&mut self, medium: &dyn Medium, state: State) -> io::Result<()> {
        // The one that may be the only sound one is written last.
        let mut order = [self.last_page(), 0];
        if Self::read(medium, 0).is_err()
            && Self::read(medium, order[0]).is_ok_and(|last| last.state != State::Preparing)
        {
            order.reverse();
        }
        self.commit_at(medium, state, &order)
    }

    /// As `commit`, while the first page holds the user's data.
    pub(super) fn commit_last(&mut self, medium: &dyn Medium, state: State) -> io::Result<()> {
        self.commit_at(medium, state, &[self.last_page()])
    }

    fn commit_at(&mut self, medium: &dyn Medium, state: State, places: &[u64]) -> io::Result<()> {
        self.state = state;
        self.sequence += 1;
        let body = serde_json::to_vec(self)?;
        let mut page = Buffer::new(PAGE as usize);
        page[PREAMBLE..]
            .get_mut(..body.len())
            .ok_or_else(|| io::Error::other("the label does not fit in a page"))?
            .copy_from_slice(&body);
        page[..16].copy_from_slice(MAGIC);
        page[20..24].copy_from_slice(&VERSION.to_le_bytes());
        page[24..28].copy_from_slice(&(body.len() as u32).to_le_bytes());
        let crc = crc32fast::hash(&page[20..]);
        page[16..20].copy_from_slice(&crc.to_le_bytes());
        for &position in places {
            medium.write_at(&page, position)?;
            medium.sync()?;
        }
        Ok(())
    }
}
