package io.ferrostripe.bench.streams;

import io.ferrostripe.testkit.Network;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import javax.management.JMException;
import org.apache.hadoop.fs.FSDataInputStream;

/** One contender's turn at a row of {@code bench-busy}, and what was measured in it. */
final class BusyRun {
  private static final long LONGEST_NANOS = TimeUnit.SECONDS.toNanos(10);

  /** Its client is new. */
  final Contender who;

  /** It gives every contender the same numbers. */
  final Random random;

  /** What the row has to say beside its figures. */
  String note = "";

  double millis;
  double cpuMillis;
  double wire;
  long requests;
  long errors;
  long threads;

  private final ClusterProcess cluster;
  private final LongAdder bytes = new LongAdder();
  private long start;
  private long cpuBefore;
  private long wireBefore;

  BusyRun(ClusterProcess cluster, Contender who, Random random) {
    this.cluster = cluster;
    this.who = who;
    this.random = random;
  }

  /** The work of one thread among several. */
  interface Task {
    void run(int number) throws Exception;
  }

  /** Starts measuring. Work that must first prepare something calls it again. */
  void start() throws IOException, JMException {
    cluster.loadSinceLastCall();
    bytes.reset();
    wireBefore = Network.loopbackBytes();
    cpuBefore = Rounds.cpuNanos();
    start = System.nanoTime();
  }

  /** Sleeps with the clock stopped. */
  void rest(long restMillis) throws InterruptedException {
    long before = System.nanoTime();
    Thread.sleep(restMillis);
    start += System.nanoTime() - before;
  }

  void stop() throws IOException, JMException {
    millis = elapsedMillis();
    cpuMillis = (Rounds.cpuNanos() - cpuBefore) / 1e6;
    wire = (double) (Network.loopbackBytes() - wireBefore) / bytes.sum();
    long[] load = cluster.loadSinceLastCall();
    requests = load[0];
    errors = load[1];
    threads = load[2];
  }

  /** Counts bytes that the application has read or written. Speed is their sum over the time. */
  void count(long moved) {
    bytes.add(moved);
  }

  double mebibytesPerSecond() {
    return bytes.sum() / millis * 1000 / (1 << 20);
  }

  double elapsedMillis() {
    return (System.nanoTime() - start) / 1e6;
  }

  /** Work ends early once this is false, so that a contender that crawls holds nobody up. */
  boolean hasTime() {
    return System.nanoTime() - start < LONGEST_NANOS;
  }

  FSDataInputStream open(String file) throws IOException {
    return who.fs.open(who.file(file));
  }

  /** Runs a task on each of so many threads at once. */
  static void inThreads(int count, Task task) throws Exception {
    List<Callable<Void>> calls = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      int number = i;
      calls.add(
          () -> {
            task.run(number);
            return null;
          });
    }
    ExecutorService threads = Executors.newFixedThreadPool(count);
    try {
      for (Future<Void> call : threads.invokeAll(calls)) {
        call.get();
      }
    } finally {
      threads.shutdown();
    }
  }
}
