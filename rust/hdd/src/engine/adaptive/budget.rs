//! Limits the disk time that copying may take, so that the cache cannot do much harm.
//!
//! Three modelled drives serve the same requests:
//!
//! | drive | has an area | reads copies |
//! |---|---|---|
//! | the meter's `baseline` | no | no |
//! | `uncached`, kept here | yes | no |
//! | the meter's `cached` | yes | yes |
//!
//! The budget, in milliseconds of busy time, is an *allowance* (a small share of the baseline's
//! time, to get started) plus the *profit* (most of what `cached` has saved over `uncached`, less
//! what the copying has cost).

use std::ops::Range;

use crate::drive::Drive;
use crate::engine::meter::Meter;
use crate::engine::{Activity, Geometry, Plan};

/// The share of the baseline's busy time that the cache may add in all.
const ALLOWANCE: f64 = 0.035;
/// The share that is left for copying however much the area's presence costs.
const LEAST_ALLOWANCE: f64 = 0.0025;
/// If the area's presence costs more than this share, only copies can win that back.
const HIGH_OVERHEAD: f64 = 0.05;
/// The share of its savings that the cache may spend again.
const REINVESTED: f64 = 0.75;
/// Reading a copy can cost more than it saves. This far over the budget, reads go home.
const OVERDRAFT_MS: f64 = 200.0;
/// Granted once, the first time that the disk is idle, so that a quiet disk need not save up.
const IDLE_GRANT_MS: f64 = 500.0;

pub(super) struct Budget {
    geometry: Geometry,
    uncached: Drive,
    /// The meter counts on across restarts, so its busy times at the start are subtracted.
    baseline_at_start_ms: f64,
    cached_at_start_ms: f64,
    highest_allowance_ms: f64,
    /// The cost of all batches so far.
    spent_ms: f64,
    /// Savings beyond `ceiling_ms` expire, or a good month could pay for a week of useless copying.
    expired_ms: f64,
    ceiling_ms: f64,
    idle_grant_given: bool,
}

impl Budget {
    /// `fill_ms` is the time to fill the whole area.
    pub fn new(geometry: Geometry, meter: &Meter, fill_ms: f64) -> Self {
        Self {
            geometry,
            uncached: Drive::new(geometry.home + geometry.area),
            baseline_at_start_ms: meter.baseline.cost.busy_ms(),
            cached_at_start_ms: meter.cached.cost.busy_ms(),
            highest_allowance_ms: 0.0,
            spent_ms: 0.0,
            expired_ms: 0.0,
            ceiling_ms: fill_ms + 2.0 * IDLE_GRANT_MS,
            idle_grant_given: false,
        }
    }

    /// Call it before the meter sees the request.
    pub fn request(&mut self, meter: &Meter, range: &Range<u64>) {
        self.highest_allowance_ms = self.highest_allowance_ms.max(self.allowance_ms(meter));
        self.expired_ms += (self.balance_ms(meter, Activity::Busy) - self.ceiling_ms).max(0.0);
        for (position, len) in self.geometry.pieces(range.start, range.end - range.start) {
            self.uncached.access(position, len);
        }
    }

    /// Charges a batch to the meter and to the budget.
    pub fn pay(&mut self, meter: &mut Meter, plan: &Plan, activity: Activity) {
        let before = meter.cached.cost.busy_ms();
        meter.charge(plan);
        self.spent_ms += meter.cached.cost.busy_ms() - before;
        self.idle_grant_given |= activity == Activity::Idle;
    }

    /// What copying may spend now.
    pub fn balance_ms(&self, meter: &Meter, activity: Activity) -> f64 {
        self.allowance_ms(meter) + self.profit_ms(meter, activity)
    }

    /// Whether reading copies has lost too much. It takes the allowance at its highest: that
    /// shrinks when the area's presence costs more, which is no reason to leave copies unused.
    pub fn overdrawn(&self, meter: &Meter) -> bool {
        self.highest_allowance_ms + self.profit_ms(meter, Activity::Busy) < -OVERDRAFT_MS
    }

    fn allowance_ms(&self, meter: &Meter) -> f64 {
        let baseline = meter.baseline.cost.busy_ms() - self.baseline_at_start_ms;
        // What the area costs merely by lying between the two halves of the data.
        let overhead = self.uncached.cost.busy_ms() - baseline;
        let left_after_overhead = ALLOWANCE * baseline - overhead;
        let to_win_overhead_back = (overhead - HIGH_OVERHEAD * baseline) / 2.0;
        left_after_overhead
            .max(to_win_overhead_back)
            .max(LEAST_ALLOWANCE * baseline)
            .min(ALLOWANCE * baseline)
    }

    fn profit_ms(&self, meter: &Meter, activity: Activity) -> f64 {
        let serving = meter.cached.cost.busy_ms() - self.cached_at_start_ms - self.spent_ms;
        let saved = self.uncached.cost.busy_ms() - serving;
        let grant = if self.idle_grant_given || activity == Activity::Idle {
            IDLE_GRANT_MS
        } else {
            0.0
        };
        // A saving counts in part, and a loss in full.
        grant + saved.min(saved * REINVESTED) - self.spent_ms - self.expired_ms
    }
}
