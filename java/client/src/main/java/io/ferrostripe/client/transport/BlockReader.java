package io.ferrostripe.client.transport;

import io.ferrostripe.client.transport.RequestQueue.Range;
import io.ferrostripe.client.transport.ResponseParser.Step;
import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.fs.ChecksumException;
import org.apache.hadoop.hdfs.server.datanode.CachingStrategy;
import org.apache.hadoop.util.DataChecksum;

/**
 * Reads ascending ranges of one replica. Requests go out ahead of their use, several at a time on
 * one connection, so what is read ahead waits in the socket and takes no thread.
 *
 * <p>It reports nothing to the NameNode. One thread uses it at a time, and after a failure only
 * {@link #close} is of use.
 */
public final class BlockReader implements Closeable {
  /** In place of a patience: wait as long as Hadoop's socket timeout allows. */
  public static final int PATIENT = 0;

  /** A first SASL handshake loads much code, and may ask the NameNode for a key. */
  public static final int LEAST_CONNECT_MILLIS = 500;

  private static final int LONGEST_POLL_MILLIS = 100;

  /** Whether to check the bytes against HDFS's checksums. */
  public enum Checksums {
    VERIFY,
    IGNORE
  }

  private final DataNodes nodes;
  private final Replica replica;
  private final Checksums checksums;
  private final CachingStrategy caching;
  private final RequestQueue requests = new RequestQueue();
  private final Stall stall;
  private ByteBuffer buffer;
  private ByteBuffer view;

  /** Whether the buffer is one of {@link SocketBuffers}, for this reader to exchange and return. */
  private boolean borrowed;

  private PendingConnection pending;
  private Connection connection;
  private IOException sendFailure;

  /** False from a reconnection until bytes arrive, so that two losses in a row are a failure. */
  private boolean mayReconnect = true;

  /** Whether the parser is in the oldest request, and not still in the end of an earlier one. */
  private boolean begun;

  /** The block offsets of the checked bytes in the buffer, and where in it they start. */
  private long readyStart;

  private long readyEnd;
  private int readyAt;

  /** The buffer is direct, and the reader's alone until it is closed. */
  public BlockReader(
      DataNodes nodes,
      Replica replica,
      ByteBuffer buffer,
      Checksums checksums,
      CachingStrategy caching) {
    this.nodes = nodes;
    this.replica = replica;
    this.checksums = checksums;
    this.caching = caching;
    this.buffer = buffer;
    view = buffer.duplicate();
    stall = new Stall(replica.node);
  }

  /** Takes over a buffer that {@link SocketBuffers} has lent. */
  public static BlockReader borrowing(
      DataNodes nodes,
      Replica replica,
      ByteBuffer buffer,
      Checksums checksums,
      CachingStrategy caching) {
    BlockReader reader = new BlockReader(nodes, replica, buffer, checksums, caching);
    reader.borrowed = true;
    return reader;
  }

  /** Queues the part of a range that lies beyond every earlier request. */
  public void request(long start, long end) {
    requests.add(start, end);
  }

  /** Whether all of a range has been requested and not passed, or can still be requested. */
  public boolean canServe(long start, long end) {
    long requested = Math.min(end, requests.end());
    return start >= requested
        || start >= readyStart && requests.bytesBetween(start, requested) == requested - start;
  }

  /** How many of the bytes between two offsets are requested and have not arrived. */
  public long bytesAwaited(long start, long end) {
    return requests.bytesBetween(Math.max(start, readyEnd), end);
  }

  /** Where the last request ends. */
  public long requestedEnd() {
    return requests.end();
  }

  /** Sends the queued requests without waiting for the DataNode. A failure shows on reading. */
  public void send() {
    if (pending != null || sendFailure != null || !requests.hasUnsent()) {
      return;
    }
    if (connection == null) {
      connection = nodes.takeIdle(replica.node);
    }
    try {
      if (connection == null) {
        pending = new PendingConnection(nodes, replica, encodeUnsent());
      } else {
        connection.send(encodeUnsent());
      }
    } catch (IOException e) {
      sendFailure = e;
    }
  }

  private byte[] encodeUnsent() throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream(256);
    DataOutputStream out = new DataOutputStream(bytes);
    for (Range next = requests.nextToSend(); next != null; next = requests.nextToSend()) {
      nodes.writeRequest(out, replica, next.start, next.end, caching);
    }
    return bytes.toByteArray();
  }

  /** Like {@link #bytesAt}, but null unless the bytes are in the buffer already. */
  public ByteBuffer readyAt(long offset) {
    if (offset < readyStart || offset >= readyEnd) {
      return null;
    }
    view.limit(readyAt + (int) (readyEnd - readyStart));
    view.position(readyAt + (int) (offset - readyStart));
    return view;
  }

  /**
   * Returns at least one checked byte from a requested offset on, valid until the next call.
   *
   * @param patienceMillis how long the DataNode may take for 64 KiB, or {@link #PATIENT}
   * @throws SocketTimeoutException if it takes longer
   * @throws ChecksumException if the chunk there, or one that is skipped, is corrupt
   */
  public ByteBuffer bytesAt(long offset, int patienceMillis) throws IOException {
    while (true) {
      ByteBuffer bytes = poll(offset, patienceMillis);
      if (bytes != null) {
        return bytes;
      }
      if (patienceMillis != PATIENT && isStalledFor(patienceMillis)) {
        throw tooSlow();
      }
    }
  }

  /** Whether the DataNode itself has taken so long for 64 KiB, or to connect. */
  public boolean isStalledFor(long millis) {
    return stall.blamedMillis() >= Math.max(millis, isConnecting() ? LEAST_CONNECT_MILLIS : 0);
  }

  /** The longest that {@link #isStalledFor} has been true of since the last call. */
  public long takeMostBlamedNanos() {
    return stall.takeMostBlamedNanos();
  }

  public boolean isConnecting() {
    return pending != null;
  }

  /** Why there will be no connection, if that is known without waiting; otherwise null. */
  public IOException connectFailure() {
    return pending == null ? null : pending.failure;
  }

  /** What to say of a reader that is given up. */
  public SocketTimeoutException tooSlow() {
    return new SocketTimeoutException(
        (isConnecting() ? "no connection after " : "too slow: under 64 KiB in ")
            + stall.blamedMillis()
            + " ms");
  }

  /**
   * Like {@link #bytesAt}, but gives null after a small part of the patience, and may then be
   * called again. Only Hadoop's socket timeout makes it throw a {@link SocketTimeoutException}.
   */
  public ByteBuffer poll(long offset, int patienceMillis) throws IOException {
    int millis = Math.min(LONGEST_POLL_MILLIS, Math.max(1, patienceMillis / 4));
    millis = patienceMillis == PATIENT ? LONGEST_POLL_MILLIS : millis;
    long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(millis);
    send();
    int received = 0;
    boolean hasWaited = false;
    while (offset >= readyEnd) {
      if (pending != null && !awaitConnection(millis)) {
        return null;
      }
      if (connection == null) {
        throw sendFailure != null ? sendFailure : notRequested(offset);
      }
      Step step = connection.parser.advance(buffer, received);
      received = 0;
      if (step == Step.BYTES) {
        takeBytes();
      } else if (step == Step.RECEIVE) {
        // The parser has moved what it keeps over the bytes that were ready.
        readyStart = readyEnd;
        if (hasWaited && System.nanoTime() - deadline >= 0) {
          return null;
        }
        received = receiveOrReconnect(offset, millis);
        hasWaited = true;
      } else if (step == Step.FINISHED) {
        beginNextResponse(offset);
      } else {
        throw new ChecksumException("checksum error at offset " + readyEnd, readyEnd);
      }
    }
    if (offset < readyStart) {
      throw notRequested(offset);
    }
    return readyAt(offset);
  }

  /** The replica's kind of checksum. Ask just after {@link #bytesAt} has returned. */
  public DataChecksum checksum() {
    return connection.parser.checksum();
  }

  private IOException notRequested(long offset) {
    return new IOException("internal error: offset " + offset + " was not requested");
  }

  private boolean awaitConnection(int millis) throws IOException {
    long start = System.nanoTime();
    connection = pending.await(millis);
    if (connection == null) {
      if (pending.wasHeldUpByNode()) {
        countWait(start, millis, 0);
      }
      return false;
    }
    pending = null;
    stall.restart();
    send();
    return true;
  }

  private void countWait(long start, int millis, int received) throws SocketTimeoutException {
    stall.waited(start, millis, received);
    int timeout = nodes.socketTimeoutMillis();
    if (timeout > 0 && stall.silentMillis() >= timeout) {
      throw new SocketTimeoutException("the DataNode sent nothing for " + timeout + " ms");
    }
  }

  private void takeBytes() {
    readyAt = connection.parser.offset();
    readyStart = readyEnd;
    readyEnd += connection.parser.length();
    mayReconnect = true;
    if (readyEnd == requests.oldest().end) {
      stall.endResponse();
    }
  }

  private void beginNextResponse(long offset) throws IOException {
    if (begun) {
      requests.removeOldest();
      begun = false;
      send();
    }
    Range next = requests.oldest();
    if (next == null && sendFailure != null) {
      reconnect(offset, sendFailure);
    } else if (next == null) {
      throw notRequested(offset);
    } else {
      connection.parser.begin(next.start, next.end, checksums == Checksums.VERIFY);
      begun = true;
      readyStart = next.start;
      readyEnd = next.start;
    }
  }

  private int receiveOrReconnect(long offset, int millis) throws IOException {
    int at = connection.parser.offset();
    fitBuffer(at, connection.parser.length());
    long start = System.nanoTime();
    int received;
    try {
      received = connection.receive(buffer, at, millis);
    } catch (InterruptedIOException e) {
      throw e;
    } catch (IOException e) {
      reconnect(offset, e);
      return 0;
    }
    DataNodes.BYTES_RECEIVED.add(received);
    countWait(start, millis, received);
    return received;
  }

  /**
   * Keeps the first bytes of the buffer, and makes it at least so large and no larger than fair.
   */
  private void fitBuffer(int kept, int least) {
    ByteBuffer better =
        borrowed ? SocketBuffers.betterThan(buffer, Math.max(least, 2 * kept)) : null;
    if (better == null && least <= buffer.capacity()) {
      return;
    }
    // Only checksums over very large or very small chunks need more than a buffer that is lent.
    ByteBuffer next = better != null ? better : ByteBuffer.allocateDirect(least + (least >> 2));
    buffer.limit(kept).position(0);
    next.clear();
    next.put(buffer);
    returnBuffer();
    borrowed = better != null;
    buffer = next;
    view = next.duplicate();
  }

  private void returnBuffer() {
    if (borrowed) {
      borrowed = false;
      SocketBuffers.giveBack(buffer);
    }
  }

  /** DataNodes close connections that idle or stall, and restart. A new one settles which it is. */
  private void reconnect(long offset, IOException cause) throws IOException {
    if (!mayReconnect || Thread.currentThread().isInterrupted()) {
      throw cause;
    }
    connection.close();
    connection = null;
    mayReconnect = false;
    begun = false;
    sendFailure = null;
    readyStart = offset;
    readyEnd = offset;
    requests.restartAt(offset);
    pending = new PendingConnection(nodes, replica, encodeUnsent());
  }

  /** Keeps the connection for another reader if no data is still to come on it. Never waits. */
  @Override
  public void close() {
    if (pending != null) {
      connection = pending.abandon();
    }
    if (connection != null && isDrained()) {
      nodes.recycle(connection);
    } else if (connection != null && awaitsReply()) {
      connection.closeAfterReply(bytesAwaited(0, requests.newest().start));
    } else if (connection != null) {
      connection.close();
    }
    pending = null;
    connection = null;
    readyStart = readyEnd;
    returnBuffer();
  }

  private boolean awaitsReply() {
    return requests.inFlight() > 0 && readyEnd <= requests.newest().start;
  }

  /** The empty packet that ends a response may be left for the next reader, but not half of it. */
  private boolean isDrained() {
    if (sendFailure != null || !begun || requests.inFlight() != 1 || failedOrEarly()) {
      return false;
    }
    try {
      Step step = connection.parser.advance(buffer, 0);
      return (step == Step.FINISHED || step == Step.RECEIVE) && connection.parser.offset() == 0;
    } catch (IOException e) {
      return false;
    }
  }

  /** Only a reader that holds the last byte of its request is known to be in step. */
  private boolean failedOrEarly() {
    return readyStart == readyEnd || readyEnd < requests.oldest().end;
  }
}
