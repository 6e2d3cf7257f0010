//! NBD byte by byte, for what well-behaved clients never send.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use ferrostripe_hdd::engine::Policy;
use ferrostripe_hdd::nbd::{self, Socket};

use crate::memory::{Event, MIB, Memory, noise};

const READ: u16 = 0;
const WRITE: u16 = 1;
const FLUSH: u16 = 3;
const TRIM: u16 = 4;
const WRITE_ZEROES: u16 = 6;
const FUA: u16 = 1;
const EIO: u32 = 5;
const EINVAL: u32 = 22;
const ENOSPC: u32 = 28;

fn with_server(test: impl FnOnce(&Path, &Memory)) {
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let socket = Socket::bind(&folder.path().join("socket")).unwrap();
    let memory = Memory::formatted(8 * MIB);
    let (device, stop) = (memory.open(Policy::Adaptive), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| nbd::serve(&device, &socket, &stop));
        let _stop = Stop(&stop);
        test(socket.path(), &memory);
    });
}

struct Client {
    stream: UnixStream,
    size: u64,
}

impl Client {
    fn greet(socket: &Path, flags: u32) -> Self {
        let stream = UnixStream::connect(socket).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        let mut client = Self { stream, size: 0 };
        assert_eq!(client.take(18), b"NBDMAGICIHAVEOPT\0\x03");
        client.send(&[&flags.to_be_bytes()]);
        client
    }

    /// By the oldest way, with its 124 bytes of padding.
    fn connect(socket: &Path) -> Self {
        let mut client = Self::greet(socket, 1);
        client.option(1, 0, b"");
        client.size = u64::from_be_bytes(client.take(134)[..8].try_into().unwrap());
        client
    }

    fn send(&mut self, parts: &[&[u8]]) {
        self.stream.write_all(&parts.concat()).unwrap();
    }

    fn take(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        self.stream.read_exact(&mut bytes).unwrap();
        bytes
    }

    fn option(&mut self, option: u32, len: u32, data: &[u8]) {
        self.send(&[b"IHAVEOPT", &option.to_be_bytes(), &len.to_be_bytes(), data]);
    }

    fn post(&mut self, flags: u16, command: u16, offset: u64, len: u32, data: &[u8]) {
        let head = [0x2560, 0x9513, flags, command].map(u16::to_be_bytes);
        self.send(&[
            head.as_flattened(),
            b"a cookie",
            &offset.to_be_bytes(),
            &len.to_be_bytes(),
            data,
        ]);
    }

    /// Returns the reply's error.
    fn call(&mut self, flags: u16, command: u16, offset: u64, len: u32, data: &[u8]) -> u32 {
        self.post(flags, command, offset, len, data);
        let reply = self.take(16);
        assert_eq!(
            (&reply[..4], &reply[8..]),
            (&b"\x67\x44\x66\x98"[..], &b"a cookie"[..])
        );
        u32::from_be_bytes(reply[4..8].try_into().unwrap())
    }

    fn read(&mut self, offset: u64, len: usize) -> Vec<u8> {
        assert_eq!(self.call(0, READ, offset, len as u32, b""), 0);
        self.take(len)
    }

    fn assert_dropped(mut self) {
        match self.stream.read(&mut [0]) {
            Ok(len) => assert_eq!(len, 0),
            Err(cause) => assert_eq!(cause.kind(), std::io::ErrorKind::ConnectionReset),
        }
    }
}

#[test]
fn a_bad_request_gets_an_error_and_the_connection_goes_on() {
    with_server(|socket, memory| {
        let mut client = Client::connect(socket);
        let (size, before) = (client.size, memory.bytes());
        assert_eq!(client.call(0, READ, size - 1, 2, b""), EINVAL);
        assert_eq!(client.call(0, READ, u64::MAX, 2, b""), EINVAL);
        assert_eq!(client.call(0, READ, 0, u32::MAX, b""), EINVAL);
        assert_eq!(client.call(0, WRITE, size - 1, 2, b"no"), ENOSPC);
        assert_eq!(
            client.call(0, WRITE, u64::MAX, 3 << 20, &vec![1; 3 << 20]),
            ENOSPC
        );
        assert_eq!(client.call(0x4000, WRITE, 0, 2, b"no"), EINVAL);
        assert_eq!(client.call(0, WRITE_ZEROES, 0, u32::MAX, b""), ENOSPC);
        assert_eq!(client.call(0, TRIM, size - 4096, 8192, b""), EINVAL);
        assert_eq!(client.call(2, TRIM, 0, 4096, b""), EINVAL);
        assert_eq!(client.call(0, 99, 0, 0, b""), EINVAL);
        assert_eq!(client.call(0, WRITE, size, 0, b""), 0);
        assert_eq!(client.read(size, 0), b"");
        assert_eq!(client.read(size - 2, 2), [0, 0]);
        assert!(memory.bytes() == before);
    });
}

#[test]
fn a_broken_stream_drops_only_that_client() {
    with_server(|socket, memory| {
        let mut bystander = Client::connect(socket);
        let before = memory.bytes();

        Client::greet(socket, 0xffff).assert_dropped();
        let mut client = Client::greet(socket, 3);
        client.send(&[b"GET / HTTP/1.1\r\n"]);
        client.assert_dropped();
        let mut client = Client::greet(socket, 3);
        client.option(7, u32::MAX, b"");
        client.assert_dropped();
        let mut client = Client::connect(socket);
        client.send(&[&[0x55; 28]]);
        client.assert_dropped();
        let mut client = Client::connect(socket);
        assert_eq!(
            client.call(0, WRITE, 0, nbd::LONGEST_REQUEST + 1, b""),
            EINVAL
        );
        client.assert_dropped();
        let mut client = Client::connect(socket);
        client.post(0, WRITE, 0, 4096, b"cut short");
        client.stream.shutdown(std::net::Shutdown::Write).unwrap();
        client.assert_dropped();

        assert_eq!(bystander.read(0, 9), [0; 9]);
        assert!(memory.bytes() == before);
    });
}

#[test]
fn a_bad_option_gets_an_error_and_the_handshake_goes_on() {
    with_server(|socket, _| {
        let mut client = Client::greet(socket, 3);
        let bad: [(u32, &[u8], u8); 5] = [
            (12345, b"what", 1),
            (3, b"x", 3),
            (7, b"", 3),
            (7, b"\xff\xff\xff\xff\0\0", 3),
            (6, b"\0\0\0\0\0\x02\0\0", 3),
        ];
        for (option, data, error) in bad {
            client.option(option, data.len() as u32, data);
            assert_eq!(client.take(20)[12..], [0x80, 0, 0, error, 0, 0, 0, 0]);
        }
        client.option(1, 3, b"any");
        client.take(10);
        assert_eq!(client.read(0, 1), [0]);
    });
}

#[test]
fn flush_and_fua_sync_before_they_reply() {
    with_server(|socket, memory| {
        let mut client = Client::connect(socket);
        memory.inner().log = Some(Vec::new());
        memory.inner().punches = true;
        let synced = || {
            matches!(
                memory.inner().log.as_ref().unwrap().last(),
                Some(Event::Sync)
            )
        };
        for (flags, command, len, data, sync) in [
            (0, WRITE, 2, &b"hi"[..], false),
            (0, FLUSH, 0, b"", true),
            (FUA, WRITE, 2, b"ho", true),
            (0, WRITE_ZEROES, 2, b"", false),
            (FUA, WRITE_ZEROES, 2, b"", true),
            (0, TRIM, 4096, b"", false),
            (FUA, TRIM, 4096, b"", true),
        ] {
            assert_eq!(client.call(flags, command, 0, len, data), 0);
            assert_eq!(synced(), sync, "command {command}, flags {flags}");
        }
        memory.inner().sync_fails = true;
        assert_eq!(client.call(0, FLUSH, 0, 0, b""), EIO);
        assert_eq!(client.call(FUA, WRITE, 0, 1, b"x"), EIO);
        // Linux reports a failed writeback only once.
        memory.inner().sync_fails = false;
        assert_eq!(Client::connect(socket).call(0, FLUSH, 0, 0, b""), EIO);
    });
}

#[test]
fn long_requests_are_streamed_and_a_failure_is_never_passed_off_as_data() {
    with_server(|socket, memory| {
        let mut client = Client::connect(socket);
        let data = noise(4, 5 * MIB + 3);
        assert_eq!(client.call(0, WRITE, 7, data.len() as u32, &data), 0);
        assert!(client.read(7, data.len()) == data);

        memory.inner().bad_sectors = 2 * MIB..2 * MIB + 1;
        assert_eq!(client.call(0, WRITE, 7, data.len() as u32, &data), EIO);
        assert_eq!(client.call(0, READ, 2 << 20, 512, b""), EIO);
        assert_eq!(client.call(0, READ, 0, 4 << 20, b""), 0);
        client.take(2 * MIB);
        client.assert_dropped();
    });
}

#[test]
fn shutdown_answers_what_has_arrived_and_ends_every_connection() {
    let mut clients = None;
    with_server(|socket, _| {
        let mut writer = Client::connect(socket);
        writer.post(0, WRITE, 0, 2, b"hi");
        clients = Some((writer, Client::greet(socket, 3)));
    });
    let (mut writer, greeter) = clients.unwrap();
    assert_eq!(writer.take(16)[4..8], [0; 4]);
    writer.assert_dropped();
    greeter.assert_dropped();
}
