package io.ferrostripe.coder;

import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureDecoder;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureEncoder;

/**
 * Makes the coders of one codec. If the library cannot start, creation throws and Hadoop falls
 * back.
 */
public abstract class RustCoderFactory implements RawErasureCoderFactory {
  private final String codec;

  protected RustCoderFactory(String codec) {
    this.codec = codec;
  }

  @Override
  public final RawErasureEncoder createEncoder(ErasureCoderOptions options) {
    Startup.require();
    return new RustEncoder(new Code(codec, options), options);
  }

  @Override
  public final RawErasureDecoder createDecoder(ErasureCoderOptions options) {
    Startup.require();
    return new RustDecoder(new Code(codec, options), options);
  }

  @Override
  public final String getCoderName() {
    return codec + "_rust";
  }

  @Override
  public final String getCodecName() {
    return codec;
  }
}
