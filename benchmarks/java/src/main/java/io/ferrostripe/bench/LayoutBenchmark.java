package io.ferrostripe.bench;

import io.ferrostripe.RsRustCoderFactory;
import io.ferrostripe.bench.Workload.Operation;
import io.ferrostripe.coder.CoderMetrics;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.RSRawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureCoderFactory;

/**
 * RS(6,3) through Hadoop's API beside bare ISA-L, wherever this JVM's collector puts separate
 * arrays and slices of one. With the kernel {@code avx2}, ISA-L is held to AVX2 too.
 *
 * <p>Turns last milliseconds, which is less than JMH takes to start one, so that a shared machine's
 * changes of speed hit all contenders alike.
 */
public final class LayoutBenchmark {
  private static final String[] CONTENDERS = {"Ferrostripe, heap", "Ferrostripe, direct", "ISA-L"};
  private static final ErasureCoderOptions RS_6_3 = new ErasureCoderOptions(6, 3);
  private static final RawErasureCoderFactory OURS = new RsRustCoderFactory();
  private static final RawErasureCoderFactory STOCK = new RSRawErasureCoderFactory();
  private static final int MIB = 1 << 20;
  private static final int ROUNDS = 21;
  private static final long TURN_NANOS = TimeUnit.MILLISECONDS.toNanos(3);

  /** Of nine cells of 1 MiB, which together are many times any last-level cache. */
  private static final int STRIPES_IN_DRAM = 48;

  private final Results results = new Results();

  /** Makes the nine cells of a stripe. */
  private interface Layout {
    List<ByteBuffer> cells(int count, int length, Workload.Memory memory);
  }

  private LayoutBenchmark() {}

  /** Takes the JSON file to write. */
  public static void main(String[] args) throws IOException {
    LayoutBenchmark benchmark = new LayoutBenchmark();
    warmUp();
    benchmark.run("separate", Workload::cells);
    benchmark.run("slices", Workload::slices);
    benchmark.results.save(new File(args[0]));
  }

  /** Lets the JIT compile the shim. */
  private static void warmUp() throws IOException {
    for (int lost : new int[] {0, 1, 3}) {
      for (Workload.Memory memory : Workload.Memory.values()) {
        Operation small = new Workload(RS_6_3, lost, Workload.cells(9, 64, memory)).with(OURS);
        for (int call = 0; call < 30_000; call++) {
          small.run();
        }
      }
    }
  }

  private void run(String name, Layout layout) throws IOException {
    run("64 KiB, " + name, layout, 64 << 10, 1);
    run("1 MiB in cache, " + name, layout, MIB, 1);
    run("1 MiB from DRAM, " + name, layout, MIB, STRIPES_IN_DRAM);
  }

  private void run(String name, Layout layout, int length, int stripes) throws IOException {
    List<ByteBuffer> heap = new ArrayList<>();
    List<ByteBuffer> direct = new ArrayList<>();
    for (int stripe = 0; stripe < stripes; stripe++) {
      heap.addAll(layout.cells(9, length, Workload.Memory.HEAP));
      direct.addAll(layout.cells(9, length, Workload.Memory.DIRECT));
    }
    for (int lost : new int[] {0, 1, 3}) {
      String action = lost == 0 ? "encode" : "decode " + lost;
      race(
          action + ", " + name,
          new Workload(RS_6_3, lost, heap),
          new Workload(RS_6_3, lost, direct));
    }
  }

  private void race(String name, Workload heap, Workload direct) throws IOException {
    int batch = heap.stripeBytes() < MIB ? 16 : 1;
    Operation[] operations = {
      heap.checked(heap.with(OURS), STOCK),
      direct.checked(direct.with(OURS), STOCK),
      direct.checked(direct.withIsal(batch, CoderMetrics.get().getKernel()), STOCK)
    };
    long[] bytes = {heap.stripeBytes(), heap.stripeBytes(), batch * heap.stripeBytes()};
    for (int round = 0; round < ROUNDS; round++) {
      for (int i = 0; i < operations.length; i++) {
        // The caches settle into this contender's habits first.
        callsPerNanosecond(operations[i]);
        results.add(name, CONTENDERS[i], "GB/s", bytes[i] * callsPerNanosecond(operations[i]));
      }
    }
  }

  private static double callsPerNanosecond(Operation operation) throws IOException {
    long start = System.nanoTime();
    for (int calls = 1; ; calls++) {
      operation.run();
      long elapsed = System.nanoTime() - start;
      if (elapsed >= TURN_NANOS) {
        return (double) calls / elapsed;
      }
    }
  }
}
