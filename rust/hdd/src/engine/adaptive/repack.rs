//! Rewrites the area in address order, when recent requests show that this would have paid.
//!
//! Batches land wherever there is room, which parts extents that a file system put side by side.

use std::collections::VecDeque;

use crate::drive::{Drive, transfer_ms};
use crate::engine::table::Table;

const JUMPS_KEPT: usize = 8192;
/// Requests between two reviews, for each slot in use.
const REVIEW_EVERY: u64 = 4;
/// In an area smaller than this, order hardly matters.
const FEWEST_SLOTS: u32 = 64;
/// Less than for other copies, as many of the extents are adjacent.
const POSITIONING_MS: f64 = 2.0;

#[derive(Default)]
pub(super) struct Repack {
    /// The extents that the head last went to, and whether to write.
    jumps: VecDeque<(u64, bool)>,
    since_review: u64,
    since_repack: u64,
    /// The extent for each slot while a repack is under way, and the next slot to write.
    order: Vec<u64>,
    next: usize,
}

impl Repack {
    pub fn request(&mut self) {
        self.since_review += 1;
        self.since_repack += 1;
    }

    pub fn jump(&mut self, extent: u64, write: bool) {
        if self.jumps.len() == JUMPS_KEPT {
            self.jumps.pop_front();
        }
        self.jumps.push_back((extent, write));
    }

    pub fn under_way(&self) -> bool {
        !self.order.is_empty()
    }

    pub fn review_due(&self, table: &Table) -> bool {
        table.used() > FEWEST_SLOTS && self.since_review > REVIEW_EVERY * u64::from(table.used())
    }

    /// Starts a repack of the extents to `keep` if, kept for as long as the present order has
    /// been, it would save more than it costs.
    pub fn review(
        &mut self,
        table: &Table,
        drive: &Drive,
        keep: impl Fn(u64) -> bool,
        balance_ms: f64,
    ) {
        self.since_review = 0;
        let occupants = (0..table.used()).filter_map(|slot| Some(table.occupant(slot)?.0));
        let mut order: Vec<u64> = occupants.filter(|&extent| keep(extent)).collect();
        order.sort_unstable();
        let now = self.mean_jump_ms(table, drive, |extent| table.slot_of(extent));
        let sorted = |extent| order.binary_search(&extent).ok().map(|slot| slot as u32);
        let gain_ms = (now - self.mean_jump_ms(table, drive, sorted)) * self.since_repack as f64;
        let cost_ms =
            order.len() as f64 * (2.0 * transfer_ms(table.granularity.extent) + POSITIONING_MS);
        // Half the cost is enough to start, because the budget grows while the repack runs.
        if gain_ms > cost_ms && balance_ms > cost_ms / 2.0 {
            (self.order, self.next, self.since_repack) = (order, 0, 0);
        }
    }

    /// Gives up to `most` extents their new slots, and returns them.
    pub fn advance(&mut self, table: &mut Table, most: usize) -> Vec<u64> {
        let mut moved = Vec::new();
        while moved.len() < most
            && let Some(&extent) = self.order.get(self.next)
        {
            if table.slot_of(extent) != Some(self.next as u32) {
                table.assign(self.next as u32, extent, u64::MAX);
                moved.push(extent);
            }
            self.next += 1;
        }
        if self.next == self.order.len() {
            table.truncate(self.next);
            self.order = Vec::new();
        }
        moved
    }

    fn mean_jump_ms(
        &self,
        table: &Table,
        drive: &Drive,
        slot_of: impl Fn(u64) -> Option<u32>,
    ) -> f64 {
        let (geometry, len) = (table.geometry, table.granularity.extent);
        let (mut head, mut total) = (drive.head, 0.0);
        for &(extent, write) in &self.jumps {
            let position = match slot_of(extent) {
                Some(slot) if !write => geometry.middle() + table.start(slot),
                _ => geometry.position(extent * len),
            };
            total += drive.positioning_ms(head, position);
            head = position + len;
        }
        total / self.jumps.len().max(1) as f64
    }
}
