package io.ferrostripe.tier;

import java.util.List;
import org.apache.hadoop.hdfs.DFSInputStream;
import org.apache.hadoop.hdfs.ReadStatistics;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.ExtendedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlocks;

/** A tiered file's stream, of the class that libhdfs and HBase expect of any stream from HDFS. */
final class TieredDataInputStream extends HdfsDataInputStream {
  private final LocatedBlocks blocks;
  private final ReadStatistics statistics;

  /** The superclass insists on a {@code placeholder}, which is never read. */
  TieredDataInputStream(DFSInputStream placeholder, TieredInputStream bytes, LocatedBlocks blocks) {
    super(placeholder);
    in = bytes;
    statistics = bytes.readStatistics;
    this.blocks = blocks;
  }

  /** Null, as for any stream that is not connected to a DataNode. */
  @Override
  public DatanodeInfo getCurrentDatanode() {
    return null;
  }

  @Override
  public ExtendedBlock getCurrentBlock() {
    return null;
  }

  @Override
  public List<LocatedBlock> getAllBlocks() {
    return blocks.getLocatedBlocks();
  }

  @Override
  public long getVisibleLength() {
    return blocks.getFileLength();
  }

  @Override
  public ReadStatistics getReadStatistics() {
    return statistics;
  }

  @Override
  public void clearReadStatistics() {
    statistics.clear();
  }
}
