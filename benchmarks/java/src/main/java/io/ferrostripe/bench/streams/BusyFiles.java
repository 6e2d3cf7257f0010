package io.ferrostripe.bench.streams;

import io.ferrostripe.testkit.Sample;
import java.io.IOException;
import java.io.OutputStream;
import java.util.HashSet;
import java.util.Set;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.Path;

/** The files that {@code bench-busy} reads, each a prefix of the same bytes and named by length. */
final class BusyFiles {
  static final int KIB = 1 << 10;
  static final int MIB = 1 << 20;

  private static final byte[] ORIGINAL = Sample.at(1, 0, 128 * MIB);

  private final BusyRows rows;
  private final Set<Integer> written = new HashSet<>();

  BusyFiles(BusyRows rows) {
    this.rows = rows;
  }

  static String name(int length) {
    return "bytes-" + length;
  }

  static void write(Contender writer, Path file, int length) throws IOException {
    try (OutputStream out = writer.fs.create(file)) {
      out.write(ORIGINAL, 0, length);
    }
  }

  /** Measures work on the file of some length, which Hadoop's streams write on first use. */
  void measure(String row, int length, BusyRows.Work work, Condition... conditions)
      throws Exception {
    measure(row, length, new Configuration(), work, conditions);
  }

  void measure(
      String row, int length, Configuration conf, BusyRows.Work work, Condition... conditions)
      throws Exception {
    if (BusyRows.wanted(row, conditions)) {
      if (written.isEmpty()) {
        warmUp();
      }
      require(length);
      rows.measure(row, name(length), conf, work, conditions);
    }
  }

  void require(int length) throws IOException {
    if (written.add(length)) {
      for (Contender writer : rows.contenders.subList(0, 2)) {
        write(writer, writer.file(name(length)), length);
      }
    }
  }

  private void warmUp() throws Exception {
    int length = 24 * MIB;
    require(length);
    for (int round = 0; round < 2; round++) {
      rows.warmUp(
          run -> {
            byte[] buffer = new byte[4 * KIB];
            for (int i = 0; i < 10; i++) {
              try (FSDataInputStream in = run.open(name(length))) {
                readOn(run, in, buffer, length);
                for (int position = 0; position < length; position += MIB / 2) {
                  pread(run, in, buffer, position);
                }
              }
              try (FSDataInputStream in = run.open(name(length))) {
                readOn(run, in, new byte[64 * KIB], length / 2);
              }
            }
          });
      rows.warmUp(
          run -> {
            for (int i = 0; i < 20; i++) {
              try (FSDataInputStream in = run.open(name(length))) {
                readOn(run, in, new byte[64 * KIB], length);
              }
            }
          },
          rows.holders(name(length), 1 + 2 * round));
    }
  }

  /** Reads so many bytes from the stream's position, a buffer at a time. */
  static void readOn(BusyRun run, FSDataInputStream in, byte[] buffer, long bytes)
      throws IOException {
    long position = in.getPos();
    for (long end = position + bytes; position < end && run.hasTime(); ) {
      int count = (int) Math.min(buffer.length, end - position);
      in.readFully(buffer, 0, count);
      check(buffer, position, count);
      run.count(count);
      position += count;
    }
  }

  static void pread(BusyRun run, FSDataInputStream in, byte[] buffer, long position)
      throws IOException {
    in.readFully(position, buffer);
    check(buffer, position, buffer.length);
    run.count(buffer.length);
  }

  /** Compares both ends of a read. The tests compare every byte. */
  private static void check(byte[] buffer, long position, int count) {
    for (int i = 0; i < Math.min(4, count); i++) {
      int last = count - 1 - i;
      if (buffer[i] != ORIGINAL[(int) position + i]
          || buffer[last] != ORIGINAL[(int) position + last]) {
        throw new IllegalStateException("wrong bytes in a read at offset " + position);
      }
    }
  }
}
