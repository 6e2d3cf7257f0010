package io.ferrostripe.tools.scrub;

import io.ferrostripe.tools.hdfs.Locations;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicy;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlocks;
import org.apache.hadoop.hdfs.protocol.LocatedStripedBlock;
import org.apache.hadoop.hdfs.util.StripedBlockUtil;

/** Where the NameNode says that a group's internal blocks are. */
final class Placement {
  final Group group;
  final ErasureCodingPolicy policy;
  final long bytes;

  /** For each unit, its copies. There are two for a while after a node is drained or comes back. */
  private final List<List<LocatedBlock>> copies = new ArrayList<>();

  /** Throws FileNotFoundException if the path no longer leads to this group. */
  Placement(NameNodes nameNodes, Group group) throws IOException {
    LocatedBlocks located = nameNodes.locate(group.path(), group.offset);
    if (located.locatedBlockCount() == 0 || located.get(0).getBlock().getBlockId() != group.id) {
      throw new FileNotFoundException(group.file);
    }
    LocatedStripedBlock striped = (LocatedStripedBlock) located.get(0);
    this.group = group;
    policy = located.getErasureCodingPolicy();
    bytes = striped.getBlockSize();
    for (int unit = 0; unit < units(); unit++) {
      copies.add(new ArrayList<>());
    }
    int holders = Locations.of(striped).length;
    for (int i = 0; i < holders; i++) {
      int unit = striped.getBlockIndices()[i];
      copies
          .get(unit)
          .add(
              StripedBlockUtil.constructInternalBlock(
                  striped, i, policy.getCellSize(), dataUnits(), unit));
    }
  }

  int dataUnits() {
    return policy.getNumDataUnits();
  }

  int units() {
    return policy.getNumDataUnits() + policy.getNumParityUnits();
  }

  /** A data unit of a short group may be shorter than the parity, or empty and on no DataNode. */
  long length(int unit) {
    return StripedBlockUtil.getInternalBlockLength(bytes, policy.getCellSize(), dataUnits(), unit);
  }

  List<LocatedBlock> copies(int unit) {
    return copies.get(unit);
  }

  /** How many passes it takes to read every copy. */
  int passes() {
    return Math.max(1, copies.stream().mapToInt(List::size).max().orElse(0));
  }

  /** The copy to read in a pass, or null if the unit has none. */
  LocatedBlock copy(int unit, int pass) {
    List<LocatedBlock> all = copies.get(unit);
    return all.isEmpty() ? null : all.get(pass % all.size());
  }

  static String holder(LocatedBlock copy) {
    return copy == null ? null : Locations.of(copy)[0].getXferAddr();
  }
}
