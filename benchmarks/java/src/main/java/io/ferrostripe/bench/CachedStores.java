package io.ferrostripe.bench;

import io.ferrostripe.RsRustCoderFactory;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.FerrostripeDecoderBase;
import org.apache.hadoop.io.erasurecode.rawcoder.FerrostripeEncoderBase;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureDecoder;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureEncoder;

/** Our coder without non-temporal stores: it is given pieces too short to be streamed. */
final class CachedStores implements RawErasureCoderFactory {
  private static final int PIECE = 256 << 10;

  private final RawErasureCoderFactory ours = new RsRustCoderFactory();

  private interface Call {
    void code(ByteBuffer[] inputs, ByteBuffer[] outputs) throws IOException;
  }

  @Override
  public RawErasureEncoder createEncoder(ErasureCoderOptions options) {
    RawErasureEncoder real = ours.createEncoder(options);
    return new FerrostripeEncoderBase(options) {
      @Override
      public void encode(ByteBuffer[] inputs, ByteBuffer[] outputs) throws IOException {
        inPieces(inputs, outputs, real::encode);
      }
    };
  }

  @Override
  public RawErasureDecoder createDecoder(ErasureCoderOptions options) {
    RawErasureDecoder real = ours.createDecoder(options);
    return new FerrostripeDecoderBase(options) {
      @Override
      public void decode(ByteBuffer[] inputs, int[] erased, ByteBuffer[] outputs)
          throws IOException {
        inPieces(inputs, outputs, (in, out) -> real.decode(in, erased, out));
      }
    };
  }

  private static void inPieces(ByteBuffer[] inputs, ByteBuffer[] outputs, Call call)
      throws IOException {
    for (int at = 0; at < outputs[0].remaining(); at += PIECE) {
      call.code(pieces(inputs, at), pieces(outputs, at));
    }
    SwitchedCoder.consume(inputs);
  }

  private static ByteBuffer[] pieces(ByteBuffer[] cells, int at) {
    ByteBuffer[] pieces = new ByteBuffer[cells.length];
    for (int i = 0; i < cells.length; i++) {
      if (cells[i] != null) {
        int start = cells[i].position() + at;
        pieces[i] = cells[i].duplicate();
        pieces[i].position(start).limit(Math.min(cells[i].limit(), start + PIECE));
      }
    }
    return pieces;
  }

  @Override
  public String getCoderName() {
    return ours.getCoderName();
  }

  @Override
  public String getCodecName() {
    return ours.getCodecName();
  }
}
