//! The default policy.
//!
//! - [`heat`] counts the reads of each extent, leaving out the long runs that [`streams`] finds.
//! - Hot extents are copied in batches, but only while the [`shadow`] shows that the area could
//!   serve a good share of the requests, and the [`budget`] can pay.
//! - Now and then a [`repack`] puts the area in address order, so that neighbours stay neighbours.
//! - For data that is in both places, the [`router`] picks the cheaper one.

mod budget;
mod heat;
mod repack;
mod router;
mod shadow;
mod streams;

use std::cmp::Reverse;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::meter::Meter;
use super::table::Table;
use super::{Activity, Geometry, Granularity, Plan};
use crate::drive::transfer_ms;
use budget::Budget;
use heat::Heat;
use repack::Repack;
use router::{Path, Router};
use shadow::Shadow;
use streams::Streams;

/// Requests wait for a batch, so it stays near a fifth of a second.
const BATCH_BYTES: u64 = 8 << 20;
const BATCH_EXTENTS: u64 = 32;
/// Reads before an extent is worth copying.
const HOT: u32 = 3;
/// Heat halves after this many reads for each slot.
const HALF_LIFE: u64 = 8;
/// A busy disk gets a batch that is not full after this many reads have missed for want of it.
const MISSES_BEFORE_BATCH: u32 = 256;
/// Requests between two batches of a repack on a busy disk.
const REPACK_PACE: u64 = 128;
const MOST_WANTED: usize = 256;
const MOST_UNREADABLE: usize = 4096;
/// Slots looked at to find room for one extent.
const VICTIM_SEARCH: u32 = 64;
/// The estimate for positioning the head to copy one extent of a batch.
const COPY_POSITIONING_MS: f64 = 6.0;

/// Only short reads gain from the area.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    ShortRead,
    LongRead,
    Write,
}

pub(super) struct Adaptive {
    heat: Heat,
    streams: Streams,
    shadow: Shadow,
    budget: Budget,
    router: Router,
    repack: Repack,
    /// Hot extents that reads have missed since the last batch, and how often they missed again.
    wanted: Vec<u64>,
    missed: u32,
    /// Extents with a bad sector, which a disk may take seconds to give up on.
    unreadable: FxHashSet<u64>,
    since_batch: u64,
    /// Where the search for a victim goes on.
    victim_cursor: u32,
    /// The end of the last request, and whether the area served it.
    last_end: u64,
    last_from_area: bool,
    batch_len: usize,
    copy_ms: f64,
}

impl Adaptive {
    pub fn new(geometry: Geometry, granularity: Granularity, meter: &Meter) -> Self {
        let extents = geometry.home.div_ceil(granularity.extent);
        let copy_ms = 2.0 * transfer_ms(granularity.extent) + COPY_POSITIONING_MS;
        Self {
            heat: Heat::new(extents, HALF_LIFE * u64::from(granularity.slots)),
            streams: Streams::default(),
            shadow: Shadow::new(extents, granularity.slots),
            budget: Budget::new(geometry, meter, f64::from(granularity.slots) * copy_ms),
            router: Router::at(meter.cached.head),
            repack: Repack::default(),
            wanted: Vec::new(),
            missed: 0,
            unreadable: FxHashSet::default(),
            since_batch: 0,
            victim_cursor: 0,
            last_end: u64::MAX,
            last_from_area: false,
            batch_len: (BATCH_BYTES / granularity.extent).clamp(1, BATCH_EXTENTS) as usize,
            copy_ms,
        }
    }

    pub fn read(&mut self, table: &Table, meter: &Meter, range: &Range<u64>, plan: &mut Plan) {
        let scan = self.streams.is_long(range);
        let continues = self.last_end == range.start;
        let overdrawn = self.budget.overdrawn(meter);
        let kind = if scan {
            Kind::LongRead
        } else {
            Kind::ShortRead
        };
        self.observe(table, meter, range, kind);

        let wide = table.widen(range);
        let mut cached = true;
        for extent in table.granularity.extents(range) {
            let copy = table.copy_of(extent, &wide);
            cached &= copy.is_some();
            plan.fetch(table.granularity.clip(extent, &wide), copy);
            // A read that only goes on within an extent moves no head.
            if !scan && (!continues || extent * table.granularity.extent >= range.start) {
                self.visit(extent, copy.is_some());
            }
        }
        plan.skip = range.start - wide.start;
        plan.first_block_in_memory = continues && self.last_from_area && plan.skip > 0;

        let drive = &meter.cached;
        let area = (cached && !overdrawn).then(|| Path::area(drive, table, plan));
        let from_area = self
            .router
            .prefers_area(drive, Path::home(drive, table, range), area);
        if !from_area {
            plan.clear();
            plan.fetch(range.clone(), None);
        }
        (self.last_end, self.last_from_area) = (range.end, from_area);
    }

    pub fn write(&mut self, table: &Table, meter: &Meter, range: &Range<u64>) {
        self.observe(table, meter, range, Kind::Write);
        self.cool(table.granularity.extents(range));
        let drive = &meter.cached;
        self.router
            .prefers_area(drive, Path::home(drive, table, range), None);
        (self.last_end, self.last_from_area) = (range.end, false);
    }

    /// These extents have changed, so their past reads say less about the next ones.
    pub fn cool(&mut self, extents: Range<u64>) {
        for extent in extents {
            self.heat.cool(extent);
            self.shadow.remove(extent);
        }
    }

    fn observe(&mut self, table: &Table, meter: &Meter, range: &Range<u64>, kind: Kind) {
        let extent = range.start / table.granularity.extent;
        let end = self.last_end;
        if end != range.start && (end - 1) / table.granularity.extent != extent {
            self.shadow.jump(extent, kind == Kind::ShortRead);
            self.repack.jump(extent, kind == Kind::Write);
        }
        self.repack.request();
        self.budget.request(meter, range);
        self.since_batch += 1;
    }

    fn visit(&mut self, extent: u64, cached: bool) {
        self.heat.visit(extent);
        self.shadow.insert(extent);
        if cached
            || self.heat.of(extent) < HOT
            || !self.shadow.pays()
            || self.unreadable.contains(&extent)
        {
            return;
        }
        if self.wanted.contains(&extent) {
            self.missed = self.missed.saturating_add(1);
        } else if self.wanted.len() < MOST_WANTED {
            self.wanted.push(extent);
        }
    }

    pub fn heat_of(&self, extent: u64) -> u32 {
        self.heat.of(extent)
    }

    pub fn restore(&mut self, extent: u64, heat: u32) {
        self.heat.set(extent, heat);
        self.shadow.restore(extent);
    }

    pub fn mark_unreadable(&mut self, extents: Range<u64>) {
        let room = MOST_UNREADABLE - self.unreadable.len();
        self.unreadable.extend(extents.take(room));
    }

    pub fn batch_due(&self, table: &Table, meter: &Meter, activity: Activity) -> bool {
        let extents = if !self.shadow.pays() {
            0
        } else if self.repack.under_way() {
            if activity == Activity::Idle || self.since_batch >= REPACK_PACE {
                self.batch_len
            } else {
                0
            }
        } else if self.repack.review_due(table) {
            1
        } else if activity == Activity::Idle
            || self.wanted.len() >= self.batch_len
            || self.missed >= MISSES_BEFORE_BATCH
        {
            self.wanted.len().min(self.batch_len)
        } else {
            0
        };
        extents > 0 && self.budget.balance_ms(meter, activity) > (extents + 1) as f64 * self.copy_ms
    }

    pub fn batch(
        &mut self,
        table: &mut Table,
        meter: &mut Meter,
        activity: Activity,
        plan: &mut Plan,
    ) {
        let extents = if self.repack.under_way() {
            self.repack.advance(table, self.batch_len)
        } else if self.repack.review_due(table) {
            let balance_ms = self.budget.balance_ms(meter, activity);
            let keep = |extent| self.heat.of(extent) > 0 && !self.unreadable.contains(&extent);
            self.repack.review(table, &meter.cached, keep, balance_ms);
            return;
        } else {
            self.promote(table)
        };
        self.wanted.clear();
        (self.missed, self.since_batch) = (0, 0);
        let mut from = 0;
        for extent in extents {
            // A later extent of the batch may have taken its slot.
            if let Some(slot) = table.slot_of(extent) {
                let range = table.range(extent);
                let len = range.end - range.start;
                plan.fetch(range, None);
                plan.fill(from, len, table.start(slot));
                from += len;
            }
        }
        if from > 0 {
            self.budget.pay(meter, plan, activity);
            self.router = Router::at(meter.cached.head);
            self.last_from_area = false;
        }
    }

    /// Gives slots to the hottest wanted extents, and returns those in address order.
    fn promote(&mut self, table: &mut Table) -> Vec<u64> {
        let mut extents = std::mem::take(&mut self.wanted);
        extents.retain(|extent| !self.unreadable.contains(extent));
        extents.sort_by_key(|&extent| Reverse(self.heat.of(extent)));
        extents.truncate(self.batch_len);
        extents.sort_unstable();
        extents.retain(|&extent| {
            // An extent that writes have spoilt in part is copied again where it is.
            let slot = table.slot_of(extent).or(table.unused_slot());
            let slot = slot.or_else(|| self.victim(table, extent));
            slot.inspect(|&slot| table.assign(slot, extent, u64::MAX))
                .is_some()
        });
        extents
    }

    /// The next slot whose extent has fallen out of use or is far colder than `extent`.
    fn victim(&mut self, table: &Table, extent: u64) -> Option<u32> {
        let slots = table.granularity.slots;
        (0..slots.min(VICTIM_SEARCH)).find_map(|_| {
            self.victim_cursor = (self.victim_cursor + 1) % slots;
            let evictable = table
                .occupant(self.victim_cursor)
                .is_none_or(|(occupant, _)| {
                    !self.shadow.contains(occupant)
                        || 2 * self.heat.of(occupant) < self.heat.of(extent)
                });
            evictable.then_some(self.victim_cursor)
        })
    }
}
