//! Garbage collection: a plan, then its execution. The steps G1 to G5, and why their order is
//! safe beside writers and other collectors, are in `docs/tier-format.md`.

use std::collections::{BTreeMap, HashSet};
use std::time::{Duration, SystemTime};

use crate::bucket::Item;
use crate::census::Census;
use crate::error::{Error, ErrorKind, Result};
use crate::format::key::{self, Family, PackId, WriterId};
use crate::format::pack::{self, PackBuilder};
use crate::format::random;
use crate::notices::{self, COMMIT_WINDOW, Hold};
use crate::store::Store;

/// What a gc did or, in a dry run, would do.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct GcReport {
    /// Packs deleted because no object uses them.
    pub deleted_packs: u64,
    /// Packs replaced by their live part.
    pub repacked_packs: u64,
    /// The bytes by which the store shrank.
    pub freed_bytes: u64,
    /// What `freed_bytes` would be, had the bucket not kept the deleted packs as old versions.
    pub retained_bytes: u64,
    /// Packs worth collecting that were kept for the grace period or for a writer.
    pub deferred_packs: u64,
    /// The bytes that collecting those would free.
    pub deferred_bytes: u64,
    /// Packs that were not repacked because they are damaged.
    pub damaged: Vec<Error>,
}

/// A family that is worth collecting.
struct Victim {
    family: Family,
    packs: Vec<(PackId, Item)>,
    /// The size of its replacement, if it has live chunks.
    replacement: Option<u64>,
}

impl Victim {
    fn gain(&self) -> u64 {
        let size: u64 = self.packs.iter().map(|(_, item)| item.size).sum();
        size.saturating_sub(self.replacement.unwrap_or(0))
    }
}

impl GcReport {
    fn count(&mut self, victim: &Victim) {
        let counter = match victim.replacement {
            Some(_) => &mut self.repacked_packs,
            None => &mut self.deleted_packs,
        };
        *counter += victim.packs.len() as u64;
        self.freed_bytes += victim.gain();
    }

    fn defer(&mut self, victims: &mut Vec<Victim>, mut is_spared: impl FnMut(&Victim) -> bool) {
        for victim in victims.extract_if(.., |victim| is_spared(victim)) {
            self.deferred_packs += victim.packs.len() as u64;
            self.deferred_bytes += victim.gain();
        }
    }
}

/// What the holds and the ages of packs say about writers, at one moment.
struct Writers {
    now: SystemTime,
    grace: Duration,
    active: HashSet<WriterId>,
    held: HashSet<Family>,
    expired_holds: Vec<String>,
}

impl Writers {
    fn new(packs: &[(PackId, Item)], holds: Vec<Hold>, now: SystemTime, grace: Duration) -> Self {
        let uploads = packs.iter().filter(|(pack, _)| pack.is_original());
        let active: HashSet<WriterId> = uploads
            .map(|(pack, item)| (pack.family.writer(), item))
            .chain(holds.iter().map(|hold| (hold.writer, &hold.notice.item)))
            .filter(|(_, item)| item.age(now) < grace)
            .map(|(writer, _)| writer)
            .collect();
        let (mut held, mut expired_holds) = (HashSet::new(), Vec::new());
        for Hold {
            notice,
            writer,
            is_commit,
        } in holds
        {
            if active.contains(&writer) || (is_commit && notice.item.age(now) < COMMIT_WINDOW) {
                held.extend(notice.packs.iter().map(|pack| pack.family));
            } else {
                expired_holds.push(notice.item.key);
            }
        }
        Self {
            now,
            grace,
            active,
            held,
            expired_holds,
        }
    }

    fn spare(&self, victim: &Victim) -> bool {
        self.held.contains(&victim.family)
            || self.active.contains(&victim.family.writer())
            || victim
                .packs
                .iter()
                .any(|(_, item)| item.age(self.now) < self.grace)
    }
}

impl Store {
    /// Frees the space of chunks that no object of any namespace uses. It is safe beside writers,
    /// readers and other collectors, on any host.
    ///
    /// Packs younger than `grace`, and those of writers that were active within it, are kept.
    /// `progress` is told of the bytes of objects walked and packs collected.
    pub fn gc(&self, grace: Duration, dry_run: bool, progress: &dyn Fn(u64)) -> Result<GcReport> {
        let bucket = self.bucket();
        let mut report = GcReport::default();

        // G1
        let packs = bucket.packs(key::PACKS)?;
        let census = Census::take(self, progress).map_err(nothing_deleted)?;
        let mut victims = choose_victims(&packs, &census);
        let writers = Writers::new(&packs, notices::holds(bucket)?, SystemTime::now(), grace);
        report.defer(&mut victims, |victim| writers.spare(victim));
        let mut marked = 0;
        report.defer(&mut victims, |victim| {
            marked += victim.packs.len();
            marked > pack::MAX_LISTED
        });
        if dry_run {
            victims.iter().for_each(|victim| report.count(victim));
            return Ok(report);
        }

        if !victims.is_empty() || !writers.expired_holds.is_empty() {
            let mark = notices::new_mark_key()?;
            let confirmed = self.confirm(&mark, &mut victims, &packs, &census, grace, &mut report);
            if let Err(error) = confirmed {
                // No delete was sent, so the mark may go.
                let _ = bucket.backend.delete(&mark);
                return Err(nothing_deleted(error));
            }
            self.collect(&victims, &census, &mut report, progress)?;
            bucket.backend.delete(&mark)?;
        }
        self.clear_spent_marks()?;
        bucket.backend.clear_partial_uploads(grace);
        census.update_index(self)?;
        Ok(report)
    }

    /// G2 and G3: marks the victims, then drops those that somebody has started to use.
    fn confirm(
        &self,
        mark: &str,
        victims: &mut Vec<Victim>,
        packs: &[(PackId, Item)],
        census: &Census,
        grace: Duration,
        report: &mut GcReport,
    ) -> Result<()> {
        let bucket = self.bucket();
        let post = |victims: &[Victim]| {
            let packs = victims.iter().flat_map(|victim| &victim.packs);
            notices::post(
                bucket,
                mark,
                &packs.map(|(pack, _)| *pack).collect::<Vec<_>>(),
            )
        };
        post(victims)?;
        // Read back for the store's own time. If it is gone, another gc found its packs all gone.
        let Some(posted) = bucket.backend.head(mark)? else {
            victims.clear();
            return Ok(());
        };
        // Holds before manifests: a writer deletes its holds only once its manifest is there.
        let writers = Writers::new(packs, notices::holds(bucket)?, posted.modified, grace);
        let newly_used = census.families_of_newcomers(self)?;
        let planned = victims.len();
        report.defer(victims, |victim| {
            writers.spare(victim) || newly_used.contains(&victim.family)
        });
        if victims.len() < planned {
            post(victims)?;
        }
        bucket.delete_all(&writers.expired_holds)
    }

    /// G4 and G5.
    fn collect(
        &self,
        victims: &[Victim],
        census: &Census,
        report: &mut GcReport,
        progress: &dyn Fn(u64),
    ) -> Result<()> {
        let keys = |victim: &Victim| -> Vec<String> {
            victim.packs.iter().map(|(pack, _)| pack.key()).collect()
        };
        // The dead go first: on a full disk, they make the room for repacking.
        let (dead, sparse): (Vec<_>, Vec<_>) = victims
            .iter()
            .partition(|victim| victim.replacement.is_none());
        let dead_keys: Vec<String> = dead.iter().flat_map(|victim| keys(victim)).collect();
        self.bucket().delete_all(&dead_keys)?;
        dead.iter().for_each(|victim| report.count(victim));
        for victim in sparse {
            match self.repack(victim, census) {
                Ok(true) => {
                    self.bucket().delete_all(&keys(victim))?;
                    report.count(victim);
                }
                Ok(false) => {}
                Err(error) if error.kind() == ErrorKind::Damaged => report.damaged.push(error),
                Err(error) => return Err(error),
            }
            progress(victim.gain());
        }
        Ok(())
    }

    /// Writes a new pack with every live chunk of the family. Returns false, having written
    /// nothing, if another gc has taken the packs away.
    fn repack(&self, victim: &Victim, census: &Census) -> Result<bool> {
        let (family, mut revision) = (victim.family, random::<8>()?);
        revision[0] |= 1;
        let capacity = victim.replacement.unwrap_or(0).min(pack::MAX_SIZE) as usize;
        let mut replacement = PackBuilder::new(PackId { family, revision }, capacity);
        let mut copied = HashSet::new();
        let (mut damage, mut any_gone) = (None, false);
        for (pack, _) in &victim.packs {
            let Some((bytes, table)) = self.bucket().whole_pack(*pack)? else {
                any_gone = true;
                continue;
            };
            for chunk in table {
                if copied.contains(&chunk.hash) || !census.chunks.contains(&chunk)? {
                    continue;
                }
                let stored = chunk.stored_in(&bytes, 0)?;
                match chunk.decode(stored) {
                    Ok(_) => {
                        replacement.add(chunk.hash, stored, chunk.length);
                        copied.insert(chunk.hash);
                    }
                    Err(error) => damage = Some(error),
                }
            }
        }
        if copied.len() as u64 != census.families[&family].chunks {
            // Without damage, another gc has dropped chunks that died after our census.
            return damage.filter(|_| !any_gone).map_or(Ok(false), Err);
        }
        let key = replacement.id.key();
        self.bucket()
            .backend
            .put(&key, replacement.finish().0.into())?;
        Ok(true)
    }

    /// Deletes the marks of dead collectors and of verify, once none of their packs is left.
    fn clear_spent_marks(&self) -> Result<()> {
        let marks = notices::marks(self.bucket())?;
        if marks.is_empty() {
            return Ok(());
        }
        // Listed after the marks, so that every marked pack that still exists is here.
        let packs = self.bucket().packs(key::PACKS)?;
        let packs: HashSet<PackId> = packs.into_iter().map(|(pack, _)| pack).collect();
        let spent = marks
            .into_iter()
            .filter(|mark| !mark.packs.iter().any(|pack| packs.contains(pack)));
        let keys: Vec<String> = spent.map(|mark| mark.item.key).collect();
        self.bucket().delete_all(&keys)
    }
}

fn choose_victims(packs: &[(PackId, Item)], census: &Census) -> Vec<Victim> {
    let mut families: BTreeMap<Family, Vec<(PackId, Item)>> = BTreeMap::new();
    for (pack, item) in packs {
        families
            .entry(pack.family)
            .or_default()
            .push((*pack, item.clone()));
    }
    let victims = families.into_iter().map(|(family, packs)| Victim {
        family,
        packs,
        replacement: census.families.get(&family).map(|live| live.pack_size()),
    });
    // Several packs in a family are copies left by an interrupted or a concurrent gc.
    victims
        .filter(|victim| {
            victim.packs.len() > 1 || victim.replacement.is_none_or(|size| victim.gain() > size)
        })
        .collect()
}

fn nothing_deleted(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Damaged => error.context("gc deletes nothing until this is repaired or removed"),
        _ => error,
    }
}
