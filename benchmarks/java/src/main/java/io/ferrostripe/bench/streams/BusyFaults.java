package io.ferrostripe.bench.streams;

import static io.ferrostripe.bench.streams.BusyFiles.KIB;
import static io.ferrostripe.bench.streams.BusyFiles.MIB;
import static io.ferrostripe.bench.streams.BusyFiles.pread;
import static io.ferrostripe.bench.streams.BusyFiles.readOn;

import java.io.IOException;
import java.util.Locale;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;

/** The rows of {@code bench-busy} in which something happens to the cluster or the file. */
final class BusyFaults {
  private static final int LARGE = 128 * MIB;
  private static final int MEDIUM = 24 * MIB;
  private static final int STRIPE = 6 * MIB;
  private static final String FILE = BusyFiles.name(MEDIUM);
  private static final int PARTS = 80;
  private static final int PART = 64 * KIB;

  private final BusyRows rows;
  private final BusyFiles files;

  BusyFaults(BusyRows rows, BusyFiles files) {
    this.rows = rows;
    this.files = files;
  }

  void measureAll() throws Exception {
    Configuration impatient = new Configuration();
    impatient.setInt("dfs.client.socket-timeout", 5000);
    files.measure(
        "a node drops all packets under 100 threads, 4 KiB a unit",
        MEDIUM,
        impatient,
        run -> crowd(run, 1, BusyFaults::readEachCell),
        Condition.MEMORY,
        Condition.DISKS);
    files.measure(
        "no node drops packets under 100 threads, 4 KiB a unit",
        MEDIUM,
        impatient,
        run -> crowd(run, 0, BusyFaults::readEachCell),
        Condition.MEMORY,
        Condition.DISKS);
    // The threads share a buffer, in which they all put the same bytes.
    byte[] stripe = new byte[STRIPE];
    files.measure(
        "a node drops all packets under 100 threads, 1 MiB a unit",
        MEDIUM,
        impatient,
        run -> crowd(run, 1, (same, in) -> pread(run, in, stripe, 0)),
        Condition.DISKS);
    files.measure(
        "no node drops packets under 100 threads, 1 MiB a unit",
        MEDIUM,
        impatient,
        run -> crowd(run, 0, (same, in) -> pread(run, in, stripe, 0)),
        Condition.DISKS);
    files.measure(
        "one node is frozen, and the rest stall for 3 s",
        MEDIUM,
        impatient,
        this::stallTheRest,
        Condition.DISKS);
    files.measure("scan while the NameNode pauses", LARGE, this::pause, Condition.ONE_DOWN);
    rows.measure("the file is deleted 1 MiB into a scan", BusyFaults::delete, Condition.DISKS);
    rows.measure("a concat of 80 files, renamed while open", BusyFaults::rename, Condition.MEMORY);
  }

  private static void readEachCell(BusyRun run, FSDataInputStream in) throws IOException {
    for (int position = 0; position < STRIPE; position += MIB) {
      pread(run, in, new byte[4 * KIB], position);
    }
  }

  /**
   * Each thread reads six units, while so many of their nodes drop packets. Meanwhile another file
   * system reads from a healthy node.
   */
  private void crowd(BusyRun run, int dropping, BusyPatterns.Pattern pattern) throws Exception {
    int threads = 100;
    CountDownLatch reading = new CountDownLatch(threads);
    try (FileSystem other = FileSystem.newInstance(run.who.fs.getUri(), run.who.fs.getConf());
        FSDataInputStream bystander = other.open(run.who.file(FILE))) {
      for (DatanodeInfo node : rows.holders(FILE, dropping)) {
        rows.network.drop(node.getXferPort());
      }
      run.start();
      BusyRun.inThreads(
          threads + 1,
          number -> {
            if (number == threads) {
              standBy(run, bystander, reading);
              return;
            }
            try (FSDataInputStream in = run.open(FILE)) {
              pattern.read(run, in);
            } finally {
              reading.countDown();
            }
          });
    }
  }

  private static void standBy(BusyRun run, FSDataInputStream in, CountDownLatch reading)
      throws Exception {
    double longest = 0;
    while (!reading.await(100, TimeUnit.MILLISECONDS)) {
      double before = run.elapsedMillis();
      pread(run, in, new byte[KIB], 0);
      longest = Math.max(longest, run.elapsedMillis() - before);
    }
    run.note = String.format(Locale.ROOT, "a bystander's longest read %.0f ms", longest);
  }

  /** The stream has met the frozen node before the others stall. */
  private void stallTheRest(BusyRun run) throws Exception {
    DatanodeInfo frozen = rows.holders(FILE, 1).get(0);
    byte[] buffer = new byte[STRIPE];
    try (FSDataInputStream in = run.open(FILE)) {
      rows.cluster.stall(frozen, 60_000);
      pread(run, in, buffer, 0);
      for (DatanodeInfo node : run.who.fs.getDataNodeStats()) {
        if (!node.equals(frozen)) {
          rows.cluster.stall(node, 3000);
        }
      }
      run.start();
      pread(run, in, buffer, STRIPE);
    }
  }

  /** The stream's list of places is over a second old when the NameNode stops for five. */
  private void pause(BusyRun run) throws Exception {
    byte[] buffer = new byte[64 * KIB];
    try (FSDataInputStream in = run.open(BusyFiles.name(LARGE))) {
      readOn(run, in, buffer, 2 * MIB);
      run.rest(1100);
      rows.cluster.pauseNameNode(5000);
      readOn(run, in, buffer, LARGE - 2 * MIB);
    }
  }

  private static void delete(BusyRun run) throws Exception {
    Path file = run.who.file("deleted");
    BusyFiles.write(run.who, file, 60 * MIB);
    run.start();
    try (FSDataInputStream in = run.who.fs.open(file)) {
      readOn(run, in, new byte[64 * KIB], MIB);
      run.who.fs.delete(file, false);
      // The DataNodes learn of it at their next heartbeat.
      run.rest(5000);
      try {
        readOn(run, in, new byte[64 * KIB], 59 * MIB);
      } catch (IOException e) {
        run.note = "FAILS: " + e.getClass().getSimpleName();
      }
    }
  }

  private static void rename(BusyRun run) throws Exception {
    Path[] parts = new Path[PARTS - 1];
    Path file = run.who.file("concat");
    BusyFiles.write(run.who, file, PART);
    for (int i = 0; i < parts.length; i++) {
      parts[i] = run.who.file("part-" + i);
      BusyFiles.write(run.who, parts[i], PART);
    }
    run.who.fs.concat(file, parts);
    Path renamed = run.who.file("renamed");
    try (FSDataInputStream in = run.who.fs.open(file)) {
      run.who.fs.rename(file, renamed);
      run.start();
      for (int i = 0; i < PARTS; i++) {
        in.readFully(new byte[PART]);
        run.count(PART);
      }
    } catch (IOException e) {
      run.note = "FAILS: " + e.getClass().getSimpleName();
    }
    run.who.fs.delete(renamed, false);
  }
}
