package io.ferrostripe.client.read;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Gets a stream's bytes as {@link ReadAhead} advises: straight from a socket's buffer where it can,
 * and through the {@link Window} where bytes are wanted twice or arrive out of order.
 */
final class Fetcher {
  /** The window is filled by no less at a time, so that small reads need few plans. */
  private static final int PIECE = 128 << 10;

  final ReadAhead ahead;

  private final OpenFile open;
  private final Window window;
  private GroupReader reader;

  /** Where the furthest bytes end that have been fetched since the last advice. */
  private long reached;

  private boolean released;
  private long deliveredTo;
  private int distance;

  Fetcher(OpenFile open) {
    this.open = open;
    ahead = new ReadAhead(open.file);
    window =
        new Window(
            (long) open.file.policy.getCellSize() * open.file.policy.getNumDataUnits()
                + Hedging.REQUEST);
  }

  /** How far the last {@link #fetch} has filled its destination, or 0 if it has not. */
  long deliveredTo() {
    return deliveredTo;
  }

  /** How far away the bytes were that a method has last returned. */
  int distance() {
    return distance;
  }

  /** Some bytes from a position on, if it has them. They are valid until the next call. */
  ByteBuffer kept(long position) {
    distance = window.distance();
    return window.bytesAt(position);
  }

  /** Takes note of the rest of a read, whose first byte is not {@link #kept}. Call it only once. */
  void begin(long start, long end) throws IOException {
    OpenGroup group = enter(start);
    // Bytes that a release has taken away are no sign of a stream that steps back.
    ahead.advise(start, end, reached, group, reader.missingUnits(), released ? 0 : window.room());
    reached = 0;
    if (ahead.startsOver()) {
      release();
    }
    released = false;
    long from = Math.max(group.start, ahead.fillStart());
    long to = Math.min(group.end(), ahead.fillEnd());
    if (from < to) {
      from = window.firstMissing(from, to);
      to = window.lastMissing(from, to);
      if (from < to) {
        fill(from, window.reserve(from, to, true), start < to ? to : horizon(to));
      }
    }
  }

  private OpenGroup enter(long position) throws IOException {
    if (reader == null || position < reader.group.start || position >= reader.group.end()) {
      if (reader != null) {
        reader.close();
      }
      reader = new GroupReader(open, open.file.groupAt(position));
    }
    return reader.group;
  }

  private long horizon(long least) {
    return Math.min(reader.group.end(), Math.max(least, ahead.horizon()));
  }

  /**
   * Fetches some of a read that has begun. It either returns the first bytes, which are valid until
   * the next call, or leaves them to be {@link #kept}, or puts them in the destination.
   */
  ByteBuffer fetch(long start, long readEnd, Destination destination) throws IOException {
    OpenGroup group = enter(start);
    long end = Math.min(readEnd, group.end());
    long horizon = horizon(end);
    int missing = reader.missingUnits();
    deliveredTo = 0;
    if (missing == 0 && !ahead.keeps()) {
      window.release();
    } else if (missing != 0 && (horizon > end || ahead.keeps())) {
      return fetchDegraded(start, end, horizon, missing, destination);
    }
    return fetchUpTo(start, end, horizon, horizon, missing, destination);
  }

  /** Decodes as much of a stripe at once as there is memory for. The rest is fetched twice. */
  private ByteBuffer fetchDegraded(
      long start, long end, long horizon, int missing, Destination destination) throws IOException {
    OpenGroup group = reader.group;
    long limit = Math.min(horizon, group.stripeEndAt(start + smallStripes(group)));
    if (end >= limit && !ahead.keeps()) {
      // The application takes whole stripes, so they need no window.
      limit = group.stripeEndAt(end) - group.stripe();
    } else if ((group.unitsOf(start, limit) & missing) != 0) {
      long fitting = window.reserve(start, limit, ahead.keeps());
      if (ahead.scans() && !ahead.keeps() && window.needsTurn()) {
        // The disks work while the stream waits.
        reader.requestUnlessAhead(start, limit, horizon);
        fitting = window.awaitTurn(start, limit);
      }
      long cellEnd = group.cellEndAt(start);
      if (fitting == limit) {
        return keep(start, limit, horizon);
      } else if (Segment.has(missing, group.unitAt(start))) {
        long wholeCells = group.cellEndAt(fitting) - group.cell;
        return keep(start, fitting > cellEnd ? wholeCells : fitting, horizon);
      }
      limit = Math.min(limit, cellEnd);
    }
    return fetchUpTo(start, end, limit, horizon, missing, destination);
  }

  private ByteBuffer fetchUpTo(
      long start, long end, long limit, long horizon, int missing, Destination destination)
      throws IOException {
    return ahead.keeps()
        ? keep(start, Math.min(limit, start + PIECE), horizon)
        : fetchUnkept(start, Math.min(end, limit), horizon, missing, destination);
  }

  /** Returns null, as {@link #fetch} does for bytes that are kept. */
  private ByteBuffer keep(long start, long end, long horizon) throws IOException {
    fill(start, window.reserve(start, window.lastMissing(start, end), ahead.keeps()), horizon);
    return null;
  }

  /** Stripes of a few KiB are decoded several at a time. */
  private static long smallStripes(OpenGroup group) {
    return group.stripe() < PIECE ? PIECE : 0;
  }

  private ByteBuffer fetchUnkept(
      long start, long end, long horizon, int missing, Destination destination) throws IOException {
    OpenGroup group = reader.group;
    boolean isShort = end - start <= Math.max(group.cell, PIECE);
    if (isShort
        && (horizon > end || reader.horizon() >= end)
        && (group.unitsOf(start, end) & missing) == 0) {
      ByteBuffer bytes = reader.take(start, horizon, window.isShort());
      if (bytes != null) {
        distance = reader.distanceOfTaken();
        reached = Math.max(reached, start + bytes.remaining());
        return bytes;
      } else if (reader.missingUnits() != missing) {
        return null;
      }
    }
    reader.read(new long[] {start, end}, horizon, window.isShort(), destination);
    reached = Math.max(reached, end);
    deliveredTo = end;
    return null;
  }

  private void fill(long start, long end, long horizon) throws IOException {
    window.prepare(start, end);
    reader.read(new long[] {start, end}, horizon, window.isShort(), window);
    window.filled(start, end);
    reached = Math.max(reached, end);
  }

  boolean holdsAnything() {
    return reader != null && !reader.isIdle() || !window.isReleased();
  }

  /** Gives up all sockets and memory. Whatever was requested ahead is asked for again if needed. */
  void release() {
    if (reader != null) {
      reader.close();
    }
    window.release();
    released = true;
  }
}
