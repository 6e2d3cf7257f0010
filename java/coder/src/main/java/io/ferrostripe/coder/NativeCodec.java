package io.ferrostripe.coder;

import java.io.IOException;

/** The calls into the Rust library, which {@code Startup} must have loaded. */
final class NativeCodec {
  /**
   * The first holders also go as arguments, since each fetch from an array is a call to the JVM.
   */
  static final int PASSED = 9;

  private NativeCodec() {}

  static native String version();

  static native void start(String kernel, String policy, String cacheBytes, String logFilter)
      throws IOException;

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
