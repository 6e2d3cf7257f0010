//! Checks what the bucket holds, never what a cache remembers.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::error::{Error, ErrorKind, Result};
use crate::format::chunk::{self, Chunk};
use crate::format::key::{self, Family, PackId};
use crate::format::manifest::{Entry, Manifest};
use crate::local::scratch::ChunkCounts;
use crate::notices;
use crate::read::Stream;
use crate::read::fetch::Fetcher;
use crate::read::tree::{Tree, WINDOW};
use crate::store::Store;
use crate::task;

const PACKS_AT_ONCE: usize = 4;

/// What [`Store::verify_object`] read back.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// The length of the content.
    pub size: u64,
    /// The BLAKE3 hash of the content, to compare with the source's.
    pub blake3: [u8; 32],
}

/// The result of [`Store::verify`].
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct VerifyReport {
    /// The objects checked.
    pub objects: u64,
    /// The packs checked.
    pub packs: u64,
    /// The bytes of those packs.
    pub bytes: u64,
    /// Empty if all is well.
    pub damage: Vec<Damage>,
}

/// A pack or manifest that is damaged or missing.
#[derive(Debug)]
#[non_exhaustive]
pub struct Damage {
    /// What is wrong. It names the file in the bucket.
    pub error: Error,
    /// The namespace and name of each object that cannot be read in full because of it.
    pub objects: Vec<(String, Vec<u8>)>,
}

/// Sorts an outcome into damage, which is reported, and any other failure, which ends the run.
fn damage_in<T>(outcome: Result<T>) -> Result<std::result::Result<T, Error>> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::Damaged => Err(error),
        outcome => Ok(outcome),
    }
}

impl Store {
    /// Downloads one object and checks every chunk, bypassing every cache. A pack found damaged
    /// is marked, so that writing the object again stores a sound copy.
    pub fn verify_object(&self, name: impl AsRef<[u8]>) -> Result<Verified> {
        let (_, manifest) = self.manifest(name.as_ref())?;
        let (size, listing) = (manifest.size(), manifest.listing.unwrap_or(0));
        let tree = std::sync::Arc::new(Tree::new(self, manifest, false));
        let mut stream = Stream::new(tree.clone(), 0..size + listing);
        let (mut hasher, mut left) = (blake3::Hasher::new(), size);
        loop {
            match stream.next(u64::MAX) {
                Ok(Some(piece)) => {
                    let content = left.min(piece.len() as u64);
                    hasher.update(&piece[..content as usize]);
                    left -= content;
                }
                Ok(None) => break,
                Err(error) => {
                    if error.kind() == ErrorKind::Damaged {
                        // The stream stopped at the first damage, and a repair must avoid it all.
                        for family in faults(&tree, |_| Ok(false))?.into_keys() {
                            self.mark_family(family)?;
                        }
                    }
                    return Err(error);
                }
            }
        }
        let blake3 = hasher.finalize().into();
        Ok(Verified { size, blake3 })
    }

    fn mark_family(&self, family: Family) -> Result<()> {
        let repacked = self.bucket().packs(&family.repacked())?.into_iter();
        for pack in repacked
            .map(|(pack, _)| pack)
            .chain([PackId::original(family)])
        {
            notices::mark_damaged(self.bucket(), pack);
        }
        Ok(())
    }

    /// Downloads every pack once, and checks every object of every namespace against them.
    /// Damaged packs are marked as by [`Store::verify_object`]. `progress` is told of the bytes
    /// checked and their total.
    pub fn verify(&self, progress: &dyn Fn(u64, u64)) -> Result<VerifyReport> {
        let mut report = VerifyReport::default();
        let mut damage: BTreeMap<Family, Damage> = BTreeMap::new();
        let mut sound = ChunkCounts::new(self.state())?;
        let mut present = HashSet::new();

        self.bucket().adopt()?;
        let packs = self.bucket().packs(key::PACKS)?;
        let total = packs.iter().map(|(_, item)| item.size).sum();
        for batch in packs.chunks(PACKS_AT_ONCE) {
            let checked = task::map(batch, PACKS_AT_ONCE, |(pack, item)| {
                damage_in(self.check_pack(*pack, item.size))
            })?;
            for ((pack, item), outcome) in batch.iter().zip(checked) {
                match outcome {
                    Ok(None) => {
                        self.bucket().confirm_gone(&pack.key())?;
                        continue;
                    }
                    Ok(Some(table)) => {
                        let places: Vec<Chunk> = table.iter().map(exact_place).collect();
                        sound.add(table.iter().chain(&places), |_| {})?;
                    }
                    Err(error) => {
                        notices::mark_damaged(self.bucket(), *pack);
                        let objects = Vec::new();
                        damage.insert(pack.family, Damage { error, objects });
                    }
                }
                present.insert(*pack);
                report.packs += 1;
                report.bytes += item.size;
            }
            progress(report.bytes, total);
        }

        // A reader goes by the entry's place while its pack exists, and by hash after a repack.
        let is_sound = |chunk: &Chunk| match present.contains(&chunk.pack) {
            true => sound.contains(&exact_place(chunk)),
            false => sound.contains(chunk),
        };
        self.bucket().each_manifest(|found| {
            report.objects += 1;
            match found {
                Ok((_, manifest)) => self.check_object(manifest, is_sound, &mut damage)?,
                Err(error) => report.damage.push(Damage {
                    error,
                    objects: Vec::new(),
                }),
            }
            Ok(())
        })?;
        report.damage.extend(damage.into_values());
        report
            .damage
            .iter_mut()
            .for_each(|damage| damage.objects.sort());
        Ok(report)
    }

    /// Reads it in windows: a heap that holds whole packs in turn breaks up as the run goes on.
    fn check_pack(&self, pack: PackId, size: u64) -> Result<Option<Vec<Chunk>>> {
        let Some(table) = self.bucket().table(pack, size)? else {
            return Ok(None);
        };
        let window = |chunk: &Chunk| chunk.range().start / WINDOW;
        for run in table.chunk_by(|one, next| window(one) == window(next)) {
            let range = run[0].range().start..run[run.len() - 1].range().end;
            let Some(bytes) = self.bucket().get_range(&pack.key(), range.clone())? else {
                return Ok(None);
            };
            for chunk in run {
                chunk.decode(chunk.stored_in(&bytes, range.start)?)?;
            }
        }
        Ok(Some(table))
    }

    fn check_object(
        &self,
        manifest: Manifest,
        is_sound: impl Fn(&Chunk) -> Result<bool>,
        damage: &mut BTreeMap<Family, Damage>,
    ) -> Result<()> {
        let tree = Tree::new(self, manifest, false);
        let faults = faults(&tree, is_sound)?;
        if faults.is_empty() || !self.bucket().is_current(&tree.manifest)? {
            return Ok(());
        }
        for (family, error) in faults {
            let objects = Vec::new();
            let damage = damage.entry(family).or_insert(Damage { error, objects });
            damage
                .objects
                .push((tree.manifest.namespace.clone(), tree.manifest.name.clone()));
        }
        Ok(())
    }
}

/// The same chunk under a hash that also covers its place and sizes.
fn exact_place(chunk: &Chunk) -> Chunk {
    let numbers = [chunk.offset, chunk.stored, chunk.length].map(u32::to_le_bytes);
    let hash = chunk::hash(
        &[
            &chunk.hash[..],
            &chunk.pack.revision,
            numbers.as_flattened(),
        ]
        .concat(),
    );
    Chunk { hash, ..*chunk }
}

/// Reads the chunks of an object that are not known to be sound, and returns the first failure
/// in each family.
fn faults(
    tree: &Tree,
    is_sound: impl Fn(&Chunk) -> Result<bool>,
) -> Result<HashMap<Family, Error>> {
    let mut faults = HashMap::new();
    let mut last_node = None;
    let walked = tree.walk(&mut |entries, depth| {
        if depth > 0 {
            last_node = entries.first().map(|entry| entry.chunk.pack.family);
        }
        check_entries(&tree.fetcher, entries, &is_sound, &mut faults)
    });
    // A node that cannot be fetched is among the faults already; one that makes no sense is not.
    if let (Err(error), Some(family)) = (damage_in(walked)?, last_node)
        && faults.is_empty()
    {
        faults.insert(family, error);
    }
    Ok(faults)
}

fn check_entries(
    fetcher: &Fetcher,
    entries: &[Entry],
    is_sound: impl Fn(&Chunk) -> Result<bool>,
    faults: &mut HashMap<Family, Error>,
) -> Result<()> {
    let mut doubtful: BTreeMap<PackId, Vec<Chunk>> = BTreeMap::new();
    for Entry { chunk, .. } in entries {
        if !is_sound(chunk)? {
            doubtful.entry(chunk.pack).or_default().push(*chunk);
        }
    }
    for batch in doubtful.values().flat_map(|chunks| chunks.chunks(16)) {
        let family = batch[0].pack.family;
        if !faults.contains_key(&family)
            && let Err(error) = damage_in(fetcher.fetch(batch))?
        {
            faults.insert(family, error);
        }
    }
    Ok(())
}
