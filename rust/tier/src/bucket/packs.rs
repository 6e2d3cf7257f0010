//! Listing packs, reading their tables, and finding where gc has moved a family.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use bytes::Bytes;

use super::{Bucket, Item};
use crate::error::Result;
use crate::format::key::{MERGED, PACKS, PackId};
use crate::format::pack::{self, Row, Table};
use crate::task;

/// Up to this many packs one listing is quicker than one for each prefix.
const ONE_LISTING: usize = 10_000;

impl Bucket {
    fn pack_of(&self, item: &Item) -> Option<PackId> {
        PackId::from_key(&item.key).filter(|pack| pack.version() == self.codec.version())
    }

    pub fn packs(&self, folder: &str) -> Result<Vec<(PackId, Item)>> {
        let items = self.list(folder)?.into_iter();
        Ok(items
            .filter_map(|item| Some((self.pack_of(&item)?, item)))
            .collect())
    }

    /// Visits every pack of a store of format 2, on many threads if there are many.
    pub fn scan_packs(&self, visit: impl Fn(PackId, &Item) -> Result<()> + Sync) -> Result<()> {
        let visit = |item: &Item| self.pack_of(item).map_or(Ok(()), |pack| visit(pack, item));
        let mut items = Vec::new();
        self.list_until(&format!("{PACKS}/"), &mut |item| {
            items.push(item);
            Ok(if items.len() < ONE_LISTING {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        })?;
        if items.len() < ONE_LISTING {
            return items.iter().try_for_each(visit);
        }
        let prefixes = (0..=u8::MAX).map(|byte| format!("{PACKS}/{byte:02x}/"));
        let prefixes: Vec<String> = prefixes.chain([format!("{MERGED}/")]).collect();
        let list = |prefix: &String| {
            self.list_until(prefix, &mut |item| visit(&item).map(ControlFlow::Continue))
        };
        task::map(&prefixes, task::SCAN_REQUESTS, list).map(drop)
    }

    /// The packs of gc that may hold chunks of the family of `home`, the likeliest first.
    pub fn copies_of(&self, home: PackId) -> Result<Vec<(PackId, Item)>> {
        let mut folders = vec![home.repacked_folder()];
        folders.extend((home.version() > 1).then(|| home.family.merged_folder()));
        let mut copies = task::map(&folders, 2, |folder| self.packs(folder))?.concat();
        copies.retain(|(pack, _)| pack.may_hold(home.family));
        copies.sort_by_key(|(pack, item)| Reverse((pack.family, item.modified)));
        Ok(copies)
    }

    /// Reads the table of a pack of `size` bytes, usually in one request.
    pub fn table(&self, pack: PackId, size: u64) -> Result<Option<Table>> {
        let read_tail = |length: u64| {
            let range = size.saturating_sub(length)..size.max(1);
            self.get_range(&pack.key(), range)
        };
        let Some(mut tail) = read_tail(64 << 10)? else {
            return Ok(None);
        };
        let length = pack::tail_length(pack, size, &tail)?;
        if length > tail.len() {
            match read_tail(length as u64)? {
                Some(longer) => tail = longer,
                None => return Ok(None),
            }
        }
        Table::decode(pack, size, &tail).map(Some)
    }

    pub fn rows(&self, pack: PackId, size: u64) -> Result<Option<Vec<Row>>> {
        let table = self.table(pack, size)?;
        table.map(|table| table.rows(&self.codec)).transpose()
    }

    /// Reads a whole pack and its table. The chunks are not yet checked.
    pub fn whole_pack(&self, pack: PackId) -> Result<Option<(Bytes, Vec<Row>)>> {
        let Some((_, bytes)) = self.get(&pack.key(), pack::MAX_SIZE)? else {
            return Ok(None);
        };
        let rows = Table::decode(pack, bytes.len() as u64, &bytes)?.rows(&self.codec)?;
        Ok(Some((bytes, rows)))
    }
}
