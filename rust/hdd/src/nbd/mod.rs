//! Exports a device over the NBD protocol, on a Unix socket.
//!
//! No crate fits: `nbd` has no FUA, `tokio-nbd` is GPL, and `nbdkit` makes plugins for another
//! program.

mod handshake;
mod socket;
mod transmit;
mod wire;

use std::io;
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};

use crate::device::{Device, Label};
use crate::engine::Activity;
pub use socket::Socket;
pub use wire::LONGEST_REQUEST;

const MOST_CONNECTIONS: usize = 16;
/// The disk counts as idle after this long without a request.
const IDLE: Duration = Duration::from_millis(100);
/// How long a client may take over the handshake, or over its last replies at shutdown.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(5);

/// Serves clients until `stop` is set, then answers the requests that have arrived and returns.
pub fn serve(device: &Device, socket: &Socket, stop: &AtomicBool) {
    let active = &AtomicBool::new(false);
    thread::scope(|scope| {
        let mut clients: Vec<(UnixStream, ScopedJoinHandle<()>)> = Vec::new();
        let mut wait = IDLE;
        let mut accept = || -> io::Result<()> {
            let stream = socket.accept(wait)?;
            clients.retain(|(_, thread)| !thread.is_finished());
            wait = IDLE;
            match stream {
                Some(_) if clients.len() >= MOST_CONNECTIONS => {
                    log::warn!("refused a client: there are {MOST_CONNECTIONS} already");
                }
                Some(stream) => {
                    let handle = stream.try_clone()?;
                    let talk = move || serve_client(device, &stream, active);
                    clients.push((handle, thread::Builder::new().spawn_scoped(scope, talk)?));
                }
                None if !active.swap(false, Relaxed) && device.copy_batch(Activity::Idle) => {
                    wait = Duration::ZERO
                }
                None => {}
            }
            Ok(())
        };
        while !stop.load(Relaxed) {
            // Running out of files or threads must not take the disk from those who have it.
            if let Err(cause) = accept() {
                log::warn!("could not accept a client: {cause}");
                thread::sleep(IDLE);
            }
        }
        for how in [Shutdown::Read, Shutdown::Both] {
            let deadline = Instant::now() + CLIENT_TIMEOUT;
            for (stream, _) in &clients {
                // This fails if the client has gone, which is what is wanted.
                let _ = stream.shutdown(how);
            }
            while Instant::now() < deadline
                && clients.iter().any(|(_, thread)| !thread.is_finished())
            {
                thread::sleep(Duration::from_millis(2));
            }
        }
    });
}

/// Tells Linux that this thread, and those that it starts from now on, serve block I/O.
///
/// When memory is short, Linux writes dirty pages back to free some. If they belong to a file system
/// on our export, that waits for us, while our own allocation waits for it. With this mark our
/// allocations start no I/O, and our writes are not held up by the pages that wait for us.
#[cfg(target_os = "linux")]
pub fn become_io_flusher() -> io::Result<()> {
    Ok(rustix::process::configure_io_flusher_behavior(true)?)
}

/// Asks the server at `socket` for its device's label, with the tally as it stands.
pub fn ask_label(socket: &Path) -> io::Result<Label> {
    let stream = UnixStream::connect(socket)?;
    stream.set_read_timeout(Some(CLIENT_TIMEOUT))?;
    handshake::ask_label(&stream)
}

fn serve_client(device: &Device, stream: &UnixStream, active: &AtomicBool) {
    let talk = || {
        stream.set_read_timeout(Some(CLIENT_TIMEOUT))?;
        stream.set_write_timeout(Some(CLIENT_TIMEOUT))?;
        if handshake::negotiate(device, stream)? {
            stream.set_read_timeout(None)?;
            stream.set_write_timeout(None)?;
            transmit::run(device, stream, active)?;
        }
        io::Result::Ok(())
    };
    use io::ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
    match talk() {
        Err(cause) if !matches!(cause.kind(), BrokenPipe | ConnectionReset | UnexpectedEof) => {
            log::warn!("dropped a client: {cause}");
        }
        _ => {}
    }
    let _ = stream.shutdown(Shutdown::Both);
}
