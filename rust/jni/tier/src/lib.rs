//! The native methods of `io.ferrostripe.tier.store.NativeStore`.

#![allow(unsafe_code, reason = "JNI finds its entry points by name")]

mod arguments;
mod handles;

use std::cell::RefCell;
use std::time::{Duration, SystemTime};

use ferrostripe_jni_boundary::{Throw, guard, text};
use jni::JNIEnv;
use jni::objects::{JByteArray, JClass, JObject, JString};
use jni::sys::{jboolean, jint, jlong};
use parking_lot::Mutex;
use tier::{ErrorKind, Reader, Settings, Store, Writer};

use crate::arguments::{options, required, throw, unsigned};

/// Bytes cross to Java through a buffer of at most this size, one for each thread. An array
/// cannot be pinned instead, as a read may wait for the network.
const PIECE: usize = 1 << 20;

thread_local! {
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// An object on its way in, and the hash of what Java has handed over.
struct Upload {
    store: Store,
    name: String,
    writer: Writer,
    hasher: blake3::Hasher,
}

fn store_in(env: &mut JNIEnv, store: jlong, namespace: &JString) -> Result<Store, Throw> {
    handles::get::<Store>(store)?
        .with_namespace(&required(env, namespace)?)
        .map_err(throw)
}

fn signed(bytes: &[u8]) -> &[i8] {
    // SAFETY: u8 and i8 have the same layout, and every bit pattern is valid for both.
    unsafe { std::slice::from_raw_parts(bytes.as_ptr().cast(), bytes.len()) }
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_version<'local>(
    mut env: JNIEnv<'local>,
    _: JClass,
) -> JString<'local> {
    guard(&mut env, |env| {
        Ok(env.new_string(env!("CARGO_PKG_VERSION"))?)
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_openExisting(
    mut env: JNIEnv,
    _: JClass,
    settings: JObject,
) -> jlong {
    guard(&mut env, |env| {
        let store = Store::open(&options(env, &settings)?);
        Ok(handles::add(store.map_err(throw)?))
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_openOrCreate(
    mut env: JNIEnv,
    _: JClass,
    settings: JObject,
) -> jlong {
    guard(&mut env, |env| {
        let store = Store::open_or_create(&options(env, &settings)?, &Settings::default());
        Ok(handles::add(store.map_err(throw)?))
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_id<'local>(
    mut env: JNIEnv<'local>,
    _: JClass,
    store: jlong,
) -> JString<'local> {
    guard(&mut env, |env| {
        Ok(env.new_string(handles::get::<Store>(store)?.id())?)
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_wasCreated(
    mut env: JNIEnv,
    _: JClass,
    store: jlong,
) -> jboolean {
    guard(&mut env, |_| {
        Ok(handles::get::<Store>(store)?.was_created().into())
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_isEncrypted(
    mut env: JNIEnv,
    _: JClass,
    store: jlong,
) -> jboolean {
    guard(&mut env, |_| {
        Ok(handles::get::<Store>(store)?.is_encrypted().into())
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_readKey<'local>(
    mut env: JNIEnv<'local>,
    _: JClass,
    reader: jlong,
) -> JString<'local> {
    guard(&mut env, |env| {
        match handles::get::<Reader>(reader)?.read_key() {
            Some(key) => Ok(env.new_string(key.reveal())?),
            None => Ok(JString::default()),
        }
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_close(
    mut env: JNIEnv,
    _: JClass,
    handle: jlong,
) {
    guard(&mut env, |_| {
        handles::remove(handle);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_reader(
    mut env: JNIEnv,
    _: JClass,
    store: jlong,
    namespace: JString,
    name: JString,
    length: jlong,
    read_key: JString,
) -> jlong {
    guard(&mut env, |env| {
        let name = required(env, &name)?;
        let store = store_in(env, store, &namespace)?;
        let reader = match text(env, &read_key)? {
            Some(key) => key
                .parse()
                .and_then(|key| store.reader_with_key(&name, &key)),
            None => store.reader(&name),
        };
        let reader = reader.map_err(throw)?;
        let size = reader.info().size;
        if size != unsigned::<u64>(length)? {
            let problem = format!("object '{name}' has {size} bytes, not {length}");
            return Err(Throw::io(problem));
        }
        Ok(handles::add(reader))
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_read(
    mut env: JNIEnv,
    _: JClass,
    reader: jlong,
    position: jlong,
    array: JByteArray,
    offset: jint,
    length: jint,
) -> jint {
    guard(&mut env, |env| {
        let reader = handles::get::<Reader>(reader)?;
        BUFFER.with_borrow_mut(|buffer| {
            let wanted = unsigned::<usize>(length)?.min(PIECE);
            buffer.resize(buffer.len().max(wanted), 0);
            let count = reader
                .read_at(unsigned(position)?, &mut buffer[..wanted])
                .map_err(throw)?;
            env.set_byte_array_region(&array, offset, signed(&buffer[..count]))?;
            Ok(count as jint)
        })
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_writer(
    mut env: JNIEnv,
    _: JClass,
    store: jlong,
    namespace: JString,
    name: JString,
) -> jlong {
    guard(&mut env, |env| {
        let (store, name) = (store_in(env, store, &namespace)?, required(env, &name)?);
        Ok(handles::add(Mutex::new(Some(Upload {
            writer: store.writer(&name).map_err(throw)?,
            hasher: blake3::Hasher::new(),
            store,
            name,
        }))))
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_write(
    mut env: JNIEnv,
    _: JClass,
    writer: jlong,
    array: JByteArray,
) {
    guard(&mut env, |env| {
        let slot = handles::get::<Mutex<Option<Upload>>>(writer)?;
        let mut slot = slot.lock();
        let upload = slot.as_mut().ok_or_else(handles::closed)?;
        let bytes = env.convert_byte_array(&array)?;
        upload.hasher.update(&bytes);
        upload.writer.write(&bytes).map_err(throw)
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_commitAndVerify(
    mut env: JNIEnv,
    _: JClass,
    writer: jlong,
) -> jlong {
    guard(&mut env, |_| {
        let upload = handles::get::<Mutex<Option<Upload>>>(writer)?.lock().take();
        let Upload {
            store,
            name,
            writer,
            hasher,
        } = upload.ok_or_else(handles::closed)?;
        let written = writer.commit().map_err(throw)?;
        if hasher.finalize() != store.verify_object(&name).map_err(throw)?.blake3 {
            let problem = format!("object '{name}' differs from what was uploaded");
            return Err(Throw::io(problem));
        }
        Ok(written.uploaded_bytes as jlong)
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_list(
    mut env: JNIEnv,
    _: JClass,
    store: jlong,
    namespace: JString,
    visitor: JObject,
) {
    guard(&mut env, |env| {
        let listing = store_in(env, store, &namespace)?.list("").map_err(throw)?;
        if let Some(damage) = listing.damaged.into_iter().next() {
            return Err(throw(damage));
        }
        for object in listing.objects {
            let name = env.new_string(String::from_utf8_lossy(&object.name))?;
            let since = object.modified.duration_since(SystemTime::UNIX_EPOCH);
            let millis = since.unwrap_or_default().as_millis() as jlong;
            let arguments = [(&name).into(), (object.size as jlong).into(), millis.into()];
            env.call_method(&visitor, "visit", "(Ljava/lang/String;JJ)V", &arguments)?;
            env.delete_local_ref(name)?;
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_remove(
    mut env: JNIEnv,
    _: JClass,
    store: jlong,
    namespace: JString,
    name: JString,
) {
    guard(&mut env, |env| {
        match store_in(env, store, &namespace)?.remove(required(env, &name)?) {
            // Another sweep may have come first.
            Err(error) if error.kind() != ErrorKind::NotFound => Err(throw(error)),
            _ => Ok(()),
        }
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_io_ferrostripe_tier_store_NativeStore_gc<'local>(
    mut env: JNIEnv<'local>,
    _: JClass,
    store: jlong,
    grace_millis: jlong,
) -> JObject<'local> {
    guard(&mut env, |env| {
        let grace = Duration::from_millis(unsigned(grace_millis)?);
        let store = handles::get::<Store>(store)?;
        let report = store.gc(grace, false, &|_| {}).map_err(throw)?;
        let count = report.damaged.len() as jint;
        let damage = env.new_object_array(count, "java/lang/String", JObject::null())?;
        for (place, error) in (0..).zip(&report.damaged) {
            let message = env.new_string(error.to_string())?;
            env.set_object_array_element(&damage, place, &message)?;
            env.delete_local_ref(message)?;
        }
        let arguments = [
            (report.freed_bytes as jlong).into(),
            (report.retained_bytes as jlong).into(),
            (&damage).into(),
        ];
        let class = "io/ferrostripe/tier/store/GcReport";
        Ok(env.new_object(class, "(JJ[Ljava/lang/String;)V", &arguments)?)
    })
}
