package io.ferrostripe.coder;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;

/**
 * Tells the native code where the cells of one call lie. {@code rust/jni/coder/src/call.rs} reads
 * it.
 *
 * <p>A holder is a byte array or a direct buffer. Cells often share one, and each is named once, so
 * that it is pinned once.
 */
final class Layout {
  // Places in the header.
  private static final int ACCESS = 4;
  private static final int HOLDER_COUNT = 5;
  private static final int SECTION_START = 6;
  private static final int SECTION_END = 7;
  private static final int HEADER = 8;

  // Kinds of access.
  private static final int DIRECT = 0;
  private static final int PINNED = 1;
  private static final int COPIED = 2;

  /**
   * The most byte multiplications while arrays stay pinned: those of 1 MiB cells under RS(10,4). A
   * collection waits for them, which takes up to a millisecond on a vector kernel.
   */
  private static final int PINNED_WORK = 40 << 20;

  private final Code code;
  private final Cells cells;
  private final int[] words;
  private final Object[] holders;
  private int end = HEADER;

  Layout(Code code, Cells cells, int count) {
    this.code = code;
    this.cells = cells;
    holders = new Object[Math.max(count, NativeCodec.PASSED)];
    words = new int[HEADER + 4 * count];
    words[0] = code.xor ? 1 : 0;
    words[1] = code.dataUnits;
    words[2] = code.parityUnits;
    words[3] = cells.length;
    words[ACCESS] = cells.direct ? DIRECT : COPIED;
    words[SECTION_END] = cells.length;
  }

  /** Adds the input of {@code unit}. All sources come before the first target. */
  void source(int unit) {
    add(unit, unit);
  }

  /** Adds the cell at {@code index}, into which {@code unit} is to be written. */
  void target(int unit, int index) {
    if (cells.buffer(index).isReadOnly()) {
      throw new ReadOnlyBufferException();
    }
    add(unit, index);
  }

  private void add(int unit, int index) {
    ByteBuffer buffer = cells.buffer(index);
    int offset = cells.position(index);
    Object holder = buffer;
    int size = buffer.capacity();
    if (cells.direct) {
      // Throws if the buffer is a view of foreign memory that has been closed.
      buffer.get(offset);
    } else {
      byte[] array = buffer.array();
      holder = array;
      size = array.length;
      offset += buffer.arrayOffset();
    }
    int slot = 0;
    while (holders[slot] != null && holders[slot] != holder) {
      slot++;
    }
    holders[slot] = holder;
    words[HOLDER_COUNT] = Math.max(words[HOLDER_COUNT], slot + 1);
    words[end++] = unit;
    words[end++] = slot;
    words[end++] = offset;
    words[end++] = size;
  }

  /** Writes the targets. */
  void apply() throws IOException {
    if (cells.direct) {
      NativeCodec.apply(words, end, holders);
      return;
    }
    int targets = (end - HEADER) / 4 - code.dataUnits;
    // Whole cache lines, so that every section is aligned as the first is.
    int section = PINNED_WORK / (code.dataUnits * targets) & -64;
    for (int start = 0; start < cells.length; start = words[SECTION_END]) {
      Pinning.Permit permit = Startup.pinning().tryAcquire();
      if (permit == null) {
        applySection(COPIED, start, cells.length);
        CoderBean.copied();
      } else {
        try {
          applySection(PINNED, start, start + Math.min(section, cells.length - start));
        } finally {
          permit.release();
        }
      }
    }
  }

  private void applySection(int access, int from, int to) throws IOException {
    words[ACCESS] = access;
    words[SECTION_START] = from;
    words[SECTION_END] = to;
    NativeCodec.apply(words, end, holders);
  }

  /** Checks the sources against each other; see {@link NativeCodec#check}. */
  int[] check(int[] stored) throws IOException {
    return NativeCodec.check(words, end, holders, stored);
  }
}
