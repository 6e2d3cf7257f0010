//! Decides which chunks are new, gathers those into packs and uploads them.

use std::collections::{HashMap, HashSet, VecDeque};

use super::claim::Claim;
use crate::error::Result;
use crate::format::chunk::{self, Chunk, Hash};
use crate::format::pack::PackBuilder;
use crate::store::Store;
use crate::task::Task;

/// The bytes of packs that may be on their way at once.
const UPLOADING: u64 = 48 << 20;
/// How many chunks are remembered here before the index takes them over.
const REMEMBERED: usize = 16 << 10;

/// Where a chunk of the object will come from.
#[derive(Clone, Copy)]
pub enum Source {
    Stored(Chunk),
    /// This writer has met it before, and will have packed it by the time its turn comes.
    Repeated,
    New,
}

pub struct Packer {
    store: Store,
    open: Option<PackBuilder>,
    // Declared before `claim`, so that uploads end before the holds are released.
    uploads: VecDeque<Task<Vec<Chunk>>>,
    pub claim: Claim,
    /// Tables of uploaded packs that the index does not have yet.
    uploaded: Vec<Vec<Chunk>>,
    promised: HashSet<Hash>,
    packed: HashMap<Hash, Chunk>,
    /// The bytes of all closed packs.
    pub bytes_packed: u64,
}

impl Packer {
    pub fn new(store: Store) -> Result<Self> {
        Ok(Self {
            claim: Claim::new(store.bucket().clone())?,
            store,
            open: None,
            uploads: VecDeque::new(),
            uploaded: Vec::new(),
            promised: HashSet::new(),
            packed: HashMap::new(),
            bytes_packed: 0,
        })
    }

    /// The caller must [`Self::add`] each chunk that is called new, in order.
    pub fn sources(&mut self, hashes: &[Hash]) -> Result<Vec<Source>> {
        self.claim.keep_alive()?;
        let indexed = self.store.index().look_up(hashes);
        let mut sources = Vec::with_capacity(hashes.len());
        for (hash, indexed) in hashes.iter().zip(indexed) {
            sources.push(match indexed {
                _ if self.promised.contains(hash) || self.packed.contains_key(hash) => {
                    Source::Repeated
                }
                Some(found) if self.claim.may_use(found.chunk.pack)? => Source::Stored(found.chunk),
                _ => {
                    self.promised.insert(*hash);
                    Source::New
                }
            });
        }
        Ok(sources)
    }

    pub fn repeated(&self, hash: &Hash) -> Chunk {
        self.packed[hash]
    }

    pub fn add(&mut self, hash: Hash, stored: &[u8], length: usize) -> Result<Chunk> {
        let settings = self.store.settings();
        let (size, room) = (
            settings.pack_size,
            settings.pack_size + 8 * settings.chunk_size,
        );
        let pack = match &mut self.open {
            Some(pack) => pack,
            empty => empty.insert(PackBuilder::new(self.claim.new_pack()?, room as usize)),
        };
        let chunk = pack.add(hash, stored, length as u32);
        self.promised.remove(&hash);
        self.packed.insert(hash, chunk);
        if pack.is_full(size) {
            self.close_pack()?;
        }
        Ok(chunk)
    }

    /// Stores one chunk out of turn.
    pub fn store_node(&mut self, node: &[u8]) -> Result<Chunk> {
        let hash = chunk::hash(node);
        match self.sources(&[hash])?[0] {
            Source::Stored(chunk) => Ok(chunk),
            Source::Repeated if self.packed.contains_key(&hash) => Ok(self.repeated(&hash)),
            Source::Repeated | Source::New => {
                let frame = chunk::compress(node, 1);
                self.add(hash, frame.as_deref().unwrap_or(node), node.len())
            }
        }
    }

    fn close_pack(&mut self) -> Result<()> {
        let Some(pack) = self.open.take() else {
            return Ok(());
        };
        let width = (UPLOADING / self.store.settings().pack_size).clamp(1, 8);
        self.await_uploads(width as usize - 1)?;
        let (key, bucket) = (pack.id.key(), self.store.bucket().clone());
        let (bytes, table) = pack.finish();
        self.bytes_packed += bytes.len() as u64;
        let upload = Task::start(move || bucket.put_pack(&key, bytes).map(|()| table))?;
        self.uploads.push_back(upload);
        Ok(())
    }

    fn await_uploads(&mut self, leave: usize) -> Result<()> {
        while self.uploads.len() > leave
            && let Some(upload) = self.uploads.pop_front()
        {
            self.uploaded.push(upload.finish()?);
        }
        Ok(())
    }

    pub fn should_hand_over(&self) -> bool {
        self.uploaded.iter().map(Vec::len).sum::<usize>() >= REMEMBERED
    }

    /// Moves the uploaded chunks to the index. No [`Source::Repeated`] may be outstanding.
    pub fn hand_over(&mut self) {
        self.store.index().add_packs(&self.uploaded);
        for chunk in self.uploaded.drain(..).flatten() {
            self.packed.remove(&chunk.hash);
        }
    }

    /// Uploads all that is left, and returns the tables that the index does not have yet.
    pub fn flush(&mut self) -> Result<Vec<Vec<Chunk>>> {
        self.close_pack()?;
        self.await_uploads(0)?;
        Ok(std::mem::take(&mut self.uploaded))
    }
}
