//! Where things lie on the disk, and how finely the area is divided.

use std::ops::Range;

use super::policy::Policy;
use crate::PAGE;

/// Large enough to take neighbouring blocks of a file along, small enough to copy in under a rotation.
const ADAPTIVE_EXTENT: u64 = 256 << 10;
/// A small area gets smaller extents, so that there is still something to choose between.
const FEWEST_SLOTS: u64 = 64;
// These three bound memory: on a larger disk, extents and blocks grow instead.
const MOST_SLOTS: u64 = 3 << 19;
const MOST_EXTENTS: u64 = 1 << 24;
const MOST_BLOCKS: u64 = 3 << 24;

/// A disk with `home` bytes of data, parted in the middle by `area` bytes of copies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub home: u64,
    pub area: u64,
}

impl Geometry {
    /// Where the area starts.
    pub fn middle(&self) -> u64 {
        self.home / 2 / PAGE * PAGE
    }

    /// The position on the disk of the byte whose address is `offset`.
    pub fn position(&self, offset: u64) -> u64 {
        if offset < self.middle() {
            offset
        } else {
            offset + self.area
        }
    }

    /// The home of a range as (position, length): two pieces if it straddles the area.
    pub fn pieces(&self, offset: u64, len: u64) -> impl Iterator<Item = (u64, u64)> + use<> {
        let below = self.middle().saturating_sub(offset).min(len);
        [(offset, below), (offset + below + self.area, len - below)]
            .into_iter()
            .filter(|&(_, len)| len > 0)
    }
}

/// An extent is the unit of placement, and a slot holds one. A block is the unit of validity and
/// of checksums; an extent has at most 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Granularity {
    pub extent: u64,
    pub block: u64,
    pub slots: u32,
}

impl Granularity {
    pub fn new(geometry: Geometry, policy: Policy) -> Self {
        let within = |bytes: u64, most: u64| bytes.div_ceil(most).next_power_of_two().max(PAGE);
        let smallest = within(geometry.area, MOST_SLOTS);
        let (extent, block) = if policy == Policy::Adaptive {
            let extent = within(geometry.area, FEWEST_SLOTS * 2)
                .min(ADAPTIVE_EXTENT)
                .max(smallest)
                .max(within(geometry.home, MOST_EXTENTS));
            (extent, within(geometry.area, MOST_BLOCKS).max(extent / 64))
        } else {
            (smallest, smallest)
        };
        Self {
            extent,
            block,
            slots: (geometry.area / extent) as u32,
        }
    }

    pub fn blocks_per_extent(&self) -> usize {
        (self.extent / self.block) as usize
    }

    /// The extents that a range, which must not be empty, touches.
    pub fn extents(&self, range: &Range<u64>) -> Range<u64> {
        range.start / self.extent..range.end.div_ceil(self.extent)
    }

    /// The part of `range` that lies in `extent`.
    pub fn clip(&self, extent: u64, range: &Range<u64>) -> Range<u64> {
        range.start.max(extent * self.extent)..range.end.min((extent + 1) * self.extent)
    }

    /// One bit for each block of `extent` that `range` touches.
    pub fn mask(&self, extent: u64, range: &Range<u64>) -> u64 {
        let part = self.clip(extent, range);
        let first = part.start % self.extent / self.block;
        let last = (part.end - 1) % self.extent / self.block;
        (u64::MAX >> (63 - last)) & (u64::MAX << first)
    }
}
