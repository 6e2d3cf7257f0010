//! Reads a known range from start to end, with full read-ahead and none past its end.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use bytes::{Buf, Bytes};

use super::ahead::{self, Held};
use super::tree::{Tree, WINDOW};
use crate::error::Result;
use crate::task::Task;

/// Gives the offset of its first chunk, and the chunks.
type Fetch = Task<(u64, Vec<Bytes>)>;

/// A range of an object, in order. See [`Reader::stream`](crate::Reader::stream).
pub struct Stream {
    tree: Arc<Tree>,
    /// What has not been delivered.
    range: Range<u64>,
    requested: u64,
    fetching: VecDeque<(Fetch, Held)>,
    ready: VecDeque<Bytes>,
}

impl Stream {
    pub(crate) fn new(tree: Arc<Tree>, range: Range<u64>) -> Self {
        Self {
            tree,
            requested: range.start,
            range,
            fetching: VecDeque::new(),
            ready: VecDeque::new(),
        }
    }

    /// Returns the next 1 to `most` bytes, or `None` at the end. It may be retried after an error.
    pub fn next(&mut self, most: u64) -> Result<Option<Bytes>> {
        if self.range.is_empty() || most == 0 {
            return Ok(None);
        }
        if self.ready.is_empty()
            && let Err(error) = self.refill()
        {
            self.fetching.clear();
            self.requested = self.range.start;
            return Err(self.tree.explain(error));
        }
        let front = &mut self.ready[0];
        let length = most
            .min(self.range.end - self.range.start)
            .min(front.len() as u64);
        let piece = front.split_to(length as usize);
        if front.is_empty() {
            self.ready.pop_front();
        }
        self.range.start += length;
        Ok(Some(piece))
    }

    fn refill(&mut self) -> Result<()> {
        let windows = (self.tree.fetcher.context.options.read_ahead / WINDOW).min(64) as usize;
        let is_scan = self.range.end - self.range.start > WINDOW;
        let caching = if is_scan {
            self.tree.caching_of_scans()
        } else {
            self.tree.caching
        };
        while self.fetching.len() <= windows
            && self.requested < self.range.end
            && ahead::may_run_on(self.requested - self.range.start)
        {
            let run = self.tree.run(self.requested..self.range.end)?;
            self.requested = run.range.end;
            self.tree.prefetch_nodes(&run.range, self.range.end);
            let (tree, held) = (self.tree.clone(), Held::new(&run));
            let fetch = move || Ok((run.range.start, tree.fetcher.fetch(&run.chunks, caching)?));
            self.fetching.push_back((Task::start(fetch)?, held));
        }
        let (oldest, _held) = self.fetching.pop_front().expect("the range is not empty");
        let (start, mut chunks) = oldest.finish()?;
        chunks[0].advance((self.range.start - start) as usize);
        self.ready = chunks.into();
        Ok(())
    }
}
