package io.ferrostripe.client.transport;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;

/**
 * How long a DataNode has kept one reader waiting for 64 KiB, or for the end of a response.
 *
 * <p>Only time that the node took counts. Waits are short and none counts for more than it was
 * meant to last, so a pause of this JVM adds little. And while the node serves our other readers,
 * this one most likely stands in a queue of our own making, at its disk or on our link.
 */
final class Stall {
  /** Less does not end a stall, so that a trickle counts as one. */
  private static final int PROGRESS = 64 << 10;

  /** A node that serves others may still have one disk that hangs, so that time counts a little. */
  private static final int DISCOUNT = 8;

  /** By address, how often each DataNode has ended a stall or begun a reply in this JVM. */
  private static final Map<String, AtomicInteger> PULSES = new ConcurrentHashMap<>();

  private final AtomicInteger pulse;
  private int seenPulse;
  private int received;

  /** A reply shows that the disk has done a seek, although data may queue behind further ones. */
  private boolean replied;

  /** The waits since progress on this connection, on any to the node, and since any byte here. */
  private long sinceProgress;

  private long sincePulse;
  private long sinceByte;
  private long mostBlamed;

  Stall(DatanodeInfo node) {
    pulse = PULSES.computeIfAbsent(node.getXferAddr(), address -> new AtomicInteger());
    seenPulse = pulse.get();
  }

  /** Counts a wait that began at {@code start}, was to last {@code millis}, and brought bytes. */
  void waited(long start, int millis, int bytes) {
    long nanos = Math.min(System.nanoTime() - start, TimeUnit.MILLISECONDS.toNanos(millis));
    int before = seenPulse;
    seenPulse = pulse.get();
    sinceProgress += nanos;
    sincePulse = seenPulse == before ? sincePulse + nanos : 0;
    sinceByte = bytes == 0 ? sinceByte + nanos : 0;
    mostBlamed = Math.max(mostBlamed, blamedNanos());
    received += bytes;
    if (bytes > 0 && !replied) {
      replied = true;
      seenPulse = pulse.incrementAndGet();
    }
    if (received >= PROGRESS) {
      end();
    }
  }

  /** All the bytes of a request have come. */
  void endResponse() {
    end();
    replied = false;
  }

  /** The node has made progress. */
  void end() {
    restart();
    received = 0;
    seenPulse = pulse.incrementAndGet();
  }

  /** A node that hangs still accepts connections, so one is no sign of life for other readers. */
  void restart() {
    sinceProgress = 0;
    sincePulse = 0;
    sinceByte = 0;
  }

  private long blamedNanos() {
    return Math.max(sincePulse, sinceProgress / DISCOUNT);
  }

  long blamedMillis() {
    return TimeUnit.NANOSECONDS.toMillis(blamedNanos());
  }

  /** The highest that the blame has been since the last call. */
  long takeMostBlamedNanos() {
    long most = mostBlamed;
    mostBlamed = 0;
    return most;
  }

  /** What Hadoop's socket timeout bounds. */
  long silentMillis() {
    return TimeUnit.NANOSECONDS.toMillis(sinceByte);
  }
}
