package io.ferrostripe.coder;

import io.ferrostripe.loader.NativeLibrary;
import io.ferrostripe.loader.Settings;
import java.io.IOException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The Rust library. It starts when this class is first used, and is tried only once. */
final class NativeCodec {
  private static final Logger LOG = LoggerFactory.getLogger("io.ferrostripe.Coder");

  /**
   * The first holders also go as arguments, since each fetch from an array is a call to the JVM.
   */
  static final int PASSED = 9;

  /** Set once, while this class is initialised. */
  private static Pinning pinning;

  /** Why the library did not start, or null. */
  private static final Throwable FAILURE = tryToStart();

  private NativeCodec() {}

  /** Throws, with the cause and the remedy, unless the library works. */
  static void require() {
    if (FAILURE != null) {
      throw new IllegalStateException("Ferrostripe cannot start: " + FAILURE.getMessage(), FAILURE);
    }
  }

  static Pinning pinning() {
    return pinning;
  }

  private static Throwable tryToStart() {
    try {
      pinning = Pinning.configured();
      NativeLibrary.load("ferrostripe_coder", NativeCodec::version);
      start(
          Settings.get("ferrostripe.kernel"),
          Settings.get("ferrostripe.cache.policy"),
          Settings.get("ferrostripe.cache.bytes"),
          Settings.get("ferrostripe.log"));
      CoderMXBean metrics = CoderMetrics.register();
      LOG.info(
          "Ferrostripe {} erasure coder: kernel {}, {} plan cache of {} bytes",
          metrics.getVersion(),
          metrics.getKernel(),
          metrics.getCachePolicy(),
          metrics.getCacheCapacityBytes());
      return null;
    } catch (IOException | RuntimeException | LinkageError e) {
      // Hadoop logs a failed coder at DEBUG only, so this is the one line that an operator sees.
      LOG.warn(
          "Ferrostripe cannot start, so Hadoop will use the next coder in its list: {}",
          e.getMessage());
      LOG.debug("The failure in full", e);
      return e;
    }
  }

  static native String version();

  private static native void start(
      String kernel, String policy, String cacheBytes, String logFilter) throws IOException;

  /** The cache's policy, the kernel in use, then every supported kernel, separated by spaces. */
  static native String names();

  /** The cache's hits, misses, evictions, entries, bytes and capacity. */
  static native long[] cacheCounters();

  /** {@code all} has the holders, and a length of at least {@link #PASSED}. */
  static void apply(int[] layout, int words, Object[] all) throws IOException {
    code(
        layout, words, all, all[0], all[1], all[2], all[3], all[4], all[5], all[6], all[7], all[8]);
  }

  private static native void code(
      int[] layout,
      int words,
      Object[] holders,
      Object h0,
      Object h1,
      Object h2,
      Object h3,
      Object h4,
      Object h5,
      Object h6,
      Object h7,
      Object h8)
      throws IOException;

  /**
   * Returns a unit, a start and an end for each piece of damage; the unit is -1 if it cannot be
   * located. {@code stored} has each cell's length without its padding.
   */
  static native int[] check(int[] layout, int words, Object[] holders, int[] stored)
      throws IOException;
}
