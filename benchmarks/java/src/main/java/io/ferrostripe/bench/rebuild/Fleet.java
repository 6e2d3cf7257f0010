package io.ferrostripe.bench.rebuild;

import io.ferrostripe.RebuildPlugin;
import io.ferrostripe.testkit.EmbeddedCluster;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import org.apache.commons.lang3.reflect.FieldUtils;
import org.apache.commons.lang3.reflect.MethodUtils;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.SafeModeAction;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.protocol.Block;
import org.apache.hadoop.hdfs.server.blockmanagement.BlockManager;
import org.apache.hadoop.hdfs.server.blockmanagement.BlockManagerTestUtil;
import org.apache.hadoop.hdfs.server.blockmanagement.DatanodeDescriptor;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.datanode.DataNodeTestUtils;
import org.apache.hadoop.hdfs.server.datanode.ReplicaInfo;
import org.apache.hadoop.hdfs.server.namenode.FSNamesystem;
import org.apache.hadoop.util.Time;

/**
 * Twelve DataNodes with Hadoop's own timers. After each loss the blocks are put back as they were
 * written, so every rebuilder meets the same one.
 */
final class Fleet implements AutoCloseable {
  final EmbeddedCluster cluster;

  /** Those with the most blocks come first. */
  final List<DataNode> nodes;

  private final File folder;
  private final FSNamesystem nameNode;
  private final BlockManager manager;
  private final String pool;
  private final Map<DataNode, Map<Long, ReplicaInfo>> written = new HashMap<>();
  private final List<RebuildPlugin> plugins = new ArrayList<>();
  private final ExecutorService triggers = Executors.newCachedThreadPool();
  private List<DataNode> victims = new ArrayList<>();

  Fleet(File parent, FileSet set) throws Exception {
    Configuration conf = EmbeddedCluster.useCoders(new HdfsConfiguration(), "native");
    conf.setBoolean("dfs.namenode.redundancy.considerLoad", false);
    conf.setInt("dfs.datanode.scan.period.hours", -1);
    conf.setInt("dfs.datanode.handler.count", 2);
    conf.setInt("hadoop.http.selector.count", 1);
    conf.setInt("hadoop.http.acceptor.count", 1);
    FileSet.holdRebuilds(conf);
    folder = set.copy(parent);
    cluster = EmbeddedCluster.reopen(conf, folder, FileSet.DATA_NODES);
    nameNode = cluster.mini().getNamesystem();
    manager = nameNode.getBlockManager();
    pool = nameNode.getBlockPoolId();
    nodes = new ArrayList<>(cluster.mini().getDataNodes());
    nodes.forEach(node -> written.put(node, blocksOn(node)));
    nodes.sort(Comparator.comparing(node -> -written.get(node).size()));
    await(() -> isAsWritten(nodes));
  }

  private Map<Long, ReplicaInfo> blocksOn(DataNode node) {
    Map<Long, ReplicaInfo> blocks = new HashMap<>();
    node.getFSDataset().getFinalizedBlocks(pool).forEach(b -> blocks.put(b.getBlockId(), b));
    return blocks;
  }

  private DatanodeDescriptor descriptor(DataNode node) {
    return manager.getDatanodeManager().getDatanode(node.getDatanodeUuid());
  }

  void use(Rebuilder who) {
    manager.setBlocksReplWorkMultiplier(who.multiplier);
    manager.setMaxReplicationStreams(who.streams);
    manager.setReplicationStreamsHardLimit(who.hardLimit);
    for (DataNode node : nodes) {
      node.getConf().setBoolean("ferrostripe.rebuild.verify", who.verify);
      node.getConf()
          .setInt("dfs.datanode.ec.reconstruction.stripedread.buffer.size", who.bufferBytes());
      if (who.plugin) {
        plugins.add(new RebuildPlugin());
        plugins.get(plugins.size() - 1).start(node);
      }
    }
  }

  /** Returns once the NameNode has scheduled the first work, with every heartbeat due at once. */
  void lose(int count, boolean decommission) throws Exception {
    victims = nodes.subList(0, count);
    cluster.fs().setSafeMode(SafeModeAction.ENTER);
    for (DataNode node : victims) {
      if (decommission) {
        nameNode.writeLock();
        manager.getDatanodeManager().getDatanodeAdminManager().startDecommission(descriptor(node));
        nameNode.writeUnlock();
      } else {
        silence(node);
        manager.getDatanodeManager().removeDatanode(node.getDatanodeId());
      }
    }
    cluster.fs().setSafeMode(SafeModeAction.LEAVE);
    BlockManagerTestUtil.recheckDecommissionState(manager.getDatanodeManager());
    await(() -> pending() > 0);
  }

  /**
   * Puts a node's next heartbeat off until one is triggered. Hadoop's switch for tests leaves it
   * due for ever, and two of the node's threads would then spin on the cores that are measured.
   */
  private static void silence(DataNode node) throws ReflectiveOperationException {
    for (Object service : (List<?>) MethodUtils.invokeMethod(node, true, "getAllBpOs")) {
      for (Object actor : (List<?>) FieldUtils.readField(service, "bpServices", true)) {
        FieldUtils.writeField(
            FieldUtils.readField(actor, "scheduler", true),
            "nextHeartbeatTime",
            Time.monotonicNow() + TimeUnit.DAYS.toMillis(1),
            true);
      }
    }
  }

  /** Sends the survivors' heartbeats now, so that each rebuilder starts in the same phase. */
  void start() {
    // A trigger takes 0.1 s to return.
    for (DataNode node : survivors()) {
      triggers.submit(
          () -> {
            DataNodeTestUtils.triggerHeartbeat(node);
            return null;
          });
    }
  }

  private long pending() {
    nameNode.readLock();
    try {
      BlockManagerTestUtil.updateState(manager);
      return manager.getPendingReconstructionBlocksCount();
    } finally {
      nameNode.readUnlock();
    }
  }

  private List<DataNode> survivors() {
    return nodes.subList(victims.size(), nodes.size());
  }

  /** The bytes that the loss of so many nodes would take. */
  long bytesOn(int count) {
    return nodes.subList(0, count).stream()
        .flatMap(node -> written.get(node).values().stream())
        .mapToLong(ReplicaInfo::getNumBytes)
        .sum();
  }

  int lostBlocks() {
    return victims.stream().mapToInt(node -> written.get(node).size()).sum();
  }

  /** How many new blocks the NameNode has been told of. */
  int rebuiltBlocks() {
    return survivors().stream()
        .mapToInt(node -> descriptor(node).numBlocks() - written.get(node).size())
        .sum();
  }

  /** Compares each rebuilt block with the lost one, undoes the loss, and returns their bytes. */
  long restore(int counted) throws Exception {
    cluster.fs().setSafeMode(SafeModeAction.ENTER);
    await(() -> nodes.stream().allMatch(node -> node.getXmitsInProgress() <= 0));
    plugins.forEach(RebuildPlugin::stop);
    plugins.clear();
    Map<Long, ReplicaInfo> lost = new HashMap<>();
    victims.forEach(node -> lost.putAll(written.get(node)));
    long bytes = 0;
    int blocks = 0;
    for (DataNode node : survivors()) {
      Map<Long, ReplicaInfo> added = blocksOn(node);
      added.keySet().removeAll(written.get(node).keySet());
      for (ReplicaInfo block : added.values()) {
        if (!bytesOf(lost.get(block.getBlockId())).equals(bytesOf(block))) {
          throw new IOException(block + " was rebuilt wrongly");
        }
        bytes += block.getNumBytes();
        blocks++;
      }
      node.getFSDataset().invalidate(pool, added.values().toArray(new Block[0]));
    }
    if (blocks < counted) {
      throw new IOException("the DataNodes have " + blocks + " of " + counted + " rebuilt blocks");
    }
    // If the victims came back sooner, the NameNode would see surplus copies, and delete some
    // later.
    await(() -> isAsWritten(survivors()));
    nameNode.writeLock();
    manager.clearQueues();
    victims.forEach(
        node ->
            manager
                .getDatanodeManager()
                .getDatanodeAdminManager()
                .stopDecommission(descriptor(node)));
    nameNode.writeUnlock();
    await(() -> isAsWritten(nodes));
    cluster.fs().setSafeMode(SafeModeAction.LEAVE);
    return bytes * counted / Math.max(1, blocks);
  }

  private static ByteBuffer bytesOf(ReplicaInfo block) throws IOException {
    return ByteBuffer.wrap(Files.readAllBytes(Paths.get(block.getBlockURI())));
  }

  private boolean isAsWritten(List<DataNode> some) throws IOException {
    boolean all = true;
    for (DataNode node : some) {
      if (descriptor(node).numBlocks() != written.get(node).size()) {
        DataNodeTestUtils.triggerHeartbeat(node);
        DataNodeTestUtils.triggerDeletionReport(node);
        all = false;
      }
    }
    return all;
  }

  private static void await(Callable<Boolean> condition) throws Exception {
    long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(2);
    while (!condition.call()) {
      if (System.nanoTime() - deadline > 0) {
        throw new IOException("the cluster has not settled in two minutes");
      }
      Thread.sleep(5);
    }
  }

  @Override
  public void close() {
    triggers.shutdownNow();
    cluster.close();
    FileUtil.fullyDelete(folder);
  }
}
