//! `ferrostripe hdd`.

mod arguments;
mod chart;
mod device;
mod report;
mod simulate;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Subcommand;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Tell from a block trace whether the cache would pay
    Simulate(simulate::Simulate),
    /// Reserve the middle of a block device or image file
    Format(device::Format),
    /// Export a formatted device over NBD, until SIGTERM or Ctrl-C
    Serve(device::Serve),
    /// Show hit rate, seek distance, and modelled time and energy
    Stats(device::Stats),
    /// Remove the cache and leave the data on a plain device
    Detach(device::Detach),
    /// Rewrite a damaged label from the spare, searching a device that has grown
    Repair(device::Repair),
}

pub fn run(args: Args) -> ExitCode {
    let result = match args.command {
        Command::Simulate(command) => command.run(),
        Command::Format(command) => command.run(),
        Command::Serve(command) => command.run(),
        Command::Stats(command) => command.run(),
        Command::Detach(command) => command.run(),
        Command::Repair(command) => command.run(),
    };
    let printed = result.and_then(|text| match io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("standard output: {cause}"))
        }
        _ => Ok(()),
    });
    match printed {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}
