package io.ferrostripe.tools.hdfs;

import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;

/** The DataNodes that have a block. */
public final class Locations {
  private Locations() {}

  /** Hadoop 3.3.0 declares another return type than later releases, so this calls by name. */
  public static DatanodeInfo[] of(LocatedBlock block) {
    try {
      return (DatanodeInfo[]) LocatedBlock.class.getMethod("getLocations").invoke(block);
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException("this Hadoop does not say where a block is", e);
    }
  }
}
