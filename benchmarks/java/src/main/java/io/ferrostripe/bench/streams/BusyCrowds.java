package io.ferrostripe.bench.streams;

import static io.ferrostripe.bench.streams.BusyFiles.KIB;
import static io.ferrostripe.bench.streams.BusyFiles.MIB;
import static io.ferrostripe.bench.streams.BusyFiles.readOn;
import static io.ferrostripe.bench.streams.Condition.DISKS;
import static io.ferrostripe.bench.streams.Condition.ONE_DOWN;
import static io.ferrostripe.bench.streams.Condition.THREE_DOWN;

import java.io.IOException;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.Locale;
import java.util.Random;
import java.util.concurrent.CyclicBarrier;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;

/** The rows of {@code bench-busy} in which many streams read at once. */
final class BusyCrowds {
  private static final int LARGE = 128 * MIB;
  private static final int MEDIUM = 24 * MIB;
  private static final int SMALL = 12 * MIB;

  private final BusyFiles files;

  BusyCrowds(BusyFiles files) {
    this.files = files;
  }

  void measureAll() throws Exception {
    files.measure(
        "12 streams in turns by 4 KiB",
        MEDIUM,
        run -> inTurns(run, 12, MEDIUM),
        DISKS,
        Condition.SLOW_TAIL,
        Condition.DISTANT,
        Condition.FAR,
        ONE_DOWN,
        THREE_DOWN);
    files.measure(
        "100 streams in turns by 4 KiB",
        SMALL,
        run -> inTurns(run, 100, SMALL),
        DISKS,
        ONE_DOWN,
        THREE_DOWN);
    files.measure(
        "16 tasks scan at 4 MiB/s", MEDIUM, BusyCrowds::paced, DISKS, ONE_DOWN, THREE_DOWN);
    files.measure(
        "200 threads scan",
        SMALL,
        run -> scans(run, 200, SMALL),
        Condition.SLOW_TAIL,
        ONE_DOWN,
        THREE_DOWN);
    files.measure(
        "128 threads pread 1 MiB",
        LARGE,
        run -> preads(run, 128, 8),
        Condition.MEMORY,
        DISKS,
        Condition.SLOW_TAIL,
        ONE_DOWN,
        THREE_DOWN);
    files.measure("32 threads pread 1 MiB", LARGE, run -> preads(run, 32, 4), Condition.FULL_LINK);
    files.measure("8 threads scan", SMALL, run -> scans(run, 8, SMALL), Condition.FULL_LINK);

    // This comes last, since the bound holds for the JVM from then on. Hadoop's streams have none.
    Configuration tight = new Configuration();
    tight.set("ferrostripe.read.memory", "64m");
    files.measure(
        "32 threads scan in 64 MiB",
        MEDIUM,
        tight,
        run -> scans(run, 32, MEDIUM),
        DISKS,
        ONE_DOWN,
        THREE_DOWN);
  }

  private static void inTurns(BusyRun run, int count, int length) throws IOException {
    FSDataInputStream[] streams = new FSDataInputStream[count];
    for (int i = 0; i < count; i++) {
      streams[i] = run.open(BusyFiles.name(length));
    }
    byte[] buffer = new byte[4 * KIB];
    for (int position = 0; position < length && run.hasTime(); position += buffer.length) {
      for (FSDataInputStream in : streams) {
        readOn(run, in, buffer, buffer.length);
      }
    }
    for (FSDataInputStream in : streams) {
      in.close();
    }
  }

  private static void scans(BusyRun run, int count, int length) throws Exception {
    double[] speeds = new double[count];
    CyclicBarrier opened = new CyclicBarrier(count);
    BusyRun.inThreads(
        count,
        number -> {
          try (FSDataInputStream in = run.open(BusyFiles.name(length))) {
            opened.await();
            readOn(run, in, new byte[64 * KIB], length);
            speeds[number] = in.getPos() / run.elapsedMillis();
          }
        });
    noteFairness(run, speeds);
  }

  /** For three seconds, each task spends 16 ms on each 64 KiB that it has read. */
  private static void paced(BusyRun run) throws Exception {
    double[] bytes = new double[16];
    BusyRun.inThreads(
        bytes.length,
        number -> {
          byte[] buffer = new byte[64 * KIB];
          try (FSDataInputStream in = run.open(BusyFiles.name(MEDIUM))) {
            while (run.elapsedMillis() < 3000) {
              readOn(run, in, buffer, buffer.length);
              Thread.sleep(16);
            }
            bytes[number] = in.getPos();
          }
        });
    noteFairness(run, bytes);
  }

  private static void noteFairness(BusyRun run, double[] speeds) {
    DoubleSummaryStatistics all = Arrays.stream(speeds).summaryStatistics();
    run.note = String.format(Locale.ROOT, "slowest / fastest %.2f", all.getMin() / all.getMax());
  }

  private static void preads(BusyRun run, int threads, int each) throws Exception {
    long seed = run.random.nextLong();
    BusyRun.inThreads(
        threads,
        number -> {
          Random random = new Random(seed + number * 0x9e3779b97f4a7c15L);
          byte[] buffer = new byte[MIB];
          try (FSDataInputStream in = run.open(BusyFiles.name(LARGE))) {
            for (int i = 0; i < each && run.hasTime(); i++) {
              BusyFiles.pread(run, in, buffer, random.nextInt(LARGE - MIB));
            }
          }
        });
  }
}
