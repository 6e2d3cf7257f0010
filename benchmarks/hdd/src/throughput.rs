//! `hdd serve` beside other servers, by turns, on one image.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::Command;

use ferrostripe_charts::{Series, bars};
use ferrostripe_hdd::AreaSize;
use ferrostripe_hdd::device::{self, Disk, FormatOptions, Io};
use serde_json::json;

use crate::Result;
use crate::server::Server;

/// On a shared host, single runs of any server differ severalfold.
const ROUNDS: usize = 9;
const SERVERS: [&str; 4] = [
    "ferrostripe",
    "nbdkit file",
    "ferrostripe, direct",
    "qemu-nbd, direct",
];
const JOBS: [(&str, &str); 6] = [
    ("read 1 MiB", "--rw=read --bs=1m --iodepth=4"),
    ("random read 4 KiB", "--rw=randread --bs=4k --iodepth=16"),
    (
        "the same, one at a time",
        "--rw=randread --bs=4k --iodepth=1",
    ),
    // Three small ranges far apart, so that the area fills and serves.
    (
        "hot read 16 KiB",
        "--rw=randread --bs=16k --iodepth=16 --random_distribution=zoned:33/2:0/47:34/2:0/47:33/2",
    ),
    ("write 1 MiB", "--rw=write --bs=1m --iodepth=4"),
    ("random write 4 KiB", "--rw=randwrite --bs=4k --iodepth=16"),
];

fn start(server: usize, ferrostripe: &Path, image: &Path) -> Result<Server> {
    // Each finds the image just written, in the page cache and on disk, whatever the last one did.
    let mut file = File::create(image)?;
    let mut chunk = vec![0; 1 << 20];
    fastrand::fill(&mut chunk);
    for _ in 0..512 {
        file.write_all(&chunk)?;
    }
    let options = FormatOptions {
        area: AreaSize::Percent(10.0),
        keep_data: false,
        force: true,
    };
    device::format(&Disk::claim(image, Io::Auto)?, options, &mut |_, _| ())?;

    match server {
        0 => Server::ours(ferrostripe, image, ["--io", "auto"]),
        1 => Server::start(
            Command::new("nbdkit")
                .args(["--foreground", "file"])
                .arg(image)
                .arg("--unix"),
        ),
        2 => Server::ours(ferrostripe, image, ["--io", "direct"]),
        _ => {
            let flags = ["--format=raw", "--cache=none", "--persistent", "--shared=4"];
            Server::start(
                Command::new("qemu-nbd")
                    .arg(image)
                    .args(flags)
                    .arg("--socket"),
            )
        }
    }
}

pub fn run(out: &Path, ferrostripe: &Path) -> Result<()> {
    let image = tempfile::NamedTempFile::new_in(out)?;
    let mut rates = [[[0.0; ROUNDS]; JOBS.len()]; SERVERS.len()];
    for round in 0..ROUNDS {
        for turn in 0..SERVERS.len() {
            // Each of a pair goes first in every other round.
            let index = turn ^ (round % 2);
            let server = start(index, ferrostripe, image.path())?;
            for ((_, job), rates) in JOBS.iter().zip(&mut rates[index]) {
                rates[round] = server.fio(&format!("--size=448m {job}"), 1)?;
            }
        }
    }
    let medians = rates.map(|jobs| {
        jobs.map(|mut rounds| {
            rounds.sort_by(f64::total_cmp);
            rounds[ROUNDS / 2]
        })
    });

    println!("\nMB/s through NBD, median of {ROUNDS}");
    println!(
        "{:<24}{}{:>11}{:>13}",
        "",
        SERVERS.map(|name| format!("{name:>21}")).concat(),
        "to nbdkit",
        "to qemu-nbd"
    );
    for (job, (name, _)) in JOBS.iter().enumerate() {
        let row = medians.map(|rates| rates[job]);
        let cells = row.map(|rate| format!("{rate:>21.0}")).concat();
        println!(
            "{name:<24}{cells}{:>11.2}{:>13.2}",
            row[0] / row[1],
            row[2] / row[3]
        );
    }
    let names = JOBS.map(|job| job.0);
    let json = json!({"servers": SERVERS, "jobs": names, "mb_per_s": rates, "medians": medians});
    fs::write(out.join("hdd-nbd.json"), format!("{json:#}\n"))?;
    let series: Vec<_> = SERVERS
        .into_iter()
        .zip(medians)
        .map(|(name, rates)| Series::new(name, rates))
        .collect();
    let chart = bars(
        "Throughput through NBD, on an image file",
        "MB/s",
        &names,
        &series,
    )?;
    Ok(fs::write(out.join("hdd-nbd.svg"), chart)?)
}
