//! The natives of `io.ferrostripe.bench.BareIsal`. One call codes many stripes, so that JNI's own
//! cost is not charged to ISA-L.

#![expect(unsafe_code, reason = "the JNI boundary")]

use std::slice;
use std::sync::Mutex;

use ferrostripe_isal::Isal;
use ferrostripe_jni_boundary::{Throw, guard, text};
use jni::JNIEnv;
use jni::objects::{JByteArray, JByteBuffer, JClass, JObjectArray, JString};
use jni::sys::jint;

struct Stripe {
    inputs: Vec<&'static [u8]>,
    outputs: Vec<&'static mut [u8]>,
}

static PREPARED: Mutex<Option<(Isal, Vec<Stripe>)>> = Mutex::new(None);

/// `cells` has the inputs and then the outputs of each stripe in turn.
#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_bench_BareIsal_prepare(
    mut env: JNIEnv,
    _: JClass,
    our_kernel: JString,
    parity_units: jint,
    sources: JByteArray,
    targets: JByteArray,
    cells: JObjectArray,
) {
    guard(&mut env, |env| {
        let (sources, targets) = (
            env.convert_byte_array(sources)?,
            env.convert_byte_array(targets)?,
        );
        let mut prepared = PREPARED.lock().map_err(Throw::io)?;
        *prepared = None;
        let mut stripes = Vec::new();
        for first in (0..env.get_array_length(&cells)?).step_by(sources.len() + targets.len()) {
            let mut stripe = Stripe {
                inputs: Vec::new(),
                outputs: Vec::new(),
            };
            for index in 0..sources.len() + targets.len() {
                let buffer =
                    JByteBuffer::from(env.get_object_array_element(&cells, first + index as jint)?);
                let (address, length) = (
                    env.get_direct_buffer_address(&buffer)?,
                    env.get_direct_buffer_capacity(&buffer)?,
                );
                // SAFETY: the caller keeps these distinct buffers alive until it prepares others.
                let cell = unsafe { slice::from_raw_parts_mut(address, length) };
                if index < sources.len() {
                    stripe.inputs.push(cell)
                } else {
                    stripe.outputs.push(cell)
                }
                env.delete_local_ref(buffer)?;
            }
            stripes.push(stripe);
        }
        let isal = if text(env, &our_kernel)?.as_deref() == Some("avx2") {
            Isal::avx2(parity_units as usize, &sources, &targets)
                .ok_or_else(|| Throw::io("this CPU has no AVX2"))?
        } else {
            Isal::best(parity_units as usize, &sources, &targets)
        };
        *prepared = Some((isal, stripes));
        Ok(())
    });
}

/// Codes `count` stripes, going round the prepared ones from `first` on.
#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_bench_BareIsal_run(
    mut env: JNIEnv,
    _: JClass,
    first: jint,
    count: jint,
) {
    guard(&mut env, |_| {
        let mut prepared = PREPARED.lock().map_err(Throw::io)?;
        let (isal, stripes) = prepared
            .as_mut()
            .ok_or_else(|| Throw::io("nothing is prepared"))?;
        for index in (0..stripes.len())
            .cycle()
            .skip(first as usize)
            .take(count as usize)
        {
            let Stripe { inputs, outputs } = &mut stripes[index];
            isal.apply(inputs, outputs);
        }
        Ok(())
    });
}
