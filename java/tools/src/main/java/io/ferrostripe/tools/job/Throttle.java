package io.ferrostripe.tools.job;

import java.util.concurrent.locks.LockSupport;
import java.util.function.LongConsumer;

/** Holds the threads that share it to a number of bytes a second. Idle time earns no credit. */
final class Throttle implements LongConsumer {
  private final long bytesPerSecond;
  private long free = System.nanoTime();

  /** Zero means no limit. */
  Throttle(long bytesPerSecond) {
    this.bytesPerSecond = bytesPerSecond;
  }

  @Override
  public void accept(long bytes) {
    if (bytesPerSecond > 0) {
      long until = reserve(bytes, System.nanoTime());
      while (until - System.nanoTime() > 0 && !Thread.currentThread().isInterrupted()) {
        LockSupport.parkNanos(until - System.nanoTime());
      }
    }
  }

  /** When the bytes that were read by {@code now} will have been paid for. */
  synchronized long reserve(long bytes, long now) {
    long cost = (long) (bytes * 1e9 / bytesPerSecond);
    free = free + cost - now > 0 ? free + cost : now;
    return free;
  }
}
