package io.ferrostripe.coder;

import java.nio.ByteBuffer;
import org.apache.hadoop.HadoopIllegalArgumentException;

/**
 * The buffers of one call, checked as Hadoop's coders check them, with the same messages.
 *
 * <p>Each buffer and its position is read once and kept, so that a caller who changes them
 * meanwhile cannot get past the checks.
 */
final class Cells {
  /** What the caller passed. Hadoop words one message differently for each. */
  enum Given {
    ARRAYS,
    BUFFERS
  }

  private static final byte[] ZEROS = new byte[8192];

  final int length;
  final boolean direct;

  /** The inputs, of which some may be null, then the outputs. */
  private final ByteBuffer[] buffers;

  private final int[] positions;
  private int count;

  /** The first input that is present decides the length and the kind of all cells. */
  Cells(ByteBuffer[] inputs, int outputs) {
    ByteBuffer first = null;
    for (int i = 0; first == null && i < inputs.length; i++) {
      first = inputs[i];
    }
    if (first == null) {
      throw new HadoopIllegalArgumentException("Invalid inputs are found, all being null");
    }
    length = first.remaining();
    direct = first.isDirect();
    buffers = new ByteBuffer[inputs.length + outputs];
    positions = new int[buffers.length];
  }

  static ByteBuffer[] wrap(byte[][] arrays) {
    ByteBuffer[] buffers = new ByteBuffer[arrays.length];
    for (int i = 0; i < arrays.length; i++) {
      byte[] array = arrays[i];
      buffers[i] = array == null ? null : ByteBuffer.wrap(array);
    }
    return buffers;
  }

  /** Adds a decoder's inputs, and returns how many are present. */
  int addPresent(ByteBuffer[] inputs) {
    int present = 0;
    for (ByteBuffer input : inputs) {
      if (input == null) {
        count++;
      } else {
        add(input, Given.BUFFERS);
        present++;
      }
    }
    return present;
  }

  /** Adds cells that must all be present. */
  void addAll(ByteBuffer[] cells, Given given) {
    for (ByteBuffer cell : cells) {
      if (cell == null) {
        throw new HadoopIllegalArgumentException("Invalid buffer found, not allowing null");
      }
      add(cell, given);
    }
  }

  private void add(ByteBuffer cell, Given given) {
    int position = cell.position();
    if (cell.limit() - position != length) {
      throw new HadoopIllegalArgumentException(
          "Invalid buffer" + (given == Given.ARRAYS ? "" : ",") + " not of length " + length);
    }
    if (cell.isDirect() != direct) {
      throw new HadoopIllegalArgumentException("Invalid buffer, isDirect should be " + direct);
    }
    buffers[count] = cell;
    positions[count++] = position;
  }

  /** Null for an input that is absent. */
  ByteBuffer buffer(int index) {
    return buffers[index];
  }

  int position(int index) {
    return positions[index];
  }

  /** Fills a cell with zeros, and leaves its position and mark. */
  void zero(int index) {
    ByteBuffer cell = buffers[index].duplicate();
    while (cell.hasRemaining()) {
      cell.put(ZEROS, 0, Math.min(ZEROS.length, cell.remaining()));
    }
  }

  /** Moves every input past its cell, whether or not it was used. */
  void consume(int inputs) {
    for (int i = 0; i < inputs; i++) {
      if (buffers[i] != null) {
        buffers[i].position(positions[i] + length);
      }
    }
  }
}
