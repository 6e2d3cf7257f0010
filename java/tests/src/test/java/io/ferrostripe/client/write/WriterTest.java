package io.ferrostripe.client.write;

import static org.apache.hadoop.fs.CreateFlag.APPEND;
import static org.apache.hadoop.fs.CreateFlag.CREATE;
import static org.apache.hadoop.fs.CreateFlag.NEW_BLOCK;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertNotEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.client.StreamMetrics;
import io.ferrostripe.testkit.EmbeddedCluster;
import io.ferrostripe.testkit.Sample;
import io.ferrostripe.testkit.StoredBlocks;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.commons.io.IOUtils;
import org.apache.commons.lang3.StringUtils;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileContext;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options.ChecksumOpt;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DFSOutputStream;
import org.apache.hadoop.hdfs.DFSStripedOutputStream;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.client.HdfsDataOutputStream;
import org.apache.hadoop.hdfs.protocol.DSQuotaExceededException;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicy;
import org.apache.hadoop.hdfs.protocol.HdfsConstants;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.io.erasurecode.ECSchema;
import org.apache.hadoop.test.GenericTestUtils;
import org.apache.hadoop.test.MetricsAsserts;
import org.apache.hadoop.util.DataChecksum.Type;
import org.junit.After;
import org.junit.AfterClass;
import org.junit.Before;
import org.junit.BeforeClass;
import org.junit.ClassRule;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;
import org.junit.rules.TestName;
import org.slf4j.LoggerFactory;

/**
 * Our writer on real HDFS, judged by a stock client on Hadoop's Java coder. Small cells keep it
 * quick; the built-in policies and the DataNodes' faults are in the long suites.
 */
public class WriterTest {
  private static final int PACKET = 128 << 10;

  /** A packet and a half. */
  private static final int CELL = 192 << 10;

  /** Five fit in a packet, and sixteen in a block. */
  private static final int SMALL_CELL = 24 << 10;

  private static final int STRIPE = 3 * CELL;
  private static final int GROUP = 2 * STRIPE;
  private static final String POLICY = "RS-3-2-192k";

  @ClassRule public static final TemporaryFolder FOLDER = new TemporaryFolder();
  private static EmbeddedCluster cluster;
  private static DistributedFileSystem stock;

  @Rule public final TestName test = new TestName();
  private DistributedFileSystem ours;
  private Path folder;
  private Path file;

  @BeforeClass
  public static void start() throws IOException {
    Configuration conf = EmbeddedCluster.useCoders(EmbeddedCluster.configuration(), "java");
    conf.setLong("dfs.namenode.fs-limits.min-block-size", 0);
    conf.setLong("dfs.blocksize", 2 * CELL);
    conf.setBoolean("dfs.block.access.token.enable", true);
    conf.setBoolean("dfs.datanode.block-pinning.enabled", true);
    conf.setInt("dfs.client.block.write.locateFollowingBlock.initial.delay.ms", 20);
    conf.setInt("dfs.client.block.write.locateFollowingBlock.retries", 12);
    cluster = new EmbeddedCluster(conf, FOLDER.getRoot(), 5);
    stock = cluster.fs();
    stock.addErasureCodingPolicies(
        new ErasureCodingPolicy[] {
          new ErasureCodingPolicy(new ECSchema("rs", 3, 2), CELL),
          new ErasureCodingPolicy(new ECSchema("xor", 2, 1), CELL),
          new ErasureCodingPolicy(new ECSchema("rs-legacy", 3, 2), CELL),
          new ErasureCodingPolicy(new ECSchema("rs", 3, 2), SMALL_CELL),
        });
  }

  @AfterClass
  public static void stop() {
    cluster.close();
  }

  private static Configuration settings(String... keysAndValues) {
    Configuration conf = cluster.streamsConfiguration();
    for (int at = 0; at < keysAndValues.length; at += 2) {
      conf.set(keysAndValues[at], keysAndValues[at + 1]);
    }
    return conf;
  }

  private static DistributedFileSystem client(String... keysAndValues) throws IOException {
    return (DistributedFileSystem) FileSystem.newInstance(stock.getUri(), settings(keysAndValues));
  }

  @Before
  public void connect() throws IOException {
    ours = client();
    folder = cluster.stripedFolder("/" + test.getMethodName(), POLICY);
    file = new Path(folder, "file");
  }

  @After
  public void nothingIsLeftInUse() throws IOException {
    assertTrue("a lease is still renewed", ours.getClient().isFilesBeingWrittenEmpty());
    ours.close();
    assertEquals(0, StreamMetrics.get().getWriteMemoryBytes());
  }

  /** Writes the sample in pieces of every size, closes, and requires that our writer did it. */
  private static void fill(OutputStream out, int length) throws IOException {
    long before = StreamMetrics.get().getWriteBytes();
    byte[] bytes = Sample.at(1, 0, length);
    Random random = new Random(length);
    for (int at = 0, count; at < length; at += count) {
      count = Math.min(length - at, random.nextInt(1 << random.nextInt(20)));
      if (count == 1) {
        out.write(bytes[at]);
      } else {
        out.write(bytes, at, count);
      }
    }
    out.close();
    assertEquals(length, StreamMetrics.get().getWriteBytes() - before);
  }

  private static void assertHoldsSample(Path path, int length) throws IOException {
    try (InputStream in = stock.open(path)) {
      assertArrayEquals(Sample.at(1, 0, length), IOUtils.toByteArray(in));
    }
  }

  private void assertSameBlocks(FileSystem fs, int length, ChecksumOpt checksum)
      throws IOException {
    Path theirs = file.suffix("-stock");
    try (OutputStream out = stock.createFile(theirs).checksumOpt(checksum).build()) {
      out.write(Sample.at(1, 0, length));
    }
    fill(((DistributedFileSystem) fs).createFile(file).checksumOpt(checksum).build(), length);
    assertEquals(length, stock.getFileStatus(file).getLen());
    assertEquals(
        "length " + length, StoredBlocks.of(cluster, theirs), StoredBlocks.of(cluster, file));
    stock.delete(theirs, false);
    stock.delete(file, false);
  }

  @Test
  public void blocksAreHadoopsAroundEveryBoundary() throws IOException {
    ChecksumOpt usual = new ChecksumOpt();
    for (int boundary : new int[] {1, 512, PACKET, CELL, STRIPE - CELL + PACKET, STRIPE, GROUP}) {
      for (int length = boundary - 1; length <= boundary + 1; length++) {
        assertSameBlocks(ours, length, usual);
      }
    }
    cluster.stripedFolder(folder.toString(), "XOR-2-1-192k");
    assertSameBlocks(ours, 5 * CELL + 77, usual);
  }

  @Test
  public void blocksAreHadoopsWithAnyChecksumOrPacketSize() throws IOException {
    assertSameBlocks(ours, STRIPE + 5, new ChecksumOpt(Type.CRC32, 3));
    assertSameBlocks(ours, STRIPE + 5, new ChecksumOpt(Type.CRC32C, CELL / 2));
    assertSameBlocks(ours, STRIPE + 5, new ChecksumOpt(Type.NULL, 512));
    try (FileSystem small = client("dfs.client-write-packet-size", "20000")) {
      assertSameBlocks(small, STRIPE + 5, new ChecksumOpt());
    }
  }

  @Test
  public void blocksAreHadoopsWhenCellsShareAPacket() throws IOException {
    cluster.stripedFolder(folder.toString(), "RS-3-2-24k");
    int packets = 15 * SMALL_CELL;
    for (int length :
        new int[] {
          1,
          4 * SMALL_CELL,
          packets - SMALL_CELL - 1,
          packets,
          packets + 1,
          GROUP - 1,
          GROUP + packets + SMALL_CELL
        }) {
      assertSameBlocks(ours, length, new ChecksumOpt());
    }
    try (FileSystem small = client("dfs.client-write-packet-size", "1000")) {
      assertSameBlocks(small, packets + 5, new ChecksumOpt());
    }
  }

  @Test
  public void everyWayOfCreatingAFileUsesOurStream() throws IOException {
    FileContext context = FileContext.getFileContext(stock.getUri(), settings());
    Path plain = new Path("/plain");
    List<FSDataOutputStream> streams = new ArrayList<>();
    streams.add(ours.create(file.suffix("0")));
    streams.add(ours.createNonRecursive(file.suffix("1"), true, 512, (short) 3, 2 * CELL, null));
    streams.add(ours.createFile(file.suffix("2")).recursive().build());
    streams.add(context.create(file.suffix("3"), EnumSet.of(CREATE)));
    streams.add(context.create(file.suffix("4"), EnumSet.of(CREATE, APPEND)));
    streams.add(context.create(file.suffix("5")).create().build());
    streams.add(ours.createFile(plain).ecPolicyName(POLICY).build());
    for (FSDataOutputStream out : streams) {
      assertTrue(out instanceof HdfsDataOutputStream);
      assertFalse(out.hasCapability("hflush") || out.hasCapability("hsync"));
      assertEquals(1, ((HdfsDataOutputStream) out).getCurrentBlockReplication());
      out.hflush();
      out.hsync();
      out.setDropBehind(true);
      fill(out, 1000);
      assertEquals(1000, out.getPos());
      out.close();
      assertThrows(ClosedChannelException.class, () -> out.write(1));
    }
    for (FileStatus status : stock.listStatus(new Path[] {folder, plain})) {
      assertHoldsSample(status.getPath(), 1000);
    }
  }

  private static long fsyncs() {
    return cluster.mini().getDataNodes().stream()
        .map(node -> MetricsAsserts.getMetrics(node.getMetrics().name()))
        .mapToLong(metrics -> MetricsAsserts.getLongCounter("FsyncCount", metrics))
        .sum();
  }

  /** The newer call shows only the first class that a JVM used for the scheme. */
  @SuppressWarnings("deprecation")
  private static long bytesInStatistics() {
    return FileSystem.getStatistics("hdfs", DistributedFileSystem.class).getBytesWritten();
  }

  @Test
  public void theOptionsOfCreateAreHonoured() throws IOException {
    DataNode favored = cluster.mini().getDataNodes().get(3);
    String host = favored.getDatanodeId().getHostName();
    InetSocketAddress address = InetSocketAddress.createUnresolved(host, favored.getXferPort());
    AtomicInteger progress = new AtomicInteger();
    long fsyncs = fsyncs();
    long bytes = bytesInStatistics();
    fill(
        ours.createFile(file)
            .permission(new FsPermission("667"))
            .blockSize(CELL)
            .favoredNodes(new InetSocketAddress[] {address})
            .storagePolicyName("ALL_SSD")
            .syncBlock()
            .progress(progress::incrementAndGet)
            .build(),
        2 * STRIPE);
    FileStatus status = stock.getFileStatus(file);
    assertEquals(new FsPermission("645").toShort(), status.getPermission().toShort());
    assertEquals(2, stock.getFileBlockLocations(file, 0, Long.MAX_VALUE).length);
    assertEquals("ALL_SSD", stock.getStoragePolicy(file).getName());
    assertEquals(10, fsyncs() - fsyncs);
    assertEquals(20, progress.get());
    assertEquals(2 * STRIPE, bytesInStatistics() - bytes);
    cluster.awaitReported(file);
    for (LocatedBlock block : cluster.blocks(file, 1)) {
      DataNode node = cluster.mini().getDataNode(block.getLocations()[0].getIpcPort());
      assertEquals(node == favored, node.getFSDataset().getPinning(block.getBlock()));
    }
    assertHoldsSample(file, 2 * STRIPE);
  }

  /** Progress is reported for each packet, and a cell that is a packet and a half takes two. */
  @Test
  public void theSettingCannotMakePacketsLarger() throws IOException {
    AtomicInteger packets = new AtomicInteger();
    try (FileSystem large = client("dfs.client-write-packet-size", "1048576")) {
      fill(large.create(file, packets::incrementAndGet), STRIPE);
    }
    assertEquals(2 * 5, packets.get());
  }

  @Test
  public void refusalsKeepTheirTypes() throws IOException {
    fill(ours.create(file), 0);
    assertThrows(FileAlreadyExistsException.class, () -> ours.create(file, false));
    assertThrows(
        FileNotFoundException.class, () -> ours.createFile(new Path(folder, "no/parent")).build());
  }

  private interface Opener {
    FSDataOutputStream open() throws IOException;
  }

  private void assertHadoopWrites(String reason, Class<?> type, Opener opener) throws IOException {
    long before = StreamMetrics.get().getWriteFallbacks().getOrDefault(reason, 0L);
    try (FSDataOutputStream out = opener.open()) {
      assertEquals(type, out.getWrappedStream().getClass());
      out.write(Sample.at(1, out.getPos(), 100));
    }
    assertEquals(before + 1, (long) StreamMetrics.get().getWriteFallbacks().get(reason));
    assertHoldsSample(file, (int) stock.getFileStatus(file).getLen());
  }

  @Test
  public void whatWeDoNotServeKeepsHadoopsStreamAndIsCounted() throws IOException {
    Class<?> striped = DFSStripedOutputStream.class;
    assertHadoopWrites(
        "replicated", DFSOutputStream.class, () -> ours.createFile(file).replicate().build());
    assertHadoopWrites("append", DFSOutputStream.class, () -> ours.append(file));
    assertHadoopWrites(
        "block size", striped, () -> ours.create(file, true, 512, (short) 1, 1 << 20));
    assertHadoopWrites(
        "append", striped, () -> ours.append(file, EnumSet.of(APPEND, NEW_BLOCK), 512, null));
    assertHadoopWrites(
        "checksum size",
        striped,
        () ->
            ours.createFile(file)
                .overwrite(true)
                .checksumOpt(new ChecksumOpt(Type.CRC32C, CELL))
                .build());
    try (FileSystem disabled = client("ferrostripe.write.enabled", "false")) {
      assertHadoopWrites("disabled", striped, () -> disabled.create(file));
    }
    cluster.stripedFolder(folder.toString(), "RS-LEGACY-3-2-192k");
    assertHadoopWrites("codec rs-legacy", striped, () -> ours.create(file));
  }

  /** The stream has failed for good, and a stock client gets the file's first bytes back. */
  private void assertFailed(OutputStream out, int intact) throws IOException {
    assertThrows(IOException.class, () -> out.write(1));
    assertThrows(IOException.class, out::close);
    assertThrows(IOException.class, out::close);
    assertFalse(stock.isFileClosed(file));
    try (InputStream in = stock.open(file)) {
      assertArrayEquals(Sample.at(1, 0, intact), IOUtils.readFully(in, intact));
    }
  }

  @Test
  public void anExceededQuotaFailsTheWrite() throws IOException {
    stock.setQuota(folder, HdfsConstants.QUOTA_DONT_SET, 2 * GROUP * 5 / 3);
    OutputStream out = ours.create(file);
    assertThrows(DSQuotaExceededException.class, () -> out.write(Sample.at(1, 0, 3 * GROUP)));
    assertFailed(out, GROUP);
  }

  @Test
  public void anInterruptFailsNeitherAWriteNorACloseAndIsKept() throws IOException {
    OutputStream out = ours.create(file);
    Thread.currentThread().interrupt();
    fill(out, GROUP + STRIPE + 5);
    assertTrue(Thread.interrupted());
    assertHoldsSample(file, GROUP + STRIPE + 5);
  }

  @Test
  public void anInterruptAtAnyMomentLeavesAWholeFile() throws Exception {
    Random random = new Random(1);
    for (int round = 0; round < 20; round++) {
      OutputStream out = ours.create(file);
      FutureTask<Void> writing =
          new FutureTask<>(
              () -> {
                fill(out, GROUP + 5);
                return null;
              });
      Thread thread = new Thread(writing);
      thread.start();
      TimeUnit.MICROSECONDS.sleep(random.nextInt(1 << random.nextInt(17)));
      thread.interrupt();
      writing.get();
      assertHoldsSample(file, GROUP + 5);
    }
  }

  @Test
  public void aStreamThatIsWrittenAfterAFlushWarnsOnce() throws IOException {
    long before = StreamMetrics.get().getWriteIgnoredFlushes();
    GenericTestUtils.LogCapturer log =
        GenericTestUtils.LogCapturer.captureLogs(LoggerFactory.getLogger("io.ferrostripe.Writer"));
    try (FSDataOutputStream asItCloses = ours.create(file.suffix("-parquet"));
        FSDataOutputStream often = ours.create(file)) {
      asItCloses.write(1);
      asItCloses.hflush();
      asItCloses.write(new byte[0]);
      for (int record = 0; record < 3; record++) {
        often.write(record);
        often.hsync();
      }
    } finally {
      log.stopCapturing();
    }
    assertEquals(before + 1, StreamMetrics.get().getWriteIgnoredFlushes());
    assertEquals(1, StringUtils.countMatches(log.getOutput(), "hflush and hsync do nothing"));
    assertTrue(log.getOutput(), log.getOutput().contains(file + " is erasure-coded"));
  }

  @Test
  public void filesThatShareAListAvoidTheDataNodeThatFailedOne() throws Exception {
    ExcludedNodes shared = new ExcludedNodes(Long.MAX_VALUE);
    cluster.stripedFolder(folder.toString(), "XOR-2-1-192k");
    FSDataOutputStream first = ours.create(file, true, 512, (short) 1, 8 * CELL);
    shared.shareWith((DFSOutputStream) first.getWrappedStream());
    first.write(new byte[2 * CELL]);
    DatanodeInfo failed = cluster.blocks(file, 0)[0].getLocations()[0];
    breakUnits(1);
    first.write(new byte[2 * CELL]);
    first.close();
    for (int round = 0; round < 8; round++) {
      FSDataOutputStream next = ours.create(file);
      shared.shareWith((DFSOutputStream) next.getWrappedStream());
      next.write(new byte[2 * CELL]);
      for (LocatedBlock block : cluster.blocks(file, 0)) {
        assertNotEquals(failed, block.getLocations()[0]);
      }
      next.close();
    }
  }

  @Test
  public void aClientThatLosesItsLeaseAbortsItsStreams() throws IOException {
    OutputStream out = ours.create(file);
    out.write(Sample.at(1, 0, GROUP + STRIPE));
    ours.getClient().closeOutputStreams(true);
    assertFailed(out, GROUP);
  }

  @Test
  public void aClientThatClosesCompletesItsFiles() throws IOException {
    OutputStream out = ours.create(file);
    out.write(Sample.at(1, 0, STRIPE + 9));
    assertFalse(ours.getClient().isFilesBeingWrittenEmpty());
    ours.close();
    assertTrue(stock.isFileClosed(file));
    assertHoldsSample(file, STRIPE + 9);
    out.close();
  }

  @Test
  public void aFileThatIsReplacedUnderItsWriterFailsAndOneThatIsRenamedDoesNot()
      throws IOException {
    OutputStream replaced = ours.create(file);
    replaced.write(new byte[STRIPE]);
    stock.delete(file, false);
    OutputStream renamed = ours.create(file);
    renamed.write(Sample.at(1, 0, STRIPE));
    assertThrows(IOException.class, replaced::close);
    stock.rename(file, file.suffix("-moved"));
    renamed.write(Sample.at(1, STRIPE, GROUP));
    renamed.close();
    assertHoldsSample(file.suffix("-moved"), STRIPE + GROUP);
  }

  /** Ends the DataNodes' threads that receive so many of the file's blocks, as a crash would. */
  private void breakUnits(int count) throws Exception {
    LocatedBlock[] blocks = cluster.blocks(file, 0);
    for (int unit = 0; unit < count; unit++) {
      String name = "[Receiving block " + blocks[unit].getBlock() + "]";
      GenericTestUtils.waitFor(() -> threadNamed(name).isPresent(), 10, 60_000);
      // A DataNode swallows an interrupt that comes while it sets the block up.
      while (threadNamed(name).isPresent()) {
        threadNamed(name).ifPresent(Thread::interrupt);
        TimeUnit.MILLISECONDS.sleep(10);
      }
    }
  }

  private static Optional<Thread> threadNamed(String ending) {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().endsWith(ending))
        .findAny();
  }

  @Test
  public void theOtherUnitsGoOnUnderANewStampWhenTwoFail() throws Exception {
    OutputStream out = ours.create(file, true, 512, (short) 1, 8 * CELL);
    out.write(Sample.at(1, 0, STRIPE));
    long stamp = cluster.blocks(file, 0)[0].getBlock().getGenerationStamp();
    breakUnits(2);
    out.write(Sample.at(1, STRIPE, GROUP + 5));
    out.close();
    assertTrue(cluster.blocks(file, 0)[4].getBlock().getGenerationStamp() > stamp);
    assertHoldsSample(file, STRIPE + GROUP + 5);
  }

  @Test
  public void spareRedundancyCanBeDemanded() throws Exception {
    try (FileSystem strict = client("dfs.client.ec.write.failed.blocks.tolerated", "1")) {
      OutputStream out = strict.create(file, true, 512, (short) 1, 8 * CELL);
      out.write(Sample.at(1, 0, STRIPE));
      breakUnits(2);
      IOException failure =
          assertThrows(
              IOException.class,
              () -> {
                out.write(new byte[GROUP]);
                out.close();
              });
      assertTrue(failure.getMessage(), failure.getMessage().contains("at most 1 may: unit 0 on"));
      assertFailed(out, 0);
    }
  }
}
