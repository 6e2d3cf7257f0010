//! A cache that holds no data: it tells what share of the head's jumps an area could serve.

/// Below this share, trips between the area and home cost what the hits save.
const BREAK_EVEN: f64 = 1.0 / 3.0;
/// The jumps that the share is averaged over.
const WINDOW: u32 = 1024;

/// Two generations of extents that were read. Together they are about the size of the area.
pub(super) struct Shadow {
    young: Vec<u64>,
    old: Vec<u64>,
    young_len: u32,
    generation: u32,
    share: f64,
    jumps: u32,
}

fn bit(extent: u64) -> (usize, u64) {
    ((extent / 64) as usize, 1 << (extent % 64))
}

impl Shadow {
    pub fn new(extents: u64, slots: u32) -> Self {
        let words = extents.div_ceil(64) as usize;
        Self {
            young: vec![0; words],
            old: vec![0; words],
            young_len: 0,
            // Starting a new generation clears all its bits, so it must be rare even for a tiny area.
            generation: (slots * 2 / 3).max(words as u32 / 256),
            share: 0.0,
            jumps: 0,
        }
    }

    pub fn pays(&self) -> bool {
        self.share > BREAK_EVEN
    }

    pub fn contains(&self, extent: u64) -> bool {
        let (word, bit) = bit(extent);
        (self.young[word] | self.old[word]) & bit != 0
    }

    /// The head had to go to another extent. Writes and long reads are not `cacheable`.
    pub fn jump(&mut self, extent: u64, cacheable: bool) {
        self.jumps = WINDOW.min(self.jumps + 1);
        let hit = f64::from(cacheable && self.contains(extent));
        self.share += (hit - self.share) / f64::from(self.jumps);
    }

    pub fn insert(&mut self, extent: u64) {
        let (word, bit) = bit(extent);
        self.young_len += u32::from(self.young[word] & bit == 0);
        self.young[word] |= bit;
        if self.young_len > self.generation {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.fill(0);
            self.young_len = 0;
        }
    }

    /// Notes an extent that was in the area before a restart.
    pub fn restore(&mut self, extent: u64) {
        let (word, bit) = bit(extent);
        self.old[word] |= bit;
    }

    pub fn remove(&mut self, extent: u64) {
        let (word, bit) = bit(extent);
        self.young[word] &= !bit;
        self.old[word] &= !bit;
    }
}
