package io.ferrostripe.tools.scrub;

import static io.ferrostripe.testkit.Tampering.flip;
import static io.ferrostripe.testkit.Tampering.forge;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.testkit.EmbeddedCluster;
import io.ferrostripe.testkit.Sample;
import io.ferrostripe.testkit.Sha256;
import io.ferrostripe.testkit.Tampering;
import io.ferrostripe.tools.Run;
import io.ferrostripe.tools.cli.Report;
import io.ferrostripe.tools.cli.Terminal;
import io.ferrostripe.tools.hdfs.Exclusions;
import io.ferrostripe.tools.job.Runner;
import io.ferrostripe.tools.scrub.Finding.Kind;
import io.ferrostripe.tools.scrub.Finding.Repair;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.net.URI;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.apache.commons.codec.digest.DigestUtils;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.SafeModeAction;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.security.token.block.BlockTokenSecretManager;
import org.apache.hadoop.io.IOUtils;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.ClassRule;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;
import org.junit.rules.TestName;

/** The scrubber on real HDFS. Hadoop's Java coders write and rebuild, so ours only judges. */
public class ScrubTest {
  private static final int CELL = 1 << 20;
  private static final String RS_6_3 = EmbeddedCluster.RS_6_3;
  private static final String RS_3_2 = "RS-3-2-1024k";
  private static final String XOR = "XOR-2-1-1024k";
  private static final Consumer<byte[]> ZERO = bytes -> Arrays.fill(bytes, (byte) 0);

  @ClassRule public static final TemporaryFolder FOLDER = new TemporaryFolder();
  private static EmbeddedCluster cluster;
  private static Configuration conf;

  @Rule public final TestName test = new TestName();

  @BeforeClass
  public static void start() throws IOException {
    Configuration settings = EmbeddedCluster.useCoders(EmbeddedCluster.configuration(), "java");
    settings.setLong("dfs.blocksize", 2 * CELL);
    settings.setBoolean("dfs.block.access.token.enable", true);
    // One DataNode is lost in a test, and two must be free to take rebuilt blocks.
    cluster = new EmbeddedCluster(settings, FOLDER.newFolder(), 12);
    conf = new Configuration(cluster.mini().getConfiguration(0));
    conf.set("hadoop.tmp.dir", FOLDER.newFolder().toString());
    conf.set("mapreduce.jobtracker.staging.root.dir", FOLDER.newFolder().toString());
    conf.setInt("mapreduce.client.progressmonitor.pollinterval", 50);
  }

  @AfterClass
  public static void stop() {
    cluster.close();
  }

  private String root() {
    return "/" + test.getMethodName();
  }

  private Path write(String policy, int length) throws IOException {
    Path file = new Path(cluster.stripedFolder(root() + "/" + policy, policy), "of-" + length);
    Sha256.write(new Sample(1, length), cluster.fs(), file);
    cluster.awaitReported(file);
    return file;
  }

  private static boolean isOriginal(Path file) throws IOException {
    return DigestUtils.sha256Hex(new Sample(1, cluster.fs().getFileStatus(file).getLen()))
        .equals(Sha256.read(cluster.fs(), file));
  }

  private Run scrub(int status, String... options) {
    List<String> args = new ArrayList<>(Arrays.asList("scrub", root()));
    args.addAll(Arrays.asList(options));
    Run run = new Run(conf, args.toArray(new String[0]));
    assertEquals(run.toString(), status, run.status);
    return run;
  }

  private static List<Finding> findings(Run run) {
    return Arrays.stream(run.out.split("\\R"))
        .filter(line -> !line.isEmpty())
        .map(line -> Terminal.JSON.fromJson(line, Finding.class))
        .collect(Collectors.toList());
  }

  private static Finding only(Run run) {
    assertEquals(run.toString(), 1, findings(run).size());
    return findings(run).get(0);
  }

  private static void assertNames(Finding finding, LocatedBlock block, long start, long end) {
    assertEquals(
        Arrays.asList(
            Kind.CORRUPT,
            block.getBlock().getBlockName(),
            block.getLocations()[0].getXferAddr(),
            start,
            end),
        Arrays.asList(finding.kind, finding.block, finding.dataNode, finding.start, finding.end));
  }

  private static void assertHas(String text, String part) {
    assertTrue(text, text.contains(part));
  }

  @Test
  public void cleanFilesOfEveryShapePassAndOthersAreCounted() throws IOException {
    for (int length : new int[] {0, 1, CELL, CELL + 1, 6 * CELL - 1, 12 * CELL + 70_000}) {
      write(RS_6_3, length);
    }
    write(RS_3_2, 4 * CELL + 5);
    write(XOR, 3 * CELL + 5);
    write("RS-LEGACY-6-3-1024k", 10);
    cluster.fs().create(new Path(root(), "replicated")).close();
    try (OutputStream open = cluster.fs().create(new Path(root(), RS_6_3 + "/open"))) {
      open.write(1);
      for (Run run :
          new Run[] {
            scrub(0), scrub(0, "--mapreduce"), scrub(0, "--threads", "1", "--bandwidth", "1g")
          }) {
        assertHas(run.out, "Checked: 8 files, 8 block groups (0 with missing blocks)");
        assertHas(run.out, "Skipped: 1 open, 1 replicated, 1 rs-legacy");
      }
    }
  }

  @Test
  public void forgedBlocksAreNamedAndRepaired() throws Exception {
    Path file = write(RS_6_3, 15 * CELL + 100);
    LocatedBlock data = cluster.blocks(file, 0)[2];
    LocatedBlock parity = cluster.blocks(file, 1)[7];
    forge(cluster, data, flip(1000, CELL + 5000));
    forge(cluster, parity, flip(CELL - 1, CELL));
    assertFalse(isOriginal(file));
    assertTrue(cluster.fsckIsHealthy(file));

    for (Run run :
        new Run[] {scrub(1, "--json", "--threads", "1"), scrub(1, "--json", "--mapreduce")}) {
      assertEquals(run.toString(), 2, findings(run).size());
      assertNames(findings(run).get(0), data, 1000, CELL + 5000);
      assertNames(findings(run).get(1), parity, CELL - 1, CELL);
    }
    assertEquals("a plain scrub reports nothing", 0, cluster.missing(Collections.singleton(file)));

    Run repair = scrub(0, "--repair");
    assertHas(
        repair.out,
        "CORRUPT "
            + cluster.fs().makeQualified(file)
            + " group "
            + cluster.blocks(file, 0)[0].getBlock().getBlockName()
            + " block "
            + data.getBlock().getBlockName());
    assertHas(repair.out, "2 damaged groups, 2 repaired");
    assertTrue(isOriginal(file));
    assertEquals("", scrub(0, "--json").out);
  }

  @Test
  public void aJobRepairsAZeroedParityBlock() throws IOException {
    forge(cluster, cluster.blocks(write(RS_3_2, CELL + 9), 0)[3], ZERO);
    Finding finding = only(scrub(0, "--json", "--mapreduce", "--repair"));
    assertEquals(Arrays.asList(3, Repair.REPAIRED), Arrays.asList(finding.unit, finding.repair));
    assertHas(finding.detail, "all zeros");
    assertEquals(0, cluster.fs().listStatus(cluster.fs().getHomeDirectory()).length);
  }

  @Test
  public void zeroedParityDoesNotOutvoteASmallFile() throws IOException {
    Path file = write(RS_6_3, 5000);
    for (int unit = 6; unit < 9; unit++) {
      forge(cluster, cluster.blocks(file, 0)[unit], ZERO);
    }
    Finding finding = only(scrub(1, "--json", "--repair"));
    assertHas(finding.detail, "inconsistent, cannot locate; parity is all zeros in blk_");
    assertEquals(Repair.REFUSED, finding.repair);
    assertTrue(isOriginal(file));
  }

  @Test
  public void tooMuchDamageIsNeitherNamedNorRepaired() throws IOException {
    Path rs = write(RS_6_3, 2 * CELL);
    Path xor = write(XOR, 2 * CELL);
    forge(cluster, cluster.blocks(rs, 0)[0], flip(10, 5000));
    forge(cluster, cluster.blocks(rs, 0)[8], flip(10, 5000));
    forge(cluster, cluster.blocks(xor, 0)[1], flip(10, 5000));
    List<Finding> findings = findings(scrub(1, "--json", "--repair"));
    assertEquals(2, findings.size());
    for (Finding finding : findings) {
      assertEquals(
          Arrays.asList(Kind.INCONSISTENT, null, Repair.REFUSED),
          Arrays.asList(finding.kind, finding.block, finding.repair));
    }
    assertEquals(0, cluster.missing(Arrays.asList(rs, xor)));
  }

  @Test
  public void threeBlocksAreNamedButNotGivenUpTogether() throws IOException {
    Path file = write(RS_6_3, 6 * CELL);
    LocatedBlock[] blocks = cluster.blocks(file, 0);
    for (int unit = 0; unit < 3; unit++) {
      forge(cluster, blocks[unit], flip(unit * 100, unit * 100 + 100));
    }
    List<Finding> findings = findings(scrub(1, "--json", "--repair"));
    assertEquals(3, findings.size());
    for (int unit = 0; unit < 3; unit++) {
      assertNames(findings.get(unit), blocks[unit], unit * 100, unit * 100 + 100);
      assertHas(findings.get(unit).repairDetail, "no redundancy to spare");
    }
    assertEquals(0, cluster.missing(Collections.singleton(file)));
  }

  @Test
  public void aFailedChecksumLocatesWhatXorCannot() throws IOException {
    Path file = write(XOR, 2 * CELL);
    Tampering.rot(cluster, cluster.blocks(file, 0)[1], flip(70_000, 70_001));
    Finding finding = findings(scrub(1, "--json")).get(0);
    assertNames(finding, cluster.blocks(file, 0)[1], 65_536, CELL);
    assertHas(finding.detail, "HDFS checksum");
  }

  @Test
  public void anXorGroupIsNotRepairedEvenIfItsDamageIsLocated() throws IOException {
    Path file = write(XOR, 2 * CELL);
    Tampering.rot(cluster, cluster.blocks(file, 0)[1], flip(10, 11));
    Finding finding = findings(scrub(1, "--json", "--repair")).get(0);
    assertEquals(
        Arrays.asList(Kind.CORRUPT, Repair.REFUSED), Arrays.asList(finding.kind, finding.repair));
    assertEquals(0, cluster.missing(Collections.singleton(file)));
  }

  @Test
  public void missingBlocksAreCheckedAroundWhileOneIsSpare() throws IOException {
    Path file = write(RS_6_3, 6 * CELL);
    Path xor = write(XOR, 2 * CELL);
    // Safe mode keeps HDFS from rebuilding them meanwhile.
    cluster.fs().setSafeMode(SafeModeAction.ENTER);
    try {
      deleteFirstBlock(file);
      // This comes first: once the DataNode has missed the file, the NameNode stops listing it.
      assertHas(
          scrub(0).out, "DEGRADED: 0 damaged groups, 0 repaired, 0 not checked; 1 block that");
      assertEquals(Kind.MISSING, only(scrub(0, "--json")).kind);
      deleteFirstBlock(xor);
      assertHas(scrub(2).out, "UNCHECKED " + cluster.fs().makeQualified(xor));
    } finally {
      cluster.fs().setSafeMode(SafeModeAction.LEAVE);
    }
  }

  @Test
  public void aDataNodeThatRefusesTheScrubberLeavesItsBlockUnchecked() throws IOException {
    LocatedBlock block = cluster.blocks(write(RS_6_3, 6 * CELL), 0)[2];
    forge(cluster, block, flip(10, 20));
    String pool = block.getBlock().getBlockPoolId();
    BlockTokenSecretManager keys =
        cluster
            .mini()
            .getDataNode(block.getLocations()[0].getIpcPort())
            .getBlockPoolTokenSecretManager()
            .get(pool);
    keys.clearAllKeysForTesting();
    try {
      Run run = scrub(2);
      assertHas(run.out, "UNCHECKED");
      assertHas(run.out, "INCOMPLETE");
    } finally {
      keys.addKeys(cluster.mini().getNamesystem().getBlockManager().getBlockKeys());
    }
  }

  private static void deleteFirstBlock(Path file) throws IOException {
    assertTrue(Tampering.firstCopy(cluster.mini(), cluster.blocks(file, 0)[0]).delete());
  }

  /** Scrubs this test's folder, with something happening after the first piece is read. */
  private String scrubWhile(Mishap mishap, int status) throws IOException {
    StringWriter text = new StringWriter();
    Tally tally = new Tally(new Report(new PrintWriter(text), null, Report.Format.TEXT));
    AtomicBoolean happened = new AtomicBoolean();
    Collected groups = new Collected();
    NameNodes nameNodes = new NameNodes(conf);
    try (Scrubber scrubber =
        new Scrubber(
            nameNodes,
            Scrubber.NO_REPAIR,
            read -> {
              try {
                if (!happened.getAndSet(true)) {
                  mishap.happen();
                }
              } catch (IOException e) {
                throw new UncheckedIOException(e);
              }
            })) {
      new Walker(nameNodes, new Exclusions(), tally, groups).walk(root(), conf);
      groups.found.forEach(group -> tally.add(scrubber.run(group)));
    }
    int code = tally.finish();
    assertEquals(text.toString(), status, code);
    return text.toString();
  }

  /** Keeps what a walk finds, and runs nothing. */
  private static final class Collected implements Runner<Group> {
    final List<Group> found = new ArrayList<>();

    @Override
    public void submit(Group group, long bytes, URI fileSystem) {
      found.add(group);
    }

    @Override
    public void finish() {}

    @Override
    public void close() {}
  }

  private interface Mishap {
    void happen() throws IOException;
  }

  @Test
  public void aDataNodeLostInMidScan() throws IOException {
    // The blocks are too large to wait whole in a socket's buffers.
    Path file = new Path(cluster.stripedFolder(root(), RS_6_3), "large");
    IOUtils.copyBytes(
        new Sample(1, 96 * CELL),
        cluster.fs().create(file, true, 4096, (short) 1, 16 * CELL),
        CELL,
        true);
    cluster.awaitReported(file);
    LocatedBlock[] blocks = cluster.blocks(file, 0);
    forge(cluster, blocks[4], flip(16 * CELL - 10, 16 * CELL));
    String text = scrubWhile(() -> cluster.stop(blocks[1].getLocations()[0]), 1);
    cluster.declareStoppedDead();
    assertHas(text, "MISSING");
    assertHas(
        text,
        "block "
            + blocks[4].getBlock().getBlockName()
            + " on "
            + blocks[4].getLocations()[0].getXferAddr()
            + " bytes 16777206-16777215");
    assertHas(text, "1 damaged group, 0 repaired, 0 not checked");
    cluster.fs().delete(file, false);
  }

  @Test
  public void aFileDeletedInMidScan() throws IOException {
    Path file = write(XOR, 5 * CELL);
    assertHas(
        scrubWhile(() -> cluster.fs().delete(file, false), 0), "1 deleted or moved meanwhile");
  }

  @Test
  public void pathsThatCannotBeCheckedAreNamed() throws IOException {
    write(XOR, 1);
    assertHas(scrub(2, "/no\033such").out, "UNCHECKED /no\\x1bsuch: no such file or folder");
    assertHas(scrub(2, FOLDER.getRoot().toURI().toString()).out, "not on HDFS");
    assertHas(scrub(2, "--threads", "0").err, "--threads must be from 1 to 256");
    assertHas(scrub(0, root() + "/X*/of-?").out, "Checked: 2 files");
  }
}
