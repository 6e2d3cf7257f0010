package io.ferrostripe.client.read;

import io.ferrostripe.client.transport.BlockReader;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;

/**
 * Waits for a feed's bytes, and decides when to stop. It looks up several times within the hedge
 * delay, so it notices when another read has found the node lost, or a probe has found another
 * back.
 */
final class Waiter {
  private final OpenFile open;
  private final OpenGroup group;
  private final Recovery recovery;
  private final Hedging hedging;

  /** How many units a read needs if it cannot have the one that it wants. */
  private final int needed;

  Waiter(OpenFile open, OpenGroup group, Recovery recovery, int needed) {
    this.open = open;
    this.group = group;
    this.recovery = recovery;
    this.needed = needed;
    hedging = open.context.hedging;
  }

  /** Returns at least one byte from a block offset on, valid until the feed is next used. */
  ByteBuffer await(Feed feed, long offset) throws InterruptedIOException, UnitFailure {
    ByteBuffer bytes = feed.reader.readyAt(offset);
    if (bytes != null) {
      return bytes;
    }
    long start = System.nanoTime();
    for (boolean hasWaited = false; bytes == null; hasWaited = true) {
      // A trickle brings a few bytes in each wait, so the last one may have used up the patience.
      if (hasWaited || feed.reader.isStalledFor(hedging.delayMillis())) {
        giveUpIfWorthwhile(feed, offset);
      }
      bytes = poll(feed, offset);
    }
    long nanos = System.nanoTime() - start;
    hedging.recordWait(nanos, feed.reader.takeMostBlamedNanos());
    open.statistics.addWait(nanos, feed.distance);
    return bytes;
  }

  private ByteBuffer poll(Feed feed, long offset) throws InterruptedIOException, UnitFailure {
    try {
      return feed.reader.poll(offset, hedging.delayMillis());
    } catch (IOException e) {
      if (Thread.currentThread().isInterrupted()) {
        throw (InterruptedIOException)
            new InterruptedIOException("interrupted while reading " + open.file.path).initCause(e);
      }
      throw new UnitFailure(feed.copy, UnitFailure.Kind.FAILED, e);
    }
  }

  private void giveUpIfWorthwhile(Feed feed, long offset) throws UnitFailure {
    BlockReader reader = feed.reader;
    int timeout = open.context.nodes.socketTimeoutMillis();
    int soonest = Math.min(hedging.delayMillis(), hedging.stallMillis());
    if (timeout > 0 && soonest >= timeout || !recovery.mayHedge()) {
      return;
    }
    if (reader.isStalledFor(hedging.stallMillis() * (reader.isConnecting() ? 1L : 2L))) {
      recovery.suspect(feed.copy, reader.tooSlow(), true);
    }
    SuspectNodes.Suspect suspect = SuspectNodes.find(feed.copy.replica, open.context);
    boolean isLost = suspect != null && suspect.lost;
    if (!isLost && !reader.isStalledFor(hedging.delayMillis())) {
      return;
    }
    long worstSubstitute = isLost ? Sources.FAULTY : Sources.HEALTHY;
    if (!recovery.sources().canReplace(feed.unit, offset, needed, worstSubstitute)) {
      return;
    }
    long bytes = Math.min(group.cell, reader.bytesAwaited(offset, Long.MAX_VALUE));
    long price = group.dataUnits * (Hedging.REQUEST + bytes) - bytes;
    if (isLost) {
      hedging.pay(price);
      throw new UnitFailure(feed.copy, UnitFailure.Kind.SILENT, reader.tooSlow());
    } else if (hedging.tryToPay(price)) {
      throw new UnitFailure(feed.copy, UnitFailure.Kind.SLOW, reader.tooSlow());
    }
  }
}
