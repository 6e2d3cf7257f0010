package io.ferrostripe.client.transport;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.crypto.CryptoStreamUtils;

/**
 * The direct buffers into which the JVM's readers receive. The more there are, the smaller each
 * becomes when it is next filled, so a shortage costs every reader some more system calls and none
 * its socket. Each open request needs a buffer, so the limit bounds those too.
 */
public final class SocketBuffers {
  /**
   * A scan that decodes is fastest with large buffers, and with these it still takes less memory
   * than Hadoop's. A buffer has a little more, for the packets' headers and checksums.
   */
  public static final int LARGEST = 384 << 10;

  private static final int SMALLEST = 4 << 10;

  /** This serves a read of 31 units. */
  private static final long LEAST_LIMIT = 4 << 20;

  private static final int IDLE_SECONDS = 5;

  private static final Object LOCK = new Object();

  /** By capacity. */
  private static final Map<Integer, Deque<ByteBuffer>> IDLE = new TreeMap<>();

  private static final Background.Cleaner CLEANER =
      new Background.Cleaner(SocketBuffers::freeUnused);

  private static long limit = LEAST_LIMIT;
  private static int lent;
  private static long lentBytes;
  private static long idleBytes;
  private static volatile int fairCapacity = capacity(LARGEST);

  /** So many bytes have lain idle since the cleaner last freed any. */
  private static long unusedBytes;

  private static int secondsSinceFreeing;

  private SocketBuffers() {}

  public static void setLimit(long bytes) {
    synchronized (LOCK) {
      limit = bytes;
      share(0);
    }
  }

  /** The memory that is allocated now, lent or idle. */
  public static long bytesHeld() {
    synchronized (LOCK) {
      return lentBytes + idleBytes;
    }
  }

  private static int capacity(long size) {
    return (int) (size + (size >> 6));
  }

  /**
   * Sizes aim at half the limit, or at what is left of it: a resting stream's buffers stay large.
   */
  private static void share(int more) {
    long aim = Math.max(0, Math.min(limit / 2, limit - lentBytes));
    long each = Long.highestOneBit(aim / Math.max(1, lent + more));
    fairCapacity = capacity(Math.max(SMALLEST, Math.min(LARGEST, each)));
  }

  /** Adds all of {@code count} buffers or none. */
  public static boolean tryTake(int count, Deque<ByteBuffer> into) {
    synchronized (LOCK) {
      share(count);
    }
    return take(count, fairCapacity, into) || take(count, capacity(SMALLEST), into);
  }

  /** Null unless a buffer should be exchanged for another that holds at least so much. */
  static ByteBuffer betterThan(ByteBuffer old, int least) {
    int capacity = fairCapacity;
    if (capacity == old.capacity() || capacity < least) {
      return null;
    }
    Deque<ByteBuffer> taken = new ArrayDeque<>(1);
    return take(1, capacity, taken) ? taken.pop() : null;
  }

  /** Making and freeing direct memory is slow, so other readers must not wait for it. */
  private static boolean take(int count, int capacity, Deque<ByteBuffer> into) {
    List<ByteBuffer> taken = new ArrayList<>(count);
    List<ByteBuffer> surplus;
    synchronized (LOCK) {
      if (lentBytes + (long) count * capacity > limit) {
        return false;
      }
      Deque<ByteBuffer> idle = IDLE.computeIfAbsent(capacity, first -> new ArrayDeque<>());
      while (taken.size() < count && !idle.isEmpty()) {
        taken.add(idle.pop());
        idleBytes -= capacity;
      }
      lent += count;
      lentBytes += (long) count * capacity;
      surplus = removeIdle(lentBytes + idleBytes - limit);
      unusedBytes = Math.min(unusedBytes, idleBytes);
    }
    surplus.forEach(CryptoStreamUtils::freeDB);
    try {
      while (taken.size() < count) {
        taken.add(ByteBuffer.allocateDirect(capacity));
      }
    } catch (OutOfMemoryError e) {
      taken.forEach(SocketBuffers::giveBack);
      lowerLimit(count - taken.size(), capacity, e);
      return false;
    }
    into.addAll(taken);
    return true;
  }

  /** The JVM has refused some buffers that count as lent. Lives within what it gave, or throws. */
  private static void lowerLimit(int refused, int capacity, OutOfMemoryError refusal) {
    synchronized (LOCK) {
      lent -= refused;
      lentBytes -= (long) refused * capacity;
      if (lentBytes + idleBytes < LEAST_LIMIT) {
        throw refusal;
      }
      limit = Math.min(limit, lentBytes + idleBytes);
      share(0);
    }
  }

  /** Nothing may touch the buffer, or a view of it, afterwards. */
  public static void giveBack(ByteBuffer buffer) {
    synchronized (LOCK) {
      lent--;
      lentBytes -= buffer.capacity();
      idleBytes += buffer.capacity();
      IDLE.get(buffer.capacity()).push(buffer);
      share(0);
      LOCK.notify();
    }
    CLEANER.schedule();
  }

  /** Waits a moment for a buffer to come back. */
  public static void awaitReturn() throws InterruptedException {
    synchronized (LOCK) {
      TimeUnit.MILLISECONDS.timedWait(LOCK, 20);
    }
  }

  /** Takes out at least so many idle bytes if it can, for the caller to free. */
  private static List<ByteBuffer> removeIdle(long bytes) {
    List<ByteBuffer> removed = new ArrayList<>(0);
    long wanted = idleBytes - bytes;
    for (Deque<ByteBuffer> idle : IDLE.values()) {
      while (!idle.isEmpty() && idleBytes > wanted) {
        idleBytes -= idle.getLast().capacity();
        removed.add(idle.removeLast());
      }
    }
    return removed;
  }

  /** Direct memory is otherwise freed only by a collection, which an idle JVM never has. */
  private static boolean freeUnused() {
    List<ByteBuffer> unused;
    synchronized (LOCK) {
      if (++secondsSinceFreeing < IDLE_SECONDS) {
        return idleBytes > 0;
      }
      unused = removeIdle(unusedBytes);
      unusedBytes = idleBytes;
      secondsSinceFreeing = 0;
    }
    unused.forEach(CryptoStreamUtils::freeDB);
    return bytesHeld() > 0;
  }
}
