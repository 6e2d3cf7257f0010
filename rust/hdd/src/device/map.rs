//! The map of the area, which is saved at a clean shutdown and at no other time.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::ops::Range;

use super::label::{Label, MapSummary};
use super::medium::{CHUNK, Medium};
use crate::PAGE;
use crate::engine::{Engine, Geometry, Granularity, Policy, Resident};

/// Slot, heat, extent and valid bits. A checksum for each block follows.
const FIXED: usize = 24;

fn entry_len(granularity: Granularity) -> usize {
    FIXED + 4 * granularity.blocks_per_extent()
}

/// The room that a full map needs under any policy.
pub(super) fn room(geometry: Geometry) -> u64 {
    let len =
        |granularity: Granularity| u64::from(granularity.slots) * entry_len(granularity) as u64;
    let lens = Policy::ALL.map(|policy| len(Granularity::new(geometry, policy)));
    lens.into_iter().fold(0, u64::max).next_multiple_of(PAGE)
}

/// Writes the map, not yet durably.
pub(super) fn save(
    medium: &dyn Medium,
    label: &Label,
    engine: &Engine,
    sums: &[u32],
) -> io::Result<MapSummary> {
    let granularity = engine.granularity();
    let mut out = BufWriter::with_capacity(CHUNK as usize, Region(medium, label.map()));
    let mut crc = crc32fast::Hasher::new();
    let (mut entry, mut entries) = (Vec::new(), 0);
    for resident in engine.residents() {
        entry.clear();
        entry.extend(resident.slot.to_le_bytes());
        entry.extend(resident.heat.to_le_bytes());
        entry.extend(resident.extent.to_le_bytes());
        entry.extend(resident.valid.to_le_bytes());
        entry.extend(
            sums[blocks(granularity, resident.slot)]
                .iter()
                .flat_map(|sum| sum.to_le_bytes()),
        );
        crc.update(&entry);
        out.write_all(&entry)?;
        entries += 1;
    }
    out.flush()?;
    Ok(MapSummary {
        extent_bytes: granularity.extent,
        block_bytes: granularity.block,
        entries,
        crc32: crc.finalize(),
    })
}

/// Fills an empty engine. After an error the engine must be thrown away.
pub(super) fn load(
    medium: &dyn Medium,
    label: &Label,
    summary: MapSummary,
    engine: &mut Engine,
    sums: &mut [u32],
) -> io::Result<()> {
    let granularity = engine.granularity();
    if (summary.extent_bytes, summary.block_bytes) != (granularity.extent, granularity.block) {
        return Err(io::Error::other("it was saved under another policy"));
    }
    let damaged = || io::Error::other("it is damaged");
    let mut input = BufReader::with_capacity(CHUNK as usize, Region(medium, label.map()));
    let mut crc = crc32fast::Hasher::new();
    let mut entry = vec![0; entry_len(granularity)];
    for _ in 0..summary.entries {
        input.read_exact(&mut entry)?;
        crc.update(&entry);
        let word = |index: usize| u32::from_le_bytes(entry.as_chunks().0[index]);
        let long = |index: usize| u64::from_le_bytes(entry.as_chunks().0[index]);
        let resident = Resident {
            slot: word(0),
            heat: word(1),
            extent: long(1),
            valid: long(2),
        };
        if !engine.restore(resident) {
            return Err(damaged());
        }
        for (index, sum) in sums[blocks(granularity, resident.slot)]
            .iter_mut()
            .enumerate()
        {
            *sum = word(FIXED / 4 + index);
        }
    }
    (crc.finalize() == summary.crc32)
        .then_some(())
        .ok_or_else(damaged)
}

fn blocks(granularity: Granularity, slot: u32) -> Range<usize> {
    let first = slot as usize * granularity.blocks_per_extent();
    first..first + granularity.blocks_per_extent()
}

/// What is left of a range of the medium, as a stream.
struct Region<'a>(&'a dyn Medium, Range<u64>);

impl Region<'_> {
    fn advance(&mut self, wanted: usize) -> (u64, usize) {
        let (position, len) = (self.1.start, (self.1.end - self.1.start).min(wanted as u64));
        self.1.start += len;
        (position, len as usize)
    }
}

impl Read for Region<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let (position, len) = self.advance(buf.len());
        self.0.read_at(&mut buf[..len], position).map(|()| len)
    }
}

impl Write for Region<'_> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        let (position, len) = self.advance(buf.len());
        self.0.write_at(&buf[..len], position).map(|()| len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
