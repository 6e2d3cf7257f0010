package io.ferrostripe.tier.store;

import io.ferrostripe.loader.NativeLibrary;
import java.io.IOException;

/** The entry points of {@code rust/jni/tier}. A handle that is closed gives an exception. */
final class NativeStore {
  private static boolean loaded;

  private NativeStore() {}

  static synchronized void load() throws StoreUnavailableException {
    if (!loaded) {
      try {
        NativeLibrary.load("ferrostripe_tier", NativeStore::version);
      } catch (IOException e) {
        throw new StoreUnavailableException(
            "cannot load the cloud tier's library: " + e.getMessage());
      }
      loaded = true;
    }
  }

  private static native String version();

  static native long openExisting(StoreSettings settings) throws IOException;

  static native long openOrCreate(StoreSettings settings) throws IOException;

  static native String id(long store) throws IOException;

  static native boolean wasCreated(long store) throws IOException;

  static native boolean isEncrypted(long store) throws IOException;

  static native void close(long handle);

  static native long reader(long store, String namespace, String name, long length, String readKey)
      throws IOException;

  static native String readKey(long reader) throws IOException;

  static native int read(long reader, long position, byte[] array, int offset, int length)
      throws IOException;

  static native long writer(long store, String namespace, String name) throws IOException;

  static native void write(long writer, byte[] array) throws IOException;

  static native long commitAndVerify(long writer) throws IOException;

  static native void list(long store, String namespace, ObjectVisitor visitor) throws IOException;

  static native void remove(long store, String namespace, String name) throws IOException;

  static native GcReport gc(long store, long graceMillis) throws IOException;
}
