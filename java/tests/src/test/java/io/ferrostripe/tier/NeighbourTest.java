package io.ferrostripe.tier;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertNotEquals;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.testkit.Playground;
import io.ferrostripe.testkit.Sample;
import io.ferrostripe.tier.proxy.GuardCodec;
import io.ferrostripe.tier.proxy.Pointer;
import java.io.EOFException;
import java.io.File;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ExecutionException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.FileChecksum;
import org.apache.hadoop.fs.FileRange;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.fs.Options.ChecksumOpt;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicyInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.tools.DistCp;
import org.apache.hadoop.util.DataChecksum;
import org.apache.hadoop.util.ToolRunner;
import org.junit.After;
import org.junit.Test;

/** Tiered files beside the rest of Hadoop: its shell, WebHDFS, distcp and query engines. */
public class NeighbourTest extends TierTestBase {
  private static final Path FOLDER = new Path("/data");
  private static final Path FILE = new Path(FOLDER, "cold");
  private static final Path BACKUP = new Path("/backup");

  @After
  public void dropGuard() throws IOException {
    for (ErasureCodingPolicyInfo known : plain.getAllErasureCodingPolicies()) {
      if (GuardCodec.is(known.getPolicy())) {
        plain.disableErasureCodingPolicy(known.getPolicy().getName());
      }
    }
  }

  private void guard() {
    json(0, tier("guard", "--json"));
  }

  private Configuration withoutAdapter() {
    Configuration stock = new Configuration(conf);
    stock.set("fs.hdfs.impl", DistributedFileSystem.class.getName());
    return stock;
  }

  private static int shell(Configuration conf, String... arguments) throws Exception {
    return ToolRunner.run(conf, new FsShell(), arguments);
  }

  private static boolean distcp(Configuration conf, String... arguments) throws Exception {
    return ToolRunner.run(
            Playground.withLocalJobs(conf, Rig.folder), new DistCp(conf, null), arguments)
        == 0;
  }

  @Test
  public void aGuardedProxyKeepsAStoragePolicyThatStripesCannotHave() throws IOException {
    write(FILE, 5000);
    plain.setStoragePolicy(FILE, "WARM");
    guard();
    migrate(FILE);
    recall(FILE);
    assertEquals("WARM", plain.getStoragePolicy(FILE).getName());
    assertEquals(0, plain.listXAttrs(FILE).size());
  }

  @Test
  public void withoutTheGuardMigrateWarns() throws IOException {
    write(FILE, 5000);
    assertHas(
        tier("migrate", "--json", "--min-size=0", FILE).err,
        "distcp -update can replace a good backup");
  }

  @Test
  public void noOtherCommandTurnsTheGuardOn() throws IOException {
    List<ErasureCodingPolicyInfo> before = new ArrayList<>(plain.getAllErasureCodingPolicies());
    json(0, tier("store", "--adopt", "--json"));
    writeTiered(FILE);
    json(0, tier("rewrite", "--json", FILE));
    assertFalse(plain.getFileStatus(FILE).isErasureCoded());
    recall(FILE);
    assertEquals(1, sweep());
    assertEquals(before, new ArrayList<>(plain.getAllErasureCodingPolicies()));
  }

  @Test
  public void aGuardedProxyGivesStockClientsAnErrorAndBackupsSurvive() throws Exception {
    byte[] bytes = write(FILE, (1 << 20) + 5000);
    assertTrue(distcp(withoutAdapter(), "-update", "-p", "/data", "/backup"));
    Path copy = new Path(BACKUP, "cold");
    long inode = plain.getClient().getFileInfo(copy.toString()).getFileId();
    guard();
    assertTrue(migrate(FILE).get("guarded").getAsBoolean());

    File local = new File(Rig.folder, "got");
    assertNotEquals(0, shell(withoutAdapter(), "-get", FILE.toString(), local.getPath()));
    assertFalse(local.exists());
    try (FileSystem web =
        FileSystem.newInstance(
            URI.create(Rig.cluster.mini().getHttpUri(0).replace("http:", "webhdfs:")), conf)) {
      assertHas(assertThrows(Exception.class, () -> read(web, FILE)).getMessage(), GuardCodec.NAME);
    }
    assertFalse(distcp(withoutAdapter(), "-update", "/data", "/backup"));
    assertThrows(IOException.class, () -> plain.truncate(FILE, 1));
    assertThrows(IOException.class, () -> plain.append(FILE));
    assertTrue(Rig.cluster.fsckIsHealthy(FOLDER));

    // With the adapter, distcp compares checksums and leaves the backup alone.
    assertTrue(distcp(conf, "-update", "-p", "/data", "/backup"));
    assertEquals(inode, plain.getClient().getFileInfo(copy.toString()).getFileId());
    plain.delete(copy, false);
    assertTrue(distcp(conf, "-update", "-p", "/data", "/backup"));
    assertArrayEquals(bytes, read(plain, copy));

    assertFails("tier recall", () -> tiered.append(FILE));
    assertFails("tier recall", () -> tiered.appendFile(FILE).newBlock().build());
    assertNull(tiered.getErasureCodingPolicy(FILE));
    recall(FILE);
    assertArrayEquals(bytes, read(plain, FILE));
    assertEquals(2, plain.getFileStatus(FILE).getReplication());
  }

  @Test
  public void anOlderProxyGetsTheGuardAndDataNodesRebuildItsBlocks() throws Exception {
    byte[] bytes = writeTiered(FILE);
    byte[] notice = read(plain, FILE);
    guard();
    assertEquals(1, number(json(0, tier("rewrite", "--json", FOLDER)), "rewritten"));
    assertThrows(IllegalArgumentException.class, () -> plain.open(FILE));
    Rig.cluster.awaitReported(FILE);
    plain.getClient().reportBadBlocks(new LocatedBlock[] {Rig.cluster.blocks(FILE, 0)[0]});
    assertEquals(1, Rig.cluster.missing(Collections.singleton(FILE)));
    Rig.cluster.awaitReported(FILE);
    assertReads(bytes, FILE);

    // The rebuilt notice still has the pointer.
    String pointer = new String(plain.getXAttr(FILE, Pointer.XATTR), StandardCharsets.UTF_8);
    assertFalse(new String(notice, StandardCharsets.UTF_8).contains(pointer));
    plain.removeXAttr(FILE, Pointer.XATTR);
    assertHas(tier("status", FILE).out, pointer);
  }

  @Test
  public void noOtherFileCanBeWrittenUnderTheGuardsPolicy() throws IOException {
    guard();
    Rig.cluster.stripedFolder("/data", GuardCodec.POLICY.getName());
    assertThrows(IllegalArgumentException.class, () -> plain.create(FILE));
  }

  @Test(timeout = 120_000)
  public void blocksHaveAsManyHostsAsTheReplicationSays() throws Exception {
    for (boolean guarded : new boolean[] {false, true}) {
      if (guarded) {
        guard();
      }
      write(FILE, (1 << 20) + 1);
      migrate(FILE);
      assertEquals(0, shell(conf, "-setrep", "-w", "4", FILE.toString()));
      assertEquals(4, tiered.getFileStatus(FILE).getReplication());
      BlockLocation[] blocks = tiered.listLocatedStatus(FOLDER).next().getBlockLocations();
      assertEquals(2, blocks.length);
      for (BlockLocation block : blocks) {
        assertEquals(4, block.getStorageIds().length);
        assertTrue(
            Rig.cluster.mini().getDataNodes().stream()
                .anyMatch(
                    node ->
                        Arrays.asList(names(block)).contains(node.getDatanodeId().getXferAddr())));
      }
      recall(FILE);
      assertEquals(4, plain.getFileStatus(FILE).getReplication());
      assertEquals(Collections.emptyList(), plain.listXAttrs(FILE));
    }
  }

  private static String[] names(BlockLocation block) {
    try {
      return block.getNames();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Test
  public void bothKindsOfChecksumSurviveMigrationAndRecall() throws IOException {
    Configuration composite = new Configuration(conf);
    composite.set("dfs.checksum.combine.mode", "COMPOSITE_CRC");
    for (DataChecksum.Type type :
        new DataChecksum.Type[] {DataChecksum.Type.CRC32, DataChecksum.Type.CRC32C}) {
      try (OutputStream out =
          plain
              .createFile(FILE)
              .recursive()
              .blockSize(1 << 20)
              .checksumOpt(new ChecksumOpt(type, 1024))
              .build()) {
        out.write(Sample.at(1, 0, (1 << 20) + 77));
      }
      plain.setTimes(FILE, LONG_AGO, -1);
      try (FileSystem other = FileSystem.get(composite)) {
        List<FileChecksum> before =
            Arrays.asList(tiered.getFileChecksum(FILE), other.getFileChecksum(FILE));
        migrate(FILE);
        assertTrue(isProxy(FILE));
        assertEquals(
            before, Arrays.asList(tiered.getFileChecksum(FILE), other.getFileChecksum(FILE)));
        assertNull(tiered.getFileChecksum(FILE, 10));
        recall(FILE);
        assertEquals(
            before, Arrays.asList(tiered.getFileChecksum(FILE), other.getFileChecksum(FILE)));
      }
    }
  }

  @Test
  public void theStreamIsOfHdfsClassAndReadsVectors() throws Exception {
    byte[] bytes = write(FILE, 6 << 20);
    migrate(FILE);
    try (HdfsDataInputStream in = (HdfsDataInputStream) tiered.open(FILE)) {
      assertEquals(bytes.length, in.getVisibleLength());
      assertEquals(6, in.getAllBlocks().size());
      in.readFully(new byte[100]);
      assertEquals(100, in.getReadStatistics().getTotalBytesRead());
      assertTrue(in.hasCapability("in:readvectored"));

      Random random = new Random(1);
      for (boolean direct : new boolean[] {false, true}) {
        List<FileRange> ranges = new ArrayList<>();
        for (int i = 0; i < 30; i++) {
          int from = random.nextInt(bytes.length);
          ranges.add(
              FileRange.createFileRange(
                  from, Math.min(bytes.length - from, random.nextInt(1 << i % 21))));
        }
        FileRange beyond = FileRange.createFileRange(bytes.length - 1, 2);
        List<FileRange> all = new ArrayList<>(ranges);
        all.add(beyond);
        in.readVectored(all, direct ? ByteBuffer::allocateDirect : ByteBuffer::allocate);
        for (FileRange range : ranges) {
          assertEquals(
              ByteBuffer.wrap(bytes, (int) range.getOffset(), range.getLength()),
              range.getData().get());
        }
        assertTrue(
            assertThrows(ExecutionException.class, beyond.getData()::get).getCause()
                instanceof EOFException);
      }
      assertEquals(100, in.getPos());
    }
  }
}
