//! Chooses between a copy and its home.
//!
//! Always taking the nearer one would leave the head at home for ever, as each single trip to the
//! area looks too long. So this is the work function algorithm: keep the least time in which the
//! requests so far could have been served, ending at home and ending in the area, and pick the
//! place for which that plus the trip from the head is lower.

use std::ops::Range;

use crate::drive::Drive;
use crate::engine::Plan;
use crate::engine::table::Table;

/// One way to serve a request.
#[derive(Clone, Copy)]
pub(super) struct Path {
    start: u64,
    end: u64,
    /// The time from `start` to `end`.
    ms: f64,
}

impl Path {
    pub fn home(drive: &Drive, table: &Table, range: &Range<u64>) -> Self {
        Self::over(
            drive,
            table.geometry.pieces(range.start, range.end - range.start),
        )
    }

    pub fn area(drive: &Drive, table: &Table, plan: &Plan) -> Self {
        let middle = table.geometry.middle();
        let mut in_memory = if plan.first_block_in_memory {
            table.granularity.block
        } else {
            0
        };
        let pieces = plan.fetches.iter().filter_map(|fetch| {
            let skip = std::mem::take(&mut in_memory).min(fetch.len);
            Some((middle + fetch.copy? + skip, fetch.len - skip))
        });
        Self::over(drive, pieces)
    }

    fn over(drive: &Drive, pieces: impl Iterator<Item = (u64, u64)>) -> Self {
        let mut pieces = pieces.peekable();
        let start = pieces.peek().map_or(drive.head, |piece| piece.0);
        let mut trial = *drive;
        (trial.head, trial.cost) = (start, Default::default());
        pieces.for_each(|(position, len)| trial.access(position, len));
        Self {
            start,
            end: trial.head,
            ms: trial.cost.busy_ms(),
        }
    }
}

/// For the last request served at home and in the area: where the head would be, and how much
/// longer than the best the whole sequence would have taken.
pub(super) struct Router([(u64, f64); 2]);

impl Router {
    pub fn at(head: u64) -> Self {
        Self([(head, 0.0); 2])
    }

    pub fn prefers_area(&mut self, drive: &Drive, home: Path, area: Option<Path>) -> bool {
        let Some(area) = area else {
            *self = Self::at(home.end);
            return false;
        };
        let trip = |from, path: Path| drive.positioning_ms(from, path.start) + path.ms;
        let [at_home, in_area] = [home, area].map(|path| {
            let [first, second] = self.0.map(|(head, work)| work + trip(head, path));
            first.min(second)
        });
        let best = at_home.min(in_area);
        self.0 = [(home.end, at_home - best), (area.end, in_area - best)];
        in_area + trip(drive.head, area) < at_home + trip(drive.head, home)
    }
}
