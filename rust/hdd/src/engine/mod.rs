//! Decides where every request goes and what is copied. It does no I/O and reads no clock, so the
//! device and the simulator get the same answers to the same requests.

mod adaptive;
mod eehsc;
mod geometry;
mod meter;
mod plan;
mod policy;
mod table;

use std::ops::Range;

use adaptive::Adaptive;
use eehsc::Eehsc;
pub use geometry::{Geometry, Granularity};
use meter::Meter;
pub use meter::Tally;
pub use plan::{Fetch, Fill, Plan};
pub use policy::{Activity, Policy};
use table::Table;

/// One occupied slot, as it is kept across a restart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Resident {
    pub slot: u32,
    pub heat: u32,
    pub extent: u64,
    pub valid: u64,
}

enum Placement {
    Adaptive(Box<Adaptive>),
    Eehsc(Eehsc),
}

/// Ranges given to it must be within the home and not empty. It takes every plan that it hands out
/// as done: whoever fails to carry one out must [`forget`](Self::forget) what it covered.
pub struct Engine {
    table: Table,
    placement: Placement,
    meter: Meter,
}

impl Engine {
    /// An engine with an empty area that counts on from `tally`.
    pub fn new(geometry: Geometry, policy: Policy, tally: Tally) -> Self {
        let granularity = Granularity::new(geometry, policy);
        let meter = Meter::new(geometry, granularity, tally);
        let placement = match policy {
            Policy::Adaptive => {
                Placement::Adaptive(Box::new(Adaptive::new(geometry, granularity, &meter)))
            }
            _ => Placement::Eehsc(Eehsc::new(policy)),
        };
        Self {
            table: Table::new(geometry, granularity),
            placement,
            meter,
        }
    }

    pub fn granularity(&self) -> Granularity {
        self.table.granularity
    }

    pub fn tally(&self) -> Tally {
        self.meter.tally()
    }

    /// The head's position, from 0 to 1, without and with the cache.
    pub fn heads(&self) -> (f64, f64) {
        let (baseline, cached) = (&self.meter.baseline, &self.meter.cached);
        (baseline.share(baseline.head), cached.share(cached.head))
    }

    pub fn read(&mut self, range: Range<u64>, plan: &mut Plan) {
        plan.clear();
        match &mut self.placement {
            Placement::Adaptive(placement) => {
                placement.read(&self.table, &self.meter, &range, plan)
            }
            Placement::Eehsc(placement) => placement.read(&mut self.table, &range, plan),
        }
        self.meter.read(&range, plan);
    }

    /// A write goes home, and its blocks' copies are no longer valid.
    pub fn write(&mut self, range: Range<u64>) {
        self.table.invalidate(&range);
        if let Placement::Adaptive(placement) = &mut self.placement {
            placement.write(&self.table, &self.meter, &range);
        }
        self.meter.write(&range);
    }

    /// The client has given up `range`. No head moves, so the meter is not told.
    pub fn trim(&mut self, range: Range<u64>) {
        self.table.invalidate(&range);
        if let Placement::Adaptive(placement) = &mut self.placement {
            placement.cool(self.table.granularity.extents(&range));
        }
    }

    /// Whether [`batch`](Self::batch) is worth calling.
    pub fn batch_due(&self, activity: Activity) -> bool {
        match &self.placement {
            Placement::Adaptive(placement) => {
                placement.batch_due(&self.table, &self.meter, activity)
            }
            Placement::Eehsc(_) => false,
        }
    }

    /// Plans the next copies into the area, which may be none.
    pub fn batch(&mut self, activity: Activity, plan: &mut Plan) {
        plan.clear();
        if let Placement::Adaptive(placement) = &mut self.placement {
            placement.batch(&mut self.table, &mut self.meter, activity, plan);
        }
    }

    /// The copy behind `fetch` could not be used, and its home was read instead.
    pub fn damaged(&mut self, fetch: &Fetch) {
        self.forget(fetch.offset..fetch.offset + fetch.len);
        self.meter.damaged(fetch.offset, fetch.len);
    }

    /// The home of `fetch` could not be read.
    pub fn unreadable(&mut self, fetch: &Fetch) {
        let range = fetch.offset..fetch.offset + fetch.len;
        if let Placement::Adaptive(placement) = &mut self.placement {
            placement.mark_unreadable(self.table.granularity.extents(&range));
        }
        self.forget(range);
    }

    pub fn forget(&mut self, range: Range<u64>) {
        self.table.invalidate(&range);
    }

    pub fn forget_all(&mut self) {
        self.table.invalidate_all();
    }

    /// The occupied slots, in the order in which to [`restore`](Self::restore) them.
    pub fn residents(&self) -> impl Iterator<Item = Resident> {
        let slots = match &self.placement {
            Placement::Adaptive(_) => (0..self.table.granularity.slots).collect(),
            Placement::Eehsc(placement) => placement.oldest_first(),
        };
        slots.into_iter().filter_map(|slot| {
            let (extent, valid) = self.table.occupant(slot)?;
            let heat = match &self.placement {
                Placement::Adaptive(placement) => placement.heat_of(extent),
                Placement::Eehsc(_) => 0,
            };
            Some(Resident {
                slot,
                heat,
                extent,
                valid,
            })
        })
    }

    /// Returns false, and changes nothing, if `resident` is out of range or clashes with another.
    pub fn restore(&mut self, resident: Resident) -> bool {
        let table = &mut self.table;
        let sound = resident.slot < table.granularity.slots
            && resident.extent < table.geometry.home.div_ceil(table.granularity.extent)
            && table.occupant(resident.slot).is_none()
            && table.slot_of(resident.extent).is_none();
        if sound {
            table.assign(resident.slot, resident.extent, resident.valid);
            match &mut self.placement {
                Placement::Adaptive(placement) => placement.restore(resident.extent, resident.heat),
                Placement::Eehsc(placement) => placement.touch(resident.slot),
            }
        }
        sound
    }
}
