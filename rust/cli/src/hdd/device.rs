//! The commands that work on a device.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{Args, ValueEnum};
use ferrostripe_hdd::device::{self, Device, Disk, FormatOptions, Io, Label, State};
use ferrostripe_hdd::engine::Policy;
use ferrostripe_hdd::{AreaSize, nbd};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};
use serde_json::json;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::arguments::{CommandResult, about, parse_area, policy_parser, shown};
use super::report;

#[derive(Args)]
pub struct Format {
    /// A block device or an image file
    device: PathBuf,
    /// The size of the area, or its share of the device
    #[arg(long, default_value = "10%", value_parser = parse_area)]
    area: AreaSize,
    /// Move the contents out of the way, into spare room at the end; run it again to resume
    #[arg(long)]
    keep_data: bool,
    /// Give up the contents; with --keep-data, only those of the spare room
    #[arg(long)]
    force: bool,
}

impl Format {
    pub fn run(self) -> CommandResult {
        let options = FormatOptions {
            area: self.area,
            keep_data: self.keep_data,
            force: self.force,
        };
        let label = Disk::claim(&self.device, Io::Auto)
            .and_then(|disk| {
                with_bar("moving data", |progress| {
                    device::format(&disk, options, progress)
                })
            })
            .map_err(about(&self.device))?;
        Ok(format!(
            "Formatted {}: {} ({} bytes) for data, and an area of {} in the middle.\n",
            shown(&self.device),
            HumanBytes(label.home_bytes),
            label.home_bytes,
            HumanBytes(label.area_bytes),
        ))
    }
}

#[derive(Args)]
pub struct Detach {
    /// A formatted device; after an interruption, run it again to resume
    device: PathBuf,
}

impl Detach {
    pub fn run(self) -> CommandResult {
        let bytes = Disk::claim(&self.device, Io::Auto)
            .and_then(|disk| with_bar("moving data", |progress| device::detach(&disk, progress)))
            .map_err(about(&self.device))?;
        Ok(format!(
            "Detached {}: the data is in its first {} ({bytes} bytes).\n",
            shown(&self.device),
            HumanBytes(bytes),
        ))
    }
}

#[derive(Args)]
pub struct Repair {
    /// A device whose first label is damaged
    device: PathBuf,
}

impl Repair {
    pub fn run(self) -> CommandResult {
        let repaired = Disk::claim(&self.device, Io::Auto)
            .and_then(|disk| with_bar("searching", |progress| device::repair(&disk, progress)))
            .map_err(about(&self.device))?;
        Ok(match repaired {
            Some(label) => format!(
                "Repaired {}: it was formatted with {} bytes, of which {} are for data.\n",
                shown(&self.device),
                label.device_bytes,
                label.home_bytes,
            ),
            None => format!("The label of {} is sound.\n", shown(&self.device)),
        })
    }
}

fn with_bar<T>(what: &'static str, work: impl FnOnce(device::Progress) -> T) -> T {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {bytes}/{total_bytes}, {eta} left");
    let bar = ProgressBar::no_length()
        .with_message(what)
        .with_style(style.expect("the template is valid"));
    let result = work(&mut |done, total| {
        bar.set_length(total);
        bar.set_position(done);
    });
    bar.finish_and_clear();
    result
}

#[derive(Clone, Copy, ValueEnum)]
enum IoChoice {
    /// Direct on a block device, buffered on an image file
    Auto,
    /// Past the page cache
    Direct,
    /// Through the page cache
    Buffered,
}

#[derive(Args)]
pub struct Serve {
    /// A formatted device
    device: PathBuf,
    /// The Unix socket to make; only its owner may use it
    #[arg(long, value_name = "PATH")]
    socket: PathBuf,
    /// What to copy into the area; lru, fifo and mru are EEHSC as published, and slow a disk down
    #[arg(long, default_value = "adaptive", ignore_case = true, value_parser = policy_parser())]
    policy: Policy,
    /// How to reach the device
    #[arg(long, default_value = "auto")]
    io: IoChoice,
}

impl Serve {
    pub fn run(self) -> CommandResult {
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGTERM, SIGINT] {
            signal_hook::flag::register(signal, stop.clone()).map_err(|cause| cause.to_string())?;
        }
        // A closed terminal must not pull the disk from under a mounted file system.
        signal_hook::flag::register(SIGHUP, Arc::default()).map_err(|cause| cause.to_string())?;
        let io = match self.io {
            IoChoice::Auto => Io::Auto,
            IoChoice::Direct => Io::Direct,
            IoChoice::Buffered => Io::Buffered,
        };
        let disk = Disk::claim(&self.device, io).map_err(about(&self.device))?;
        let mode = if disk.is_direct() {
            "direct"
        } else {
            "buffered"
        };
        Label::load(&disk).map_err(about(&self.device))?;
        let socket = nbd::Socket::bind(&self.socket).map_err(about(&self.socket))?;
        // The label has little room. Without the path, `stats` shows the last saved figures.
        let path = socket.path().to_str().filter(|path| path.len() <= 400);
        let device = Device::open(disk, self.policy, path.map(str::to_owned))
            .map_err(about(&self.device))?;
        // Before the first thread starts, so that all inherit it.
        #[cfg(target_os = "linux")]
        if let Err(cause) = nbd::become_io_flusher() {
            eprintln!(
                "warning: PR_SET_IO_FLUSHER failed: {cause}. If this host mounts the export, it can \
                 deadlock when memory is short; run with CAP_SYS_RESOURCE on Linux 5.6 or later"
            );
        }
        eprintln!(
            "Serving {} ({}, {} policy, {mode} I/O) on {}",
            shown(&self.device),
            HumanBytes(device.size()),
            self.policy.name(),
            shown(socket.path()),
        );
        nbd::serve(&device, &socket, &stop);
        drop(socket);
        device.close().map_err(about(&self.device))?;
        Ok(String::new())
    }
}

#[derive(Args)]
pub struct Stats {
    /// A formatted device, served or not
    device: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Stats {
    pub fn run(self) -> CommandResult {
        let saved = Disk::inspect(&self.device)
            .and_then(|disk| Label::load(&disk))
            .map_err(about(&self.device))?;
        let live = match &saved.state {
            State::Open { socket: Some(path) } => nbd::ask_label(path.as_ref()).ok(),
            _ => None,
        };
        let live = live.filter(|live| (live.id, live.sequence) == (saved.id, saved.sequence));
        let (state, note) = match &saved.state {
            State::Open { .. } if live.is_some() => ("serving", "being served"),
            State::Open { .. } => (
                "unclean",
                "no server answers; these are the figures of the last clean shutdown",
            ),
            State::Closed { .. } => ("closed", "not being served"),
            State::Preparing | State::Attaching { .. } => {
                ("formatting", "`format --keep-data` has not finished")
            }
            State::Detaching { .. } | State::Detached => ("detaching", "`detach` has not finished"),
        };
        let label = live.unwrap_or(saved);
        if self.json {
            let head = json!({
                "state": state,
                "policy": label.policy.name(),
                "data_bytes": label.home_bytes,
                "area_bytes": label.area_bytes,
            });
            return Ok(format!("{:#}\n", report::json(head, &label.tally)));
        }
        Ok(format!(
            "{}: {note}\n{} for data, area {}, {} policy\n{}",
            shown(&self.device),
            HumanBytes(label.home_bytes),
            HumanBytes(label.area_bytes),
            label.policy.name(),
            report::text(&label.tally),
        ))
    }
}
