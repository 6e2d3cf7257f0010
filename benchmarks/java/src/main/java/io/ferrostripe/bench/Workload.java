package io.ferrostripe.bench;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureDecoder;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureEncoder;

/**
 * Stripes to encode, or to decode with their first units lost, in buffers where the JVM put them.
 */
final class Workload {
  /** One timed operation. */
  interface Operation {
    void run() throws IOException;
  }

  /** Where cells lie. */
  enum Memory {
    HEAP,
    DIRECT
  }

  private static final Map<Integer, byte[]> NOISE = new HashMap<>();

  private final ErasureCoderOptions options;
  private final int[] erased;
  private final ByteBuffer[][] inputs;
  private final ByteBuffer[][] outputs;
  private int next;

  /** Encodes if {@code lost} is zero. Makes as many stripes as the cells allow. */
  Workload(ErasureCoderOptions options, int lost, List<ByteBuffer> cells) {
    this.options = options;
    cells.forEach(ByteBuffer::clear);
    erased = IntStream.range(0, lost).toArray();
    int k = options.getNumDataUnits();
    int width = width(options, lost);
    inputs = new ByteBuffer[cells.size() / width][lost == 0 ? k : options.getNumAllUnits()];
    outputs = new ByteBuffer[inputs.length][];
    for (int stripe = 0; stripe < inputs.length; stripe++) {
      ByteBuffer[] own =
          cells.subList(stripe * width, (stripe + 1) * width).toArray(new ByteBuffer[0]);
      System.arraycopy(own, 0, inputs[stripe], lost, k);
      outputs[stripe] = Arrays.copyOfRange(own, k, width);
    }
  }

  /** The cells that one stripe reads and writes. */
  static int width(ErasureCoderOptions options, int lost) {
    return options.getNumDataUnits() + (lost == 0 ? options.getNumParityUnits() : lost);
  }

  static List<ByteBuffer> cells(int count, int length, Memory memory) {
    List<ByteBuffer> cells = new ArrayList<>();
    byte[] noise = NOISE.computeIfAbsent(length + count, Workload::noise);
    for (int i = 0; i < count; i++) {
      cells.add(
          (memory == Memory.DIRECT
                  ? ByteBuffer.allocateDirect(length)
                  : ByteBuffer.allocate(length))
              .put(noise, i, length));
    }
    cells.forEach(ByteBuffer::clear);
    return cells;
  }

  private static byte[] noise(int length) {
    byte[] noise = new byte[length];
    new Random(length).nextBytes(noise);
    return noise;
  }

  /** Cells that share one array or direct buffer, as those of an HDFS reader do. */
  static List<ByteBuffer> slices(int count, int length, Memory memory) {
    ByteBuffer whole = cells(1, count * length, memory).get(0);
    List<ByteBuffer> slices = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      whole.limit((i + 1) * length).position(i * length);
      slices.add(whole.slice());
    }
    return slices;
  }

  long stripeBytes() {
    return (long) options.getNumDataUnits() * outputs[0][0].capacity();
  }

  /** Codes the next stripe with one long-lived coder. */
  Operation with(RawErasureCoderFactory factory) {
    if (erased.length == 0) {
      RawErasureEncoder encoder = factory.createEncoder(options);
      return () -> encoder.encode(advance(), outputs[next]);
    }
    RawErasureDecoder decoder = factory.createDecoder(options);
    return () -> decoder.decode(advance(), erased, outputs[next]);
  }

  /** Decodes the next stripe with a decoder of its own, as a reader does after each open. */
  Operation withNewDecoders(RawErasureCoderFactory factory) {
    return () -> {
      RawErasureDecoder decoder = factory.createDecoder(options);
      decoder.decode(advance(), erased, outputs[next]);
      decoder.release();
    };
  }

  /**
   * Codes {@code count} stripes in one native call. The newest such operation is the only valid
   * one. ISA-L is held to AVX2 if {@code ourKernel} is.
   */
  Operation withIsal(int count, String ourKernel) {
    int k = options.getNumDataUnits();
    List<ByteBuffer> cells = new ArrayList<>();
    for (int stripe = 0; stripe < inputs.length; stripe++) {
      cells.addAll(Arrays.asList(inputs[stripe]).subList(erased.length, erased.length + k));
      cells.addAll(Arrays.asList(outputs[stripe]));
    }
    BareIsal.prepare(
        ourKernel,
        options.getNumParityUnits(),
        units(erased.length, k),
        units(erased.length == 0 ? k : 0, outputs[0].length),
        cells.toArray(new ByteBuffer[0]));
    return () -> {
      int first = next + 1 == inputs.length ? 0 : next + 1;
      BareIsal.run(first, count);
      next = (first + count - 1) % inputs.length;
    };
  }

  /** Requires that the operation writes what Hadoop's own coder does. */
  Operation checked(Operation operation, RawErasureCoderFactory stock) throws IOException {
    List<ByteBuffer> made = firstStripeAfter(operation);
    if (!made.equals(firstStripeAfter(with(stock)))) {
      throw new IOException("a contender wrote wrong bytes");
    }
    return operation;
  }

  private List<ByteBuffer> firstStripeAfter(Operation operation) throws IOException {
    for (ByteBuffer output : outputs[0]) {
      output.duplicate().put(new byte[output.capacity()]);
    }
    next = inputs.length - 1;
    operation.run();
    List<ByteBuffer> copies = new ArrayList<>();
    for (ByteBuffer output : outputs[0]) {
      copies.add(ByteBuffer.allocate(output.capacity()).put(output.duplicate()));
    }
    copies.forEach(ByteBuffer::clear);
    return copies;
  }

  private ByteBuffer[] advance() {
    next = next + 1 == inputs.length ? 0 : next + 1;
    for (ByteBuffer input : inputs[next]) {
      if (input != null) {
        input.clear();
      }
    }
    return inputs[next];
  }

  private static byte[] units(int first, int count) {
    byte[] units = new byte[count];
    for (int i = 0; i < count; i++) {
      units[i] = (byte) (first + i);
    }
    return units;
  }
}
