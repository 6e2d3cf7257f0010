//! Writers, readers and collectors on different hosts, stopped at chosen requests.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use super::rig::{DAY, Fate, Format, Littered, Rig, gc, kind, noise, put, read};
use crate::{ErrorKind, Store};

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Running,
    Stopped,
    Released,
    Done,
}

type Gate = Arc<(Mutex<Phase>, Condvar)>;

/// An operation on a host of its own, stopped before one of its requests.
pub struct Paused<T> {
    gate: Gate,
    thread: JoinHandle<T>,
    /// False if it finished without making that request.
    pub stopped: bool,
}

impl<T: Send + 'static> Paused<T> {
    pub fn at(
        rig: &Rig,
        stops: impl Fn(usize, &str) -> bool + Send + Sync + 'static,
        operation: impl FnOnce(&Store) -> T + Send + 'static,
    ) -> Self {
        let gate: Gate = Arc::new((Mutex::new(Phase::Running), Condvar::new()));
        let (hook_gate, end_gate) = (gate.clone(), gate.clone());
        let store = rig.hooked(move |number, request| {
            let mut phase = hook_gate.0.lock();
            if *phase == Phase::Running && stops(number, request) {
                *phase = Phase::Stopped;
                hook_gate.1.notify_all();
            }
            hook_gate
                .1
                .wait_while(&mut phase, |phase| *phase == Phase::Stopped);
            Fate::Succeeds
        });
        let thread = thread::spawn(move || {
            let outcome =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| operation(&store)));
            *end_gate.0.lock() = Phase::Done;
            end_gate.1.notify_all();
            outcome.unwrap()
        });
        let mut phase = gate.0.lock();
        gate.1
            .wait_while(&mut phase, |phase| *phase == Phase::Running);
        let stopped = *phase == Phase::Stopped;
        drop(phase);
        Self {
            gate,
            thread,
            stopped,
        }
    }

    pub fn before(
        rig: &Rig,
        request: usize,
        operation: impl FnOnce(&Store) -> T + Send + 'static,
    ) -> Self {
        // Nothing that the protocol depends on happens at these, and a pack never changes.
        let is_passed_over = |request: &str| {
            ["hints", "witness", "reserve", "GET packs"]
                .iter()
                .any(|word| request.contains(word))
        };
        let counted = AtomicUsize::new(0);
        let stops = move |_, next: &str| {
            !is_passed_over(next) && counted.fetch_add(1, Ordering::SeqCst) >= request
        };
        Self::at(rig, stops, operation)
    }

    pub fn finish(self) -> T {
        *self.gate.0.lock() = Phase::Released;
        self.gate.1.notify_all();
        self.thread.join().unwrap()
    }
}

/// Stops a writer that revives dead chunks at each request, and with it a gc without grace at each
/// of its own. Then the writer finishes, and then gc.
fn a_writer_and_gc_meet_at_every_pair_of_requests(format: Format) {
    let (mut stored, mut refused) = (0, 0);
    for writer_step in 0.. {
        let mut writer_stopped = false;
        for gc_step in 0.. {
            let Littered { rig, kept, revival } = Littered::new(Rig::local(format.tiny()));
            let data = revival.clone();
            let writer = Paused::before(&rig, writer_step, move |store| put(store, "new", &data));
            let collector = Paused::before(&rig, gc_step, |store| gc(store, Duration::ZERO));
            let gc_stopped = collector.stopped;
            writer_stopped = writer.stopped;
            let written = writer.finish();
            collector.finish().unwrap();
            if let Some(kind) = kind(written) {
                assert_eq!(kind, ErrorKind::Collected);
                rig.expect(&[("kept", &kept)]);
                refused += 1;
            } else {
                rig.expect(&[("kept", &kept), ("new", &revival)]);
                stored += 1;
            }
            if !gc_stopped {
                break;
            }
        }
        if !writer_stopped {
            break;
        }
    }
    assert!(
        stored > 50 && refused > 10,
        "{stored} stored, {refused} refused"
    );
}

fn with_a_grace_period_gc_never_fails_a_writer(format: Format) {
    for step in 0.. {
        let Littered { rig, kept, revival } = Littered::new(Rig::local(format.tiny()));
        rig.age();
        let data = revival.clone();
        let writer = Paused::before(&rig, step, move |store| put(store, "new", &data));
        let stopped = writer.stopped;
        gc(&rig.host(), DAY).unwrap();
        writer.finish().unwrap();
        rig.expect(&[("kept", &kept), ("new", &revival)]);
        if !stopped {
            break;
        }
    }
}

fn two_collectors_with_a_writer_between_them_lose_nothing(format: Format) {
    for step in 0.. {
        let mut stopped = false;
        for other_stop in ["PUT marks", "PUT packs", "DELETE packs", "none"] {
            let Littered { rig, kept, revival } = Littered::new(Rig::local(format.tiny()));
            let collect = |store: &Store| gc(store, Duration::ZERO);
            let first = Paused::before(&rig, step, collect);
            let second = Paused::at(
                &rig,
                move |_, request| request.starts_with(other_stop),
                collect,
            );
            stopped = first.stopped;
            put(&rig.host(), "new", &revival).unwrap();
            first.finish().unwrap();
            second.finish().unwrap();
            collect(&rig.host()).unwrap();
            rig.expect(&[("kept", &kept), ("new", &revival)]);
        }
        if !stopped {
            break;
        }
    }
}

fn a_reader_follows_chunks_that_gc_moves_under_it(format: Format) {
    for step in 0.. {
        let Littered { rig, kept, .. } = Littered::new(Rig::local(format.tiny()));
        let reader = Paused::at(
            &rig,
            move |number, _| number >= step,
            |store| read(store, "kept"),
        );
        let stopped = reader.stopped;
        assert_eq!(gc(&rig.host(), Duration::ZERO).unwrap().repacked_packs, 1);
        assert!(reader.finish().unwrap() == kept);
        if !stopped {
            break;
        }
    }
}

fn a_reader_of_a_collected_object_is_told_that_it_is_gone(format: Format) {
    let Littered { rig, .. } = Littered::new(Rig::local(format.tiny()));
    let store = rig.host();
    let reader = store.reader("kept").unwrap();
    put(&store, "kept", b"something else").unwrap();
    gc(&store, Duration::ZERO).unwrap();
    assert_eq!(
        kind(reader.read_at(0, &mut [0; 9])),
        Some(ErrorKind::NotFound)
    );
}

fn a_stale_index_does_not_deduplicate_against_collected_chunks(format: Format) {
    let (rig, data) = (Rig::s3(format.tiny()), noise(3, 80 << 10));
    let (stale, other) = (rig.host(), rig.host());
    let first = put(&stale, "a", &data).unwrap();
    other.remove("a").unwrap();
    gc(&other, Duration::ZERO).unwrap();
    assert_eq!(
        put(&stale, "b", &data).unwrap().new_chunks,
        first.new_chunks
    );
    rig.expect(&[("b", &data)]);
}

fn an_upload_may_outlast_the_grace_period(format: Format) {
    let (rig, data) = (Rig::local(format.tiny()), noise(4, 100 << 10));
    let copy = data.clone();
    let stop = |_, request: &str| request.ends_with("-commit");
    let writer = Paused::at(&rig, stop, move |store| put(store, "slow", &copy));
    rig.age();
    rig.aged.lock().remove(&rig.packs().pop().unwrap());
    assert_eq!(gc(&rig.host(), DAY).unwrap().deferred_packs, 4);
    writer.finish().unwrap();
    rig.expect(&[("slow", &data)]);
}

fn writers_and_collectors_run_freely_on_s3(format: Format) {
    let (rig, done) = (Rig::s3(format.tiny()), AtomicBool::new(false));
    let shared = noise(5, 40 << 10);
    let write = |name: &'static str| {
        let (store, mut last) = (rig.host(), Vec::new());
        put(&store, name, &last).unwrap();
        for round in 0..8 {
            let data = [&shared[round * 4096..], name.as_bytes()].concat();
            match put(&store, name, &data) {
                Ok(_) => last = data,
                Err(error) => assert_eq!(error.kind(), ErrorKind::Collected, "{error}"),
            }
            assert!(read(&store, name).unwrap() == last);
        }
        last
    };
    let collect = || {
        let store = rig.host();
        while !done.load(Ordering::SeqCst) {
            gc(&store, Duration::ZERO).unwrap();
        }
    };
    let [a, b] = thread::scope(|scope| {
        scope.spawn(collect);
        scope.spawn(collect);
        let writers = ["a", "b"].map(|name| scope.spawn(move || write(name)));
        let outcomes = writers.map(|writer| writer.join());
        done.store(true, Ordering::SeqCst);
        outcomes.map(Result::unwrap)
    });
    rig.expect(&[("a", &a), ("b", &b)]);
}

in_each_format!(
    a_writer_and_gc_meet_at_every_pair_of_requests,
    with_a_grace_period_gc_never_fails_a_writer,
    two_collectors_with_a_writer_between_them_lose_nothing,
    a_reader_follows_chunks_that_gc_moves_under_it,
    a_reader_of_a_collected_object_is_told_that_it_is_gone,
    a_stale_index_does_not_deduplicate_against_collected_chunks,
    an_upload_may_outlast_the_grace_period,
    writers_and_collectors_run_freely_on_s3
);
