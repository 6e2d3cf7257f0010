package io.ferrostripe.client.read;

import java.util.Arrays;
import java.util.concurrent.TimeUnit;

/** Three times the 99th percentile of some recent times. Threads share it. */
final class Patience {
  private static final int TIMES = 256;
  private static final int RECOMPUTE_EVERY = 32;

  private final int leastMillis;
  private final long[] times = new long[TIMES];
  private long recorded;
  private volatile int millis;

  Patience(int leastMillis, int firstMillis) {
    this.leastMillis = leastMillis;
    millis = Math.max(leastMillis, firstMillis);
  }

  int millis() {
    return millis;
  }

  /** The patience rises at once, and falls only on more evidence. */
  synchronized void record(long nanos) {
    times[(int) (recorded++ % TIMES)] = nanos;
    boolean mayFall = recorded % RECOMPUTE_EVERY == 0;
    if (mayFall || TimeUnit.NANOSECONDS.toMillis(3 * nanos) > millis) {
      long[] sorted = times.clone();
      Arrays.sort(sorted);
      long next = TimeUnit.NANOSECONDS.toMillis(3 * sorted[TIMES - 1 - TIMES / 100]);
      millis = (int) Math.max(mayFall ? leastMillis : millis, next);
    }
  }
}
