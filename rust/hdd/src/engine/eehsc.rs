//! EEHSC, the published design of a middle cache: every miss is copied in at once, one block to
//! a slot, and evicts in the order of LRU, FIFO or MRU.

use std::ops::Range;

use lru::LruCache;
use rustc_hash::FxBuildHasher;

use super::plan::Plan;
use super::policy::Policy;
use super::table::Table;

pub(super) struct Eehsc {
    policy: Policy,
    /// Slots by their last use, or for FIFO by their arrival.
    order: LruCache<u32, (), FxBuildHasher>,
}

impl Eehsc {
    pub fn new(policy: Policy) -> Self {
        Self {
            policy,
            order: LruCache::unbounded_with_hasher(FxBuildHasher),
        }
    }

    pub fn read(&mut self, table: &mut Table, range: &Range<u64>, plan: &mut Plan) {
        let wide = table.widen(range);
        plan.skip = range.start - wide.start;
        for extent in table.granularity.extents(&wide) {
            let block = table.range(extent);
            let copy = table.copy_of(extent, &block);
            let slot = table.slot_of(extent).or_else(|| self.victim(table));
            if let Some(slot) = slot {
                if copy.is_none() {
                    table.assign(slot, extent, 1);
                    let len = block.end - block.start;
                    plan.fill(block.start - wide.start, len, table.start(slot));
                }
                if copy.is_none() || self.policy != Policy::Fifo {
                    self.touch(slot);
                }
            }
            plan.fetch(block, copy);
        }
    }

    pub fn touch(&mut self, slot: u32) {
        self.order.put(slot, ());
    }

    pub fn oldest_first(&self) -> Vec<u32> {
        self.order.iter().rev().map(|(&slot, ())| slot).collect()
    }

    fn victim(&self, table: &Table) -> Option<u32> {
        let used = match self.policy {
            Policy::Mru => self.order.peek_mru(),
            _ => self.order.peek_lru(),
        };
        table.unused_slot().or(used.map(|(&slot, ())| slot))
    }
}
