package io.ferrostripe.tools.hdfs;

import io.ferrostripe.client.transport.Replica;
import java.util.ArrayList;
import java.util.List;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicy;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedStripedBlock;
import org.apache.hadoop.hdfs.util.StripedBlockUtil;

/** Where the NameNode says that a group's internal blocks are. */
public class BlockGroup {
  public final ErasureCodingPolicy policy;

  /** The file's bytes in the group. */
  public final long bytes;

  /** For each unit, its copies. There are two for a while after a node is drained or comes back. */
  private final List<List<LocatedBlock>> copies = new ArrayList<>();

  public BlockGroup(ErasureCodingPolicy policy, LocatedBlock located) {
    LocatedStripedBlock striped = (LocatedStripedBlock) located;
    this.policy = policy;
    bytes = striped.getBlockSize();
    for (int unit = 0; unit < units(); unit++) {
      copies.add(new ArrayList<>());
    }
    int holders = Replica.nodes(striped).length;
    for (int i = 0; i < holders; i++) {
      int unit = striped.getBlockIndices()[i];
      copies
          .get(unit)
          .add(
              StripedBlockUtil.constructInternalBlock(
                  striped, i, policy.getCellSize(), dataUnits(), unit));
    }
  }

  public final int dataUnits() {
    return policy.getNumDataUnits();
  }

  public final int units() {
    return policy.getNumDataUnits() + policy.getNumParityUnits();
  }

  /** A data unit of a short group may be shorter than the parity, or empty and on no DataNode. */
  public final long length(int unit) {
    return StripedBlockUtil.getInternalBlockLength(bytes, policy.getCellSize(), dataUnits(), unit);
  }

  public final List<LocatedBlock> copies(int unit) {
    return copies.get(unit);
  }

  /** Whether every unit that has bytes is on some DataNode. */
  public final boolean isComplete() {
    for (int unit = 0; unit < units(); unit++) {
      if (length(unit) > 0 && copies(unit).isEmpty()) {
        return false;
      }
    }
    return true;
  }
}
