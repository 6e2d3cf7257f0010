//! The choices that a caller makes for the engine.

use serde::{Deserialize, Serialize};

/// What is copied into the area. All but `Adaptive` are EEHSC, with that order of eviction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Policy {
    #[default]
    Adaptive,
    Lru,
    Fifo,
    Mru,
}

impl Policy {
    pub const ALL: [Self; 4] = [Self::Adaptive, Self::Lru, Self::Fifo, Self::Mru];

    pub fn name(self) -> &'static str {
        match self {
            Self::Adaptive => "adaptive",
            Self::Lru => "lru",
            Self::Fifo => "fifo",
            Self::Mru => "mru",
        }
    }
}

/// Whether requests are arriving. A busy disk waits for a fuller batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Busy,
    Idle,
}
