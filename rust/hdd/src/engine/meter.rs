//! Prices everything that the engine asks for, beside what a plain disk would have done.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Geometry, Granularity, Plan};
use crate::PAGE;
use crate::drive::{Cost, Drive, FLAT_AREA, FLAT_RANDOM};

/// Counts and modelled costs. A page is 4 KiB.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub reads: u64,
    pub writes: u64,
    /// Reads served wholly from the area.
    pub hits: u64,
    pub pages_read: u64,
    pub pages_hit: u64,
    pub copied_bytes: u64,
    pub damaged_copies: u64,
    pub flat_baseline: f64,
    pub flat_cached: f64,
    /// A disk without an area.
    pub baseline: Cost,
    pub cached: Cost,
}

impl Tally {
    pub fn is_empty(&self) -> bool {
        self.reads + self.writes == 0
    }
}

pub(super) struct Meter {
    geometry: Geometry,
    block: u64,
    tally: Tally,
    pub baseline: Drive,
    pub cached: Drive,
}

fn pages(offset: u64, len: u64) -> u64 {
    (offset + len).div_ceil(PAGE) - offset / PAGE
}

impl Meter {
    pub fn new(geometry: Geometry, granularity: Granularity, tally: Tally) -> Self {
        let mut baseline = Drive::new(geometry.home);
        let mut cached = Drive::new(geometry.home + geometry.area);
        (baseline.cost, cached.cost) = (tally.baseline, tally.cached);
        Self {
            geometry,
            block: granularity.block,
            tally,
            baseline,
            cached,
        }
    }

    pub fn tally(&self) -> Tally {
        Tally {
            baseline: self.baseline.cost,
            cached: self.cached.cost,
            ..self.tally
        }
    }

    pub fn read(&mut self, range: &Range<u64>, plan: &Plan) {
        self.tally.reads += 1;
        self.tally.pages_read += self.request(range);
        self.tally.hits += u64::from(plan.fetches.iter().all(|fetch| fetch.copy.is_some()));
        for fetch in plan.fetches.iter().filter(|fetch| fetch.copy.is_some()) {
            let start = fetch.offset.max(range.start);
            let end = (fetch.offset + fetch.len).min(range.end);
            self.tally.pages_hit += pages(start, end - start);
        }
        self.charge(plan);
    }

    pub fn write(&mut self, range: &Range<u64>) {
        self.tally.writes += 1;
        self.request(range);
        self.home(range.start, range.end - range.start);
    }

    pub fn damaged(&mut self, offset: u64, len: u64) {
        self.tally.damaged_copies += 1;
        self.home(offset, len);
    }

    pub fn charge(&mut self, plan: &Plan) {
        let mut in_memory = if plan.first_block_in_memory {
            self.block
        } else {
            0
        };
        for fetch in &plan.fetches {
            match fetch.copy {
                Some(at) => self.area(at + in_memory, fetch.len.saturating_sub(in_memory)),
                None => self.home(fetch.offset, fetch.len),
            }
            in_memory = 0;
        }
        if plan.first_block_in_memory {
            // The flat model has no memory of the last block.
            self.tally.flat_cached += FLAT_AREA;
        }
        for fill in &plan.fills {
            self.tally.copied_bytes += fill.len;
            self.area(fill.to, fill.len);
        }
    }

    fn request(&mut self, range: &Range<u64>) -> u64 {
        let len = range.end - range.start;
        let pages = pages(range.start, len);
        self.baseline.access(range.start, len);
        self.tally.flat_baseline += pages as f64 * FLAT_RANDOM;
        pages
    }

    fn home(&mut self, offset: u64, len: u64) {
        for (position, len) in self.geometry.pieces(offset, len) {
            self.cached.access(position, len);
        }
        self.tally.flat_cached += pages(offset, len) as f64 * FLAT_RANDOM;
    }

    fn area(&mut self, at: u64, len: u64) {
        if len > 0 {
            self.cached.access(self.geometry.middle() + at, len);
            self.tally.flat_cached += pages(at, len) as f64 * FLAT_AREA;
        }
    }
}
