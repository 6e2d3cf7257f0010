//! When to try a request again, and how many to have in flight while S3 asks for fewer.

use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::failure::{Failure, Retry};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
/// More requests than a process ever has in flight.
const UNLIMITED: f64 = 1024.0;

/// The pauses of one request.
pub struct Backoff {
    timeout: Duration,
    retries_left: u32,
    first_failure: Option<Instant>,
    ceiling: Duration,
    unpromising_failures: u32,
}

impl Backoff {
    pub fn new(timeout: Duration, retries: u32) -> Self {
        Self {
            timeout,
            retries_left: retries,
            first_failure: None,
            ceiling: FIRST_PAUSE,
            unpromising_failures: 0,
        }
    }

    /// How long to wait before the next try, or `None` to give up. The timeout counts from the
    /// first failure, as a large upload may have taken longer than that to fail.
    pub fn pause_after(&mut self, failure: &Failure, now: Instant) -> Option<Duration> {
        let retry = failure.retry();
        self.unpromising_failures += u32::from(retry == Retry::Twice);
        let failing_for = now - *self.first_failure.get_or_insert(now);
        let left = self.timeout.saturating_sub(failing_for);
        if retry == Retry::Never || self.unpromising_failures > 2 || left.is_zero() {
            return None;
        }
        self.retries_left = self.retries_left.checked_sub(1)?;
        // Between half the ceiling and all of it, so that those who failed together part.
        let chance = f64::from(getrandom::u32().unwrap_or(0)) / f64::from(u32::MAX);
        let pause = self.ceiling.mul_f64(0.5 + chance / 2.0);
        self.ceiling = (self.ceiling * 2).min(LONGEST_PAUSE);
        let asked = match failure {
            Failure::Refused(refusal) => refusal.retry_after,
            _ => None,
        };
        Some(pause.max(asked.unwrap_or_default()).min(left))
    }
}

/// Limits the requests in flight as TCP limits segments: a throttled request halves the limit, and
/// a whole limit's worth of others raises it by one.
pub struct Throttle {
    window: Mutex<Window>,
    has_room: Condvar,
}

struct Window {
    in_flight: u32,
    limit: f64,
}

impl Default for Throttle {
    fn default() -> Self {
        let (in_flight, limit) = (0, UNLIMITED);
        Self {
            window: Mutex::new(Window { in_flight, limit }),
            has_room: Condvar::new(),
        }
    }
}

impl Throttle {
    /// Waits for room, but no longer than `patience`: a stalled request must not stop the others.
    pub fn enter(&self, patience: Duration) -> Permit<'_> {
        let mut window = self.window.lock();
        let is_full = |window: &mut Window| f64::from(window.in_flight + 1) > window.limit;
        self.has_room.wait_while_for(&mut window, is_full, patience);
        window.in_flight += 1;
        Permit {
            throttle: self,
            was_throttled: false,
        }
    }
}

/// One request in flight. Dropping it counts as a success.
pub struct Permit<'a> {
    throttle: &'a Throttle,
    was_throttled: bool,
}

impl Permit<'_> {
    pub fn finish(mut self, failure: &Failure) {
        self.was_throttled = failure.retry() == Retry::Throttled;
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        let mut window = self.throttle.window.lock();
        window.limit = match self.was_throttled {
            true => (window.limit.min(window.in_flight.into()) / 2.0).max(1.0),
            false => (window.limit + 1.0 / window.limit).min(UNLIMITED),
        };
        window.in_flight -= 1;
        self.throttle.has_room.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::super::failure::Refusal;
    use super::*;

    fn slow_down(retry_after: Option<Duration>) -> Failure {
        Failure::Refused(Refusal {
            status: 503,
            code: "SlowDown".into(),
            retry_after,
            clock_error: None,
        })
    }

    #[test]
    fn pauses_grow_and_fill_the_whole_timeout() {
        let timeout = Duration::from_secs(30);
        let (mut backoff, mut now) = (Backoff::new(timeout, u32::MAX), Instant::now());
        let pauses: Vec<Duration> = std::iter::from_fn(|| {
            let pause = backoff.pause_after(&slow_down(None), now)?;
            now += pause;
            Some(pause)
        })
        .collect();
        assert_eq!(pauses.iter().sum::<Duration>(), timeout);
        assert!(pauses[0] <= FIRST_PAUSE && pauses[7] >= LONGEST_PAUSE / 2);
    }

    #[test]
    fn the_server_may_ask_for_a_pause_and_the_user_for_few_retries() {
        let (mut backoff, asked) = (Backoff::new(Duration::MAX, 1), Duration::from_secs(9));
        let mut next = || backoff.pause_after(&slow_down(Some(asked)), Instant::now());
        assert_eq!([next(), next()], [Some(asked), None]);
    }

    #[test]
    fn throttling_halves_the_requests_in_flight_and_success_brings_them_back() {
        let throttle = Throttle::default();
        let mut permits: Vec<_> = (0..16).map(|_| throttle.enter(Duration::MAX)).collect();
        for expected in [8.0, 4.0, 2.0, 1.0, 1.0] {
            permits.pop().unwrap().finish(&slow_down(None));
            assert_eq!(throttle.window.lock().limit, expected);
        }
        drop(permits);
        (0..200).for_each(|_| drop(throttle.enter(Duration::MAX)));
        assert!(throttle.window.lock().limit > 16.0);
    }
}
