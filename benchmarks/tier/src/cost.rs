//! Bytes, requests and their price. Nothing here is timed. Each put and get opens the store anew,
//! as a command would, and a folder receives the same requests as S3.

use ferrostripe_charts::{Series, bars};
use ferrostripe_tier::{Chunking, Eviction, Prices, Settings, Store, Usage};
use serde_json::{Value, json};

use crate::{Bench, MIB, Result, SERIES, column, labels, options, read_through, weigh};

/// Less than one release, so that the order of eviction matters.
const SMALL_CACHE: u64 = 48 << 20;

/// Storing a series once, and reading each release `passes` times over.
#[derive(Default)]
struct Traffic {
    stored_bytes: u64,
    writing: Usage,
    reading: Usage,
    chunks: u64,
    new_chunks: u64,
}

fn add(sum: &mut Usage, more: &Usage) {
    sum.puts += more.puts;
    sum.gets += more.gets;
    sum.lists += more.lists;
    sum.deletes += more.deletes;
    sum.bytes_read += more.bytes_read;
    sum.cache_hits += more.cache_hits;
    sum.cache_misses += more.cache_misses;
}

fn measure(
    bench: &Bench,
    series: &str,
    settings: &Settings,
    cache: (u64, Eviction),
    passes: usize,
) -> Result<Traffic> {
    let scratch = bench.scratch()?;
    let mut options = options(scratch.path());
    (options.cache_size, options.eviction) = cache;
    Store::create(&options, settings)?;
    let (releases, mut traffic) = (bench.releases(series)?, Traffic::default());
    for (version, folder) in &releases {
        let store = Store::open(&options)?;
        let written = store.put(folder, version, &|_| {})?;
        traffic.chunks += written.chunks;
        traffic.new_chunks += written.new_chunks;
        add(&mut traffic.writing, &store.usage());
    }
    for (version, _) in releases.iter().cycle().take(passes * releases.len()) {
        let store = Store::open(&options)?;
        read_through(&store, version)?;
        add(&mut traffic.reading, &store.usage());
    }
    traffic.stored_bytes = weigh(&scratch.path().join("store"))?.1;
    Ok(traffic)
}

/// A store that makes one request for each of its units, and none for metadata.
fn modelled(stored_bytes: u64, puts: u64, gets: u64, bytes_read: u64) -> Traffic {
    let mut traffic = Traffic {
        stored_bytes,
        ..Traffic::default()
    };
    traffic.writing.puts = puts;
    (traffic.reading.gets, traffic.reading.bytes_read) = (gets, bytes_read);
    traffic
}

fn row(label: &str, series: &str, traffic: &Traffic) -> Value {
    let mut usage = traffic.writing.clone();
    add(&mut usage, &traffic.reading);
    json!({
        "label": label,
        "series": series,
        "stored_mib": traffic.stored_bytes as f64 / MIB,
        "read_mib": usage.bytes_read as f64 / MIB,
        "write_requests": traffic.writing.requests(),
        "read_requests": traffic.reading.requests(),
        "chunks": traffic.chunks,
        "new_chunks": traffic.new_chunks,
        "cache_hits": usage.cache_hits,
        "cache_misses": usage.cache_misses,
        "published": Prices::PUBLISHED.cost(traffic.stored_bytes, &usage),
        "s3": Prices::S3.cost(traffic.stored_bytes, &usage),
    })
}

pub fn settings(chunking: Chunking, kibibytes: u64) -> Settings {
    let mut settings = Settings::default();
    (settings.chunking, settings.chunk_size) = (chunking, kibibytes << 10);
    settings
}

const NO_CACHE: (u64, Eviction) = (0, Eviction::Lru);
pub const RABIN: Chunking = Chunking::Rabin { window: 48 };

pub fn layers(bench: &Bench) -> Result<Vec<Value>> {
    const PASSES: usize = 2;
    let series = "tars";
    let (files, bytes) = weigh(&bench.data.join(series))?;
    let whole = modelled(bytes, files, PASSES as u64 * files, PASSES as u64 * bytes);
    let segments = measure(bench, series, &settings(RABIN, 8), NO_CACHE, 0)?;
    // Each read is taken to compress as well as the distinct segments do.
    let (unique, all) = (segments.new_chunks, PASSES as u64 * segments.chunks);
    let loose = modelled(
        segments.stored_bytes,
        unique,
        all,
        segments.stored_bytes / unique * all,
    );
    let mut rows = vec![
        row("whole files (modelled)", series, &whole),
        row("object per 8 KiB (modelled)", series, &loose),
    ];
    let (full, mut plain) = (Settings::default(), Settings::default());
    plain.compression = 0;
    for (label, settings, cache) in [
        ("dedup", &plain, NO_CACHE),
        ("+ compression", &full, NO_CACHE),
        ("+ 48 MiB cache, LRU", &full, (SMALL_CACHE, Eviction::Lru)),
        ("+ 48 MiB cache, MRU", &full, (SMALL_CACHE, Eviction::Mru)),
        ("+ 1 GiB cache (default)", &full, (1 << 30, Eviction::Lru)),
    ] {
        rows.push(row(
            label,
            series,
            &measure(bench, series, settings, cache, PASSES)?,
        ));
    }
    for (list, name, unit, scale) in [
        ("published", "the published", "$", 1.0),
        ("s3", "S3's", "cents", 100.0),
    ] {
        let part = |part: &str| {
            let dollars = column(&rows, &format!("/{list}/{part}"));
            Series::new(part, dollars.into_iter().map(|dollars| dollars * scale))
        };
        let title =
            format!("Storing five releases and reading them twice, at {name} prices (modelled)");
        let chart = bars(
            &title,
            unit,
            &labels(&rows),
            &["storage", "requests", "transfer"].map(part),
        )?;
        bench.save(&format!("layers-{list}.svg"), chart)?;
    }
    Ok(rows)
}

pub fn chunks(bench: &Bench) -> Result<Vec<Value>> {
    let designs = [
        ("Rabin 4 KiB, window 48", settings(RABIN, 4)),
        ("Rabin 8 KiB, window 48", settings(RABIN, 8)),
        (
            "Rabin 8 KiB, window 96",
            settings(Chunking::Rabin { window: 96 }, 8),
        ),
        ("FastCDC 16 KiB", settings(Chunking::FastCdc, 16)),
        ("FastCDC 64 KiB (default)", Settings::default()),
        ("FastCDC 256 KiB", settings(Chunking::FastCdc, 256)),
        ("FastCDC 1 MiB", settings(Chunking::FastCdc, 1024)),
    ];
    let (mut rows, mut sizes, mut savings) = (Vec::new(), Vec::new(), Vec::new());
    for series in SERIES {
        let measured = designs
            .iter()
            .map(|(_, settings)| measure(bench, series, settings, NO_CACHE, 1));
        let outcomes = measured.collect::<Result<Vec<_>>>()?;
        rows.extend(
            designs
                .iter()
                .zip(&outcomes)
                .map(|((label, _), traffic)| row(label, series, traffic)),
        );
        sizes.push(Series::new(
            series,
            outcomes
                .iter()
                .map(|traffic| traffic.stored_bytes as f64 / MIB),
        ));
        let (segments, default) = (&outcomes[1], &outcomes[4]);
        savings.push(json!({
            "label": series,
            "fewer_writes": segments.new_chunks as f64 / default.writing.requests() as f64,
            "fewer_reads": segments.chunks as f64 / default.reading.requests() as f64,
        }));
    }
    let title = "Bytes stored for five Hadoop releases, by chunk size (less is better)";
    bench.save(
        "chunks.svg",
        bars(title, "MiB", &designs.map(|(label, _)| label), &sizes)?,
    )?;
    let ratios = [("to write", "/fewer_writes"), ("to read", "/fewer_reads")];
    let ratios = ratios.map(|(name, pointer)| Series::new(name, column(&savings, pointer)));
    let title = "Times fewer requests than one object per 8 KiB segment";
    bench.save(
        "requests.svg",
        bars(title, "×", &labels(&savings), &ratios)?,
    )?;
    rows.extend(savings);
    Ok(rows)
}
