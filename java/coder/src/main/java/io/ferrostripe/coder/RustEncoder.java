package io.ferrostripe.coder;

import io.ferrostripe.coder.Cells.Given;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.hadoop.HadoopIllegalArgumentException;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.FerrostripeEncoderBase;

/**
 * Keeps no state between calls, so threads may share it and {@code release()} has nothing to do.
 */
final class RustEncoder extends FerrostripeEncoderBase {
  private final Code code;

  RustEncoder(Code code, ErasureCoderOptions options) {
    super(options);
    this.code = code;
  }

  @Override
  public void encode(ByteBuffer[] inputs, ByteBuffer[] outputs) throws IOException {
    encode(inputs, outputs, Given.BUFFERS);
  }

  @Override
  public void encode(byte[][] inputs, byte[][] outputs) throws IOException {
    encode(Cells.wrap(inputs), Cells.wrap(outputs), Given.ARRAYS);
  }

  private void encode(ByteBuffer[] inputs, ByteBuffer[] outputs, Given given) throws IOException {
    Cells cells = new Cells(inputs, outputs.length);
    if (inputs.length != code.dataUnits) {
      throw new HadoopIllegalArgumentException("Invalid inputs length");
    }
    if (outputs.length != code.parityUnits) {
      throw new HadoopIllegalArgumentException("Invalid outputs length");
    }
    cells.addAll(inputs, given);
    cells.addAll(outputs, given);
    if (cells.length == 0) {
      return;
    }

    Layout layout = new Layout(code, cells, code.units());
    for (int unit = 0; unit < code.dataUnits; unit++) {
      layout.source(unit);
    }
    for (int unit = code.dataUnits; unit < code.units(); unit++) {
      layout.target(unit, unit);
    }
    layout.apply();
    cells.consume(inputs.length);
    CoderBean.encoded((long) cells.length * code.dataUnits);
  }
}
