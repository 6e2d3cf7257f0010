package io.ferrostripe.client.read;

import java.util.concurrent.TimeUnit;

/**
 * How long one client waits for a DataNode before it decodes that node's bytes from the others, and
 * whether it can afford to.
 *
 * <p>The delay is three times the 99th percentile of recent waits. Each hedge is paid from a credit
 * of 2% of what the client's reads have cost, so hedges cannot bring down a cluster or a link that
 * is merely busy. Costs are in bytes.
 */
final class Hedging {
  /** A request costs a seek, which is worth so many bytes. */
  static final int REQUEST = 1 << 20;

  /** A new client can afford a few hedges. */
  static final long FIRST_CREDIT = 32 << 20;

  /** A healthy DataNode is not silent for so long. */
  private static final int STALL_MILLIS = 500;

  private static final int COST_PER_BYTE_OF_CREDIT = 50;

  /** Credit and debt stop here, so that an hour's history does not decide the next minute. */
  private static final long MOST_CREDIT = 256 << 20;

  /** A shorter wait is for bytes that were already on their way, and says nothing of the disks. */
  private static final long SHORTEST_WAIT_NANOS = TimeUnit.MICROSECONDS.toNanos(200);

  private final Patience delay;
  private final Patience stall;
  private long credit = FIRST_CREDIT;

  Hedging(int leastMillis) {
    delay = new Patience(leastMillis, STALL_MILLIS);
    stall = new Patience(Math.max(leastMillis, STALL_MILLIS), STALL_MILLIS);
  }

  int delayMillis() {
    return delay.millis();
  }

  /**
   * A DataNode that does not answer a probe or a connect in this time counts as lost. Queues that
   * we make ourselves lengthen the waits, but a live node goes on serving them. So this follows the
   * times that were held against nodes, and a loss is noticed as soon under load as without.
   */
  int stallMillis() {
    return stall.millis();
  }

  /**
   * Takes a wait that ended with bytes. Those that were given up say nothing of healthy nodes.
   *
   * @param blamedNanos the most that was held against the DataNode during it
   */
  void recordWait(long nanos, long blamedNanos) {
    if (nanos >= SHORTEST_WAIT_NANOS) {
      delay.record(nanos);
      // The blame for a trickle adds up over many waits, and the patience must not grow with it.
      stall.record(Math.min(nanos, blamedNanos));
    }
  }

  synchronized void earn(long cost) {
    credit = Math.min(MOST_CREDIT, credit + cost / COST_PER_BYTE_OF_CREDIT);
  }

  /** Pays for a hedge, unless the credit is too small. */
  synchronized boolean tryToPay(long cost) {
    boolean affordable = credit >= cost;
    credit -= affordable ? cost : 0;
    return affordable;
  }

  /** Pays for going around a DataNode that does not answer at all, which may leave a debt. */
  synchronized void pay(long cost) {
    credit = Math.max(-FIRST_CREDIT, credit - cost);
  }

  synchronized boolean hasCredit() {
    return credit > 0;
  }
}
