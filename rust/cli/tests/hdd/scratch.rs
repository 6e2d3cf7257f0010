//! A temporary folder in which to run commands and a server.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const URI: &str = "nbd+unix:///?socket=nbd.sock";

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a formatted `disk.img` of 32 MiB.
    pub fn formatted() -> Self {
        let scratch = Self::new();
        scratch.resize("disk.img", 32 << 20);
        scratch.ok("format disk.img --area 20%");
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn resize(&self, name: &str, len: u64) {
        let file = File::options()
            .create(true)
            .append(true)
            .open(self.path(name));
        file.unwrap().set_len(len).unwrap();
    }

    /// `ferrostripe hdd` with `words`.
    pub fn hdd(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ferrostripe"));
        command
            .current_dir(&self.0)
            .arg("hdd")
            .args(words.split(' '));
        command
    }

    pub fn ok(&self, words: &str) -> String {
        succeeded(self.hdd(words).output().unwrap())
    }

    pub fn json(&self, words: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{words} --json"))).unwrap()
    }

    pub fn fails(&self, words: &str, cause: &str) {
        let output = self.hdd(words).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(1 | 2)),
            "{words}: {output:?}"
        );
        assert!(message.contains(cause), "{words}: {message}");
    }

    pub fn tool(&self, name: &str, args: &[&str]) -> String {
        succeeded(tool(name).current_dir(&self.0).args(args).output().unwrap())
    }

    pub fn qemu_io(&self, commands: &[&str]) {
        let args = commands.iter().flat_map(|command| ["-c", command]);
        let args: Vec<_> = args.chain(["-f", "raw", URI]).collect();
        let output = self.tool("qemu-io", &args);
        assert!(!output.contains("failed"), "{output}");
    }

    /// Serves `disk.img`. `None` if the temporary folder cannot do the direct I/O asked for.
    pub fn try_serve(&self, flags: &str) -> Option<Server> {
        let mut command = self.hdd(format!("serve disk.img --socket nbd.sock {flags}").trim());
        let mut server = Server(
            command.stderr(Stdio::piped()).spawn().unwrap(),
            String::new(),
        );
        let mut log = String::new();
        let mut stderr = BufReader::new(server.0.stderr.as_mut().unwrap());
        while stderr.read_line(&mut log).unwrap() > 0 {
            if log.contains("Serving") {
                server.1 = log;
                return Some(server);
            }
        }
        assert!(log.contains("direct I/O is not available"), "{log}");
        skip("direct I/O; set TMPDIR to a folder on ext4 or XFS");
        None
    }

    pub fn serve(&self, flags: &str) -> Server {
        self.try_serve(flags).unwrap()
    }
}

/// The process, which is killed when this is dropped, and what it logged as it started.
pub struct Server(Child, String);

impl Server {
    pub fn id(&self) -> u32 {
        self.0.id()
    }

    pub fn start_log(&self) -> &str {
        &self.1
    }

    pub fn terminate(mut self) {
        let kill = format!("kill -TERM {}", self.0.id());
        succeeded(Command::new("sh").args(["-c", &kill]).output().unwrap());
        assert!(self.0.wait().unwrap().success());
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill();
        self.0.wait().unwrap();
    }
}

pub fn succeeded(output: Output) -> String {
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success(), "{stdout}{stderr}");
    stdout.into_owned()
}

fn tool(name: &str) -> Command {
    let mut command = Command::new(name);
    let path = std::env::var("PATH").unwrap_or_default();
    command.env("PATH", format!("{path}:/usr/sbin:/sbin"));
    command
}

/// Whether a tool is installed. `probe` makes it exit at once, with success.
pub fn have(name: &str, probe: &str, package: &str) -> bool {
    let found = tool(name)
        .arg(probe)
        .output()
        .is_ok_and(|output| output.status.success());
    if !found {
        skip(&format!(
            "a test with {name}; install the package {package}"
        ));
    }
    found
}

fn skip(what: &str) {
    // The test harness would swallow `eprintln!`.
    let line = format!("SKIPPED: {what}\n");
    std::io::stderr().write_all(line.as_bytes()).unwrap();
    assert!(
        std::env::var("CI").as_deref() != Ok("true"),
        "CI skips nothing"
    );
}
