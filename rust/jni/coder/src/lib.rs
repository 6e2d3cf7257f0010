//! The natives of `io.ferrostripe.coder.NativeCodec`.

#![expect(unsafe_code, reason = "the JNI boundary")]

mod call;
mod copied;
mod memory;
mod raw;
mod read;
mod refusal;
mod settings;
mod write;

use ferrostripe_codec::{Cell, Error, Kernel, PlanCache, Verdict};
use ferrostripe_jni_boundary::{Throw, guard, start_logging, text};
use jni::JNIEnv;
use jni::objects::{JClass, JIntArray, JLongArray, JObjectArray, JString};
use jni::sys::{jint, jobject};

use crate::call::{Access, Call};
use crate::memory::Memory;
use crate::refusal::refuse;
use crate::settings::plans;

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_coder_NativeCodec_version<'a>(
    mut env: JNIEnv<'a>,
    _: JClass,
) -> JString<'a> {
    guard(&mut env, |env| {
        Ok(env.new_string(env!("CARGO_PKG_VERSION"))?)
    })
}

/// Takes the settings, of which any may be null, and tests the kernel.
#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_coder_NativeCodec_start(
    mut env: JNIEnv,
    _: JClass,
    kernel: JString,
    policy: JString,
    bytes: JString,
    log: JString,
) {
    guard(&mut env, |env| {
        start_logging(text(env, &log)?.as_deref());
        let kernel = settings::kernel(text(env, &kernel)?)?;
        let policy = settings::policy(text(env, &policy)?)?;
        let bytes = settings::cache_bytes(text(env, &bytes)?)?;
        memory::find_address_field(env)?;
        let advise = |cause: Error| {
            Throw::io(format!(
                "{cause}; set ferrostripe.kernel to another one, and test this host's CPU"
            ))
        };
        PlanCache::install(kernel, policy, bytes).map_err(advise)?;
        Ok(())
    });
}

/// The cache's policy, the kernel in use, then every supported kernel, separated by spaces.
#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_coder_NativeCodec_names<'a>(
    mut env: JNIEnv<'a>,
    _: JClass,
) -> JString<'a> {
    guard(&mut env, |env| {
        let mut names = vec![plans()?.policy().name(), plans()?.kernel().name()];
        names.extend(Kernel::supported().map(Kernel::name));
        Ok(env.new_string(names.join(" "))?)
    })
}

/// The cache's hits, misses, evictions, entries, bytes and capacity.
#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_coder_NativeCodec_cacheCounters<'a>(
    mut env: JNIEnv<'a>,
    _: JClass,
) -> JLongArray<'a> {
    guard(&mut env, |env| {
        let stats = plans()?.stats();
        let counters = [
            stats.hits,
            stats.misses,
            stats.evictions,
            stats.entries,
            stats.bytes,
            plans()?.capacity(),
        ];
        let array = env.new_long_array(counters.len() as jint)?;
        env.set_long_array_region(
            &array,
            0,
            &counters.map(|counter| counter.try_into().unwrap_or(i64::MAX)),
        )?;
        Ok(array)
    })
}

/// Makes the cells after the first `k` from the first `k`.
#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_coder_NativeCodec_code(
    mut env: JNIEnv,
    _: JClass,
    layout: JIntArray,
    words: jint,
    holders: JObjectArray,
    h0: jobject,
    h1: jobject,
    h2: jobject,
    h3: jobject,
    h4: jobject,
    h5: jobject,
    h6: jobject,
    h7: jobject,
    h8: jobject,
) {
    guard(&mut env, |env| {
        let mut scratch = call::Words::new();
        let call = Call::read(env, &layout, words, &mut scratch)?;
        let mut units = call::PerCell::new();
        units.extend(call.units());
        let (sources, targets) = units.split_at(call.code.data_units());
        let plan = plans()?.plan(call.code, sources, targets).map_err(refuse)?;
        let stores = ferrostripe_codec::Stores::for_cells(call.length);

        let mut memory = Memory::new(env, &call);
        memory.find(&holders, &[h0, h1, h2, h3, h4, h5, h6, h7, h8])?;
        if call.access == Access::Copied {
            memory.refuse_overlaps(sources.len())?;
            return copied::apply(&memory, &plan);
        }
        memory
            .lend(sources.len(), |inputs, outputs| {
                plan.apply_with(stores, inputs, outputs)
            })?
            .map_err(refuse)
    });
}

/// Checks a stripe. Returns a unit, a start and an end for each piece of damage, with the unit -1
/// if it cannot be located. `stored` has each cell's length without padding.
#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_coder_NativeCodec_check<'a>(
    mut env: JNIEnv<'a>,
    _: JClass,
    layout: JIntArray,
    words: jint,
    holders: JObjectArray,
    stored: JIntArray,
) -> JIntArray<'a> {
    guard(&mut env, |env| {
        let mut scratch = call::Words::new();
        let call = Call::read(env, &layout, words, &mut scratch)?;
        if call.access != Access::Direct {
            return Err(refuse(
                "locating damage takes too long to pin arrays; pass direct buffers",
            ));
        }
        let mut lengths = vec![0; call.cells.len()];
        env.get_int_array_region(&stored, 0, &mut lengths)?;

        let plans = plans()?;
        let mut memory = Memory::new(env, &call);
        memory.find(&holders, &[])?;
        let verdict = memory.lend(call.cells.len(), |cells, _| {
            let cells = call.units().zip(cells).zip(&lengths);
            let cells: Vec<_> = cells
                .map(|((unit, bytes), &stored)| Cell {
                    unit,
                    bytes,
                    stored: stored.max(0) as usize,
                })
                .collect();
            ferrostripe_codec::check(plans, call.code, &cells)
        })?;
        let found = match verdict.map_err(refuse)? {
            Verdict::Consistent => vec![],
            Verdict::Unlocated(range) => vec![(-1, range)],
            Verdict::Located(all) => all
                .into_iter()
                .map(|damage| (damage.unit.into(), damage.range))
                .collect(),
        };
        let words: Vec<_> = found
            .into_iter()
            .flat_map(|(unit, range)| [unit, range.start as jint, range.end as jint])
            .collect();
        let array = env.new_int_array(words.len() as jint)?;
        env.set_int_array_region(&array, 0, &words)?;
        Ok(array)
    })
}
