package io.ferrostripe.bench.streams;

import static io.ferrostripe.bench.streams.BusyFiles.KIB;
import static io.ferrostripe.bench.streams.BusyFiles.MIB;
import static io.ferrostripe.bench.streams.BusyFiles.readOn;

import java.io.IOException;
import java.util.Random;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.SequenceFile;
import org.apache.hadoop.io.Text;

/** The rows of {@code bench-busy} in which one stream reads in some pattern. */
final class BusyPatterns {
  private static final int LARGE = 128 * MIB;
  private static final int MEDIUM = 24 * MIB;
  private static final int INTS = 12 * MIB;
  private static final String ROWS = "rows.seq";

  private final BusyRows rows;
  private final BusyFiles files;

  BusyPatterns(BusyRows rows, BusyFiles files) {
    this.rows = rows;
    this.files = files;
  }

  /** What is done with one open stream. */
  interface Pattern {
    void read(BusyRun run, FSDataInputStream in) throws IOException;
  }

  void measureAll() throws Exception {
    files.measure(
        "scan 1 MiB by 4 KiB, 10 times",
        MIB,
        opening(10, MIB, (run, in) -> readOn(run, in, new byte[4 * KIB], MIB)),
        Condition.USUAL);
    measure(
        "scan 128 MiB by 64 KiB", LARGE, (run, in) -> readOn(run, in, new byte[64 * KIB], LARGE));
    measure("read 200 bytes, skip 3,000", MEDIUM, (run, in) -> hop(run, in, MEDIUM, 200, 3000));
    measure("16 KiB of every 128", MEDIUM, (run, in) -> hop(run, in, MEDIUM, 16 * KIB, 112 * KIB));
    measure("step back 60 KiB in a scan", MEDIUM, BusyPatterns::stepBack);
    measure("a mix of scans, hops and steps back", LARGE, BusyPatterns::mix);
    files.measure(
        "read 16 MiB and close, 20 times",
        LARGE,
        opening(20, LARGE, (run, in) -> readOn(run, in, new byte[64 * KIB], 16 * MIB)),
        Condition.MEMORY,
        Condition.DISKS,
        Condition.ONE_DOWN,
        Condition.THREE_DOWN);
    measureParquet();
    measureRecords();
  }

  private void measure(String row, int length, Pattern pattern) throws Exception {
    files.measure(row, length, opening(1, length, pattern), Condition.USUAL);
  }

  private static BusyRows.Work opening(int times, int length, Pattern pattern) {
    return run -> {
      for (int i = 0; i < times; i++) {
        try (FSDataInputStream in = run.open(BusyFiles.name(length))) {
          pattern.read(run, in);
        }
      }
    };
  }

  /** Reads and skips in turn, through so many bytes from the stream's position. */
  private static void hop(BusyRun run, FSDataInputStream in, long span, int read, int skip)
      throws IOException {
    byte[] buffer = new byte[read];
    long end = in.getPos() + span;
    for (long at = in.getPos(); at + read <= end && run.hasTime(); at += read + skip) {
      in.seek(at);
      readOn(run, in, buffer, read);
    }
  }

  /** After each 4 MiB it goes back, and reads on in records of 100 bytes. */
  private static void stepBack(BusyRun run, FSDataInputStream in) throws IOException {
    byte[] large = new byte[64 * KIB];
    byte[] record = new byte[100];
    for (int step = 0; step < 5; step++) {
      readOn(run, in, large, 4 * MIB);
      in.seek(Math.max(0, in.getPos() - 60 * KIB));
      readOn(run, in, record, 600_000);
    }
  }

  /** Forty episodes. Each size and distance is as likely to be small as large. */
  private static void mix(BusyRun run, FSDataInputStream in) throws IOException {
    Random random = run.random;
    for (int episode = 0; episode < 40; episode++) {
      long move = between(random, KIB, 8 * MIB);
      long[] targets = {in.getPos() + move, in.getPos() - move, random.nextInt(LARGE)};
      int span = between(random, 4 * KIB, 12 * MIB);
      int read = between(random, 100, Math.min(span, MIB));
      in.seek(Math.max(0, Math.min(LARGE - span, targets[random.nextInt(targets.length)])));
      hop(run, in, span, read, random.nextBoolean() ? 0 : between(random, 100, 2 * MIB));
    }
  }

  private static int between(Random random, int least, int most) {
    return (int) (least * Math.pow((double) most / least, random.nextDouble()));
  }

  private void measureParquet() throws Exception {
    String row = "Parquet, 4 of 60 columns";
    if (BusyRows.wanted(row, Condition.USUAL)) {
      Reads.writeTable(rows.contenders);
      BusyRows.Work work =
          run ->
              run.count(ParquetTable.readFourColumns(run.who.fs, run.who.file(ParquetTable.NAME)));
      for (int round = 0; round < 3; round++) {
        rows.warmUp(work);
      }
      rows.measure(row, ParquetTable.NAME, new Configuration(), work, Condition.USUAL);
    }
  }

  private void measureRecords() throws Exception {
    if (BusyRows.wanted("readInt", Condition.MEMORY)) {
      files.require(INTS);
      measureWarm("readInt", opening(1, INTS, BusyPatterns::readInts));
    }
    if (BusyRows.wanted("SequenceFile rows", Condition.MEMORY)) {
      for (Contender writer : rows.contenders.subList(0, 2)) {
        writeRows(writer);
      }
      measureWarm("SequenceFile rows", BusyPatterns::readRows);
    }
  }

  private void measureWarm(String row, BusyRows.Work work) throws Exception {
    rows.warmUp(work);
    rows.measure(row, work, Condition.MEMORY);
  }

  private static void readInts(BusyRun run, FSDataInputStream in) throws IOException {
    int sum = 0;
    for (int i = 0; i < INTS / Integer.BYTES; i++) {
      sum += in.readInt();
    }
    run.count(INTS);
    run.note = "sum " + sum;
  }

  @SuppressWarnings("deprecation") // The newer calls take the JVM's cached client.
  private static void writeRows(Contender who) throws IOException {
    try (SequenceFile.Writer writer =
        new SequenceFile.Writer(
            who.fs, who.fs.getConf(), who.file(ROWS), IntWritable.class, Text.class)) {
      for (int row = 0; row < 1_500_000; row++) {
        writer.append(new IntWritable(row), new Text("row " + row));
      }
    }
  }

  private static void readRows(BusyRun run) throws IOException {
    long length = run.who.fs.getFileStatus(run.who.file(ROWS)).getLen();
    IntWritable key = new IntWritable();
    Text value = new Text();
    try (SequenceFile.Reader reader =
        new SequenceFile.Reader(
            run.who.fs.getConf(),
            SequenceFile.Reader.stream(run.open(ROWS)),
            SequenceFile.Reader.length(length))) {
      for (int row = 0; reader.next(key, value); row++) {
        if (key.get() != row) {
          throw new IllegalStateException("row " + row + " has the key " + key);
        }
      }
    }
    run.count(length);
  }
}
