//! Results on standard output, as text or JSON, and progress on a terminal.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use ferrostripe_tier::Error;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};

use super::{CommandResult, Failure};

pub struct Console {
    json: bool,
}

impl Console {
    pub fn new(json: bool) -> Self {
        Self { json }
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// Prints a result in the form that was asked for.
    pub fn report(&self, json: Value, text: impl AsRef<str>) -> CommandResult {
        let text = if self.json {
            &format!("{json:#}")
        } else {
            text.as_ref()
        };
        match writeln!(io::stdout(), "{text}").map_err(output_failed) {
            // The exit code must still tell what the command found.
            Err(Failure::Closed) => Ok(()),
            outcome => outcome,
        }
    }

    /// A bar of bytes on standard error, if that is a terminal. It clears itself when dropped.
    pub fn progress(&self, action: &'static str, total: Option<u64>) -> ProgressBar {
        let (bar, template) = match total {
            Some(total) => (
                ProgressBar::new(total),
                "{msg} {wide_bar} {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
            ),
            None => (
                ProgressBar::no_length(),
                "{msg} {spinner} {bytes}, {bytes_per_sec}",
            ),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        let bar = bar
            .with_style(style)
            .with_message(action)
            .with_finish(ProgressFinish::AndClear);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        bar
    }
}

pub fn output_failed(cause: io::Error) -> Failure {
    match cause.kind() {
        io::ErrorKind::BrokenPipe => Failure::Closed,
        _ => Error::local("write to", Path::new("standard output"), &cause).into(),
    }
}

/// Adds a name to a JSON object. JSON holds only Unicode, so other names also come in hexadecimal.
pub fn named(name: &[u8], mut object: Value) -> Value {
    object["name"] = json!(String::from_utf8_lossy(name));
    if str::from_utf8(name).is_err() {
        object["name_hex"] = json!(hex::encode(name));
    }
    object
}

/// "1 pack", "2 packs".
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
