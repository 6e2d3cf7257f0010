//! Ranges of a family's bytes. In format 2 a chunk keeps the offset that its writer gave it,
//! wherever gc moves it, so ranges can say what an object uses and what a pack holds.

use super::chunk::Chunk;
use super::key::Family;
use super::wire::Cursor;

/// Whole chunks that lay side by side in a writer's pack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Extent {
    pub family: Family,
    pub offset: u32,
    pub length: u32,
    /// How many there are; an estimate where extents overlapped in part. It only sizes tables.
    pub chunks: u32,
}

impl Extent {
    pub const SIZE: usize = 16 + 3 * 4;

    pub fn of(chunk: &Chunk) -> Self {
        Self {
            family: chunk.pack.family,
            offset: chunk.offset,
            length: chunk.stored,
            chunks: 1,
        }
    }

    pub fn end(&self) -> u32 {
        self.offset + self.length
    }

    pub fn contains(&self, other: &Self) -> bool {
        self.family == other.family && self.offset <= other.offset && other.end() <= self.end()
    }

    /// Big-endian, so that extents sort as their bytes do.
    pub fn encode(&self) -> [u8; Self::SIZE] {
        let mut bytes = [0; Self::SIZE];
        bytes[..16].copy_from_slice(&self.family.0);
        bytes[16..].copy_from_slice(
            [self.offset, self.length, self.chunks]
                .map(u32::to_be_bytes)
                .as_flattened(),
        );
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let mut cursor = Cursor(bytes);
        let family = Family(cursor.array()?);
        let mut number = || cursor.array().map(u32::from_be_bytes);
        let (offset, length, chunks) = (number()?, number()?, number()?);
        (length > 0 && chunks <= length && offset.checked_add(length).is_some()).then_some(Self {
            family,
            offset,
            length,
            chunks,
        })
    }
}

/// Adds an extent, joining it to the last if it starts inside that or at its end.
pub fn push(extents: &mut Vec<Extent>, next: Extent) {
    match extents.last_mut() {
        Some(last)
            if last.family == next.family && (last.offset..=last.end()).contains(&next.offset) =>
        {
            let added = next.end().saturating_sub(last.end());
            let share = u64::from(next.chunks) * u64::from(added) / u64::from(next.length);
            last.length += added;
            last.chunks += share as u32;
        }
        _ => extents.push(next),
    }
}

/// Sorts extents, and joins those that touch.
pub fn normalise(extents: &mut Vec<Extent>) {
    extents.sort_unstable();
    for extent in std::mem::take(extents) {
        push(extents, extent);
    }
}

/// Those of some normalised extents that belong to `family`.
pub fn of_family(extents: &[Extent], family: Family) -> &[Extent] {
    let rest = &extents[extents.partition_point(|extent| extent.family < family)..];
    &rest[..rest.partition_point(|extent| extent.family == family)]
}

/// The first of some normalised extents that ends after `wanted` starts.
fn first_reaching<'a>(extents: &'a [Extent], wanted: &Extent) -> Option<&'a Extent> {
    let is_before =
        |extent: &Extent| (extent.family, extent.end()) <= (wanted.family, wanted.offset);
    extents.get(extents.partition_point(is_before))
}

/// Whether normalised extents hold all of `wanted`.
pub fn covers(extents: &[Extent], wanted: &Extent) -> bool {
    first_reaching(extents, wanted).is_some_and(|extent| extent.contains(wanted))
}

/// Whether normalised extents hold any of `wanted`.
pub fn overlaps(extents: &[Extent], wanted: &Extent) -> bool {
    first_reaching(extents, wanted)
        .is_some_and(|extent| extent.family == wanted.family && extent.offset < wanted.end())
}

pub fn encode_all(extents: &[Extent]) -> Vec<u8> {
    let count = (extents.len() as u32).to_le_bytes();
    count
        .into_iter()
        .chain(extents.iter().flat_map(Extent::encode))
        .collect()
}

pub fn decode_all(cursor: &mut Cursor) -> Option<Vec<Extent>> {
    let count = cursor.u32()? as usize;
    let bytes = cursor.take(count.checked_mul(Extent::SIZE)?)?;
    bytes.chunks(Extent::SIZE).map(Extent::decode).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn extent() -> impl Strategy<Value = Extent> {
        (0..2u8, 0..40u32, 1..9u32).prop_map(|(family, offset, length)| Extent {
            family: Family([family; 16]),
            offset,
            length,
            chunks: 1,
        })
    }

    proptest! {
        #![proptest_config(crate::tests::seeded(256))]

        #[test]
        fn normalised_extents_answer_as_their_bytes_do(
            mut extents in prop::collection::vec(extent(), 0..12),
            wanted in extent(),
        ) {
            let is_held = |offset| extents.iter().any(|extent| {
                extent.contains(&Extent { offset, length: 1, ..wanted })
            });
            let held: Vec<bool> = (wanted.offset..wanted.end()).map(is_held).collect();
            normalise(&mut extents);
            prop_assert_eq!(covers(&extents, &wanted), !held.contains(&false));
            prop_assert_eq!(overlaps(&extents, &wanted), held.contains(&true));
        }
    }
}
