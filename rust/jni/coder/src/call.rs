//! One call, as `io.ferrostripe.coder.Layout` describes it in an `int[]`.

use std::ops::Range;

use arrayvec::ArrayVec;
use ferrostripe_codec::{Code, MAX_UNITS};
use ferrostripe_jni_boundary::Throw;
use jni::JNIEnv;
use jni::objects::JIntArray;
use jni::sys::jint;

use crate::refusal::refuse;

/// Whether the code is XOR, k, m, the cells' length, the [`Access`], the number of holders, and the
/// start and the end of the section.
const HEADER: usize = 8;

/// How native code reaches the cells.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// They are in direct buffers.
    Direct,
    /// They are in byte arrays, which the call pins.
    Pinned,
    /// They are in byte arrays, which the call must not pin.
    Copied,
}

/// Stack room for a description. Callers own it, because moving it would copy all of it.
pub(crate) type Words = ArrayVec<u32, { HEADER + 4 * MAX_UNITS }>;
pub(crate) type PerCell<T> = ArrayVec<T, MAX_UNITS>;

pub(crate) struct Call<'a> {
    pub code: Code,
    pub length: usize,
    /// The part of each cell that this call codes.
    pub section: Range<usize>,
    pub access: Access,
    /// The number of different arrays or direct buffers that hold the cells.
    pub holders: usize,
    /// Each cell's unit, its holder's index, its offset there, and the holder's size. There are at
    /// least k, and each lies inside its holder.
    pub cells: &'a [[u32; 4]],
}

impl<'a> Call<'a> {
    /// `count` is the length of `layout`, which saves asking the JVM.
    pub(crate) fn read(
        env: &JNIEnv,
        layout: &JIntArray,
        count: jint,
        words: &'a mut Words,
    ) -> Result<Self, Throw> {
        let malformed = || refuse("the call's layout is malformed");
        if layout.is_null() || !(0..=words.capacity() as jint).contains(&count) {
            return Err(malformed());
        }
        words.extend(std::iter::repeat_n(0, count as usize));
        // SAFETY: `words` has room for `count` ints, and the JVM checks the array's bounds.
        // If that fails, the zeros that remain are refused below.
        unsafe {
            crate::raw::raw!(
                env,
                GetIntArrayRegion,
                layout.as_raw(),
                0,
                count,
                words.as_mut_ptr().cast()
            )
        };
        let (header, cells) = words.split_first_chunk::<HEADER>().ok_or_else(malformed)?;
        let [xor, k, m, length, access, holders, start, end] = header.map(|word| word as usize);
        let access = *[Access::Direct, Access::Pinned, Access::Copied]
            .get(access)
            .ok_or_else(malformed)?;
        if start > end || end > length {
            return Err(malformed());
        }
        let code = if xor == 0 {
            Code::reed_solomon(k, m)
        } else {
            Code::xor(k)
        }
        .map_err(refuse)?;
        let (cells, _) = cells.as_chunks();
        let known = |&[unit, holder, ..]: &[u32; 4]| {
            (unit as usize) < code.units() && (holder as usize) < holders
        };
        if cells.len() < k || holders > cells.len() || !cells.iter().all(known) {
            return Err(malformed());
        }
        let inside =
            |&[.., offset, size]: &[u32; 4]| u64::from(offset) + length as u64 <= size.into();
        if !cells.iter().all(inside) {
            return Err(refuse("a cell lies outside its buffer"));
        }
        Ok(Self {
            code,
            length,
            section: start..end,
            access,
            holders,
            cells,
        })
    }

    pub(crate) fn units(&self) -> impl Iterator<Item = u8> {
        self.cells.iter().map(|&[unit, ..]| unit as u8)
    }
}
