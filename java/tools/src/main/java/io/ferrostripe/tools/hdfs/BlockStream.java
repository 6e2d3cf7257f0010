package io.ferrostripe.tools.hdfs;

import io.ferrostripe.client.transport.BlockReader;
import io.ferrostripe.client.transport.BlockReader.Checksums;
import io.ferrostripe.client.transport.DataNodes;
import io.ferrostripe.client.transport.Pages;
import io.ferrostripe.client.transport.Replica;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.hadoop.fs.ChecksumException;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.server.datanode.CachingStrategy;

/**
 * One copy of one internal block, read from its DataNode. Unlike HDFS's streams, it reports nothing
 * to the NameNode.
 */
public final class BlockStream implements Closeable {
  private final BlockReader reader;
  private ByteBuffer page;
  private long offset;

  /** Connects to the first DataNode of {@code copy}, and throws unless that serves the block. */
  public BlockStream(DFSClient client, LocatedBlock copy, Checksums checksums) throws IOException {
    DataNodes nodes = new DataNodes(client);
    page = Pages.takeOutsideLimit();
    reader =
        new BlockReader(
            nodes,
            new Replica(copy),
            page,
            checksums,
            // A scrub must not push the cluster's hot data out of the page cache.
            CachingStrategy.newDropBehind());
    reader.request(0, copy.getBlockSize());
    try {
      reader.bytesAt(0, BlockReader.PATIENT);
    } catch (IOException e) {
      // A bad first chunk is damage like any other, and the first fill finds it again.
      if (!(e instanceof ChecksumException)) {
        close();
        throw e;
      }
    }
  }

  /** Reads the next bytes, until the buffer is full. */
  public void fill(ByteBuffer buffer) throws IOException {
    if (page == null) {
      throw new IOException("the block has been closed");
    }
    while (buffer.hasRemaining()) {
      ByteBuffer bytes = reader.bytesAt(offset, BlockReader.PATIENT);
      bytes.limit(bytes.position() + Math.min(bytes.remaining(), buffer.remaining()));
      offset += bytes.remaining();
      buffer.put(bytes);
    }
  }

  @Override
  public void close() {
    if (page != null) {
      reader.close();
      Pages.giveBackOutsideLimit(page);
      page = null;
    }
  }
}
