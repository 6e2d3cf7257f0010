//! How far ahead a stream asks for bytes, and which bytes it keeps.
//!
//! A request costs a DataNode a seek, which is worth [`REQUEST`] bytes of transfer. Asking for
//! exactly what is read wastes no bytes. Asking each unit for the rest of its block, which is
//! called scanning here, wastes no requests. A stream starts exact and keeps a *debt*: what its
//! requests have cost, less the bytes that it has hopped over and a scan would have fetched. It
//! scans once the debt has grown, and stops when long hops have paid the debt off. So it never pays
//! much more than the better of the two ways would have.
//!
//! All offsets are in the file.

use std::ops::Range;

/// The bytes that a disk transfers in the time of one seek.
pub const REQUEST: u64 = 1 << 20;
/// A request for fewer bytes costs no less.
const SMALL_READ: u64 = 4 << 10;
/// A hop up to so long continues a run, and a run's second request reaches so far from its start.
const SHORT_RUN: u64 = 128 << 10;
/// A stream that is opened and read with a buffer this large is being read through.
const SCAN_BUFFER: u64 = 32 << 10;
/// Three requests close together reach this debt.
const SCAN_DEBT: u64 = 5 * REQUEST / 2;
/// Parquet reads a large column chunk in one read of at least this length, and a shorter one.
const LARGE_READ: u64 = 4 << 20;

/// What the application has said of its reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    Adaptive,
    /// Every read in the split scans.
    Sequential,
    /// No read scans. A run has half its length requested ahead.
    Random,
}

/// What is known of a stream before it is read.
#[derive(Clone, Debug)]
pub struct Stream {
    pub data_units: u32,
    pub cell: u64,
    pub length: u64,
    pub policy: Policy,
    /// The part that is going to be read. A scan in it ends with it.
    pub split: Range<u64>,
    /// Each request reaches at least so far beyond its read.
    pub least_ahead: u64,
}

/// A read whose first byte is not in memory. The others need no decision.
#[derive(Clone, Debug)]
pub struct Miss {
    pub bytes: Range<u64>,
    /// The end of the furthest bytes that have been taken from the DataNodes since the last miss.
    pub reached: u64,
    /// Where the read's block group starts.
    pub group_start: u64,
    /// The data units of that group that have to be decoded, as a mask.
    pub lost: u32,
    /// How many bytes the stream could keep in memory.
    pub room: u64,
    /// Whether the application has ever called `seek`.
    pub has_sought: bool,
}

/// What to do about a miss, in this order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Advice {
    /// Drop all requests, and all that is kept.
    pub starts_over: bool,
    /// Bring these bytes into memory. If the read starts among them, ask for nothing beyond them.
    pub fill: Range<u64>,
    /// Ask for everything from the read up to here that has not been asked for.
    pub horizon: u64,
    /// Keep the last stripe that was read, since the stream steps back.
    pub keeps: bool,
    pub scans: bool,
}

/// The state of one stream.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ReadAhead {
    begun: bool,
    scans: bool,
    /// Whether the stream has ever gone back over bytes that it had read.
    rereads: bool,
    /// Whether the stream began at the start of a group, and has not left that run.
    from_start: bool,
    debt: u64,
    /// What the reads have touched since the last far seek.
    visited: Range<u64>,
    /// What steps back have cost since then.
    back_cost: u64,
    horizon: u64,
    run_start: u64,
    /// How often this run has had to ask for more.
    asks: u64,
    /// The length of the run's first read, and of the whole run before it.
    first_read: u64,
    last_run: u64,
}

impl Stream {
    fn stripe(&self) -> u64 {
        self.cell * u64::from(self.data_units)
    }

    /// A seek over more than this is far. Hadoop's stream moves within one stripe for nothing.
    pub fn near(&self) -> u64 {
        self.stripe() + REQUEST
    }

    /// The units that a range lies in, as a mask.
    fn units(&self, bytes: &Range<u64>, miss: &Miss) -> u32 {
        let [first, last] = [bytes.start, bytes.end.saturating_sub(1)]
            .map(|offset| offset.saturating_sub(miss.group_start) / self.cell);
        let k = u64::from(self.data_units);
        (first..=last.min(first + k)).fold(0, |units, cell| units | 1 << (cell % k))
    }

    /// What the requests for a range cost.
    fn price(&self, bytes: &Range<u64>, miss: &Miss) -> u64 {
        let units = self.units(bytes, miss);
        let requests = match units & miss.lost {
            // A short run that happens to cross the edge of a cell is no nearer to being a scan.
            0 if bytes.end - bytes.start <= SHORT_RUN.min(self.cell) => 1,
            0 => units.count_ones(),
            _ => self.data_units,
        };
        u64::from(requests) * REQUEST
    }

    /// Where a scan from an offset ends. A record reader passes the end of its split by a record.
    fn scan_end(&self, offset: u64) -> u64 {
        match self.split.contains(&offset) {
            true => self.length.min(self.split.end.saturating_add(SHORT_RUN)),
            false => self.length,
        }
    }
}

impl ReadAhead {
    /// How many numbers [`Self::save`] gives. All zeros is a new stream.
    pub const WORDS: usize = 13;

    pub fn advise(&mut self, stream: &Stream, miss: &Miss) -> Advice {
        let Range { start, end } = miss.bytes;
        let is_first = !std::mem::replace(&mut self.begun, true);
        let progress = miss.reached.saturating_sub(self.visited.end);
        self.visited.end += progress;
        let top = self.visited.end;
        if self.scans {
            // Exact reads would have taken a request for this read, and one for each cell.
            self.owe(stream, REQUEST + progress);
        }
        let oldest = top.saturating_sub(stream.near().min(miss.room));
        let hop = start.saturating_sub(top);
        let mut advice = Advice::default();
        if is_first
            || start < oldest
            || hop > stream.near()
            || self.scans && (hop >= self.debt || start >= self.horizon)
        {
            advice.starts_over = true;
            self.start_over(start);
            self.from_start = is_first && start == miss.group_start;
        } else if start < top {
            advice.fill = self.step_back(stream, miss, oldest);
        } else {
            self.hop_to(start);
            if self.steps_back() && start < self.horizon {
                advice.fill = top.max(start.saturating_sub(miss.room))..start;
            }
        }
        if end > self.visited.end {
            let unseen = start.max(self.visited.end)..end;
            if self.should_scan(stream, miss, is_first) {
                self.scan(stream, unseen);
            } else if end > self.horizon {
                self.ask(stream, miss, unseen);
            }
        }
        Advice {
            horizon: self.horizon,
            keeps: self.back_cost > 0 || self.rereads && (self.scans || end - start <= REQUEST),
            scans: self.scans,
            ..advice
        }
    }

    fn steps_back(&self) -> bool {
        self.rereads || self.back_cost > 0
    }

    /// The limit lets a scan hop over a stripe, and still notice soon that it is no longer one.
    fn owe(&mut self, stream: &Stream, cost: u64) {
        self.debt = (self.debt + cost).min(SCAN_DEBT + stream.near());
    }

    fn start_over(&mut self, start: u64) {
        self.begin_run(start);
        *self = Self {
            scans: false,
            debt: 0,
            visited: start..start,
            back_cost: 0,
            horizon: start,
            ..*self
        };
    }

    fn begin_run(&mut self, start: u64) {
        self.last_run = self.visited.end.saturating_sub(self.run_start);
        self.run_start = start;
        self.asks = 0;
        self.from_start = false;
    }

    fn hop_to(&mut self, start: u64) {
        let top = self.visited.end;
        if self.scans || start >= self.horizon {
            let paid_for = if self.scans { top } else { self.horizon };
            self.debt = self.debt.saturating_sub(start - paid_for);
        }
        if start >= self.horizon && start - top > SHORT_RUN {
            self.begin_run(start);
        }
        self.visited.end = start;
    }

    /// Returns what to fetch again. The requests that are open lie beyond it, and stay.
    fn step_back(&mut self, stream: &Stream, miss: &Miss, oldest: u64) -> Range<u64> {
        let Range { start, end } = miss.bytes;
        let top = self.visited.end;
        let least = match self.back_cost {
            0 => SMALL_READ,
            _ => SHORT_RUN,
        };
        let mut fill = match top - start <= REQUEST {
            true => start..top,
            false => start..end.max(start + least).min(top),
        };
        self.back_cost += stream.price(&fill, miss);
        if self.back_cost >= SCAN_DEBT && self.debt >= SCAN_DEBT {
            // It is time to fetch all that is nearby. Reads that walk backwards get twice as much.
            let from = match start < self.visited.start {
                true => start.saturating_sub(top - start),
                false => self.visited.start,
            };
            fill = from.max(oldest)..top;
        }
        // A random seek that happens to land a little before the last says nothing of later runs.
        self.rereads |= end > self.visited.start;
        self.visited.start = self.visited.start.min(fill.start);
        self.owe(stream, stream.price(&fill, miss));
        fill
    }

    fn should_scan(&self, stream: &Stream, miss: &Miss, is_first: bool) -> bool {
        let Range { start, end } = miss.bytes;
        if self.scans || stream.policy == Policy::Random {
            return self.scans;
        }
        let is_announced = stream.split.contains(&start)
            && (stream.policy == Policy::Sequential
                || stream.split != (0..stream.length) && start - stream.split.start <= SHORT_RUN);
        // A look at a file's header is no scan, unless decoding it takes every unit anyway.
        let is_past_header = match is_first {
            true if stream.units(&miss.bytes, miss) & miss.lost != 0 => true,
            true if miss.has_sought => end - start >= REQUEST,
            true => end - start >= SCAN_BUFFER,
            false => end - self.run_start > SMALL_READ,
        };
        let is_likely_long = self.asks > 0 && self.last_run > stream.near() / 2;
        is_announced
            || self.from_start && is_past_header
            || end > self.horizon
                && (self.debt >= SCAN_DEBT || is_likely_long)
                && !self.ends_large_chunk(miss)
    }

    fn ends_large_chunk(&self, miss: &Miss) -> bool {
        self.asks == 1
            && self.first_read >= LARGE_READ
            && miss.bytes.end - miss.bytes.start < self.first_read
    }

    fn scan(&mut self, stream: &Stream, unseen: Range<u64>) {
        if !self.scans {
            self.scans = true;
            self.horizon = self.horizon.max(stream.scan_end(unseen.start));
            self.owe(stream, u64::from(stream.data_units) * REQUEST);
        }
        self.horizon = self.horizon.max(unseen.end);
    }

    /// A run's first request is exact. The next two reach far enough for most runs to end in them.
    fn ask(&mut self, stream: &Stream, miss: &Miss, unseen: Range<u64>) {
        let run = unseen.start - self.run_start;
        let is_small_file = stream.length <= stream.stripe().max(REQUEST);
        let is_healthy = stream.units(&(0..stream.length), miss) & miss.lost == 0;
        let guess = match (stream.policy, self.asks) {
            _ if self.ends_large_chunk(miss) => 0,
            (Policy::Random, _) => unseen.end + (run / 2).max((4 * run).min(SHORT_RUN / 2)),
            (_, 0) if self.from_start && is_small_file && is_healthy => REQUEST,
            (_, 0) => 0,
            _ if stream.length - unseen.end <= REQUEST => stream.length,
            (_, 1) => self.run_start + self.last_run.max(SHORT_RUN),
            _ => self.run_start + REQUEST + SHORT_RUN,
        };
        let horizon = (unseen.end.saturating_add(stream.least_ahead))
            .max(unseen.start + SMALL_READ)
            .max(guess)
            .min(stream.length);
        let asked = unseen.start.max(self.horizon)..horizon;
        self.owe(stream, stream.price(&asked, miss));
        self.horizon = horizon;
        if self.asks == 0 {
            self.first_read = unseen.end - unseen.start;
        }
        self.asks += 1;
    }

    /// The state as plain numbers, so that Java can hold it and nothing has to be freed.
    pub fn save(&self) -> [i64; Self::WORDS] {
        [
            self.begun.into(),
            self.scans.into(),
            self.rereads.into(),
            self.from_start.into(),
            self.debt,
            self.visited.start,
            self.visited.end,
            self.back_cost,
            self.horizon,
            self.run_start,
            self.asks,
            self.first_read,
            self.last_run,
        ]
        .map(|word: u64| word as i64)
    }

    pub fn restore(words: [i64; Self::WORDS]) -> Self {
        let words = words.map(|word| word as u64);
        Self {
            begun: words[0] != 0,
            scans: words[1] != 0,
            rereads: words[2] != 0,
            from_start: words[3] != 0,
            debt: words[4],
            visited: words[5]..words[6],
            back_cost: words[7],
            horizon: words[8],
            run_start: words[9],
            asks: words[10],
            first_read: words[11],
            last_run: words[12],
        }
    }
}
