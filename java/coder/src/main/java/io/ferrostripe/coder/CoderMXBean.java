package io.ferrostripe.coder;

/**
 * The attributes of the JMX bean {@code io.ferrostripe:type=Coder}. Counters start with the
 * process.
 */
public interface CoderMXBean {
  String getVersion();

  String getKernel();

  /** What this CPU can run, fastest first. */
  String[] getSupportedKernels();

  long getEncodeCalls();

  /** Bytes read to encode: k cells a call. */
  long getEncodeBytes();

  long getDecodeCalls();

  /** Bytes read to decode: k cells a call. */
  long getDecodeBytes();

  /**
   * Calls on heap arrays that copied their cells, because pinning could have hurt the collector.
   */
  long getCopiedCalls();

  String getCachePolicy();

  long getCacheHits();

  long getCacheMisses();

  long getCacheEvictions();

  long getCacheEntries();

  long getCacheBytes();

  long getCacheCapacityBytes();
}
