//! Background work on plain threads. Each job moves megabytes or waits for the network, so the
//! cost of starting a thread does not show, and an idle store holds none.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, JoinHandle};

use crate::error::{Error, ErrorKind, Result};

/// How many small requests one operation keeps in flight.
pub const REQUESTS: usize = 16;
/// The same, for an operation on the whole store.
pub const SCAN_REQUESTS: usize = 64;

/// A running job. Dropping it waits for the job, so that none outlives its operation.
pub struct Task<T>(Option<JoinHandle<Result<T>>>);

impl<T: Send + 'static> Task<T> {
    pub fn start(job: impl FnOnce() -> Result<T> + Send + 'static) -> Result<Self> {
        match builder().spawn(job) {
            Ok(handle) => Ok(Self(Some(handle))),
            Err(cause) => Err(Error::new(
                ErrorKind::Io,
                format!("cannot start a thread: {cause}"),
            )),
        }
    }

    pub fn finish(mut self) -> Result<T> {
        let handle = self.0.take().expect("a task is finished only once");
        handle.join().unwrap_or_else(|panic| resume_unwind(panic))
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        if let Some(handle) = self.0.take() {
            let _ = handle.join();
        }
    }
}

pub fn builder() -> thread::Builder {
    thread::Builder::new().name("ferrostripe-tier".into())
}

/// How many threads one operation should keep computing.
pub fn cores() -> usize {
    thread::available_parallelism().map_or(2, |cores| cores.get().min(8))
}

/// Maps `items` on up to `width` threads, in order. No new job starts after a failure.
pub fn map<T: Sync, R: Send>(
    items: &[T],
    width: usize,
    job: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let next = AtomicUsize::new(0);
    let work = || {
        let mut done = Vec::new();
        loop {
            let place = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(place) else {
                return done;
            };
            let result = job(item);
            if result.is_err() {
                next.store(items.len(), Ordering::Relaxed);
            }
            done.push((place, result));
        }
    };
    let mut done = thread::scope(|scope| {
        let others: Vec<_> = (1..width.min(items.len()))
            .filter_map(|_| builder().spawn_scoped(scope, work).ok())
            .collect();
        let mut done = work();
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        done
    });
    done.sort_unstable_by_key(|(place, _)| *place);
    done.into_iter().map(|(_, result)| result).collect()
}
