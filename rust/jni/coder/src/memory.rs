//! Java's arrays and direct buffers, lent to the codec as slices without a copy.

use std::{ptr, slice};

use ferrostripe_jni_boundary::Throw;
use jni::JNIEnv;
use jni::objects::{JByteBuffer, JFieldID, JObjectArray};
use jni::sys::{JNI_ABORT, jint, jobject};
use once_cell::sync::OnceCell;

use crate::call::{Access, Call, PerCell};
pub(crate) use crate::raw::raw;
use crate::refusal::refuse;

/// The local references that a native method may make without asking.
const FREE_REFERENCES: usize = 16;

/// `Buffer.address`. `GetDirectBufferAddress` reads the same field, after a type check that takes
/// several times as long.
static ADDRESS: OnceCell<JFieldID> = OnceCell::new();

/// Looks the field up, and makes sure that it means what this file takes it to.
pub(crate) fn find_address_field(env: &mut JNIEnv) -> Result<(), Throw> {
    let field = env.get_field_id("java/nio/Buffer", "address", "J")?;
    let probe = env.call_static_method(
        "java/nio/ByteBuffer",
        "allocateDirect",
        "(I)Ljava/nio/ByteBuffer;",
        &[7.into()],
    )?;
    let probe = JByteBuffer::from(probe.l()?);
    // SAFETY: the probe is a live `Buffer`.
    let seen = unsafe { address(env, field, probe.as_raw()) };
    if seen != env.get_direct_buffer_address(&probe)? {
        return Err(Throw::io(
            "this JVM's direct buffers are laid out in an unknown way; use an OpenJDK build",
        ));
    }
    ADDRESS.get_or_init(|| field);
    Ok(())
}

/// # Safety
///
/// `buffer` must be a live reference to a direct `Buffer`.
unsafe fn address(env: &JNIEnv, field: JFieldID, buffer: jobject) -> *mut u8 {
    // SAFETY: the field belongs to `Buffer`, with this type.
    unsafe { raw!(env, GetLongField, buffer, field.into_raw()) as *mut u8 }
}

/// An array or direct buffer that holds one cell or several. The local reference keeps it alive.
struct Holder {
    object: jobject,
    /// Null for an array that is not pinned.
    base: *mut u8,
    written: bool,
}

pub(crate) struct Memory<'a> {
    pub env: &'a JNIEnv<'a>,
    pub call: &'a Call<'a>,
    holders: PerCell<Holder>,
}

impl<'a> Memory<'a> {
    #[inline(always)]
    pub(crate) fn new(env: &'a JNIEnv, call: &'a Call) -> Self {
        Self {
            env,
            call,
            holders: PerCell::new(),
        }
    }

    /// Fetches the holders from `objects`, except the first ones if Java `passed` them as arguments.
    pub(crate) fn find(&mut self, objects: &JObjectArray, passed: &[jobject]) -> Result<(), Throw> {
        let (env, call) = (self.env, self.call);
        let field = *ADDRESS
            .get()
            .ok_or_else(|| Throw::io("the library was not started"))?;
        // SAFETY: `Layout` passes a private array of at least `holders` different objects, all
        // direct buffers or all byte arrays, of the kind and the sizes that it describes.
        unsafe {
            if call.holders > FREE_REFERENCES
                && raw!(env, EnsureLocalCapacity, call.holders as jint) != 0
            {
                return Err(Throw::io("the JVM has no room for local references"));
            }
            for index in 0..call.holders {
                let object = match passed.get(index) {
                    Some(&object) => object,
                    None => raw!(env, GetObjectArrayElement, objects.as_raw(), index as jint),
                };
                if object.is_null() {
                    return Err(refuse("a cell has no buffer"));
                }
                let base = if call.access == Access::Direct {
                    address(env, field, object)
                } else {
                    ptr::null_mut()
                };
                self.holders.push(Holder {
                    object,
                    base,
                    written: false,
                });
            }
        }
        Ok(())
    }

    pub(crate) fn object(&self, holder: u32) -> jobject {
        self.holders[holder as usize].object
    }

    /// Refuses outputs that overlap another cell. Whole cells are compared, not this section of
    /// them, so that the refusal comes before the first write.
    pub(crate) fn refuse_overlaps(&self, inputs: usize) -> Result<(), Throw> {
        let mut starts = PerCell::new();
        starts.extend(self.call.cells.iter().map(|&[_, holder, offset, _]| {
            // Arrays have no fixed address, so each gets an imaginary one, far from the others.
            let base = match self.call.access {
                Access::Direct => self.holders[holder as usize].base.addr() as u64,
                Access::Pinned | Access::Copied => u64::from(holder) << 33,
            };
            base + u64::from(offset)
        }));
        for (index, &output) in starts.iter().enumerate().skip(inputs) {
            let overlaps = |other: &u64| other.abs_diff(output) < self.call.length as u64;
            if starts[..index].iter().any(overlaps) {
                return Err(refuse(
                    "Invalid buffer, an output overlaps an input or another output",
                ));
            }
        }
        Ok(())
    }

    /// Lends the call's section of every cell to `work`: the first `inputs` cells to read, the rest
    /// to write. Arrays are pinned meanwhile, each once, so `work` must be quick and must not block.
    pub(crate) fn lend<T>(
        &mut self,
        inputs: usize,
        work: impl FnOnce(&[&[u8]], &mut [&mut [u8]]) -> T,
    ) -> Result<T, Throw> {
        self.refuse_overlaps(inputs)?;
        let (cells, range) = (self.call.cells, self.call.section.clone());
        for &[_, holder, ..] in &cells[inputs..] {
            self.holders[holder as usize].written = true;
        }
        let pinned = Pinned::new(self)?;
        let mut starts = PerCell::new();
        starts.extend(cells.iter().map(|&[_, holder, offset, _]| {
            pinned.0.holders[holder as usize]
                .base
                .wrapping_add(offset as usize)
        }));
        let mut read = PerCell::new();
        let mut written = PerCell::new();
        // SAFETY: each range lies inside a holder that is alive and cannot move, and no output
        // overlaps another cell. Each slice covers its own cell only, never the whole holder.
        unsafe {
            read.extend(
                starts[..inputs]
                    .iter()
                    .map(|start| slice::from_raw_parts(start.add(range.start), range.len())),
            );
            written.extend(
                starts[inputs..]
                    .iter()
                    .map(|start| slice::from_raw_parts_mut(start.add(range.start), range.len())),
            );
        }
        Ok(work(&read, &mut written))
    }
}

/// Keeps the arrays still until it is dropped, also by a panic.
struct Pinned<'m, 'a>(&'m mut Memory<'a>);

impl<'m, 'a> Pinned<'m, 'a> {
    fn new(memory: &'m mut Memory<'a>) -> Result<Self, Throw> {
        let pinned = Self(memory);
        for holder in &mut pinned.0.holders {
            if pinned.0.call.access == Access::Pinned {
                // SAFETY: the holder is a byte array, and until `drop` no other JNI call is made.
                holder.base = unsafe {
                    raw!(
                        pinned.0.env,
                        GetPrimitiveArrayCritical,
                        holder.object,
                        ptr::null_mut()
                    )
                }
                .cast();
            }
            if holder.base.is_null() {
                return Err(Throw::io("the JVM gave no address for a buffer"));
            }
        }
        Ok(pinned)
    }
}

impl Drop for Pinned<'_, '_> {
    fn drop(&mut self) {
        if self.0.call.access != Access::Pinned {
            return;
        }
        for holder in self
            .0
            .holders
            .iter_mut()
            .rev()
            .filter(|holder| !holder.base.is_null())
        {
            // A JVM that lent a copy need not write an input back.
            let mode = if holder.written { 0 } else { JNI_ABORT };
            // SAFETY: this address came from pinning this array, and no slice of it is left.
            unsafe {
                raw!(
                    self.0.env,
                    ReleasePrimitiveArrayCritical,
                    holder.object,
                    holder.base.cast(),
                    mode
                )
            };
            holder.base = ptr::null_mut();
        }
    }
}
