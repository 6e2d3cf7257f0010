//! A working folder with a store, and commands that see no outside environment.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use ferrostripe_s3_server::{ACCESS_KEY, BUCKET, SECRET_KEY, Server};
use serde_json::Value;
use tempfile::TempDir;

pub struct Site {
    pub server: Option<Server>,
    pub endpoint: String,
    folder: TempDir,
}

impl Site {
    /// An S3 store, created with these options to `init`.
    pub fn new(init: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let server = Server::start(&folder.path().join("s3"), 0).unwrap();
        let site = Self {
            endpoint: server.endpoint(),
            server: Some(server),
            folder,
        };
        site.ok(&[&["init"], init].concat());
        site
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A file of the store, as the server keeps it.
    pub fn stored(&self, key: &str) -> PathBuf {
        self.path("s3").join(BUCKET).join("store").join(key)
    }

    pub fn packs(&self) -> Vec<PathBuf> {
        let below = |folder: PathBuf| {
            fs::read_dir(folder)
                .into_iter()
                .flatten()
                .map(|entry| entry.unwrap().path())
        };
        let mut packs: Vec<_> = below(self.stored("packs")).flat_map(below).collect();
        packs.sort();
        packs
    }

    /// Writes a file of incompressible bytes that depend on its name.
    pub fn noise(&self, name: &str, length: usize) -> Vec<u8> {
        let mut state = name
            .bytes()
            .fold(1u64, |sum, byte| sum.rotate_left(7) ^ u64::from(byte));
        let mut bytes = Vec::with_capacity(length + 8);
        while bytes.len() < length {
            state ^= state << 13;
            state ^= state >> 7;
            state ^= state << 17;
            bytes.extend_from_slice(&state.to_le_bytes());
        }
        bytes.truncate(length);
        fs::write(self.path(name), &bytes).unwrap();
        bytes
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ferrostripe"));
        command
            .arg("tier")
            .args(args)
            .current_dir(self.folder.path())
            .env_clear();
        command.env("HOME", self.path("home"));
        command.env("FERROSTRIPE_TIER_STORE", format!("s3://{BUCKET}/store"));
        command.env("AWS_ENDPOINT_URL", &self.endpoint);
        command
            .env("AWS_ACCESS_KEY_ID", ACCESS_KEY)
            .env("AWS_SECRET_ACCESS_KEY", SECRET_KEY);
        command
    }

    #[track_caller]
    pub fn ok(&self, args: &[&str]) -> Vec<u8> {
        succeeds(self.command(args).output().unwrap())
    }

    #[track_caller]
    pub fn json(&self, args: &[&str]) -> Value {
        serde_json::from_slice(&self.ok(&[args, &["--json"]].concat())).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, args: &[&str], code: i32, words: &str) -> String {
        fails(&mut self.command(args), code, words)
    }
}

#[track_caller]
pub fn succeeds(output: Output) -> Vec<u8> {
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && errors.is_empty(),
        "{}: {errors}",
        output.status
    );
    output.stdout
}

/// Returns all that was printed.
#[track_caller]
pub fn fails(command: &mut Command, code: i32, words: &str) -> String {
    let output = command.output().unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(
        output.status.code() == Some(code) && printed.contains(words),
        "{}: {printed}",
        output.status
    );
    printed
}
