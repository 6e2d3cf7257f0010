//! Sorts more records than fit in memory, for the length of one gc, verify or stats.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use crate::error::{Error, ErrorKind, Result};

const MEMORY: usize = 32 << 20;
/// How much of a run is read at a time while the runs are merged.
const BLOCK: usize = 32 << 10;

/// Takes records of `N` bytes from any number of threads, and gives them back in byte order.
pub struct Sorter<const N: usize> {
    state: PathBuf,
    capacity: usize,
    inner: Mutex<Gathered<N>>,
}

struct Gathered<const N: usize> {
    records: Vec<[u8; N]>,
    file: Option<File>,
    /// The sorted runs in the file.
    runs: Vec<Range<u64>>,
    is_disk_full: bool,
}

impl<const N: usize> Sorter<N> {
    pub fn new(state: &Path) -> Self {
        Self::with_capacity(state, MEMORY / N)
    }

    fn with_capacity(state: &Path, capacity: usize) -> Self {
        let gathered = Gathered {
            records: Vec::new(),
            file: None,
            runs: Vec::new(),
            is_disk_full: false,
        };
        Self {
            state: state.into(),
            capacity,
            inner: Mutex::new(gathered),
        }
    }

    pub fn extend(&self, records: impl IntoIterator<Item = [u8; N]>) -> Result<()> {
        let mut inner = self.inner.lock();
        for record in records {
            inner.records.push(record);
            if inner.records.len() >= self.capacity && !inner.is_disk_full {
                match inner.spill(&self.state) {
                    // The state folder may lie on the very disk that gc is to free.
                    Err(error) if error.kind() == ErrorKind::Full => inner.is_disk_full = true,
                    outcome => outcome?,
                }
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Sorted<N>> {
        let Gathered {
            mut records,
            file,
            runs,
            ..
        } = self.inner.into_inner();
        records.sort_unstable();
        let on_disk = runs.into_iter().map(|unread| Run {
            block: Vec::new().into_iter(),
            unread,
        });
        let in_memory = Run {
            block: records.into_iter(),
            unread: 0..0,
        };
        let runs = on_disk.chain([in_memory]).collect();
        let mut sorted = Sorted {
            state: self.state,
            file,
            runs,
            heads: BinaryHeap::new(),
        };
        (0..sorted.runs.len()).try_for_each(|run| sorted.advance(run))?;
        Ok(sorted)
    }
}

impl<const N: usize> Gathered<N> {
    fn spill(&mut self, state: &Path) -> Result<()> {
        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(super::spool(state)?),
        };
        self.records.sort_unstable();
        let (start, bytes) = (
            self.runs.last().map_or(0, |run| run.end),
            self.records.as_flattened(),
        );
        file.write_all_at(bytes, start)
            .map_err(|cause| Error::local("write in", state, &cause))?;
        self.runs.push(start..start + bytes.len() as u64);
        self.records.clear();
        Ok(())
    }
}

struct Run<const N: usize> {
    block: std::vec::IntoIter<[u8; N]>,
    unread: Range<u64>,
}

pub struct Sorted<const N: usize> {
    state: PathBuf,
    file: Option<File>,
    runs: Vec<Run<N>>,
    /// The next record of each run, with the run's number.
    heads: BinaryHeap<Reverse<([u8; N], usize)>>,
}

impl<const N: usize> Sorted<N> {
    pub fn peek(&self) -> Option<&[u8; N]> {
        self.heads.peek().map(|Reverse((record, _))| record)
    }

    /// The next record, if there is one and it `is_wanted`.
    pub fn next_if(&mut self, is_wanted: impl Fn(&[u8; N]) -> bool) -> Result<Option<[u8; N]>> {
        if !self.peek().is_some_and(is_wanted) {
            return Ok(None);
        }
        let next = self
            .heads
            .pop()
            .map(|Reverse((record, run))| self.advance(run).map(|()| record));
        next.transpose()
    }

    fn advance(&mut self, number: usize) -> Result<()> {
        let run = &mut self.runs[number];
        if let Some(file) = &self.file
            && run.block.len() == 0
            && !run.unread.is_empty()
        {
            let left = (run.unread.end - run.unread.start) as usize / N;
            let mut block = vec![[0; N]; left.min(BLOCK / N)];
            file.read_exact_at(block.as_flattened_mut(), run.unread.start)
                .map_err(|cause| Error::local("read in", &self.state, &cause))?;
            run.unread.start += (block.len() * N) as u64;
            run.block = block.into_iter();
        }
        self.heads
            .extend(run.block.next().map(|record| Reverse((record, number))));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_sorted_however_many_were_spilled() {
        let folder = tempfile::tempdir().unwrap();
        for (count, capacity) in [(0, 7), (6, 7), (7, 7), (100, 7), (40_000, 9000)] {
            let records = (0..count)
                .map(|number: u32| (number.wrapping_mul(2_654_435_761) >> 18).to_be_bytes());
            let sorter = Sorter::with_capacity(folder.path(), capacity);
            sorter.extend(records.clone()).unwrap();
            let (mut sorted, mut expected) =
                (sorter.finish().unwrap(), records.collect::<Vec<_>>());
            expected.sort_unstable();
            assert!(std::iter::from_fn(|| sorted.next_if(|_| true).unwrap()).eq(expected));
        }
    }
}
