//! What verify finds, and how it gathers that.

use std::collections::BTreeMap;

use crate::error::Error;
use crate::format::key::Family;

/// What [`Store::verify_object`](crate::Store::verify_object) read back.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// The length of the content.
    pub size: u64,
    /// The BLAKE3 hash of the content, to compare with the source's.
    pub blake3: [u8; 32],
}

/// The result of [`Store::verify`](crate::Store::verify).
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

/// A report in the making.
#[derive(Default)]
pub struct Findings {
    pub report: VerifyReport,
    by_family: BTreeMap<Family, Damage>,
}

impl Findings {
    /// Notes a damaged file that is no pack.
    pub fn add_file(&mut self, error: Error) {
        self.report.damage.push(Damage {
            error,
            objects: Vec::new(),
        });
    }

    /// Notes damage in a family, and the object that it affects, if one is known.
    pub fn add(&mut self, family: Family, error: Error, object: Option<(String, Vec<u8>)>) {
        let damage = self.by_family.entry(family).or_insert(Damage {
            error,
            objects: Vec::new(),
        });
        damage.objects.extend(object);
    }

    pub fn finish(mut self) -> VerifyReport {
        self.report.damage.extend(self.by_family.into_values());
        self.report
            .damage
            .iter_mut()
            .for_each(|damage| damage.objects.sort());
        self.report
    }
}
