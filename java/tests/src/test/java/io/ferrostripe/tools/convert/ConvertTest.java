package io.ferrostripe.tools.convert;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import io.ferrostripe.testkit.EmbeddedCluster;
import io.ferrostripe.testkit.Playground;
import io.ferrostripe.testkit.Sample;
import io.ferrostripe.testkit.Tampering;
import io.ferrostripe.testkit.tag.Thorough;
import io.ferrostripe.tier.Rig;
import io.ferrostripe.tools.Run;
import io.ferrostripe.tools.replace.Meddler.Hook;
import io.ferrostripe.tools.replace.Rewriter;
import io.ferrostripe.tools.replace.Staging;
import io.ferrostripe.tools.replace.StepTestBase;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options.ChecksumOpt;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.AclEntry;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.util.DataChecksum;
import org.junit.Before;
import org.junit.Test;
import org.junit.experimental.categories.Category;

/** {@code convert}, from the command line and with faults at its calls to the NameNode. */
@Category(Thorough.class)
public class ConvertTest extends StepTestBase {
  private static final int MIB = 1 << 20;

  @Before
  public void enablePolicies() throws IOException {
    plain.enableErasureCodingPolicy(Rig.RS);
    plain.enableErasureCodingPolicy(Rig.XOR);
  }

  @Override
  public Rewriter rewriter() throws IOException {
    return Conversion.to(plain.getClient(), Rig.XOR);
  }

  private JsonObject convert(int status, String policy, Object... more) {
    List<Object> arguments = new ArrayList<>(Arrays.asList("--json", "--policy", policy));
    arguments.addAll(Arrays.asList(more));
    return json(status, run("convert", arguments.toArray()));
  }

  private String policyOf(Path file) throws IOException {
    return plain.getFileStatus(file).isErasureCoded()
        ? plain.getErasureCodingPolicy(file).getName()
        : "replication";
  }

  private List<Object> everythingKept(FileSystem composite) throws IOException {
    FileStatus status = plain.getFileStatus(FILE);
    return Arrays.asList(
        status.getLen(),
        status.getBlockSize(),
        status.getModificationTime(),
        status.getAccessTime(),
        plain.getAclStatus(FILE),
        status.getPermission(),
        plain.getStoragePolicy(FILE),
        new HashSet<>(plain.listXAttrs(FILE)),
        Arrays.toString(plain.getXAttr(FILE, "user.colour")),
        composite.getFileChecksum(FILE));
  }

  @Test
  public void aFileKeepsAllButItsLayoutThroughEveryKindOfConversion() throws IOException {
    bytes = Sample.at(1, 0, 4 * MIB + 12_345);
    ChecksumOpt unusual = new ChecksumOpt(DataChecksum.Type.CRC32, 1024);
    try (OutputStream out =
        plain.createFile(FILE).recursive().blockSize(MIB).checksumOpt(unusual).build()) {
      out.write(bytes);
    }
    plain.setOwner(FILE, "ada", "staff");
    plain.modifyAclEntries(FILE, AclEntry.parseAclSpec("user:bob:rw-,other::---", true));
    plain.setXAttr(FILE, "user.colour", new byte[] {1, 2});
    plain.setXAttr(FILE, "trusted.mark", new byte[0]);
    plain.setStoragePolicy(FILE, "HOT");
    // Ahead, so that no read moves it.
    plain.setTimes(FILE, LONG_AGO, 4 * LONG_AGO);
    conf.set("dfs.checksum.combine.mode", "COMPOSITE_CRC");
    try (FileSystem composite = FileSystem.get(conf)) {
      List<Object> before = everythingKept(composite);
      for (String policy : new String[] {Rig.RS, Rig.XOR, "replication"}) {
        JsonObject report = convert(0, policy.toLowerCase(Locale.ROOT), "--min-size=0", FOLDER);
        assertEquals(policy, policyOf(FILE));
        assertEquals(
            plain.getContentSummary(FILE).getSpaceConsumed(), number(report, "disk_bytes_after"));
        assertEquals(before, everythingKept(composite));
        assertArrayEquals(bytes, read(plain, FILE));
        assertTrue(policy.equals("replication") || Rig.cluster.parityMatches(FILE, "java"));
        assertEquals(1, number(convert(0, policy, FOLDER), "already_converted"));
      }
    }
    assertNothingStaged();
  }

  @Test
  public void filesOfEveryShapeAreConvertedByThreadsOrByAJob() throws IOException {
    int[] lengths = {0, 1, MIB, MIB + 1, 3 * MIB, 3 * MIB + 1};
    Playground.withLocalJobs(conf, Rig.folder);
    for (int length : lengths) {
      write(new Path(FOLDER, "of ${user.name}\n" + length), length);
      plain.setTimes(new Path(FOLDER, "of ${user.name}\n" + length), -1, LONG_AGO);
    }
    assertEquals(
        6, number(convert(0, Rig.RS, "--min-size=0", "--bandwidth=1g", FOLDER), "converted"));
    assertEquals(
        6,
        number(
            convert(0, Rig.XOR, "--min-size=0", "--mapreduce", "--tasks=2", FOLDER), "converted"));
    for (FileStatus file : plain.listStatus(FOLDER)) {
      assertEquals(LONG_AGO, file.getAccessTime());
      assertEquals(Rig.XOR, policyOf(file.getPath()));
      int seed = file.getPath().toUri().getPath().hashCode();
      assertArrayEquals(Sample.at(seed, 0, (int) file.getLen()), read(plain, file.getPath()));
    }
    assertEquals(0, plain.listStatus(plain.getHomeDirectory()).length);
  }

  @Test
  public void openTieredSmallAndRecentFilesAreLeftAndASecondRunDoesTheRest() throws IOException {
    write(FILE, 2 * MIB);
    write(new Path(FOLDER, "small"), MIB);
    writeTiered(new Path(FOLDER, "tiered"));
    try (FSDataOutputStream open = plain.create(new Path(FOLDER, "open"))) {
      open.write(new byte[2 * MIB]);
      open.hflush();
      Run run = run("convert", "--policy", Rig.XOR, FOLDER);
      assertEquals(run.toString(), 0, run.status);
      for (String part :
          new String[] {
            "converted /data/cold",
            "skipped /data/open: it is open for writing",
            "skipped /data/tiered: it is in the cloud tier",
            "1 that would be no smaller",
            "cannot be appended to or truncated",
            "must open it again",
            "needs 3 racks"
          }) {
        assertHas(run.out, part);
      }
    }
    assertEquals(1, number(convert(0, Rig.XOR, "--older-than=1d", FOLDER), "too_recent"));
    assertEquals(1, number(convert(0, Rig.XOR, FOLDER), "converted"));
  }

  @Test
  public void thePlanIsWhatTheNameNodeThenCounts() throws IOException {
    write(new Path(FOLDER, "a/deep/one"), 4 * MIB + 5);
    write(new Path(FOLDER, "a/tiny"), 10);
    write(new Path(FOLDER, "b/two"), 2 * MIB);
    write(FILE, 3 * MIB);
    plain.allowSnapshot(new Path(FOLDER, "b"));
    plain.createSnapshot(new Path(FOLDER, "b"), "held");
    long before = plain.getContentSummary(FOLDER).getSpaceConsumed();
    JsonObject plan = convert(0, Rig.XOR, "--dry-run", FOLDER);
    assertHas(
        run("convert", "--policy", Rig.XOR, "--dry-run", FOLDER).out, "-2          0 B  /data/a");
    assertFalse(plain.exists(new Path(STAGING)));
    assertEquals("replication", policyOf(FILE));

    convert(0, Rig.XOR, FOLDER);
    JsonObject total = plan.getAsJsonObject("total");
    assertEquals(before, number(total, "disk_bytes_now"));
    assertEquals(4 * MIB, number(total, "snapshot_disk_bytes"));
    assertEquals(
        plain.getContentSummary(FOLDER).getSpaceConsumed(),
        number(total, "disk_bytes_after") + number(total, "snapshot_disk_bytes"));
    JsonArray folders = plan.getAsJsonArray("folders");
    assertEquals(3, folders.size());
    JsonObject first = folders.get(1).getAsJsonObject();
    assertEquals("/data/a", first.get("path").getAsString());
    assertEquals(
        plain.getContentSummary(new Path(FOLDER, "a")).getSpaceConsumed(),
        number(first, "disk_bytes_after"));
    assertEquals(6, number(first, "blocks_now"));
    assertEquals(
        1 + plain.getClient().getLocatedBlocks("/data/a/deep/one", 0).locatedBlockCount(),
        number(first, "blocks_after"));
    assertTrue(plain.isFileClosed(new Path(FOLDER, "b/.snapshot/held/two")));
  }

  @Test
  public void aPolicyThatCannotWorkIsRefusedBeforeAnyFile() throws Exception {
    write(FILE, 2 * MIB);
    plain.setOwner(FOLDER, "ada", "staff");
    plain.setOwner(FILE, "ada", "staff");
    String[][] cases = {
      {"RS-10-4-1024k", "is disabled; first run: hdfs ec -enablePolicy"},
      {"RS-6-3", "is not a policy; choose from"},
      {EmbeddedCluster.RS_6_3, "needs 9 DataNodes"},
    };
    for (String[] wrong : cases) {
      Run run = run("convert", "--policy", wrong[0], FILE);
      assertEquals(2, run.status);
      assertHas(run.err, wrong[1]);
    }
    conf.set(Staging.SETTING, "/data");
    assertHas(
        as("ada", () -> run("convert", "--policy", EmbeddedCluster.RS_6_3, FILE)).err,
        "needs 9 DataNodes");
    assertEquals(1, number(as("ada", () -> convert(0, Rig.XOR, FOLDER)), "converted"));
  }

  @Test
  public void aCopyThatGoesWrongBeforeItsCheckIsNeverSwappedIn() throws IOException {
    // A wrong data block, a wrong parity block, and a parity block that is gone.
    for (int fault = 0; fault < 3; fault++) {
      int unit = fault == 0 ? 0 : 2;
      boolean gone = fault == 2;
      start(false);
      int check = move().lastIndexOf("complete") + 1;
      start(false);
      Hook forge =
          step -> {
            if (step == check) {
              Path copy =
                  new Path(
                      plain.listStatus(new Path(STAGING, Staging.NAME))[0].getPath(),
                      "replacement");
              Rig.cluster.awaitReported(copy);
              LocatedBlock block = Rig.cluster.blocks(copy, 0)[unit];
              if (gone) {
                assertTrue(Tampering.firstCopy(Rig.cluster.mini(), block).delete());
              } else {
                Tampering.forge(Rig.cluster, block, Tampering.flip(7, 8));
              }
            }
          };
      assertHas(
          assertThrows(IOException.class, () -> move(forge, Hook.NONE, count -> {})).getMessage(),
          "its copy is not sound");
      assertEquals("replication", policyOf(FILE));
      assertReads(bytes, FILE);
    }
  }

  @Test
  public void aKillAtAnyStepLosesNothingAndTheNextRunFinishes() throws IOException {
    for (int step : steps(false, "addBlock", "append", "rename2")) {
      start(false);
      moves(failing(step, Integer.MAX_VALUE), Hook.NONE);
      assertArrayEquals(bytes, read(plain, FILE));
      convert(0, Rig.XOR, "--min-size=0", FILE);
      assertEquals(Rig.XOR, policyOf(FILE));
      assertArrayEquals(bytes, read(plain, FILE));
      assertEquals(LONG_AGO, plain.getFileStatus(FILE).getModificationTime());
      assertTrue(plain.isFileClosed(FILE));
      assertNothingStaged();
    }
  }

  @Test
  public void neitherAnAppendNorADuplicateAttemptAtAnyStepIsLost() throws IOException {
    for (int step : steps(false, "addBlock", "append", "rename2")) {
      start(false);
      boolean appended =
          race(
              step,
              now -> {
                try (OutputStream out = plain.append(FILE)) {
                  out.write(0);
                }
              });
      assertArrayEquals(Arrays.copyOf(bytes, LENGTH + (appended ? 1 : 0)), read(plain, FILE));

      start(false);
      assertTrue(race(step, now -> convert(0, Rig.XOR, "--min-size=0", FILE)));
      assertEquals(Rig.XOR, policyOf(FILE));
      assertArrayEquals(bytes, read(plain, FILE));
      assertTrue(plain.isFileClosed(FILE));
    }
  }
}
