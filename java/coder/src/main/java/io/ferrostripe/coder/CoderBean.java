package io.ferrostripe.coder;

import java.util.Arrays;
import java.util.concurrent.atomic.LongAdder;

/** Counts the coder's work, and shows it over JMX. It is public for callers by reflection. */
public final class CoderBean implements CoderMXBean {
  private static final LongAdder ENCODE_CALLS = new LongAdder();
  private static final LongAdder ENCODE_BYTES = new LongAdder();
  private static final LongAdder DECODE_CALLS = new LongAdder();
  private static final LongAdder DECODE_BYTES = new LongAdder();
  private static final LongAdder COPIED_CALLS = new LongAdder();
  static final CoderBean INSTANCE = new CoderBean();

  private CoderBean() {}

  static CoderMXBean register() {
    return Beans.register("Coder", INSTANCE);
  }

  static void encoded(long bytes) {
    ENCODE_CALLS.increment();
    ENCODE_BYTES.add(bytes);
  }

  static void decoded(long bytes) {
    DECODE_CALLS.increment();
    DECODE_BYTES.add(bytes);
  }

  static void copied() {
    COPIED_CALLS.increment();
  }

  private static String[] names() {
    return NativeCodec.names().split(" ");
  }

  @Override
  public String[] getSupportedKernels() {
    String[] names = names();
    return Arrays.copyOfRange(names, 2, names.length);
  }

  @Override
  public String getVersion() {
    return NativeCodec.version();
  }

  @Override
  public String getKernel() {
    return names()[1];
  }

  @Override
  public long getEncodeCalls() {
    return ENCODE_CALLS.sum();
  }

  @Override
  public long getEncodeBytes() {
    return ENCODE_BYTES.sum();
  }

  @Override
  public long getDecodeCalls() {
    return DECODE_CALLS.sum();
  }

  @Override
  public long getDecodeBytes() {
    return DECODE_BYTES.sum();
  }

  @Override
  public long getCopiedCalls() {
    return COPIED_CALLS.sum();
  }

  @Override
  public String getCachePolicy() {
    return names()[0];
  }

  @Override
  public long getCacheHits() {
    return NativeCodec.cacheCounters()[0];
  }

  @Override
  public long getCacheMisses() {
    return NativeCodec.cacheCounters()[1];
  }

  @Override
  public long getCacheEvictions() {
    return NativeCodec.cacheCounters()[2];
  }

  @Override
  public long getCacheEntries() {
    return NativeCodec.cacheCounters()[3];
  }

  @Override
  public long getCacheBytes() {
    return NativeCodec.cacheCounters()[4];
  }

  @Override
  public long getCacheCapacityBytes() {
    return NativeCodec.cacheCounters()[5];
  }
}
