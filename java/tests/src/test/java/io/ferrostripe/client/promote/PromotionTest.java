package io.ferrostripe.client.promote;

import static io.ferrostripe.client.promote.PromotingStream.HELD_LIMIT;
import static io.ferrostripe.client.promote.Stock.sample;
import static java.util.Arrays.asList;
import static org.apache.hadoop.fs.CreateFlag.APPEND;
import static org.apache.hadoop.fs.CreateFlag.CREATE;
import static org.apache.hadoop.fs.CreateFlag.NEW_BLOCK;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.FerrostripeFileSystem;
import io.ferrostripe.client.StreamMetrics;
import io.ferrostripe.client.StreamsMXBean;
import io.ferrostripe.testkit.Jvm;
import io.ferrostripe.testkit.StoredBlocks;
import io.ferrostripe.testkit.Tampering;
import io.ferrostripe.testkit.tag.Hadoop;
import io.ferrostripe.tier.Rig;
import io.ferrostripe.tools.Run;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.security.PrivilegedExceptionAction;
import java.util.EnumSet;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileContext;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.AclEntry;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DFSTestUtil;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.AlreadyBeingCreatedException;
import org.apache.hadoop.hdfs.protocol.HdfsConstants;
import org.apache.hadoop.ipc.RemoteException;
import org.apache.hadoop.security.AccessControlException;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.test.MetricsAsserts;
import org.junit.After;
import org.junit.Before;
import org.junit.ClassRule;
import org.junit.Rule;
import org.junit.Test;
import org.junit.experimental.categories.Category;
import org.junit.function.ThrowingRunnable;
import org.junit.rules.TestName;

/** When a file is promoted, what it keeps, and what is refused. A stock client is the judge. */
public class PromotionTest {
  @ClassRule public static final Rig RIG = Rig.SHARED;
  @Rule public final TestName test = new TestName();

  private final StreamsMXBean counters = StreamMetrics.get();
  private final long promotionsBefore = counters.getWritePromotions();
  private Stock stock;
  private DistributedFileSystem ours;
  private Path folder;
  private Path file;

  private static Configuration settings(String... keysAndValues) {
    Configuration conf = Rig.cluster.streamsConfiguration();
    conf.set(PromotionSettings.ENABLED, "true");
    for (int at = 0; at < keysAndValues.length; at += 2) {
      conf.set(keysAndValues[at], keysAndValues[at + 1]);
    }
    return conf;
  }

  private static DistributedFileSystem client(String... keysAndValues) throws IOException {
    return (DistributedFileSystem) FileSystem.newInstance(settings(keysAndValues));
  }

  @Before
  public void connect() throws IOException {
    stock = new Stock(Rig.cluster.fs());
    ours = client();
    folder = stock.stripedFolder("/" + test.getMethodName());
    file = new Path(folder, "file");
  }

  @After
  public void nothingIsLeft() throws IOException {
    assertTrue("a lease is still renewed", ours.getClient().isFilesBeingWrittenEmpty());
    ours.close();
    assertEquals(0, counters.getWriteMemoryBytes());
    assertFalse(stock.names(folder).toString().contains(".ferrostripe"));
    stock.fs.delete(folder, true);
  }

  private long promotions() {
    return counters.getWritePromotions() - promotionsBefore;
  }

  private void followEveryRoute(FileSystem fs) throws IOException {
    for (Route route : Route.values()) {
      long promotions = promotions();
      long bytes = counters.getWritePromotedBytes();
      FSDataOutputStream out = route.begin(fs, file);
      stock.assertHolds(file, route.bytes(route.first), true);
      out = route.finish(fs, file, out);
      stock.assertHolds(file, route.bytes(route.last), false);
      assertEquals(out == null, stock.fs.isFileClosed(file));
      if (out != null) {
        assertTrue(out.hasCapability("hflush") && out.hasCapability("hsync"));
        out.write(route.bytes(route.last + 1)[route.last]);
        out.close();
        stock.assertHolds(file, route.bytes(route.last + 1), false);
      }
      assertEquals(promotions + 1, promotions());
      int copied = route == Route.HELD ? route.last : Math.min(route.first, route.last);
      assertEquals(bytes + copied, counters.getWritePromotedBytes());
    }
  }

  @Test
  public void everyRouteEndsInAReplicatedFileWithEveryByte() throws IOException {
    long failures = counters.getWriteStreamFailures();
    followEveryRoute(ours);
    assertEquals(failures, counters.getWriteStreamFailures());
  }

  @Test
  @Category(Hadoop.class)
  public void soItDoesOverHadoopsStripedStream() throws IOException {
    try (FileSystem fs = client("ferrostripe.write.enabled", "false")) {
      followEveryRoute(fs);
    }
  }

  @Test
  @Category(Hadoop.class)
  public void soItDoesInAnEncryptionZone() throws Exception {
    DFSTestUtil.createKey("promotion", Rig.cluster.mini(), stock.fs.getConf());
    stock.fs.createEncryptionZone(folder, "promotion");
    stock.fs.setPermission(folder, new FsPermission("777"));
    try (FileSystem fs = as("alice")) {
      followEveryRoute(fs);
    }
    assertTrue(stock.fs.getFileStatus(file).isEncrypted());
    stock.write(file, sample(10));
    assertRefused("/.reserved/raw its", () -> ours.append(new Path("/.reserved/raw" + file)));
  }

  @Test
  @Category(Hadoop.class)
  public void soItDoesThroughTheTieredFileSystemWhoseProxiesStayAsTheyAre() throws IOException {
    Configuration conf = Rig.configuration("promotion");
    conf.set(PromotionSettings.ENABLED, "true");
    try (FileSystem tiered = FileSystem.newInstance(conf)) {
      followEveryRoute(tiered);
      stock.write(file, sample(50_000));
      Run run = new Run(conf, "tier", "migrate", "--min-size=0", "--older-than=0", file.toString());
      assertTrue(run.toString(), run.out.contains("Migrated 1 file"));
      assertRefused("cloud tier", () -> tiered.append(file));
      assertRefused("cloud tier", () -> tiered.truncate(file, 0));
    } finally {
      // The next test on this cluster has another store.
      for (String record : stock.fs.listXAttrs(new Path("/"))) {
        if (record.contains(".ferrostripe.")) {
          stock.fs.removeXAttr(new Path("/"), record);
        }
      }
    }
  }

  @Test
  public void fileContextFlushesAppendsAndTruncates() throws IOException {
    FileContext context = FileContext.getFileContext(settings());
    try (FSDataOutputStream out = context.create(file, EnumSet.of(CREATE, APPEND))) {
      out.write(sample(10));
      out.hsync();
      stock.assertHolds(file, sample(10), false);
    }
    stock.write(file, sample(5000));
    try (FSDataOutputStream out = context.create(file, EnumSet.of(APPEND))) {
      out.write(sample(5010), (int) out.getPos(), 10);
    }
    stock.assertHolds(file, sample(5010), false);
    stock.write(file, sample(5000));
    assertTrue(context.truncate(file, 0));
    stock.assertHolds(file, sample(0), false);
  }

  @Test
  public void aFileThatFlushesNeverOrAsItClosesHasTheSameBlocksAndCalls() throws Exception {
    Path plain = file.suffix("-plain");
    try (SteppedClient on = new SteppedClient(settings());
        SteppedClient off = new SteppedClient(settings(PromotionSettings.ENABLED, "false"))) {
      for (int length : new int[] {0, 5000, HELD_LIMIT + 1}) {
        // Parquet's mark matters only while the bytes are held.
        byte[] bytes = (length > HELD_LIMIT ? Route.HELD : Route.SEALED).bytes(length);
        List<String> usual = write(off, plain, bytes, "never");
        for (String flush : new String[] {"never", "hflush", "hsync"}) {
          assertEquals(usual, write(on, file, bytes, flush));
          assertEquals(StoredBlocks.of(Rig.cluster, plain), StoredBlocks.of(Rig.cluster, file));
          assertTrue(stock.isStriped(file));
        }
      }
    }
    assertEquals(0, promotions());
  }

  private static List<String> write(SteppedClient client, Path path, byte[] bytes, String flush)
      throws IOException {
    client.at(-1, null);
    try (FSDataOutputStream out = client.fs.create(path)) {
      out.write(bytes, 0, bytes.length / 2);
      out.write(bytes, bytes.length / 2, bytes.length - bytes.length / 2);
      if ("hflush".equals(flush)) {
        out.hflush();
      } else if ("hsync".equals(flush)) {
        out.hsync();
      }
    }
    return client.calls();
  }

  private static long fsyncs() {
    return Rig.cluster.mini().getDataNodes().stream()
        .map(node -> MetricsAsserts.getMetrics(node.getMetrics().name()))
        .mapToLong(metrics -> MetricsAsserts.getLongCounter("FsyncCount", metrics))
        .sum();
  }

  @Test
  public void hsyncForcesEveryBlockToDisk() throws IOException {
    long before = fsyncs();
    try (FSDataOutputStream oneGroup = ours.create(file)) {
      oneGroup.write(sample(HELD_LIMIT + 1));
      oneGroup.hsync();
      assertEquals(5, fsyncs() - before);
    }
    before = fsyncs();
    try (FSDataOutputStream twoGroups = ours.create(file, true, 512, (short) 3, HELD_LIMIT / 4)) {
      twoGroups.write(sample(HELD_LIMIT + 1));
      twoGroups.hsync();
      assertTrue("five blocks of three replicas", fsyncs() - before >= 15);
      stock.assertHolds(file, sample(HELD_LIMIT + 1), false);
    }
  }

  private FileSystem as(String user) throws Exception {
    return UserGroupInformation.createUserForTesting(user, new String[] {"staff"})
        .doAs((PrivilegedExceptionAction<FileSystem>) PromotionTest::client);
  }

  @Test
  public void anOpenFileKeepsWhatWasDoneToItSinceItWasCreated() throws Exception {
    stock.fs.setPermission(folder, new FsPermission("777"));
    List<AclEntry> acl = AclEntry.parseAclSpec("user:bob:r--", true);
    Path moved = new Path(folder, "elsewhere/moved");
    try (FileSystem fs = as("alice");
        FSDataOutputStream out = fs.create(file, (short) 4)) {
      fs.setXAttr(file, "user.colour", new byte[] {7});
      fs.setStoragePolicy(file, "ALL_SSD");
      fs.modifyAclEntries(file, acl);
      fs.setOwner(file, null, "staff");
      fs.setPermission(file, new FsPermission("440"));
      fs.mkdirs(moved.getParent());
      fs.rename(file, moved);
      out.write(sample(10));
      Thread.currentThread().interrupt();
      out.hflush();
      assertTrue(Thread.interrupted());
    }
    stock.assertHolds(moved, sample(10), false);
    FileStatus status = stock.fs.getFileStatus(moved);
    assertEquals(
        "alice staff 440 4",
        String.format(
            "%s %s %o %d",
            status.getOwner(),
            status.getGroup(),
            status.getPermission().toShort(),
            status.getReplication()));
    assertArrayEquals(new byte[] {7}, stock.fs.getXAttr(moved, "user.colour"));
    assertEquals("ALL_SSD", stock.fs.getStoragePolicy(moved).getName());
    assertTrue(stock.fs.getAclStatus(moved).getEntries().containsAll(acl));
    assertEquals(asList("elsewhere"), stock.names(folder));
  }

  @Test
  public void aClientThatClosesWritesTheHeldBytesAndOneThatAbortsSaysSo() throws IOException {
    FSDataOutputStream aborted = ours.create(file.suffix("-aborted"));
    aborted.write(sample(10));
    ours.getClient().closeOutputStreams(true);
    assertThrows(IOException.class, aborted::hflush);
    assertThrows(IOException.class, aborted::close);

    FSDataOutputStream out = ours.create(file);
    out.write(sample(10));
    ours.close();
    stock.assertHolds(file, sample(10), true);
    out.close();
    assertThrows(ClosedChannelException.class, out::hflush);
  }

  /** The call throws, names its cause, and leaves the file and its folder as they were. */
  private void assertRefused(String cause, ThrowingRunnable call) throws IOException {
    List<Object> before = state();
    String message = assertThrows(IOException.class, call).getMessage();
    assertTrue(message, message.contains(cause));
    assertEquals(before, state());
  }

  private List<Object> state() throws IOException {
    FileStatus status = stock.fs.getFileStatus(file);
    return asList(
        stock.fs.getClient().getFileInfo(file.toString()).getFileId(),
        status.getLen(),
        status.getModificationTime(),
        stock.fs.isFileClosed(file),
        stock.names(folder));
  }

  @Test
  public void whereASnapshotMayHoldTheFileItStaysAsItIs() throws IOException {
    stock.fs.allowSnapshot(folder);
    for (int length : new int[] {10, HELD_LIMIT + 1}) {
      try (FSDataOutputStream out = ours.create(file, true, 512, (short) 3, HELD_LIMIT / 4)) {
        out.write(sample(length + 1), 0, length);
        assertRefused("snapshot", out::hsync);
        out.write(sample(length + 1), length, 1);
      }
      stock.assertHolds(file, sample(length + 1), true);
    }
    stock.fs.createSnapshot(folder, "s");
    assertRefused("snapshot", () -> ours.append(file));
    Path held = folder;
    Path original = file;
    folder = stock.stripedFolder(folder + "-outside");
    file = new Path(folder, "moved");
    stock.fs.rename(original, file);
    assertRefused("snapshot", () -> ours.truncate(file, 5));
    stock.fs.deleteSnapshot(held, "s");
    stock.fs.delete(held, true);
  }

  @Test
  public void onlyTheOwnerAndTheSuperuserPromote() throws Exception {
    stock.fs.setPermission(folder, new FsPermission("777"));
    stock.write(file, sample(10));
    stock.fs.setOwner(file, "alice", "staff");
    try (FileSystem bob = as("bob")) {
      assertThrows(AccessControlException.class, () -> bob.append(file));
      stock.fs.setPermission(file, new FsPermission("666"));
      assertRefused("only its owner, alice,", () -> bob.append(file));
    }
    ours.append(file).close();
    assertEquals("alice", stock.fs.getFileStatus(file).getOwner());
  }

  @Test
  public void aFileAboveTheLimitKeepsWhatWasFlushed() throws IOException {
    long failures = counters.getWritePromotionFailures();
    try (FileSystem fs = client(PromotionSettings.LIMIT, "1 MiB")) {
      FSDataOutputStream out = fs.create(file);
      out.write(sample(HELD_LIMIT + 1));
      out.hflush();
      assertRefused(PromotionSettings.LIMIT, out::hsync);
      assertRefused(PromotionSettings.LIMIT, () -> out.write(1));
      assertThrows(IOException.class, out::close);
      assertRefused(PromotionSettings.LIMIT, () -> fs.append(file));
      stock.assertHolds(file, sample(HELD_LIMIT + 1), true);
      assertEquals(failures + 3, counters.getWritePromotionFailures());
      assertTrue(fs.truncate(file, 7));
      stock.assertHolds(file, sample(7), false);
    }
  }

  @Test
  public void aFullQuotaOrAWrongBlockLeavesTheFile() throws IOException {
    stock.write(file, sample(5000));
    assertRefused("larger size", () -> ours.truncate(file, 5001));
    stock.fs.setQuota(folder, HdfsConstants.QUOTA_DONT_SET, 1 << 20);
    assertRefused("quota", () -> ours.append(file));
    stock.fs.setQuota(folder, HdfsConstants.QUOTA_DONT_SET, HdfsConstants.QUOTA_RESET);
    Rig.cluster.awaitReported(file);
    Tampering.forge(Rig.cluster, Rig.cluster.blocks(file, 0)[1], Tampering.flip(5, 6));
    assertRefused("data and parity disagree", () -> ours.append(file));
  }

  @Test
  public void withoutTheLibraryAFileWhoseParityCannotBeCheckedStays() throws Exception {
    stock.write(file, sample(5000));
    List<Object> before = state();
    Jvm jvm = Jvm.current();
    jvm.environment.put("FERROSTRIPE_KERNEL", "none");
    String output =
        jvm.expect(
            1,
            Jvm.join(Jvm.ROOT + "/hadoop-conf", System.getProperty("java.class.path")),
            Jvm.BRIEF,
            FsShell.class.getName(),
            "-Dfs.hdfs.impl=" + FerrostripeFileSystem.class.getName(),
            "-D" + PromotionSettings.ENABLED + "=true",
            "-truncate",
            "10",
            stock.fs.makeQualified(file).toString());
    assertTrue(output, output.contains("cannot promote") && output.contains("library"));
    assertEquals(before, state());
  }

  @Test
  public void appendsNeverTakeTheLeaseOfAStripedFile() throws IOException {
    try (FSDataOutputStream writer = stock.fs.create(file)) {
      writer.write(sample(5000));
      RemoteException refusal = assertThrows(RemoteException.class, () -> ours.append(file));
      assertEquals(AlreadyBeingCreatedException.class.getName(), refusal.getClassName());
    }
    try (FSDataOutputStream out = ours.append(file, EnumSet.of(APPEND, NEW_BLOCK), 512, null)) {
      stock.assertHolds(file, sample(5000), false);
      assertEquals(5000, out.getPos());
    }
  }

  @Test
  public void itIsOffByDefaultAndItsSettingsAreChecked() throws IOException {
    stock.write(file, sample(10));
    try (FileSystem fs = Rig.cluster.streamsClient()) {
      assertRefused("Append on EC file", () -> fs.append(file));
      assertRefused("striped block", () -> fs.truncate(file, 1));
    }
    assertRefused("true or false", () -> client(PromotionSettings.ENABLED, "yes"));
    assertRefused("a size", () -> client(PromotionSettings.LIMIT, "lots"));
  }
}
