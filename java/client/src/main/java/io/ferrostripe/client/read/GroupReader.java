package io.ferrostripe.client.read;

import io.ferrostripe.client.group.Blame;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.ThreadLocalRandom;
import org.apache.hadoop.fs.ChecksumException;

/**
 * Reads ranges of one block group on the caller's thread: plans, sends every request, and then
 * takes the units' bytes in step. Since they move in step, a failure leaves all of them at one
 * block offset, and a new plan goes on from there with the requests that are already open.
 */
final class GroupReader implements Closeable {
  private static final Segment[] NOTHING = {};

  final OpenGroup group;

  private final OpenFile open;
  private final Hedging hedging;
  private final Feeds feeds;
  private final Recovery recovery;
  private final Waiter waiter;
  private final StripeSlice slice;
  private final int usualSpares;

  /** Readers prefer different parity units, so that a lost node's load is spread over them all. */
  private final int turn;

  /** The block offset that the present read has come to. */
  private long offset;

  /** Where in the file the requests that are ahead of the reads end. */
  private long horizon;

  private Sources sources;
  private Feed taken;

  GroupReader(OpenFile open, OpenGroup group) {
    this.open = open;
    this.group = group;
    hedging = open.context.hedging;
    usualSpares = open.context.settings.verify ? 1 : 0;
    turn = usualSpares > 0 ? 0 : ThreadLocalRandom.current().nextInt(group.units - group.dataUnits);
    feeds = new Feeds(open, group);
    recovery = new Recovery(open.context, open.file, group, feeds);
    waiter = new Waiter(open, group, recovery, group.dataUnits + usualSpares);
    slice = new StripeSlice(open, group);
  }

  /** The data units whose bytes can only be had beside those of k others. */
  int missingUnits() {
    // A scan that learns of a loss only at that unit's cell has passed cells that it needs again.
    for (Feed feed = feeds.unconnectable(); feed != null; feed = feeds.unconnectable()) {
      fail(new UnitFailure(feed.copy, UnitFailure.Kind.FAILED, feed.reader.connectFailure()));
    }
    sources = recovery.sources();
    return usualSpares > 0 ? group.storedDataUnits : sources.missing();
  }

  long horizon() {
    return horizon;
  }

  boolean isIdle() {
    return feeds.isEmpty();
  }

  /**
   * Returns some bytes from a position on, where they lie in a socket's buffer, valid until the
   * next call. Their unit must not be among the last {@link #missingUnits}. Returns null if it
   * fails.
   *
   * @param aheadEnd the bytes up to here are requested, unless they have been
   * @param twice see {@link Feeds.Ahead#twice}
   */
  ByteBuffer take(long position, long aheadEnd, boolean twice) throws IOException {
    int unit = group.unitAt(position);
    long at = group.blockOffsetAt(position);
    Feed feed = horizon < aheadEnd ? null : feeds.bringing(sources.copies[unit], at);
    if (feed == null || feed != taken) {
      feeds.closePassed(at);
    }
    if (feed == null) {
      long start = position - group.start;
      long end = Math.min(aheadEnd, group.cellEndAt(position)) - group.start;
      Segment[] plan = Segment.plan(group, new long[] {start, end}, 0, sources, turn, 0);
      request(plan, end, aheadEnd - group.start, twice);
      feed = feeds.chosen(unit);
    }
    taken = feed;
    try {
      ByteBuffer bytes = waiter.await(feed, at);
      bytes.limit((int) Math.min(bytes.limit(), bytes.position() + group.cell - at % group.cell));
      hedging.earn(bytes.remaining());
      recovery.reset();
      return bytes;
    } catch (UnitFailure failure) {
      fail(failure);
      return null;
    }
  }

  /** Sends the requests that {@link #read} would, unless those up to {@code aheadEnd} are open. */
  void requestUnlessAhead(long start, long end, long aheadEnd) throws IOException {
    if (horizon < aheadEnd) {
      long[] range = {start - group.start, end - group.start};
      Segment[] plan = Segment.plan(group, range, 0, sources, turn, usualSpares);
      request(plan, range[1], aheadEnd - group.start, false);
    }
  }

  /** How far away the bytes were that have last been taken. */
  int distanceOfTaken() {
    return taken.distance;
  }

  /**
   * Reads ranges of the file that lie in this group.
   *
   * @param ranges starts and ends in turn, ascending
   * @param aheadEnd if it is beyond the last range, the bytes up to it are requested as well
   * @param twice see {@link Feeds.Ahead#twice}
   */
  void read(long[] ranges, long aheadEnd, boolean twice, Destination destination)
      throws IOException {
    long[] inGroup = new long[ranges.length];
    for (int i = 0; i < ranges.length; i++) {
      inGroup[i] = ranges[i] - group.start;
    }
    try {
      readOrRecover(inGroup, aheadEnd - group.start, twice, destination);
      recovery.reset();
    } catch (IOException | RuntimeException | Error e) {
      close();
      throw e;
    }
  }

  private void readOrRecover(long[] ranges, long aheadEnd, boolean twice, Destination destination)
      throws IOException {
    offset = 0;
    int spares = usualSpares;
    while (true) {
      open.requireOpen();
      sources = recovery.sources();
      Segment[] plan = Segment.plan(group, ranges, offset, sources, turn, spares);
      feeds.closePassed(plan[0].start);
      request(plan, ranges[ranges.length - 1], aheadEnd, twice);
      payForGoingAround(plan);
      try {
        Ending ending = follow(plan, spares, destination);
        recovery.moveTo(offset);
        if (ending == Ending.DONE) {
          feeds.closeDrained(plan);
          return;
        } else if (ending == Ending.MISMATCH) {
          spares = Math.max(2, group.units - group.dataUnits);
        } else {
          dropRequests();
          recovery.awaitMoreUnits();
        }
      } catch (UnitFailure failure) {
        recovery.moveTo(offset);
        fail(failure);
        spares = usualSpares;
      }
    }
  }

  private void fail(UnitFailure failure) {
    horizon = 0;
    recovery.unitFailed(failure);
  }

  /** Requests a plan, and the bytes of the group between two offsets beyond it. */
  private void request(Segment[] plan, long start, long end, boolean twice) throws IOException {
    Segment[] ahead =
        start < end
            ? Segment.plan(group, new long[] {start, end}, 0, sources, turn, usualSpares)
            : NOTHING;
    feeds.request(plan, new Feeds.Ahead(ahead, twice), sources);
    horizon = Math.max(horizon, group.start + end);
  }

  /** Decoding around a node that is merely slow is a hedge too, whoever found it so. */
  private void payForGoingAround(Segment[] plan) {
    int slow = sources.noWorseThan(Sources.SLOW) & ~sources.healthy;
    if (slow == 0 || usualSpares > 0 || recovery.hasHedged()) {
      return;
    }
    int wanted = 0;
    long extraBytes = 0;
    for (Segment segment : plan) {
      wanted |= segment.wanted;
      if ((segment.wanted & ~segment.fetched & slow) != 0) {
        int extra = Integer.bitCount(segment.fetched) - Integer.bitCount(segment.wanted);
        extraBytes += (segment.end - segment.start) * Math.max(0, extra);
      }
    }
    if (extraBytes > 0) {
      int extra = Integer.bitCount(Segment.fetchedBy(plan)) - Integer.bitCount(wanted);
      hedging.pay(extraBytes + (long) Math.max(0, extra) * Hedging.REQUEST);
    }
  }

  private Ending follow(Segment[] plan, int spares, Destination destination)
      throws IOException, UnitFailure {
    for (Segment segment : plan) {
      offset = segment.start;
      if (segment.fetched == 0) {
        return Ending.TOO_FEW_UNITS;
      }
      for (; offset < segment.end; offset += slice.length()) {
        slice.begin(segment, offset, feeds.decodingBuffer());
        for (int left = segment.fetched; left != 0; left &= left - 1) {
          Feed feed = feeds.chosen(Integer.numberOfTrailingZeros(left));
          slice.add(feed.unit, waiter.await(feed, offset), feed.distance);
        }
        if (spares > 0 && !passesCheck(spares)) {
          return Ending.MISMATCH;
        }
        slice.deliver(destination);
      }
      hedging.earn((segment.end - segment.start) * Integer.bitCount(segment.wanted));
    }
    return Ending.DONE;
  }

  /** One spare unit only shows that something is wrong. With all of them, this says what. */
  private boolean passesCheck(int spares) throws IOException, UnitFailure {
    Blame blame = new Blame(group);
    int contradicted = slice.check(blame);
    if (contradicted == 0) {
      return true;
    }
    if (spares == usualSpares) {
      ReadCounter.PARITY_MISMATCHES.add(1);
      return false;
    }
    int unit = contradicted == Blame.UNLOCATED ? -1 : Integer.numberOfTrailingZeros(contradicted);
    long at = (unit < 0 ? blame.unexplained() : blame.span(unit)).start;
    // A read gives nothing up, so it needs no proof to go around a parity unit.
    if (unit >= group.dataUnits || blame.provenWrong() != 0) {
      throw new UnitFailure(
          feeds.chosen(unit).copy,
          UnitFailure.Kind.CONTRADICTED,
          new ChecksumException("the rest of its group proves it wrong at offset " + at, at));
    }
    throw new ChecksumException(
        String.format(
            "Cannot read %s: block group %s does not match its parity at block offset %d, and the"
                + " wrong unit cannot be told. Run: hadoop jar ferrostripe-tools.jar scrub",
            open.file.path, group.block, at),
        group.start);
  }

  private void dropRequests() {
    feeds.close();
    horizon = 0;
  }

  /** Drops whatever was requested ahead. The reader can be used again. */
  @Override
  public void close() {
    dropRequests();
    recovery.reset();
  }

  /** How far a plan could be followed. */
  private enum Ending {
    DONE,
    MISMATCH,
    TOO_FEW_UNITS
  }
}
