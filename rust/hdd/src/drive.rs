//! The two cost models: the reference drive, and the flat model that EEHSC was published with.

use serde::{Deserialize, Serialize};

pub const CYLINDERS: f64 = 80_000.0;
const SETTLE_MS: f64 = 0.5;
const STROKE_MS: f64 = 9.0;
const ROTATION_MS: f64 = 4.17;
const BYTES_PER_MS: f64 = 150_000.0;
const IDLE_WATTS: f64 = 7.5;
const SEEK_WATTS: f64 = 12.5;

/// The flat model's price for one block anywhere outside the area.
pub const FLAT_RANDOM: f64 = 0.078_688_119;
/// The flat model's price for one block in the area.
pub const FLAT_AREA: f64 = 0.009_020_619;

/// What a run of accesses costs on the reference drive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cost {
    pub seeks: u64,
    pub seek_cylinders: f64,
    pub seek_ms: f64,
    pub rotation_ms: f64,
    pub transfer_ms: f64,
}

impl Cost {
    pub fn busy_ms(&self) -> f64 {
        self.seek_ms + self.rotation_ms + self.transfer_ms
    }

    pub fn seek_joules(&self) -> f64 {
        self.seek_ms * SEEK_WATTS / 1000.0
    }

    /// Energy while busy. Time without requests costs the same with and without a cache.
    pub fn total_joules(&self) -> f64 {
        self.seek_joules() + (self.rotation_ms + self.transfer_ms) * IDLE_WATTS / 1000.0
    }
}

/// The reference drive: where its head is, and what it has cost so far.
#[derive(Clone, Copy, Debug)]
pub struct Drive {
    capacity: u64,
    pub head: u64,
    pub cost: Cost,
}

impl Drive {
    /// A drive whose head rests in the middle.
    pub fn new(capacity: u64) -> Self {
        Self {
            capacity,
            head: capacity / 2,
            cost: Cost::default(),
        }
    }

    /// `position` as a share of the full stroke.
    pub fn share(&self, position: u64) -> f64 {
        position as f64 / self.capacity as f64
    }

    /// Seek and rotation together.
    pub fn positioning_ms(&self, from: u64, to: u64) -> f64 {
        self.seek_ms(from, to) + rotation_ms(from, to)
    }

    fn seek_ms(&self, from: u64, to: u64) -> f64 {
        let share = self.share(from.abs_diff(to));
        if share * CYLINDERS < 1.0 {
            0.0
        } else {
            SETTLE_MS + STROKE_MS * share.sqrt()
        }
    }

    pub fn access(&mut self, position: u64, len: u64) {
        let seek_ms = self.seek_ms(self.head, position);
        if seek_ms > 0.0 {
            self.cost.seeks += 1;
            self.cost.seek_ms += seek_ms;
            self.cost.seek_cylinders += self.share(self.head.abs_diff(position)) * CYLINDERS;
        }
        self.cost.rotation_ms += rotation_ms(self.head, position);
        self.cost.transfer_ms += transfer_ms(len);
        self.head = position + len;
    }
}

fn rotation_ms(from: u64, to: u64) -> f64 {
    to.checked_sub(from)
        .map_or(ROTATION_MS, |gap| transfer_ms(gap).min(ROTATION_MS))
}

pub(crate) fn transfer_ms(bytes: u64) -> f64 {
    bytes as f64 / BYTES_PER_MS
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Seek and rotation for one access `distance` from the head of an 80 GB drive.
    fn positioning(distance: i64) -> (f64, f64) {
        let mut drive = Drive::new(80_000_000_000);
        drive.access(drive.head.strict_add_signed(distance), 0);
        (drive.cost.seek_ms, drive.cost.rotation_ms)
    }

    #[test]
    fn positioning_follows_the_stated_drive() {
        assert_eq!(positioning(0), (0.0, 0.0));
        assert_eq!(positioning(150_000), (0.0, 1.0));
        assert_eq!(positioning(-1), (0.0, 4.17));
        assert_eq!(positioning(999_999), (0.0, 4.17));
        assert_eq!(positioning(20_000_000_000), (5.0, 4.17));
        assert_eq!(positioning(-20_000_000_000), (5.0, 4.17));
    }

    #[test]
    fn energy_is_power_times_time() {
        let mut drive = Drive::new(80_000_000_000);
        drive.access(60_000_000_000, 150_000_000);
        assert_eq!(drive.cost.seek_cylinders, 20_000.0);
        assert_eq!(drive.cost.seek_joules(), 0.0625);
        assert!((drive.cost.total_joules() - (0.0625 + 7.5 * 1.00417)).abs() < 1e-9);
    }
}
