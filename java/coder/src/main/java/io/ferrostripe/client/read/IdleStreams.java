package io.ferrostripe.client.read;

import io.ferrostripe.client.transport.Background;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;

/**
 * The streams that keep sockets and pages between reads. They lose them when they go unused or when
 * another read needs the memory, and then simply request their bytes again.
 */
final class IdleStreams {
  /** Well below the 480 s after which a DataNode drops a reader that takes nothing. */
  private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(10);

  private static final Set<Cursor> HOLDERS = ConcurrentHashMap.newKeySet();
  private static final Background.Cleaner CLEANER =
      new Background.Cleaner(IdleStreams::releaseUnused);

  private IdleStreams() {}

  static void add(Cursor cursor) {
    HOLDERS.add(cursor);
    CLEANER.schedule();
  }

  static void remove(Cursor cursor) {
    HOLDERS.remove(cursor);
  }

  /** False if every holder is in the middle of a read. */
  static boolean releaseOldest() {
    Cursor oldest = null;
    for (Cursor cursor : HOLDERS) {
      if (!cursor.isBusy() && (oldest == null || cursor.lastUsed() - oldest.lastUsed() < 0)) {
        oldest = cursor;
      }
    }
    return oldest != null && oldest.releaseUnlessBusy();
  }

  private static boolean releaseUnused() {
    for (Cursor cursor : HOLDERS) {
      if (System.nanoTime() - cursor.lastUsed() > IDLE_NANOS) {
        cursor.releaseUnlessBusy();
      }
    }
    return !HOLDERS.isEmpty();
  }
}
