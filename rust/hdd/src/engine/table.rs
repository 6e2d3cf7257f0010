//! Which extent each slot holds, and which of its blocks still match their home.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Geometry, Granularity};

#[derive(Clone, Copy)]
struct Slot {
    extent: u64,
    valid: u64,
}

/// Slots are first used in order, so the table grows only with what has been copied.
pub(super) struct Table {
    pub geometry: Geometry,
    pub granularity: Granularity,
    slots: Vec<Slot>,
    slot_of: FxHashMap<u64, u32>,
}

const VACANT: Slot = Slot {
    extent: u64::MAX,
    valid: 0,
};

impl Table {
    pub fn new(geometry: Geometry, granularity: Granularity) -> Self {
        Self {
            geometry,
            granularity,
            slots: Vec::new(),
            slot_of: FxHashMap::default(),
        }
    }

    pub fn slot_of(&self, extent: u64) -> Option<u32> {
        self.slot_of.get(&extent).copied()
    }

    /// The extent in `slot` and its valid blocks.
    pub fn occupant(&self, slot: u32) -> Option<(u64, u64)> {
        let slot = self.slots.get(slot as usize)?;
        (slot.extent != VACANT.extent).then_some((slot.extent, slot.valid))
    }

    /// How many slots have been handed out. Some may have fallen vacant since.
    pub fn used(&self) -> u32 {
        self.slots.len() as u32
    }

    pub fn unused_slot(&self) -> Option<u32> {
        (self.used() < self.granularity.slots).then_some(self.used())
    }

    /// Empties every slot from `used` on.
    pub fn truncate(&mut self, used: usize) {
        for slot in self.slots.drain(used.min(self.slots.len())..) {
            self.slot_of.remove(&slot.extent);
        }
    }

    /// The addresses of `extent`. The last one may be short.
    pub fn range(&self, extent: u64) -> Range<u64> {
        self.granularity.clip(extent, &(0..self.geometry.home))
    }

    /// `range`, widened to whole blocks.
    pub fn widen(&self, range: &Range<u64>) -> Range<u64> {
        let block = self.granularity.block;
        range.start / block * block..range.end.next_multiple_of(block).min(self.geometry.home)
    }

    /// Where in the area the part of `range` within `extent` starts, if all of it is valid.
    pub fn copy_of(&self, extent: u64, range: &Range<u64>) -> Option<u64> {
        let slot = self.slot_of(extent)?;
        let mask = self.granularity.mask(extent, range);
        let within = self.granularity.clip(extent, range).start % self.granularity.extent;
        (self.slots[slot as usize].valid & mask == mask).then(|| self.start(slot) + within)
    }

    pub fn start(&self, slot: u32) -> u64 {
        u64::from(slot) * self.granularity.extent
    }

    /// Gives `slot` to `extent`, which leaves the one that it had.
    pub fn assign(&mut self, slot: u32, extent: u64, valid: u64) {
        if self.slots.len() <= slot as usize {
            self.slots.resize(slot as usize + 1, VACANT);
        }
        let old = std::mem::replace(&mut self.slots[slot as usize], Slot { extent, valid });
        self.slot_of.remove(&old.extent);
        if let Some(left) = self.slot_of.insert(extent, slot) {
            self.slots[left as usize] = VACANT;
        }
    }

    pub fn invalidate(&mut self, range: &Range<u64>) {
        for extent in self.granularity.extents(range) {
            if let Some(slot) = self.slot_of(extent) {
                self.slots[slot as usize].valid &= !self.granularity.mask(extent, range);
            }
        }
    }

    pub fn invalidate_all(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.valid = 0);
    }
}
