//! Codes cells of byte arrays without pinning them: piece by piece, through native memory.

use ferrostripe_codec::{Plan, Stores};
use ferrostripe_jni_boundary::Throw;
use jni::sys::jint;

use crate::call::PerCell;
use crate::memory::Memory;
use crate::raw::raw;
use crate::refusal::refuse;

/// The pieces of all cells together. That stays in any second-level cache, and is less than the
/// size from which `malloc` maps new pages for each call.
const SCRATCH_BYTES: usize = 112 << 10;

const LINE: usize = 64;

/// Applies `plan` to the call's section. The holders must be byte arrays.
pub(crate) fn apply(memory: &Memory, plan: &Plan) -> Result<(), Throw> {
    let (env, call) = (memory.env, memory.call);
    let (inputs, outputs) = call.cells.split_at(call.code.data_units());
    let piece = (SCRATCH_BYTES / call.cells.len())
        .min(call.section.len())
        .next_multiple_of(LINE);
    let mut scratch = vec![0; piece * call.cells.len() + LINE];
    let first_line = scratch.as_ptr().align_offset(LINE);
    for start in call.section.clone().step_by(piece.max(1)) {
        let length = piece.min(call.section.end - start);
        let mut pieces = scratch[first_line..]
            .chunks_mut(piece)
            .map(|piece| &mut piece[..length]);
        let mut read = PerCell::new();
        for (&[_, holder, offset, _], piece) in inputs.iter().zip(&mut pieces) {
            let (array, at) = (memory.object(holder), offset as usize + start);
            // SAFETY: the holder is a byte array that contains the cell, so the JVM throws
            // nothing, and the piece has room for `length` bytes.
            unsafe {
                raw!(
                    env,
                    GetByteArrayRegion,
                    array,
                    at as jint,
                    length as jint,
                    piece.as_mut_ptr().cast()
                );
                // This cannot find one, but `-Xcheck:jni` warns unless someone asks.
                if raw!(env, ExceptionCheck) != 0 {
                    return Err(refuse("a cell lies outside its buffer"));
                }
            }
            read.push(&*piece);
        }
        let mut written: PerCell<_> = pieces.take(outputs.len()).collect();
        plan.apply_with(Stores::Cached, &read, &mut written)
            .map_err(refuse)?;
        for (&[_, holder, offset, _], piece) in outputs.iter().zip(&written) {
            let (array, at) = (memory.object(holder), offset as usize + start);
            // SAFETY: as above.
            unsafe {
                raw!(
                    env,
                    SetByteArrayRegion,
                    array,
                    at as jint,
                    length as jint,
                    piece.as_ptr().cast()
                );
            }
        }
    }
    Ok(())
}
