package io.ferrostripe.client.transport;

import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;

/** The direct memory of the JVM's writers and checked reads, in pages of one size. */
public final class Pages {
  public static final int SIZE = 128 << 10;

  /** A page has room beyond its size, for the header and the checksums of a packet that large. */
  public static final int CAPACITY = SIZE + (SIZE >> 6);

  private static final SpareBuffers SPARE =
      new SpareBuffers(() -> ByteBuffer.allocateDirect(CAPACITY));
  private static final AtomicInteger LENT = new AtomicInteger();

  private Pages() {}

  /** The memory that writers hold now. */
  public static long bytesLentToWriters() {
    return (long) LENT.get() * CAPACITY;
  }

  /**
   * Outside the readers' limit: an open file cannot give its parity up, and one thread may write
   * many files, so a writer that waited for memory could be waiting for itself.
   */
  public static ByteBuffer takeOutsideLimit() {
    ByteBuffer page = SPARE.take();
    LENT.incrementAndGet();
    return page;
  }

  /** Nothing may touch the page afterwards. */
  public static void giveBackOutsideLimit(ByteBuffer page) {
    LENT.decrementAndGet();
    SPARE.giveBack(page);
  }
}
