package io.ferrostripe.coder;

import io.ferrostripe.loader.Settings;
import java.lang.management.GarbageCollectorMXBean;
import java.lang.management.ManagementFactory;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.LongSupplier;

/**
 * Decides whether a call may pin its arrays, or must copy them through native memory.
 *
 * <p>While an array is pinned, HotSpot's GCLocker puts off every collection. An allocation that
 * meets four such delays throws OutOfMemoryError, however much garbage there is. So only two
 * threads may pin at a time, and once one of them has seen a collection during its call, none may
 * for five seconds. Each permit can thus delay one collection in that time, which makes two.
 */
final class Pinning {
  static final String SETTING = "ferrostripe.pinning";
  static final long PAUSE_NANOS = TimeUnit.SECONDS.toNanos(5);

  /** Every collection takes longer than this, so a count as fresh as this is still right. */
  private static final long SHORTEST_COLLECTION_NANOS = 20_000;

  /** The values of {@link #SETTING}. */
  enum Mode {
    AUTO,
    ALWAYS,
    NEVER
  }

  /** The right to pin arrays for one native call. */
  interface Permit {
    void release();
  }

  private static final Permit UNLIMITED = () -> {};

  private final Mode mode;
  private final LongSupplier clock;
  private final LongSupplier collections;
  private final LimitedPermit[] permits;
  private volatile long pausedUntil;

  Pinning(Mode mode, LongSupplier clock, LongSupplier collections) {
    this.mode = mode;
    this.clock = clock;
    this.collections = collections;
    pausedUntil = clock.getAsLong();
    permits = new LimitedPermit[] {new LimitedPermit(), new LimitedPermit()};
  }

  /** For this JVM and its settings. */
  static Pinning configured() {
    GarbageCollectorMXBean[] collectors =
        ManagementFactory.getGarbageCollectorMXBeans().toArray(new GarbageCollectorMXBean[0]);
    Mode mode = parse(Settings.get(SETTING));
    if (mode == Mode.AUTO && collectors.length == 0) {
      mode = Mode.NEVER;
    } else if (mode == Mode.AUTO && pinsRegions(collectors[0].getName())) {
      mode = Mode.ALWAYS;
    }
    return new Pinning(mode, System::nanoTime, () -> count(collectors));
  }

  private static Mode parse(String setting) {
    try {
      return setting == null ? Mode.AUTO : Mode.valueOf(setting.toUpperCase(Locale.ROOT));
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(
          String.format(
              "correct the setting %s: \"%s\" is not auto, always or never", SETTING, setting),
          e);
    }
  }

  /** Shenandoah, and G1 since JDK 22, collect around a pinned array and delay nothing. */
  private static boolean pinsRegions(String collector) {
    int java = Integer.parseInt(System.getProperty("java.specification.version").split("\\.")[0]);
    return collector.startsWith("Shenandoah") || collector.startsWith("G1") && java >= 22;
  }

  private static long count(GarbageCollectorMXBean[] collectors) {
    long sum = 0;
    for (GarbageCollectorMXBean collector : collectors) {
      sum += collector.getCollectionCount();
    }
    return sum;
  }

  /** Null if the caller must copy. Never waits. */
  Permit tryAcquire() {
    if (mode != Mode.AUTO) {
      return mode == Mode.ALWAYS ? UNLIMITED : null;
    }
    for (LimitedPermit permit : permits) {
      if (permit.tryAcquire()) {
        return permit;
      }
    }
    return null;
  }

  /** Its plain fields belong to the thread that holds it. */
  private final class LimitedPermit implements Permit {
    private final AtomicBoolean taken = new AtomicBoolean();
    private long countedAt = clock.getAsLong();
    private long count = collections.getAsLong();

    boolean tryAcquire() {
      if (taken.get() || !taken.compareAndSet(false, true)) {
        return false;
      }
      // The pause is read only now, because the last holder may just have begun one.
      long now = clock.getAsLong();
      if (now - pausedUntil < 0) {
        taken.set(false);
        return false;
      }
      recount(now);
      return true;
    }

    @Override
    public void release() {
      long before = count;
      recount(clock.getAsLong());
      if (count != before) {
        pausedUntil = clock.getAsLong() + PAUSE_NANOS;
      }
      taken.lazySet(false);
    }

    private void recount(long now) {
      if (now - countedAt >= SHORTEST_COLLECTION_NANOS) {
        countedAt = now;
        count = collections.getAsLong();
      }
    }
  }
}
