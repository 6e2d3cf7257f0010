//! Lets `get` remove its temporary files when a signal asks it to end.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{
    SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
};
use signal_hook::flag;

/// Sets `stop` on each signal that would end the process. Only a second Ctrl-C ends it at once: a
/// lost terminal and systemd both send two signals in a row.
pub fn stop_on_signals(stop: &Arc<AtomicBool>) {
    let ignored = ignored_signals();
    for signal in [
        SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU,
    ] {
        // Under nohup, a lost terminal is no reason to stop.
        if signal == SIGHUP && ignored & (1 << (signal - 1)) != 0 {
            continue;
        }
        if signal == SIGINT {
            let _ = flag::register_conditional_default(signal, stop.clone());
        }
        let _ = flag::register(signal, stop.clone());
    }
    // With any handler, a write past `ulimit -f` just fails, and the error names the cause.
    let _ = flag::register(SIGXFSZ, Arc::default());
}

/// A bit for each signal that the process ignores, where the system tells.
fn ignored_signals() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok())
        .unwrap_or(0)
}
