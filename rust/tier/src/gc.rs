//! Garbage collection: a plan, then its execution. The steps G1 to G5, and why their order is
//! safe beside writers and other collectors, are in `docs/tier-format.md`.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::time::{Duration, SystemTime};

use crate::bucket::{Bucket, Item};
use crate::census::Census;
use crate::error::{Error, ErrorKind, Result};
use crate::format::key::{self, Family, PackId, WriterId};
use crate::format::pack::{self, PackBuilder};
use crate::format::random;
use crate::notices::{self, COMMIT_WINDOW, Hold, Notice};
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
    /// Packs worth collecting that were kept for the grace period or for a writer, or because they
    /// are archived.
    pub deferred_packs: u64,
    /// The bytes that collecting those would free.
    pub deferred_bytes: u64,
    /// Packs that were not repacked because they are damaged.
    pub damaged: Vec<Error>,
}

/// How many of the largest dead packs are deleted first on a full disk.
const PACKS_TO_MAKE_ROOM: usize = 64;

enum Round {
    Finished,
    /// The disk was full, and has room for a proper round now.
    MadeRoom,
}

/// What G1 saw.
struct Plan<'a> {
    packs: &'a [(PackId, Item)],
    census: &'a Census,
    grace: Duration,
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
        if !dry_run {
            bucket.adopt()?;
            bucket.clear_partial_uploads(grace);
        }
        let mut has_reserve = true;
        loop {
            (report.deferred_packs, report.deferred_bytes) = (0, 0);
            report.damaged.clear();
            match self.collect_once(grace, dry_run, &mut report, progress) {
                Ok(Round::Finished) => break,
                Ok(Round::MadeRoom) => {}
                Err(error) if error.kind() != ErrorKind::Full || dry_run => return Err(error),
                Err(_) if std::mem::take(&mut has_reserve) => bucket.delete(key::RESERVE)?,
                Err(error) if report.freed_bytes == 0 => return Err(error),
                Err(error) => {
                    log::warn!("gc stops early: {error}");
                    break;
                }
            }
        }
        if !dry_run {
            notices::clear_spent_marks(bucket)?;
            bucket.keep_reserve();
        }
        if bucket.keeps_versions() {
            report.retained_bytes = std::mem::take(&mut report.freed_bytes);
        }
        Ok(report)
    }

    fn collect_once(
        &self,
        grace: Duration,
        dry_run: bool,
        report: &mut GcReport,
        progress: &dyn Fn(u64),
    ) -> Result<Round> {
        let bucket = self.bucket();

        // G1
        let packs = bucket.packs(key::PACKS)?;
        let census = Census::take(self, progress).map_err(nothing_deleted)?;
        let marks = notices::marks(bucket)?
            .into_iter()
            .filter(Notice::is_gc_mark);
        let marked = marks.flat_map(|mark| mark.packs).collect();
        let mut victims = choose_victims(&packs, &census, &marked);
        let writers = Writers::new(&packs, notices::holds(bucket)?, SystemTime::now(), grace);
        report.defer(&mut victims, |victim| writers.spare(victim));
        let mut listed = 0;
        report.defer(&mut victims, |victim| {
            listed += victim.packs.len();
            listed > pack::MAX_LISTED
        });
        if dry_run {
            victims.iter().for_each(|victim| report.count(victim));
            return Ok(Round::Finished);
        }

        if !victims.is_empty() || !writers.expired_holds.is_empty() {
            let plan = Plan {
                packs: &packs,
                census: &census,
                grace,
            };
            let mark = notices::new_mark_key()?;
            let confirmed = post_mark(bucket, &mark, &victims).and_then(|()| {
                let planned = victims.len();
                self.confirm(&plan, &mark, &mut victims, report)?;
                match victims.len() < planned {
                    true => post_mark(bucket, &mark, &victims),
                    false => Ok(()),
                }
            });
            if let Err(error) = confirmed {
                // No delete was sent, so the mark may go.
                let _ = bucket.delete(&mark);
                return match error.kind() {
                    ErrorKind::Full => self.make_room(&plan, victims, report)?.ok_or(error),
                    _ => Err(nothing_deleted(error)),
                };
            }
            let no_room = self.collect(&victims, &census, report, progress)?;
            bucket.delete(&mark)?;
            no_room.map_or(Ok(()), Err)?;
        }
        census.update_index(self)?;
        Ok(Round::Finished)
    }

    /// Where not even a mark fits, deletes some dead packs under marks that are empty files.
    fn make_room(
        &self,
        plan: &Plan,
        mut victims: Vec<Victim>,
        report: &mut GcReport,
    ) -> Result<Option<Round>> {
        victims.retain(|victim| victim.replacement.is_none());
        victims.sort_by_key(|victim| Reverse(victim.gain()));
        victims.truncate(PACKS_TO_MAKE_ROOM);
        let mut last_mark = None;
        victims.retain(|victim| {
            victim.packs.iter().all(|(pack, _)| {
                let mark = notices::mark_for_good(self.bucket(), *pack);
                mark.map(|key| last_mark = Some(key)).is_ok()
            })
        });
        let Some(mark) = last_mark else {
            return Ok(None);
        };
        self.confirm(plan, &mark, &mut victims, report)
            .map_err(nothing_deleted)?;
        self.collect(&victims, plan.census, report, &|_| {})?;
        Ok((!victims.is_empty()).then_some(Round::MadeRoom))
    }

    /// G3: drops the marked victims that somebody has started to use.
    fn confirm(
        &self,
        plan: &Plan,
        mark: &str,
        victims: &mut Vec<Victim>,
        report: &mut GcReport,
    ) -> Result<()> {
        let bucket = self.bucket();
        // Read back for the store's own time. If it is gone, another gc found its packs all gone.
        let Some(posted) = bucket.find(mark, || bucket.head(mark))? else {
            victims.clear();
            return Ok(());
        };
        // Holds before manifests: a writer deletes its holds only once its manifest is there.
        let holds = notices::holds(bucket)?;
        let writers = Writers::new(plan.packs, holds, posted.modified, plan.grace);
        let newly_used = plan.census.families_of_newcomers(self)?;
        report.defer(victims, |victim| {
            writers.spare(victim) || newly_used.contains(&victim.family)
        });
        bucket.delete_all(&writers.expired_holds)
    }

    /// G4 and G5. Returns the failure of a repack for which there was no room.
    fn collect(
        &self,
        victims: &[Victim],
        census: &Census,
        report: &mut GcReport,
        progress: &dyn Fn(u64),
    ) -> Result<Option<Error>> {
        let keys = |victim: &Victim| -> Vec<String> {
            victim.packs.iter().map(|(pack, _)| pack.key()).collect()
        };
        // The dead go first: on a full disk, they make the room for repacking.
        let (dead, mut sparse): (Vec<_>, Vec<_>) = victims
            .iter()
            .partition(|victim| victim.replacement.is_none());
        let dead_keys: Vec<String> = dead.iter().flat_map(|victim| keys(victim)).collect();
        self.bucket().delete_all(&dead_keys)?;
        dead.iter().for_each(|victim| report.count(victim));
        sparse.sort_by_key(|victim| victim.replacement);
        for victim in sparse {
            match self.repack(victim, census) {
                Ok(true) => {
                    self.bucket().delete_all(&keys(victim))?;
                    report.count(victim);
                }
                Ok(false) => {}
                Err(error) if error.kind() == ErrorKind::Damaged => report.damaged.push(error),
                Err(error) if error.kind() == ErrorKind::Full => return Ok(Some(error)),
                Err(error) if error.is_archived() => {
                    report.deferred_packs += victim.packs.len() as u64;
                    report.deferred_bytes += victim.gain();
                }
                Err(error) => return Err(error),
            }
            progress(victim.gain());
        }
        Ok(None)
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
        self.bucket().put_pack(&key, replacement.finish().0)?;
        Ok(true)
    }
}

fn post_mark(bucket: &Bucket, mark: &str, victims: &[Victim]) -> Result<()> {
    let packs = victims.iter().flat_map(|victim| &victim.packs);
    notices::post(
        bucket,
        mark,
        &packs.map(|(pack, _)| *pack).collect::<Vec<_>>(),
    )
}

fn choose_victims(
    packs: &[(PackId, Item)],
    census: &Census,
    marked: &HashSet<PackId>,
) -> Vec<Victim> {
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
    // Several packs in a family are copies left by an interrupted or a concurrent gc. Its mark
    // can go only when all that it names has been replaced, however much of that is live.
    victims
        .filter(|victim| {
            victim.packs.len() > 1
                || marked.contains(&victim.packs[0].0)
                || victim.replacement.is_none_or(|size| victim.gain() > size)
        })
        .collect()
}

fn nothing_deleted(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Damaged => error.context("gc deletes nothing until this is repaired or removed"),
        _ => error,
    }
}
