package io.ferrostripe.bench;

import io.ferrostripe.RsRustCoderFactory;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.hadoop.io.erasurecode.ECChunk;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.FerrostripeDecoderBase;
import org.apache.hadoop.io.erasurecode.rawcoder.FerrostripeEncoderBase;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureDecoder;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureEncoder;

/**
 * The coder {@code rs_switched}, which is whichever contender has its turn. For benchmarks only.
 */
public final class SwitchedCoder implements RawErasureCoderFactory {
  /** Calls that reached a contender, to show that a case really coded. */
  static final AtomicLong CALLS = new AtomicLong();

  private static volatile Contender current;

  /** A coder with the kind of buffer that it asks HDFS for. */
  static final class Contender {
    final String name;

    /** Null for the coder that does no arithmetic, and so writes wrong bytes. */
    final RawErasureCoderFactory factory;

    private final boolean direct;

    Contender(String name, RawErasureCoderFactory factory, boolean direct) {
      this.name = name;
      this.factory = factory;
      this.direct = direct;
    }

    void takeTurn() {
      current = this;
    }
  }

  /** A second copy of our coder and its library, since each reads its settings only once. */
  static RawErasureCoderFactory withSetting(String key, String value)
      throws ReflectiveOperationException {
    URL[] jar = {RsRustCoderFactory.class.getProtectionDomain().getCodeSource().getLocation()};
    ClassLoader hadoopOnly =
        new ClassLoader(SwitchedCoder.class.getClassLoader()) {
          @Override
          protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            if (name.startsWith("io.ferrostripe.")) {
              throw new ClassNotFoundException(name);
            }
            return super.loadClass(name, resolve);
          }
        };
    Class<?> type =
        new URLClassLoader(jar, hadoopOnly).loadClass(RsRustCoderFactory.class.getName());
    RawErasureCoderFactory factory = (RawErasureCoderFactory) type.getConstructor().newInstance();
    System.setProperty(key, value);
    factory.createEncoder(new ErasureCoderOptions(6, 3));
    System.clearProperty(key);
    return factory;
  }

  @Override
  public RawErasureEncoder createEncoder(ErasureCoderOptions options) {
    Contender contender = current;
    RawErasureEncoder real =
        contender.factory == null ? null : contender.factory.createEncoder(options);
    return new FerrostripeEncoderBase(options) {
      @Override
      public void encode(ByteBuffer[] inputs, ByteBuffer[] outputs) throws IOException {
        CALLS.incrementAndGet();
        if (real == null) {
          consume(inputs);
        } else {
          real.encode(inputs, outputs);
        }
      }

      @Override
      public boolean preferDirectBuffer() {
        return contender.direct;
      }
    };
  }

  @Override
  public RawErasureDecoder createDecoder(ErasureCoderOptions options) {
    Contender contender = current;
    RawErasureDecoder real =
        contender.factory == null ? null : contender.factory.createDecoder(options);
    return new FerrostripeDecoderBase(options) {
      @Override
      public void decode(ByteBuffer[] inputs, int[] erased, ByteBuffer[] outputs)
          throws IOException {
        CALLS.incrementAndGet();
        if (real == null) {
          consume(inputs);
        } else {
          real.decode(inputs, erased, outputs);
        }
      }

      @Override
      public void decode(ECChunk[] inputs, int[] erased, ECChunk[] outputs) throws IOException {
        CALLS.incrementAndGet();
        if (real == null) {
          consume(ECChunk.toBuffers(inputs));
        } else {
          real.decode(inputs, erased, outputs);
        }
      }

      @Override
      public boolean preferDirectBuffer() {
        return contender.direct;
      }
    };
  }

  static void consume(ByteBuffer[] inputs) {
    for (ByteBuffer input : inputs) {
      if (input != null) {
        input.position(input.limit());
      }
    }
  }

  @Override
  public String getCoderName() {
    return "rs_switched";
  }

  @Override
  public String getCodecName() {
    return "rs";
  }
}
