//! The `ferrostripe` binary.

#[cfg(feature = "hdd")]
mod hdd;
mod size;
#[cfg(feature = "tier")]
mod tier;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// One heap for all threads. glibc gives each thread its own, and each keeps the megabytes that it
/// once held, so a long transfer would end with several times the memory that it uses.
#[global_allocator]
static HEAP: dlmalloc::GlobalDlmalloc = dlmalloc::GlobalDlmalloc;

/// Storage tools for HDFS operators.
#[derive(Parser)]
#[command(name = "ferrostripe", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Keep deduplicated, compressed objects in S3 or in a folder
    #[cfg(feature = "tier")]
    Tier(Box<tier::Args>),
    /// Cache hot data in the middle of a spinning disk
    #[cfg(feature = "hdd")]
    Hdd(Box<hdd::Args>),
}

fn main() -> ExitCode {
    env_logger::init_from_env(env_logger::Env::new().filter_or("FERROSTRIPE_LOG", "warn"));
    match Cli::parse().command {
        #[cfg(feature = "tier")]
        Command::Tier(args) => tier::run(*args),
        #[cfg(feature = "hdd")]
        Command::Hdd(args) => hdd::run(*args),
    }
}
