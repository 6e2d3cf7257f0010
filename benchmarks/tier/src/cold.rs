//! Cold reads from the model of S3, beside plain ranged GETs of the same packs.

use std::io::{self, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::process::Command;
use std::sync::Mutex;
use std::time::Instant;

use ferrostripe_tier::{Credentials, Key, Options, Settings, Store};
use serde_json::{Value, json};

use crate::{Bench, KEY, ROUNDS, Result, median, model, options, timed};

const SIZE: u64 = 1 << 30;
const CONNECTIONS: usize = 16;
const RANGE: u64 = 8 << 20;

pub fn run(bench: &Bench) -> Result<Vec<Value>> {
    let mut rows = Vec::new();
    for (label, key) in [("not encrypted", None), ("encrypted", Some(KEY))] {
        let scratch = bench.scratch_in_memory()?;
        let (mut local, mut settings) = (options(scratch.path()), Settings::default());
        local.key = key.map(|key| Key::new(key.as_bytes())).transpose()?;
        // The input does not compress, and trying would only lengthen the set-up.
        settings.compression = 0;
        fill(&Store::create(&local, &settings)?)?;

        let address = model::start(scratch.path())?;
        let mut figures: [Vec<f64>; 6] = Default::default();
        for round in 0..ROUNDS {
            let state = |name: &str| scratch.path().join(format!("{name}-{round}"));
            let open = |name: &str| {
                let mut options = Options::new("s3://store", state(name));
                options.key.clone_from(&local.key);
                options.endpoint = Some(format!("http://{address}"));
                options.credentials = Some(Credentials {
                    access_key: "any".into(),
                    secret_key: "any".into(),
                    session_token: None,
                });
                Store::open(&options)
            };
            let mut cat = Command::new(&bench.binary);
            cat.args(["tier", "--store", "s3://store", "cat", "big", "--state"])
                .arg(state("cat"))
                .env_clear();
            cat.env("AWS_ENDPOINT_URL", format!("http://{address}"))
                .env("FERROSTRIPE_TIER_KEY", key.unwrap_or_default());
            cat.envs([
                ("AWS_ACCESS_KEY_ID", "any"),
                ("AWS_SECRET_ACCESS_KEY", "any"),
                ("HOME", "/nonexistent"),
            ]);
            cat.stdout(std::process::Stdio::null());
            let (footer_ms, footer_requests) = footer(&open("footer")?)?;
            let measured = [
                plain_gets(address, scratch.path())?,
                SIZE as f64 / 1e6 / timed(&mut cat)?,
                scan(&open("scan")?)?,
                small_read(&open("small")?)?,
                footer_ms,
                footer_requests,
            ];
            figures
                .iter_mut()
                .zip(measured)
                .for_each(|(all, one)| all.push(one));
        }
        let [plain, cat, scan, small, footer, requests] = figures.map(median);
        rows.push(json!({
            "label": label,
            "plain_gets_mb_s": plain,
            "cat_mb_s": cat,
            "read_at_mb_s": scan,
            "small_read_ms": small,
            "footer_ms": footer,
            "footer_requests": requests,
        }));
    }
    Ok(rows)
}

fn fill(store: &Store) -> Result {
    let (mut writer, mut buffer) = (store.writer("big")?, vec![0; 1 << 20]);
    let mut noise = blake3::Hasher::new().finalize_xof();
    for _ in 0..SIZE >> 20 {
        noise.fill(&mut buffer);
        writer.write(&buffer)?;
    }
    Ok(writer.commit().map(drop)?)
}

/// Reads in order through `read_at`, as the adapter for HDFS does. Returns MB/s.
fn scan(store: &Store) -> Result<f64> {
    let (started, mut buffer) = (Instant::now(), vec![0; 128 << 10]);
    let reader = store.reader("big")?;
    for offset in (0..SIZE).step_by(buffer.len()) {
        reader.read_at(offset, &mut buffer)?;
    }
    Ok(SIZE as f64 / 1e6 / started.elapsed().as_secs_f64())
}

/// Opens the object and reads 4 KiB from its middle. Returns milliseconds.
fn small_read(store: &Store) -> Result<f64> {
    let started = Instant::now();
    store.reader("big")?.read_at(SIZE / 3, &mut [0; 4096])?;
    Ok(started.elapsed().as_secs_f64() * 1e3)
}

/// Opens the object and reads a footer of 200 kB as Parquet does. Returns milliseconds and requests.
fn footer(store: &Store) -> Result<(f64, f64)> {
    let (started, before) = (Instant::now(), store.usage().requests());
    let reader = store.reader("big")?;
    reader.read_at(SIZE - 8, &mut [0; 8])?;
    reader.read_at(SIZE - 200_008, &mut vec![0; 200_000])?;
    Ok((
        started.elapsed().as_secs_f64() * 1e3,
        (store.usage().requests() - before) as f64,
    ))
}

fn list_files(folder: &Path, files: &mut Vec<(std::path::PathBuf, u64)>) -> io::Result<()> {
    for entry in std::fs::read_dir(folder)? {
        let (path, metadata) = entry.and_then(|entry| Ok((entry.path(), entry.metadata()?)))?;
        match metadata.is_dir() {
            true => list_files(&path, files)?,
            false => files.push((path, metadata.len())),
        }
    }
    Ok(())
}

/// Downloads every pack in ranges of about 8 MiB, and does nothing with the bytes. Returns MB/s.
fn plain_gets(address: SocketAddr, root: &Path) -> Result<f64> {
    let (mut packs, mut requests) = (Vec::new(), Vec::new());
    list_files(&root.join("store/packs"), &mut packs)?;
    for (path, size) in &packs {
        let (key, parts) = (path.strip_prefix(root)?.display(), (size / RANGE).max(1));
        for part in 0..parts {
            let (start, end) = (size * part / parts, size * (part + 1) / parts);
            requests.push((
                format!(
                    "GET /{key} HTTP/1.1\r\nRange: bytes={start}-{}\r\n\r\n",
                    end - 1
                ),
                end - start,
            ));
        }
    }
    let (requests, started) = (Mutex::new(requests), Instant::now());
    let download = || -> io::Result<()> {
        let mut socket = BufReader::with_capacity(512 << 10, TcpStream::connect(address)?);
        let next = || requests.lock().ok()?.pop();
        while let Some((request, length)) = next() {
            socket.get_mut().write_all(request.as_bytes())?;
            model::read_head(&mut socket)?;
            if io::copy(&mut (&mut socket).take(length), &mut io::sink())? != length {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let threads = [(); CONNECTIONS].map(|()| scope.spawn(download));
        threads
            .into_iter()
            .try_for_each(|thread| thread.join().expect("a download panicked"))
    })?;
    let bytes: u64 = packs.iter().map(|(_, size)| size).sum();
    Ok(bytes as f64 / 1e6 / started.elapsed().as_secs_f64())
}
