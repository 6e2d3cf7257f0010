package io.ferrostripe.tools.hdfs;

import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.BlockReader;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.client.impl.BlockReaderFactory;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.datatransfer.InvalidEncryptionKeyException;
import org.apache.hadoop.hdfs.server.datanode.CachingStrategy;
import org.apache.hadoop.io.IOUtils;
import org.apache.hadoop.net.NetUtils;
import org.apache.hadoop.security.UserGroupInformation;

/**
 * One copy of one internal block, read from its DataNode. Unlike HDFS's streams, it reports nothing
 * to the NameNode.
 */
public final class BlockStream implements Closeable {
  private final BlockReader reader;

  /** Connects to the first DataNode of {@code copy}. */
  public BlockStream(
      DFSClient client, Configuration conf, String file, LocatedBlock copy, boolean checksums)
      throws IOException {
    BlockReader connected;
    try {
      connected = connect(client, conf, file, copy, checksums);
    } catch (InvalidEncryptionKeyException e) {
      // After restarts the DataNodes no longer know the key that the client has kept.
      client.clearDataEncryptionKey();
      connected = connect(client, conf, file, copy, checksums);
    }
    reader = connected;
  }

  private static BlockReader connect(
      DFSClient client, Configuration conf, String file, LocatedBlock copy, boolean checksums)
      throws IOException {
    DatanodeInfo node = Locations.of(copy)[0];
    return new BlockReaderFactory(client.getConf())
        .setInetSocketAddress(
            NetUtils.createSocketAddr(
                node.getXferAddr(client.getConf().isConnectToDnViaHostname())))
        .setRemotePeerFactory(client)
        .setDatanodeInfo(node)
        .setStorageType(copy.getStorageTypes()[0])
        .setFileName(file)
        .setBlock(copy.getBlock())
        .setBlockToken(copy.getBlockToken())
        .setStartOffset(0)
        .setLength(copy.getBlockSize())
        .setVerifyChecksum(checksums)
        .setClientName(client.getClientName())
        // A scrub must not push the cluster's hot data out of the page cache.
        .setCachingStrategy(CachingStrategy.newDropBehind())
        .setAllowShortCircuitLocalReads(false)
        .setClientCacheContext(client.getClientContext())
        .setUserGroupInformation(UserGroupInformation.getCurrentUser())
        .setConfiguration(conf)
        .build();
  }

  /** Reads the next bytes, until the buffer is full. */
  public void fill(ByteBuffer buffer) throws IOException {
    while (buffer.hasRemaining()) {
      if (reader.read(buffer) < 0) {
        throw new EOFException("the block is shorter than the NameNode says");
      }
    }
  }

  @Override
  public void close() {
    IOUtils.closeStream(reader);
  }
}
