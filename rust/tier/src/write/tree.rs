//! Builds an object's tree from left to right, holding one unfinished node for each level.

use std::collections::VecDeque;

use super::packer::Packer;
use crate::error::{Error, Result};
use crate::format::codec::Codec;
use crate::format::extent::{self, Extent};
use crate::format::manifest::{
    self, MAX_EXTENT_LISTS, MAX_EXTENTS, MAX_TAIL_ENTRIES, Manifest, TAIL_BYTES,
};
use crate::format::node::{self, Entry};

/// How many extents are gathered before they go into a chunk of their own.
const EXTENTS_IN_A_LIST: usize = 16 << 10;

pub struct TreeBuilder {
    codec: Codec,
    levels: Vec<Vec<Entry>>,
    /// The latest chunks of data, which are held back for the manifest.
    tail: VecDeque<Entry>,
    tail_span: u64,
    extents: Vec<Extent>,
    extent_lists: Vec<Entry>,
}

impl TreeBuilder {
    pub fn new(codec: Codec) -> Self {
        Self {
            codec,
            levels: Vec::new(),
            tail: VecDeque::new(),
            tail_span: 0,
            extents: Vec::new(),
            extent_lists: Vec::new(),
        }
    }

    pub fn push_data(&mut self, entry: Entry, packer: &mut Packer) -> Result<()> {
        if self.codec.version() == 1 {
            return self.push(0, entry, packer);
        }
        self.note_use(&entry, packer)?;
        self.tail.push_back(entry);
        self.tail_span += entry.span;
        while let Some(&oldest) = self.tail.front()
            && (self.tail.len() > MAX_TAIL_ENTRIES || self.tail_span - oldest.span >= TAIL_BYTES)
        {
            self.tail.pop_front();
            self.tail_span -= oldest.span;
            self.push(0, oldest, packer)?;
        }
        Ok(())
    }

    fn push(&mut self, depth: usize, entry: Entry, packer: &mut Packer) -> Result<()> {
        if self.levels.len() == depth {
            self.levels.push(Vec::new());
        }
        self.levels[depth].push(entry);
        if self.levels[depth].len() == node::MAX_ENTRIES {
            self.close_node(depth, packer)?;
        }
        Ok(())
    }

    fn close_node(&mut self, depth: usize, packer: &mut Packer) -> Result<()> {
        let entries = std::mem::take(&mut self.levels[depth]);
        if entries.is_empty() {
            return Ok(());
        }
        let chunk = packer.store_metadata(&node::encode_entries(&entries))?;
        let parent = Entry {
            chunk,
            span: node::span(&entries),
        };
        if self.codec.version() > 1 {
            self.note_use(&parent, packer)?;
        }
        self.push(depth + 1, parent, packer)
    }

    fn note_use(&mut self, entry: &Entry, packer: &mut Packer) -> Result<()> {
        extent::push(&mut self.extents, Extent::of(&entry.chunk));
        match self.extents.len() {
            EXTENTS_IN_A_LIST => self.settle_extents(EXTENTS_IN_A_LIST / 2, packer),
            _ => Ok(()),
        }
    }

    /// Joins the extents, and moves them to a chunk if more than `most` remain.
    fn settle_extents(&mut self, most: usize, packer: &mut Packer) -> Result<()> {
        extent::normalise(&mut self.extents);
        if self.extents.len() <= most {
            return Ok(());
        }
        if self.extent_lists.len() == MAX_EXTENT_LISTS {
            return Err(Error::invalid(
                "the object is made of too many scattered pieces",
            ));
        }
        let chunk =
            packer.store_metadata(&extent::encode_all(&std::mem::take(&mut self.extents)))?;
        self.extent_lists.push(Entry {
            chunk,
            span: chunk.length.into(),
        });
        Ok(())
    }

    /// Returns a manifest that still lacks its name and its kind.
    pub fn finish(&mut self, packer: &mut Packer) -> Result<Manifest> {
        let (mut depth, most) = (0, manifest::max_root_entries(&self.codec));
        while self
            .levels
            .get(depth)
            .is_some_and(|level| depth + 1 < self.levels.len() || level.len() > most)
        {
            self.close_node(depth, packer)?;
            depth += 1;
        }
        self.settle_extents(MAX_EXTENTS, packer)?;
        Ok(Manifest {
            depth: depth as u8,
            entries: self.levels.pop().unwrap_or_default(),
            tail: std::mem::take(&mut self.tail).into(),
            extents: std::mem::take(&mut self.extents),
            extent_lists: std::mem::take(&mut self.extent_lists),
            ..Manifest::default()
        })
    }
}
