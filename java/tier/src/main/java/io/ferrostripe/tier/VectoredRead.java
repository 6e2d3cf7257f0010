package io.ferrostripe.tier;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.IntFunction;
import org.apache.hadoop.fs.ByteBufferPositionedReadable;
import org.apache.hadoop.fs.FSExceptionMessages;
import org.apache.hadoop.fs.FileRange;

/**
 * Ranges that lie near each other, and are read as one. The reads of one call run side by side.
 * Hadoop before 3.3.5 has no {@code FileRange}, and never loads this class.
 */
final class VectoredRead implements Runnable {
  /** A gap this short takes less time to fetch than a request takes to start. */
  static final int LONGEST_GAP = 256 << 10;

  static final int LONGEST_MERGED = 4 << 20;

  private static final int THREADS = 16;
  private static final ThreadPoolExecutor POOL = pool();

  private final ByteBufferPositionedReadable source;
  private final List<FileRange> ranges = new ArrayList<>();
  private final List<ByteBuffer> buffers = new ArrayList<>();
  private final List<CompletableFuture<ByteBuffer>> results = new ArrayList<>();
  private final long start;
  private long end;

  private VectoredRead(ByteBufferPositionedReadable source, long start) {
    this.source = source;
    this.start = start;
    end = start;
  }

  private static ThreadPoolExecutor pool() {
    ThreadPoolExecutor pool =
        new ThreadPoolExecutor(
            THREADS,
            THREADS,
            1,
            TimeUnit.MINUTES,
            new LinkedBlockingQueue<>(),
            task -> {
              Thread thread = new Thread(task, "ferrostripe-tier-read");
              thread.setDaemon(true);
              return thread;
            });
    pool.allowCoreThreadTimeOut(true);
    return pool;
  }

  /** Gives each range its future, and returns without waiting for any. */
  static void start(
      ByteBufferPositionedReadable source,
      long fileLength,
      List<? extends FileRange> wanted,
      IntFunction<ByteBuffer> allocate)
      throws EOFException {
    List<FileRange> sorted = new ArrayList<>(wanted);
    sorted.sort(Comparator.comparingLong(FileRange::getOffset));
    for (FileRange range : sorted) {
      if (range.getLength() < 0) {
        throw new IllegalArgumentException("length is negative in " + range);
      } else if (range.getOffset() < 0) {
        throw new EOFException("position is negative in " + range);
      }
    }
    List<VectoredRead> reads = new ArrayList<>();
    VectoredRead last = null;
    for (FileRange range : sorted) {
      CompletableFuture<ByteBuffer> result = new CompletableFuture<>();
      range.setData(result);
      if (range.getOffset() > fileLength - range.getLength()) {
        result.completeExceptionally(new EOFException(FSExceptionMessages.EOF_IN_READ_FULLY));
        continue;
      }
      if (last == null || !last.isNear(range)) {
        last = new VectoredRead(source, range.getOffset());
        reads.add(last);
      }
      last.add(range, allocate.apply(range.getLength()), result);
    }
    reads.forEach(POOL::execute);
  }

  private boolean isNear(FileRange range) {
    return range.getOffset() - end <= LONGEST_GAP
        && Math.max(end, range.getOffset() + range.getLength()) - start <= LONGEST_MERGED;
  }

  private void add(FileRange range, ByteBuffer buffer, CompletableFuture<ByteBuffer> result) {
    // A pool may hand out a buffer that is longer than was asked for.
    buffer.clear().limit(range.getLength());
    ranges.add(range);
    buffers.add(buffer);
    results.add(result);
    end = Math.max(end, range.getOffset() + range.getLength());
  }

  @Override
  public void run() {
    try {
      if (ranges.size() == 1) {
        source.readFully(start, buffers.get(0));
      } else {
        byte[] merged = new byte[(int) (end - start)];
        source.readFully(start, ByteBuffer.wrap(merged));
        for (int i = 0; i < ranges.size(); i++) {
          FileRange range = ranges.get(i);
          buffers.get(i).put(merged, (int) (range.getOffset() - start), range.getLength());
        }
      }
      for (int i = 0; i < ranges.size(); i++) {
        buffers.get(i).flip();
        results.get(i).complete(buffers.get(i));
      }
    } catch (IOException | RuntimeException | Error e) {
      // Whatever happened, nobody may be left waiting.
      results.forEach(result -> result.completeExceptionally(e));
    }
  }
}
