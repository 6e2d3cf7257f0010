//! Replacement policies: which entry leaves when the cache is full.

use std::fmt;
use std::str::FromStr;

/// How a [`WeightedCache`](crate::WeightedCache) picks its victims.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Policy {
    /// WSCRP: as WRP, but an entry that costs more to make again, or is hit more, stays longer.
    #[default]
    Wscrp,
    /// WRP, the weighting replacement policy: evicts the entry with the highest `idle time /
    /// (uses × the gap between its last two uses)`.
    Wrp,
    /// Least recently used.
    Lru,
    /// Least frequently used.
    Lfu,
    /// Keeps nothing.
    None,
}

/// What is known of an entry's use. Time counts accesses to the cache.
pub(crate) struct Usage {
    last: u64,
    /// The time between its last two uses.
    gap: u64,
    uses: u64,
    cost: u64,
}

impl Usage {
    pub(crate) fn first(now: u64, cost: u64) -> Self {
        Self {
            last: now,
            gap: 1,
            uses: 1,
            cost: cost.max(1),
        }
    }

    pub(crate) fn stamp(&mut self, now: u64) {
        self.gap = (now - self.last).max(1);
        self.last = now;
        self.uses += 1;
    }
}

impl Policy {
    pub const ALL: [Self; 5] = [Self::Wscrp, Self::Wrp, Self::Lru, Self::Lfu, Self::None];

    pub fn name(self) -> &'static str {
        match self {
            Self::Wscrp => "wscrp",
            Self::Wrp => "wrp",
            Self::Lru => "lru",
            Self::Lfu => "lfu",
            Self::None => "none",
        }
    }

    /// The entry of the highest rank is evicted; among equals, the one unused for longest.
    pub(crate) fn rank(self, usage: &Usage, now: u64) -> (f64, f64) {
        let idle = (now - usage.last) as f64;
        let (uses, gap) = (usage.uses as f64, usage.gap as f64);
        // Each weight is a single division, so that equal fractions tie exactly.
        match self {
            // WSCRP's weight is WRP's × size / value, where an entry's value is cost × size × hits
            // over a sum that is the same for all entries. The size cancels, and the insertion
            // counts as a hit, which leaves WRP's weight / (cost × uses). Fewer uses lose a tie.
            Self::Wscrp => (idle / (uses * gap * usage.cost as f64 * uses), -uses),
            Self::Wrp => (idle / (uses * gap), 0.0),
            Self::Lfu => (-uses, 0.0),
            Self::Lru | Self::None => (idle, 0.0),
        }
    }
}

/// The name given for a policy is none of [`Policy::ALL`].
#[derive(Debug, PartialEq, Eq)]
pub struct UnknownPolicy(String);

impl fmt::Display for UnknownPolicy {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let names = Policy::ALL.map(Policy::name).join(", ");
        write!(out, "unknown policy {:?}; choose one of {names}", self.0)
    }
}

impl std::error::Error for UnknownPolicy {}

impl FromStr for Policy {
    type Err = UnknownPolicy;

    fn from_str(name: &str) -> Result<Self, UnknownPolicy> {
        let named = |policy: &Self| policy.name().eq_ignore_ascii_case(name.trim());
        Self::ALL
            .into_iter()
            .find(named)
            .ok_or_else(|| UnknownPolicy(name.to_owned()))
    }
}
