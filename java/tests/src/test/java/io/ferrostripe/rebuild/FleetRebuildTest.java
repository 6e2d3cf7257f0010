package io.ferrostripe.rebuild;

import static io.ferrostripe.rebuild.TaskTestBase.await;
import static io.ferrostripe.rebuild.TaskTestBase.metric;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.testkit.EmbeddedCluster;
import io.ferrostripe.testkit.Sample;
import io.ferrostripe.testkit.Sha256;
import io.ferrostripe.testkit.StoredBlocks;
import io.ferrostripe.testkit.Tampering;
import io.ferrostripe.testkit.tag.Hadoop;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import javax.management.ObjectName;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.server.blockmanagement.DatanodeDescriptor;
import org.apache.hadoop.hdfs.server.blockmanagement.DatanodeManager;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.namenode.FSNamesystem;
import org.junit.After;
import org.junit.Rule;
import org.junit.Test;
import org.junit.experimental.categories.Category;
import org.junit.rules.TemporaryFolder;

/** A NameNode hands out the tasks, to DataNodes with the shipped {@code server-site.xml}. */
public class FleetRebuildTest {
  @Rule public final TemporaryFolder folder = new TemporaryFolder();

  /** For each file, its block and checksum files as they were written. */
  private final Map<Path, List<String>> stored = new LinkedHashMap<>();

  private final Counts counts = new Counts();
  private EmbeddedCluster cluster;

  /** Returns the first file. */
  private Path start(int withPlugin, int without, int files) throws IOException {
    Configuration conf = EmbeddedCluster.withServerSite(EmbeddedCluster.configuration());
    conf.set("dfs.namenode.decommission.interval", "1s");
    conf.setInt("dfs.client.block.write.locateFollowingBlock.initial.delay.ms", 5);
    conf.setInt("dfs.client.block.write.locateFollowingBlock.retries", 14);
    cluster = new EmbeddedCluster(conf, folder.getRoot(), withPlugin);
    Configuration stock = new Configuration(conf);
    stock.set("dfs.datanode.plugins", "");
    cluster.mini().startDataNodes(stock, without, true, null, null);
    Path parent = cluster.stripedFolder("/fleet", EmbeddedCluster.RS_6_3);
    try (FileSystem fs = cluster.streamsClient()) {
      for (int i = 0; i < files; i++) {
        Path file = new Path(parent, "file" + i);
        Sha256.write(new Sample(i, i % 4 == 0 ? (6 << 20) + i : 1 + i * 9000), fs, file);
        stored.put(file, StoredBlocks.of(cluster, file));
      }
    }
    return stored.keySet().iterator().next();
  }

  @After
  public void stop() {
    cluster.close();
  }

  private void assertAllIsAsWritten() throws Exception {
    cluster.awaitRebuilt(stored.keySet());
    await(() -> cluster.mini().getDataNodes().stream().allMatch(n -> n.getXmitsInProgress() == 0));
    for (Map.Entry<Path, List<String>> file : stored.entrySet()) {
      assertEquals(file.getValue(), StoredBlocks.of(cluster, file.getKey()));
    }
  }

  @Test
  public void aWrongSourceIsCaughtAndRebuiltInItsTurn() throws Exception {
    Path file = start(11, 0, 1);
    LocatedBlock[] blocks = cluster.blocks(file, 0);
    Tampering.forge(cluster, blocks[2], Tampering.flip(500_000, 500_010));
    cluster.stop(blocks[0].getLocations()[0]);
    cluster.declareStoppedDead();
    await(() -> counts.toString().equals("reported=1, verified=2, wrong=1"));
    assertAllIsAsWritten();
    assertEquals(
        RebuildMetrics.get().getBlocksRebuilt(),
        ManagementFactory.getPlatformMBeanServer()
            .getAttribute(new ObjectName("io.ferrostripe:type=Rebuild"), "BlocksRebuilt"));
  }

  /** This is why the plugin is not named in {@code core-site.xml}. */
  @Test
  @Category(Hadoop.class)
  public void aDataNodeDoesNotStartWithAPluginThatItCannotFind() throws Exception {
    cluster = new EmbeddedCluster(EmbeddedCluster.configuration(), folder.getRoot(), 1);
    Configuration conf = new Configuration(cluster.fs().getConf());
    conf.set("dfs.datanode.plugins", "io.ferrostripe.AbsentPlugin");
    Exception failure =
        assertThrows(
            RuntimeException.class, () -> cluster.mini().startDataNodes(conf, 1, true, null, null));
    assertTrue(failure.toString(), failure.toString().contains("AbsentPlugin not found"));
  }

  @Test
  @Category(Hadoop.class)
  public void onlySomeDataNodesHaveThePlugin() throws Exception {
    start(6, 6, 60);
    List<DataNode> nodes = cluster.mini().getDataNodes();
    DataNode[] stock = nodes.subList(6, 11).toArray(new DataNode[0]);
    long rebuilt = RebuildMetrics.get().getBlocksRebuilt();
    DatanodeInfo[] victims = {Order.info(nodes.get(0)), Order.info(nodes.get(11))};
    for (DatanodeInfo victim : victims) {
      cluster.stop(victim);
    }
    cluster.declareStoppedDead();
    assertAllIsAsWritten();
    long hadoops = 0;
    for (DataNode node : stock) {
      hadoops += metric(node, "EcReconstructionTasks");
    }
    assertTrue("Hadoop rebuilt nothing", hadoops > 0);
    assertTrue(counts.toString(), RebuildMetrics.get().getBlocksRebuilt() > rebuilt);
  }

  /** HDFS-16613, HDFS-16663, HDFS-17564: decommissioning stalled beside lost blocks. */
  @Test
  @Category(Hadoop.class)
  public void aDecommissioningEndsAlthoughAnotherDataNodeDies() throws Exception {
    Path file = start(12, 0, 60);
    LocatedBlock[] blocks = cluster.blocks(file, 0);
    FSNamesystem nameNode = cluster.mini().getNamesystem();
    DatanodeManager nodes = nameNode.getBlockManager().getDatanodeManager();
    DatanodeDescriptor leaving = nodes.getDatanode(blocks[7].getLocations()[0]);
    cluster.stop(blocks[1].getLocations()[0]);
    nameNode.writeLock();
    try {
      nodes.getDatanodeAdminManager().startDecommission(leaving);
    } finally {
      nameNode.writeUnlock();
    }
    cluster.declareStoppedDead();
    await(leaving::isDecommissioned);
    cluster.stop(leaving);
    cluster.declareStoppedDead();
    assertAllIsAsWritten();
    assertTrue(counts.toString(), counts.toString().matches("(failed=\\d+, )?verified=\\d+"));
  }
}
