package io.ferrostripe.tools.hdfs;

import io.ferrostripe.RsRustCoderFactory;
import io.ferrostripe.XorRustCoderFactory;
import io.ferrostripe.client.transport.BlockReader.Checksums;
import io.ferrostripe.tools.cli.Terminal;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicy;
import org.apache.hadoop.hdfs.protocol.HdfsLocatedFileStatus;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlocks;
import org.apache.hadoop.io.IOUtils;
import org.apache.hadoop.io.erasurecode.CodecUtil;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureDecoder;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureEncoder;

/**
 * A striped file's bytes, none of which is returned before its stripe's parity has confirmed it.
 * HDFS's own stream reads no parity while it has the data, and so passes on a wrongly rebuilt
 * block.
 */
public final class CheckedStripedStream extends InputStream {
  /** How much of each stripe must be readable. */
  public enum Need {
    /** One unit more than decoding takes. */
    SPARE_UNIT,
    EVERY_UNIT
  }

  /** Block tokens last for hours, and a large file can take longer. */
  private static final long LOCATIONS_KEPT_NANOS = TimeUnit.MINUTES.toNanos(1);

  /** Direct memory is freed only by a collection, so each thread keeps its buffers for reuse. */
  private static final ThreadLocal<List<ByteBuffer>> IDLE = new ThreadLocal<>();

  private static final byte[] ZEROS = new byte[64 << 10];

  private final Namespace namespace;
  private final String path;
  private final long inode;
  private final Need need;
  private final ErasureCodingPolicy policy;
  private final int dataUnits;
  private final BlockStream[] streams;
  private final RawErasureEncoder encoder;
  private final List<ByteBuffer> buffers;
  private RawErasureDecoder decoder;

  private LocatedBlocks blocks;
  private long locatedAt;
  private int nextGroup;
  private BlockGroup group;
  private String groupName;
  private String lastFailure;

  /** Where the next stripe starts in each of the group's blocks. */
  private long offset;

  /** The cells of the checked stripe. The data cells hold what has not been returned yet. */
  private final ByteBuffer[] cells;

  private int currentCell;

  /** Opens the file at {@code path}, which must keep this inode id. */
  public CheckedStripedStream(Namespace namespace, String path, long inode, Need need)
      throws IOException {
    this.namespace = namespace;
    this.path = path;
    this.inode = inode;
    this.need = need;
    locate();
    policy = blocks.getErasureCodingPolicy();
    dataUnits = policy.getNumDataUnits();
    streams = new BlockStream[dataUnits + policy.getNumParityUnits()];
    cells = new ByteBuffer[streams.length];
    currentCell = dataUnits;
    encoder =
        ourCoders() != null
            ? ourCoders().createEncoder(coderOptions())
            : CodecUtil.createRawEncoder(namespace.conf, policy.getCodecName(), coderOptions());
    buffers = IDLE.get() != null ? IDLE.get() : new ArrayList<>();
    IDLE.remove();
  }

  private RawErasureCoderFactory ourCoders() {
    String codec = policy.getCodecName();
    return codec.equals("rs")
        ? new RsRustCoderFactory()
        : codec.equals("xor") ? new XorRustCoderFactory() : null;
  }

  private ErasureCoderOptions coderOptions() {
    return new ErasureCoderOptions(dataUnits, policy.getNumParityUnits());
  }

  /** Unlike {@code getLocatedBlocks}, this leaves the time of access. */
  private void locate() throws IOException {
    HdfsLocatedFileStatus file =
        namespace.client.getLocatedFileInfo(path, /* needBlockToken= */ true);
    if (file == null || file.getFileId() != inode) {
      throw new FileNotFoundException(path + " has been deleted or replaced");
    }
    blocks = file.getLocatedBlocks();
    locatedAt = System.nanoTime();
  }

  @Override
  public int read() throws IOException {
    byte[] one = new byte[1];
    return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
  }

  @Override
  public int read(byte[] array, int start, int length) throws IOException {
    while (currentCell == dataUnits || !cells[currentCell].hasRemaining()) {
      if (currentCell < dataUnits) {
        currentCell++;
      } else if (group != null && offset < group.length(0) || openNextGroup()) {
        checkNextStripe();
      } else {
        return -1;
      }
    }
    int count = Math.min(length, cells[currentCell].remaining());
    cells[currentCell].get(array, start, count);
    return count;
  }

  private boolean openNextGroup() throws IOException {
    closeStreams();
    if (System.nanoTime() - locatedAt > LOCATIONS_KEPT_NANOS) {
      locate();
    }
    if (nextGroup >= blocks.locatedBlockCount()) {
      return false;
    }
    lastFailure = "no live DataNode has one of them";
    offset = 0;
    if (!openUnits()) {
      // Restarted servers refuse the old tokens, and the balancer may have moved a block.
      locate();
      openUnits();
    }
    nextGroup++;
    return true;
  }

  /** Opens the next group's units that are not open yet. False if fresh locations might help. */
  private boolean openUnits() throws IOException {
    if (nextGroup >= blocks.locatedBlockCount()) {
      throw new IOException(path + " has lost blocks while it was being read");
    }
    LocatedBlock located = blocks.get(nextGroup);
    group = new BlockGroup(policy, located);
    groupName = located.getBlock().getBlockName();
    boolean settled = true;
    for (int unit = 0; unit < streams.length; unit++) {
      for (LocatedBlock copy : group.copies(unit)) {
        try {
          if (streams[unit] == null && group.length(unit) > 0) {
            streams[unit] = new BlockStream(namespace.client, copy, Checksums.VERIFY);
          }
        } catch (IOException e) {
          lastFailure = Terminal.cause(e);
          // A node that is silent would only make us wait again.
          settled &= e instanceof SocketTimeoutException;
        }
      }
    }
    return settled;
  }

  private void checkNextStripe() throws IOException {
    int length = stored(0);
    Arrays.setAll(cells, unit -> readCell(unit, length));
    long present = Arrays.stream(cells).filter(cell -> cell != null).count();
    if (present < (need == Need.EVERY_UNIT ? cells.length : dataUnits + 1)) {
      throw new DamageException(
          String.format(
              "block group %s cannot be checked without %s of its blocks: %s",
              groupName, cells.length - present, lastFailure));
    }
    decodeMissingData(length);

    ByteBuffer[] parity = new ByteBuffer[cells.length - dataUnits];
    Arrays.setAll(parity, i -> buffer(cells.length + i, length));
    encoder.encode(views(dataUnits), parity);
    for (int i = 0; i < parity.length; i++) {
      if (cells[dataUnits + i] != null && !cells[dataUnits + i].equals(parity[i])) {
        throw new DamageException("data and parity disagree in block group " + groupName);
      }
    }
    for (int unit = 0; unit < dataUnits; unit++) {
      cells[unit].limit(stored(unit));
    }
    currentCell = 0;
    offset += length;
  }

  /** How much of a unit's next cell is not the zero padding of a short stripe. */
  private int stored(int unit) {
    return (int) Math.max(0, Math.min(policy.getCellSize(), group.length(unit) - offset));
  }

  /** A unit's next cell, padded to {@code length}; null if its block cannot be read. */
  private ByteBuffer readCell(int unit, int length) {
    ByteBuffer cell = buffer(unit, stored(unit));
    if (cell.hasRemaining()) {
      if (streams[unit] == null) {
        return null;
      }
      try {
        streams[unit].fill(cell);
      } catch (IOException e) {
        lastFailure = Terminal.cause(e);
        streams[unit].close();
        streams[unit] = null;
        return null;
      }
    }
    for (cell.limit(length); cell.hasRemaining(); ) {
      cell.put(ZEROS, 0, Math.min(ZEROS.length, cell.remaining()));
    }
    cell.rewind();
    return cell;
  }

  private void decodeMissingData(int length) throws IOException {
    int[] missing = IntStream.range(0, dataUnits).filter(unit -> cells[unit] == null).toArray();
    if (missing.length == 0) {
      return;
    }
    if (decoder == null) {
      decoder =
          ourCoders() != null
              ? ourCoders().createDecoder(coderOptions())
              : CodecUtil.createRawDecoder(namespace.conf, policy.getCodecName(), coderOptions());
    }
    ByteBuffer[] decoded = new ByteBuffer[missing.length];
    Arrays.setAll(decoded, i -> buffer(missing[i], length));
    decoder.decode(views(cells.length), missing, decoded);
    for (int i = 0; i < missing.length; i++) {
      cells[missing[i]] = decoded[i];
    }
  }

  /** The first cells, for a coder, which moves the positions of its inputs. */
  private ByteBuffer[] views(int count) {
    ByteBuffer[] views = new ByteBuffer[count];
    Arrays.setAll(views, unit -> cells[unit] == null ? null : cells[unit].duplicate());
    return views;
  }

  private ByteBuffer buffer(int index, int length) {
    while (buffers.size() <= index) {
      buffers.add(ByteBuffer.allocateDirect(policy.getCellSize()));
    }
    if (buffers.get(index).capacity() < policy.getCellSize()) {
      buffers.set(index, ByteBuffer.allocateDirect(policy.getCellSize()));
    }
    ByteBuffer buffer = buffers.get(index);
    buffer.clear().limit(length);
    return buffer;
  }

  private void closeStreams() {
    IOUtils.closeStreams(streams);
    Arrays.fill(streams, null);
  }

  @Override
  public void close() {
    closeStreams();
    encoder.release();
    if (decoder != null) {
      decoder.release();
    }
    IDLE.set(buffers);
  }
}
