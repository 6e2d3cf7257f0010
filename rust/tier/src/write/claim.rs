//! A writer's holds, and the commit that they make safe (steps W2 to W6).

use std::collections::HashMap;
use std::time::{Duration, Instant, SystemTime};

use crate::bucket::Bucket;
use crate::error::{Error, ErrorKind, Result};
use crate::format::key::{Family, PackId, WriterId};
use crate::format::manifest::Manifest;
use crate::format::{pack, random};
use crate::notices::{self, COMMIT_WINDOW, PackStatus};

/// How often a writer posts a hold to show that it is alive, as it may have nothing to upload.
const HEARTBEAT: Duration = Duration::from_secs(300);

/// The packs that one writer relies on. Dropping it releases them.
pub struct Claim {
    bucket: Bucket,
    writer: WriterId,
    /// Every pack asked about, and whether it may be used.
    packs: HashMap<PackId, bool>,
    own_packs: u32,
    holds: Vec<String>,
    last_sign_of_life: Instant,
}

impl Claim {
    pub fn new(bucket: Bucket) -> Result<Self> {
        Ok(Self {
            bucket,
            writer: random()?,
            packs: HashMap::new(),
            own_packs: 0,
            holds: Vec::new(),
            last_sign_of_life: Instant::now(),
        })
    }

    /// Names this writer's next pack.
    pub fn new_pack(&mut self) -> Result<PackId> {
        let pack = PackId::original(Family::new(self.writer, self.own_packs));
        self.own_packs += 1;
        self.record(pack, true)?;
        Ok(pack)
    }

    /// Whether chunks in `pack` may be reused. The index that suggests so may be stale.
    pub fn may_use(&mut self, pack: PackId) -> Result<bool> {
        if let Some(usable) = self.packs.get(&pack) {
            return Ok(*usable);
        }
        self.hold(&[pack])?;
        let usable = notices::check_packs(&self.bucket, &[pack])? == PackStatus::Usable
            && self.is_readable(pack)?;
        self.record(pack, usable)?;
        Ok(usable)
    }

    /// An archived pack answers a HEAD, but an object that relied on it could not be read.
    fn is_readable(&self, pack: PackId) -> Result<bool> {
        match self.bucket.get_range(&pack.key(), 0..1) {
            Err(error) if error.is_archived() => Ok(false),
            outcome => Ok(outcome?.is_some()),
        }
    }

    pub fn was_refused_any(&self) -> bool {
        self.packs.values().any(|usable| !usable)
    }

    pub fn keep_alive(&mut self) -> Result<()> {
        if self.last_sign_of_life.elapsed() > HEARTBEAT {
            self.hold(&[])?;
        }
        Ok(())
    }

    fn record(&mut self, pack: PackId, usable: bool) -> Result<()> {
        self.packs.insert(pack, usable);
        if self.packs.len() > pack::MAX_LISTED {
            let most = pack::MAX_LISTED;
            return Err(Error::invalid(format!(
                "an object may span at most {most} packs"
            )));
        }
        Ok(())
    }

    fn hold(&mut self, packs: &[PackId]) -> Result<()> {
        let key = notices::hold_key(self.writer, self.holds.len());
        notices::post(&self.bucket, &key, packs)?;
        self.holds.push(key);
        self.last_sign_of_life = Instant::now();
        Ok(())
    }

    /// Makes the object visible. All packs must have been uploaded.
    pub fn commit(&mut self, manifest: &Manifest, patience: Duration) -> Result<()> {
        // The monotonic clock stops while a machine is suspended, and the other may be set back.
        let started = (Instant::now(), SystemTime::now());
        let elapsed = || {
            started
                .0
                .elapsed()
                .max(started.1.elapsed().unwrap_or_default())
        };
        let in_time = || {
            let late = || collected("the commit stalled for over half an hour");
            (elapsed() < COMMIT_WINDOW / 2)
                .then_some(())
                .ok_or_else(late)
        };

        let usable = self.packs.iter().filter(|(_, usable)| **usable);
        let packs: Vec<PackId> = usable.map(|(pack, _)| *pack).collect();
        let key = notices::commit_hold_key(self.writer);
        self.holds.push(key.clone());
        notices::post(&self.bucket, &key, &packs)?;
        let mut pause = Duration::from_millis(20);
        loop {
            match notices::check_packs(&self.bucket, &packs)? {
                PackStatus::Usable => break,
                // The gc may yet see our hold and withdraw its mark.
                PackStatus::Marked(_) if elapsed() < patience => std::thread::sleep(pause),
                PackStatus::Marked(pack) => {
                    return Err(collected(&format!(
                        "gc or verify has marked {}",
                        pack.key()
                    )));
                }
                PackStatus::Gone(pack) => {
                    return Err(collected(&format!("gc has removed {}", pack.key())));
                }
            }
            pause = (pause * 2).min(Duration::from_secs(2));
        }
        in_time()?;

        // A PUT that fails may still land, and then it needs its holds.
        let holds = std::mem::take(&mut self.holds);
        self.bucket.put(&manifest.key(), manifest.encode())?;
        self.holds = holds;
        in_time()
    }
}

fn collected(cause: &str) -> Error {
    let message = format!("{cause}; put the data again, and give gc a longer grace period");
    Error::new(ErrorKind::Collected, message)
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Err(error) = self.bucket.delete_all(&self.holds) {
            log::debug!("holds are left for gc: {error}");
        }
    }
}
