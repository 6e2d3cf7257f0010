package io.ferrostripe.client.read;

import io.ferrostripe.client.transport.SocketBuffers;
import java.io.InterruptedIOException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Divides {@code ferrostripe.read.memory} between the JVM's {@link SocketBuffers} and its streams'
 * {@link Window}s.
 *
 * <p>If the windows want more than there is, scans that decode take turns at it, a stripe each.
 * That costs nothing while they mostly wait for DataNodes. But applications may dwell on what they
 * have, or read several streams from one thread. Then nobody waits, and each window gets the same
 * part of what it wants.
 */
final class ReadMemory {
  static final long LEAST_LIMIT = 16 << 20;

  /** Only streams that decode or step back come near it, and Hadoop's would then take more. */
  static final long DEFAULT_LIMIT = Math.max(LEAST_LIMIT, Runtime.getRuntime().maxMemory() / 2);

  private static final long MOST_FOR_SOCKETS = 128 << 20;

  /** Turns end once streams have waited so long for memory of which little was being filled. */
  private static final long LONGEST_DWELLING_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  /** Or once no turn has ended for so long, since one file's DataNodes must not stall another's. */
  private static final long LONGEST_TURN_NANOS = TimeUnit.SECONDS.toNanos(3);

  private static final long WITHOUT_TURNS_NANOS = TimeUnit.SECONDS.toNanos(30);

  private static final Object LOCK = new Object();

  /** Its holder is the next to get a turn. */
  private static final ReentrantLock QUEUE = new ReentrantLock(true);

  /** These are in pages. */
  private static volatile long limit;

  private static volatile long wanted;
  private static long granted;
  private static final AtomicLong FILLING = new AtomicLong();

  private static long dwellingNanos;
  private static volatile long turnsResume = System.nanoTime();

  private ReadMemory() {}

  /** Takes a client's setting, which is 0 if it has none. */
  static void configure(long setting) {
    synchronized (LOCK) {
      if (setting > 0 || limit == 0) {
        long bytes = setting > 0 ? setting : DEFAULT_LIMIT;
        long forSockets = Math.min(MOST_FOR_SOCKETS, bytes / 2);
        SocketBuffers.setLimit(forSockets);
        limit = (bytes - forSockets) / Window.PAGE;
        turnsResume = System.nanoTime();
      }
    }
  }

  static long bytesHeld() {
    synchronized (LOCK) {
      return granted * Window.PAGE + SocketBuffers.bytesHeld();
    }
  }

  static boolean isShort() {
    return wanted > limit;
  }

  /** The fair share of a window that has wanted so many pages, and would now want so many. */
  static int share(int wantedSoFar, int wants) {
    long all = wanted - wantedSoFar + wants;
    return (int) Math.max(1, all <= limit ? wants : wants * limit / all);
  }

  /**
   * Returns how many pages a window may have now. That is less than its share while others have yet
   * to notice that theirs has shrunk, but never less than one unless it wants none.
   */
  static int regrant(int wantedSoFar, int has, int wants) {
    synchronized (LOCK) {
      long free = limit - (granted - has);
      int pages = wants == 0 ? 0 : (int) Math.max(1, Math.min(share(wantedSoFar, wants), free));
      wanted += wants - wantedSoFar;
      granted += pages - has;
      LOCK.notify();
      return pages;
    }
  }

  /** Whether a window that wants so many pages should wait for its turn, not make do with fewer. */
  static boolean isByTurns(int wants) {
    return wants <= limit && System.nanoTime() - turnsResume >= 0;
  }

  /**
   * Takes back a window's pages, and waits until it can have all that it wants. Returns whether it
   * has them, or else none because turns have ended.
   */
  static boolean awaitTurn(int has, int wants) throws InterruptedIOException {
    synchronized (LOCK) {
      granted -= has;
      LOCK.notify();
    }
    long start = System.nanoTime();
    try {
      QUEUE.lockInterruptibly();
      try {
        return awaitPages(wants);
      } finally {
        QUEUE.unlock();
      }
    } catch (InterruptedException e) {
      throw interrupted();
    } finally {
      ReadCounter.MEMORY_WAIT_NANOS.add(System.nanoTime() - start);
    }
  }

  private static boolean awaitPages(int wants) throws InterruptedException {
    long start = System.nanoTime();
    synchronized (LOCK) {
      while (granted + wants > limit && isByTurns(wants)) {
        long before = System.nanoTime();
        LOCK.wait(10);
        long now = System.nanoTime();
        // A pause of this JVM counts for one wait.
        long waited = Math.min(now - before, TimeUnit.MILLISECONDS.toNanos(10));
        dwellingNanos = 4 * FILLING.get() < granted ? dwellingNanos + waited : 0;
        if (dwellingNanos > LONGEST_DWELLING_NANOS || now - start > LONGEST_TURN_NANOS) {
          dwellingNanos = 0;
          turnsResume = now + WITHOUT_TURNS_NANOS;
        }
      }
      if (!isByTurns(wants)) {
        return false;
      }
      granted += wants;
      return true;
    }
  }

  /** Counts the pages of windows that are waiting for DataNodes. */
  static void addFilling(int pages) {
    FILLING.addAndGet(pages);
  }

  /** Waits a moment for a socket's buffer to come back. */
  static void awaitBuffer() throws InterruptedIOException {
    long start = System.nanoTime();
    try {
      SocketBuffers.awaitReturn();
    } catch (InterruptedException e) {
      throw interrupted();
    } finally {
      ReadCounter.MEMORY_WAIT_NANOS.add(System.nanoTime() - start);
    }
  }

  private static InterruptedIOException interrupted() {
    Thread.currentThread().interrupt();
    return new InterruptedIOException("interrupted while waiting for memory to read with");
  }
}
