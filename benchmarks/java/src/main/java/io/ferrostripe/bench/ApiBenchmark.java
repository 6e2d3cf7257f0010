package io.ferrostripe.bench;

import io.ferrostripe.RsRustCoderFactory;
import io.ferrostripe.XorRustCoderFactory;
import io.ferrostripe.bench.Workload.Memory;
import io.ferrostripe.bench.Workload.Operation;
import io.ferrostripe.coder.CoderMetrics;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.apache.hadoop.io.erasurecode.ErasureCodeNative;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.NativeRSRawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RSRawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.XORRawErasureCoderFactory;
import org.openjdk.jmh.runner.RunnerException;

/** Coders through Hadoop's API, beside bare ISA-L, in interleaved rounds. */
public final class ApiBenchmark {
  private static final String HEAP = "Ferrostripe, heap";
  private static final String DIRECT = "Ferrostripe, direct";
  private static final String JAVA = "Hadoop's Java coder";
  private static final ErasureCoderOptions RS_6_3 = new ErasureCoderOptions(6, 3);
  private static final RawErasureCoderFactory OURS = new RsRustCoderFactory();
  private static final RawErasureCoderFactory STOCK = new RSRawErasureCoderFactory();
  private static final int MIB = 1 << 20;
  private static final int ROUNDS = 11;

  /** Cells of 1 MiB that together are many times any last-level cache. */
  private static final int POOL = 576;

  private final Results results = new Results();
  private final List<Contender> contenders = new ArrayList<>();
  private final List<ByteBuffer> heapPool = Workload.cells(POOL, MIB, Memory.HEAP);
  private final List<ByteBuffer> directPool = Workload.cells(POOL, MIB, Memory.DIRECT);

  private final RawErasureCoderFactory copying;

  private ApiBenchmark() throws ReflectiveOperationException {
    copying = SwitchedCoder.withSetting("ferrostripe.pinning", "never");
  }

  /** Takes the JSON file to write. */
  public static void main(String[] args) throws Exception {
    ApiBenchmark benchmark = new ApiBenchmark();
    for (int[] policy : new int[][] {{6, 3}, {3, 2}, {10, 4}, {2, 1}}) {
      for (int lost : policy[1] == 1 ? new int[] {0, 1} : new int[] {0, 1, policy[1]}) {
        benchmark.bulk(new ErasureCoderOptions(policy[0], policy[1]), lost);
      }
    }
    for (int lost : new int[] {1, 3}) {
      benchmark.newDecoders(lost, "own buffers", memory -> Workload.cells(6 + lost, 4096, memory));
      benchmark.newDecoders(lost, "one buffer", memory -> Workload.slices(6 + lost, 4096, memory));
    }
    benchmark.threads();
    benchmark.results.save(new File(args[0]));
  }

  private void bulk(ErasureCoderOptions options, int lost) throws IOException, RunnerException {
    int width = Workload.width(options, lost);
    bulk(
        options,
        lost,
        "64 KiB",
        Workload.cells(width, 64 << 10, Memory.HEAP),
        Workload.cells(width, 64 << 10, Memory.DIRECT));
    bulk(options, lost, "1 MiB in cache", heapPool.subList(0, width), directPool.subList(0, width));
    bulk(options, lost, "1 MiB from DRAM", heapPool, directPool);
  }

  private void bulk(
      ErasureCoderOptions options,
      int lost,
      String size,
      List<ByteBuffer> heapCells,
      List<ByteBuffer> directCells)
      throws IOException, RunnerException {
    boolean xor = options.getNumParityUnits() == 1;
    RawErasureCoderFactory ours = xor ? new XorRustCoderFactory() : OURS;
    RawErasureCoderFactory stock = xor ? new XORRawErasureCoderFactory() : STOCK;
    Workload heap = new Workload(options, lost, heapCells);
    Workload direct = new Workload(options, lost, directCells);
    enter(HEAP, heap.stripeBytes(), heap.checked(heap.with(ours), stock));
    enter(DIRECT, heap.stripeBytes(), direct.checked(direct.with(ours), stock));
    if (xor || options.getNumDataUnits() == 6) {
      // Hadoop's Java coders are faster on the heap, and ask for it.
      enter(JAVA, heap.stripeBytes(), heap.with(stock));
    }
    if (options.getNumDataUnits() == 6) {
      enter(HEAP + ", copied", heap.stripeBytes(), heap.checked(heap.with(copying), stock));
    }
    if (!xor) {
      int batch = direct.stripeBytes() < MIB ? 16 : 1;
      enter(
          "ISA-L",
          batch * direct.stripeBytes(),
          direct.checked(direct.withIsal(batch, CoderMetrics.get().getKernel()), stock));
      if (ErasureCodeNative.isNativeCodeLoaded()) {
        enter(
            "rs_native",
            direct.stripeBytes(),
            direct.checked(direct.with(new NativeRSRawErasureCoderFactory()), stock));
      }
    }
    race(
        String.format(
            "%s(%d,%d) %s, %s",
            xor ? "XOR" : "RS",
            options.getNumDataUnits(),
            options.getNumParityUnits(),
            lost == 0 ? "encode" : "decode " + lost,
            size),
        20);
  }

  private void newDecoders(int lost, String layout, Function<Memory, List<ByteBuffer>> cells)
      throws IOException, RunnerException {
    Workload heap = new Workload(RS_6_3, lost, cells.apply(Memory.HEAP));
    Workload direct = new Workload(RS_6_3, lost, cells.apply(Memory.DIRECT));
    enter(HEAP, heap.stripeBytes(), heap.checked(heap.withNewDecoders(OURS), STOCK));
    enter(DIRECT, heap.stripeBytes(), direct.checked(direct.withNewDecoders(OURS), STOCK));
    enter(JAVA, heap.stripeBytes(), heap.withNewDecoders(STOCK));
    race("new decoder, decode " + lost + ", 4 KiB, " + layout, 40);
  }

  private void threads() throws IOException, RunnerException {
    Workload first = new Workload(RS_6_3, 0, Workload.cells(9, 64 << 10, Memory.HEAP));
    Workload second = new Workload(RS_6_3, 0, Workload.cells(9, 64 << 10, Memory.HEAP));
    enter("one", first.stripeBytes(), first.checked(first.with(OURS), STOCK));
    enter("two", first.stripeBytes(), first.with(OURS), second.checked(second.with(OURS), STOCK));
    race("threads", 200);
  }

  private void enter(String name, long bytes, Operation... threads) {
    contenders.add(new Contender(name, bytes, threads));
  }

  private void race(String name, int millis) throws RunnerException {
    if (Results.wanted(name)) {
      System.out.println("API: " + name);
      for (Contender contender : contenders) {
        Turn.measure(4 * millis, millis, contender.threads);
      }
      for (int round = 0; round < ROUNDS; round++) {
        for (Contender contender : contenders) {
          results.add(
              name,
              contender.name,
              "GB/s",
              Turn.measure(millis / 4, millis, contender.threads) * contender.bytes / 1e9);
        }
      }
    }
    contenders.clear();
  }

  /** An operation for each thread, and the data bytes that one operation codes. */
  private static final class Contender {
    private final String name;
    private final long bytes;
    private final Operation[] threads;

    Contender(String name, long bytes, Operation[] threads) {
      this.name = name;
      this.bytes = bytes;
      this.threads = threads;
    }
  }
}
