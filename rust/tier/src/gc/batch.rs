//! Format 2: a part of gc's plan. Once G3 has confirmed it, it is written to `plans/`, and any gc
//! may carry it out.

use std::time::{Duration, SystemTime};

use super::report::GcReport;
use crate::error::{Error, Result};
use crate::format::codec::Codec;
use crate::format::extent::{self, Extent};
use crate::format::key::{Family, PackId};
use crate::format::wire::{self, Cursor};

pub const MAX_SIZE: u64 = 128 << 20;
const MAGIC: &[u8; 4] = b"FSGC";

/// Why a pack is collected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Dead = 0,
    /// It is more than half dead, has a twin, or has the mark of a gc that died.
    Wasteful = 1,
    Small = 2,
}

#[derive(Clone)]
pub struct Victim {
    pub pack: PackId,
    pub reason: Reason,
    pub size: u64,
    /// About how much collecting it frees.
    pub gain: u64,
    pub modified: SystemTime,
    /// All that it holds, in order.
    pub families: Vec<Family>,
}

impl GcReport {
    pub(super) fn count_pack(&mut self, victim: &Victim) {
        *match victim.reason {
            Reason::Dead => &mut self.deleted_packs,
            Reason::Wasteful => &mut self.repacked_packs,
            Reason::Small => &mut self.merged_packs,
        } += 1;
    }

    pub(super) fn defer_pack(&mut self, victim: &Victim) {
        if victim.reason != Reason::Small {
            self.deferred_packs += 1;
            self.deferred_bytes += victim.gain;
        }
    }
}

#[derive(Default)]
pub struct Batch {
    /// In the order of their ids.
    pub victims: Vec<Victim>,
    /// What objects use of the victims' families; normalised.
    pub live: Vec<Extent>,
}

impl Batch {
    pub fn packs(&self) -> Vec<PackId> {
        self.victims.iter().map(|victim| victim.pack).collect()
    }

    /// The victims' families, in order.
    pub fn families(&self) -> Vec<Family> {
        let mut families: Vec<Family> = self
            .victims
            .iter()
            .flat_map(|victim| &victim.families)
            .copied()
            .collect();
        families.sort_unstable();
        families.dedup();
        families
    }

    pub fn spare(&mut self, report: &mut GcReport, is_spared: impl Fn(&Victim) -> bool) {
        for victim in self.victims.extract_if(.., |victim| is_spared(victim)) {
            report.defer_pack(&victim);
        }
    }

    /// The bytes of the file `key`.
    pub fn encode(&self, key: &str, codec: &Codec) -> Result<Vec<u8>> {
        let mut body = extent::encode_all(&self.live);
        for victim in &self.victims {
            let since = victim
                .modified
                .duration_since(SystemTime::UNIX_EPOCH)
                .unwrap_or_default();
            body.extend(victim.pack.encode());
            body.push(victim.reason as u8);
            body.extend(
                [victim.size, victim.gain, since.as_millis() as u64]
                    .map(u64::to_le_bytes)
                    .as_flattened(),
            );
            body.extend((victim.families.len() as u32).to_le_bytes());
            body.extend(victim.families.iter().flat_map(|family| family.0));
        }
        Ok(wire::seal(MAGIC, 2, &codec.protect(key, b"", &body)?))
    }

    pub fn decode(key: &str, bytes: &[u8], codec: &Codec) -> Result<Self> {
        let body = codec.unprotect(key, b"", wire::unseal(key, MAGIC, 2, bytes)?)?;
        Self::decode_body(Cursor(&body))
            .ok_or_else(|| Error::damaged(key, "it is not a valid plan"))
    }

    fn decode_body(mut cursor: Cursor) -> Option<Self> {
        let (mut live, mut victims) = (extent::decode_all(&mut cursor)?, Vec::new());
        extent::normalise(&mut live);
        while !cursor.0.is_empty() {
            victims.push(Victim {
                pack: PackId::decode(&mut cursor)?,
                reason: *[Reason::Dead, Reason::Wasteful, Reason::Small]
                    .get(usize::from(cursor.u8()?))?,
                size: cursor.u64()?,
                gain: cursor.u64()?,
                modified: SystemTime::UNIX_EPOCH
                    .checked_add(Duration::from_millis(cursor.u64()?))?,
                families: (0..cursor.u32()?)
                    .map(|_| cursor.array().map(Family))
                    .collect::<Option<_>>()?,
            });
        }
        Some(Self { victims, live })
    }
}
