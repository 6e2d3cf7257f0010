//! A model of S3 on a loopback port, for reading only: each reply starts after 30 ms, and each
//! connection carries 90 MB/s. It serves a folder, and spends as little of the CPU as it can.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

const LATENCY: Duration = Duration::from_millis(30);
const BYTES_PER_SECOND: f64 = 90e6;
const BURST: u64 = 512 << 10;

/// Serves until the process ends. The first folder below `root` is the bucket.
pub fn start(root: &Path) -> io::Result<SocketAddr> {
    let (listener, root) = (TcpListener::bind("127.0.0.1:0")?, root.to_owned());
    let address = listener.local_addr()?;
    thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let root = root.clone();
            thread::spawn(move || serve(&socket, &root));
        }
    });
    Ok(address)
}

/// For benchmarks in other processes: prints the port, and serves until standard input closes.
pub fn serve_until_input_ends(root: &Path) -> io::Result<()> {
    println!("{}", start(root)?.port());
    io::copy(&mut io::stdin(), &mut io::sink()).map(drop)
}

/// Reads a request's or a reply's head, in lower case. It is empty once the peer has closed.
pub fn read_head(input: &mut impl BufRead) -> io::Result<String> {
    let mut head = String::new();
    while input.read_line(&mut head)? > 2 {}
    Ok(head.to_lowercase())
}

fn serve(mut socket: &TcpStream, root: &Path) -> io::Result<()> {
    socket.set_nodelay(true)?;
    let mut input = BufReader::new(socket);
    loop {
        let head = read_head(&mut input)?;
        let path = head
            .strip_prefix("get /")
            .and_then(|rest| rest.split(' ').next());
        let path = path.filter(|path| !path.contains("..") && !path.starts_with('/'));
        let file = File::open(root.join(path.ok_or(io::ErrorKind::InvalidInput)?))?;
        let size = file.metadata()?.len();
        let range = || {
            let (first, last) = head
                .split_once("range: bytes=")?
                .1
                .lines()
                .next()?
                .split_once('-')?;
            Some(first.parse().ok()?..size.min(last.parse::<u64>().ok()? + 1))
        };
        let (status, range) = range().map_or((200, 0..size), |range| (206, range));
        thread::sleep(LATENCY);
        let reply = format!(
            "HTTP/1.1 {status} OK\r\nContent-Length: {}\r\nContent-Range: bytes {}-{}/{size}\r\n\r\n",
            range.end - range.start,
            range.start,
            range.end - 1
        );
        socket.write_all(reply.as_bytes())?;
        let (started, mut offset) = (Instant::now(), range.start);
        while offset < range.end {
            let length = BURST.min(range.end - offset);
            let due =
                Duration::from_secs_f64((offset + length - range.start) as f64 / BYTES_PER_SECOND);
            thread::sleep(due.saturating_sub(started.elapsed()));
            rustix::fs::sendfile(socket, &file, Some(&mut offset), length as usize)?;
        }
    }
}
