package io.ferrostripe.client.transport;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.Supplier;
import org.apache.hadoop.crypto.CryptoStreamUtils;

/**
 * Buffers of one kind that are kept for reuse. A new one is made only if none is spare, so there
 * are never more than have been in use at once. Those that lie unused for some seconds are freed.
 */
public final class SpareBuffers {
  private static final int IDLE_SECONDS = 5;

  private final Supplier<ByteBuffer> maker;
  private final Deque<ByteBuffer> spare = new ArrayDeque<>();
  private final Background.Cleaner cleaner = new Background.Cleaner(this::freeUnused);

  /** So many have lain idle since the cleaner last freed any. */
  private int unused;

  private int secondsSinceFreeing;

  public SpareBuffers(Supplier<ByteBuffer> maker) {
    this.maker = maker;
  }

  /** The buffer may hold another user's bytes. */
  public ByteBuffer take() {
    synchronized (this) {
      if (!spare.isEmpty()) {
        unused = Math.min(unused, spare.size() - 1);
        return spare.pop();
      }
    }
    return maker.get();
  }

  /** Nothing may touch the buffer, or a view of it, afterwards. */
  public void giveBack(ByteBuffer buffer) {
    buffer.clear();
    synchronized (this) {
      spare.push(buffer);
    }
    cleaner.schedule();
  }

  /** Direct memory is otherwise freed only by a collection, which an idle JVM never has. */
  private synchronized boolean freeUnused() {
    if (++secondsSinceFreeing == IDLE_SECONDS) {
      for (; unused > 0; unused--) {
        ByteBuffer buffer = spare.removeLast();
        if (buffer.isDirect()) {
          CryptoStreamUtils.freeDB(buffer);
        }
      }
      unused = spare.size();
      secondsSinceFreeing = 0;
    }
    return !spare.isEmpty();
  }
}
