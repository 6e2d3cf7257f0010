package io.ferrostripe.tier;

import io.ferrostripe.tier.proxy.Proxy;
import io.ferrostripe.tier.proxy.TieredFile;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import org.apache.hadoop.fs.StorageType;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.protocol.DatanodeID;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.ExtendedBlock;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.hdfs.protocol.HdfsLocatedFileStatus;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlocks;

/** Describes a tiered file as it was before its migration. */
final class TrueStatus {
  /** As many as a NameNode allows a file by default. They bound what a forged pointer can cost. */
  private static final int MAX_BLOCKS = 10_000;

  private static final int MAX_REPLICATION = 512;

  private final HdfsFileStatus proxy;
  private final long length;
  private final long blockSize;

  /** The bytes in each block, or block group. */
  private final long span;

  private final int replication;

  TrueStatus(TieredFile file) {
    this(file.proxy, file.layout.blockSize, file.pointer.span(), file.layout.replication);
  }

  TrueStatus(HdfsFileStatus proxy, long blockSize, long span, int replication) {
    this.proxy = proxy;
    this.blockSize = blockSize;
    this.span = span;
    this.replication = Math.max(1, Math.min(replication, MAX_REPLICATION));
    length = Proxy.trueLength(proxy);
  }

  HdfsFileStatus status() {
    return new HdfsFileStatus.Builder()
        .length(length)
        .blocksize(blockSize)
        .locations(noticeBlocks() != null ? blocks(0, length) : null)
        .replication(replication)
        .mtime(proxy.getModificationTime())
        .atime(proxy.getAccessTime())
        // A copy, without the flag that says that a guarded proxy is erasure-coded.
        .perm(new FsPermission(proxy.getPermission().toShort()))
        .flags(
            proxy.hasAcl()
                ? EnumSet.of(HdfsFileStatus.Flags.HAS_ACL)
                : EnumSet.noneOf(HdfsFileStatus.Flags.class))
        .owner(proxy.getOwner())
        .group(proxy.getGroup())
        .path(proxy.getLocalNameInBytes())
        .fileId(proxy.getFileId())
        .children(proxy.getChildrenNum())
        .storagePolicy(proxy.getStoragePolicy())
        .build();
  }

  private LocatedBlocks noticeBlocks() {
    return proxy instanceof HdfsLocatedFileStatus
        ? ((HdfsLocatedFileStatus) proxy).getLocatedBlocks()
        : null;
  }

  /**
   * The old block boundaries that meet a range, so that splits stay the same.
   *
   * <p>No host is nearer to the store than another, but Impala skips a block that has none, and
   * {@code setrep -w} waits until it has as many as the file's replication. So each block names
   * that many of the notice's DataNodes, which are real and differ from file to file.
   */
  LocatedBlocks blocks(long start, long count) {
    DatanodeInfo[] nodes = noticeNodes();
    DatanodeInfo[] hosts = new DatanodeInfo[replication];
    Arrays.setAll(hosts, i -> nodes[i % nodes.length]);
    String[] storages = new String[replication];
    Arrays.fill(storages, "ferrostripe-tier");
    StorageType[] types = new StorageType[replication];
    Arrays.fill(types, StorageType.DEFAULT);

    long step = Math.max(span, (length - 1) / MAX_BLOCKS + 1);
    List<LocatedBlock> blocks = new ArrayList<>();
    if (start < length) {
      long end = start + Math.max(1, Math.min(count, length - start));
      for (long offset = start / step * step; offset < end; offset += step) {
        ExtendedBlock extent = new ExtendedBlock("", 0, Math.min(step, length - offset), 0);
        blocks.add(new LocatedBlock(extent, hosts, storages, types, offset, false, null));
      }
    }
    return new LocatedBlocks(length, false, blocks, null, true, null, null);
  }

  /** Never none: while all the notice's DataNodes are down, this says what S3A always does. */
  private DatanodeInfo[] noticeNodes() {
    LocatedBlocks notice = noticeBlocks();
    DatanodeInfo[] nodes = {};
    if (notice != null && notice.locatedBlockCount() > 0) {
      try {
        // Hadoop 3.3.0 declares another return type than later releases.
        nodes = (DatanodeInfo[]) LocatedBlock.class.getMethod("getLocations").invoke(notice.get(0));
      } catch (ReflectiveOperationException e) {
        throw new IllegalStateException("this Hadoop does not say where a block is", e);
      }
    }
    if (nodes.length > 0) {
      return nodes;
    }
    DatanodeID local = new DatanodeID("127.0.0.1", "localhost", "", 9866, 0, 0, 0);
    return new DatanodeInfo[] {new DatanodeInfo.DatanodeInfoBuilder().setNodeID(local).build()};
  }
}
