package io.ferrostripe.coder;

import io.ferrostripe.coder.Cells.Given;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.hadoop.HadoopIllegalArgumentException;
import org.apache.hadoop.io.erasurecode.ECChunk;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.FerrostripeDecoderBase;

/** Keeps no state between calls, so unlike Hadoop's decoders it takes no lock. */
final class RustDecoder extends FerrostripeDecoderBase {
  private static final ECChunk[] NO_CHUNKS = {};

  private final Code code;

  RustDecoder(Code code, ErasureCoderOptions options) {
    super(options);
    this.code = code;
  }

  @Override
  public void decode(ByteBuffer[] inputs, int[] erased, ByteBuffer[] outputs) throws IOException {
    run(check(inputs, erased, outputs, Given.BUFFERS), erased, NO_CHUNKS);
  }

  @Override
  public void decode(byte[][] inputs, int[] erased, byte[][] outputs) throws IOException {
    run(check(Cells.wrap(inputs), erased, Cells.wrap(outputs), Given.ARRAYS), erased, NO_CHUNKS);
  }

  /** Hadoop's version zeroes chunks from a shared array that another thread may shrink. */
  @Override
  public void decode(ECChunk[] inputs, int[] erased, ECChunk[] outputs) throws IOException {
    run(
        check(ECChunk.toBuffers(inputs), erased, ECChunk.toBuffers(outputs), Given.BUFFERS),
        erased,
        inputs);
  }

  private Cells check(ByteBuffer[] inputs, int[] erased, ByteBuffer[] outputs, Given given) {
    Cells cells = new Cells(inputs, outputs.length);
    if (inputs.length != code.units()) {
      throw new IllegalArgumentException("Invalid inputs length");
    }
    if (erased.length != outputs.length) {
      throw new HadoopIllegalArgumentException("erasedIndexes and outputs mismatch in length");
    }
    if (erased.length > code.parityUnits) {
      throw new HadoopIllegalArgumentException("Too many erased, not recoverable");
    }
    if (cells.addPresent(inputs) < code.dataUnits) {
      throw new HadoopIllegalArgumentException(
          "No enough valid inputs are provided, not recoverable");
    }
    cells.addAll(outputs, given);
    for (int unit : erased) {
      if (unit < 0 || unit >= code.units()) {
        throw new HadoopIllegalArgumentException(
            "Invalid erased index " + unit + ", not in 0 to " + (code.units() - 1));
      }
    }
    return cells;
  }

  private void run(Cells cells, int[] erased, ECChunk[] chunks) throws IOException {
    if (cells.length > 0 && erased.length > 0) {
      Layout layout = layOut(cells, erased);
      for (int unit = 0; unit < chunks.length; unit++) {
        if (chunks[unit] != null && chunks[unit].isAllZero()) {
          cells.zero(unit);
        }
      }
      layout.apply();
      CoderBean.decoded((long) cells.length * code.dataUnits);
    }
    cells.consume(code.units());
  }

  /**
   * The sources are the first k inputs present, except that XOR avoids the erased one as Hadoop's
   * does.
   */
  private Layout layOut(Cells cells, int[] erased) {
    int avoided = code.xor && allPresent(cells) ? erased[0] : -1;
    Layout layout = new Layout(code, cells, code.dataUnits + erased.length);
    for (int unit = 0, sources = 0; sources < code.dataUnits; unit++) {
      if (cells.buffer(unit) != null && unit != avoided) {
        layout.source(unit);
        sources++;
      }
    }
    for (int i = 0; i < erased.length; i++) {
      layout.target(erased[i], code.units() + i);
    }
    return layout;
  }

  private boolean allPresent(Cells cells) {
    for (int unit = 0; unit < code.units(); unit++) {
      if (cells.buffer(unit) == null) {
        return false;
      }
    }
    return true;
  }
}
