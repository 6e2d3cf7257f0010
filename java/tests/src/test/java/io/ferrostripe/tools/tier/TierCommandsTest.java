package io.ferrostripe.tools.tier;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertTrue;

import com.google.gson.JsonObject;
import io.ferrostripe.tier.Rig;
import io.ferrostripe.tier.TierTestBase;
import io.ferrostripe.tier.proxy.Proxy;
import io.ferrostripe.tools.Run;
import io.ferrostripe.tools.replace.Staging;
import java.io.IOException;
import org.apache.hadoop.crypto.key.KeyProvider;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.AclEntry;
import org.apache.hadoop.fs.permission.FsPermission;
import org.junit.Test;

/** {@code migrate}, {@code recall} and {@code status}, from the command line. */
public class TierCommandsTest extends TierTestBase {
  private static final Path FOLDER = new Path("/data");
  private static final Path FILE = new Path(FOLDER, "cold");

  @Test
  public void onlyLargeColdClosedFilesMove() throws IOException {
    Path odd = new Path(FOLDER, "deep/a \"b\" [*]\u001b\n\u00e9");
    byte[] bytes = write(odd, 9000);
    write(new Path(FOLDER, "small"), 8191);
    write(new Path(FOLDER, "recent"), 9000);
    plain.setTimes(new Path(FOLDER, "recent"), System.currentTimeMillis() - 86_400_000, -1);
    write(FILE, 9000);
    assertEquals(4, number(json(0, tier("migrate", "--json", FOLDER)), "too_small"));

    try (FSDataOutputStream writer = plain.append(FILE)) {
      Run dry = tier("migrate", "--dry-run", "--min-size", "8k", FOLDER, odd);
      assertHas(dry.out, "would migrate /data/deep/a \"b\" [*]\\x1b\\x0a\u00e9 (8.8 KiB)");
      assertHas(dry.out, "skipped /data/cold: it is open for writing");
      assertHas(dry.out, "Would migrate 1 file (8.8 KiB); 1 skipped, 0 failed.");
      assertFalse(isProxy(odd) || plain.exists(new Path(STAGING)));

      JsonObject report = json(0, tier("migrate", "--json", "--min-size", "8K", "/d?ta"));
      for (String one : new String[] {"migrated", "skipped", "too_small", "too_recent"}) {
        assertEquals(one, 1, number(report, one));
      }
      JsonObject line = report.getAsJsonArray("files").get(1).getAsJsonObject();
      assertEquals(odd.toUri().getPath(), line.get("path").getAsString());
      writer.write(1);
    }
    assertEquals(9001, plain.getFileStatus(FILE).getLen());
    assertReads(bytes, odd);
    assertEquals(1, number(migrate(odd), "already_tiered"));
    assertEquals(1, number(json(0, tier("recall", "--dry-run", "--json", FOLDER)), "recalled"));
    assertTrue(isProxy(odd));
    assertEquals(3, number(recall(FOLDER), "not_tiered"));
    assertArrayEquals(bytes, read(plain, odd));
    assertNothingStaged();
  }

  @Test
  public void aFileNoLongerThanAProxyNeverMoves() throws IOException {
    write(FILE, Proxy.LENGTH);
    assertEquals(1, number(migrate(FILE), "too_small"));
    assertFalse(isProxy(FILE));
    write(FILE, Proxy.LENGTH + 1);
    assertEquals(1, number(migrate(FILE), "migrated"));
  }

  /** The store leaves out its guard against late requests because of this. */
  @Test
  public void aFileThatIsMigratedAgainGetsAnotherObject() throws IOException {
    byte[] bytes = writeTiered(FILE);
    recall(FILE);
    migrate(FILE);
    assertEquals(1, sweep());
    assertReads(bytes, FILE);
  }

  @Test
  public void statusGivesWhatTheNameNodeSaves() throws IOException {
    write(FILE, 100_000);
    write(new Path(Rig.cluster.stripedFolder("/data/striped", Rig.XOR), "f"), (2 << 20) + 5000);
    write(new Path(FOLDER, "tiny"), 10);
    long before = plain.getContentSummary(FOLDER).getSpaceConsumed();
    migrate(FOLDER);
    JsonObject status = json(0, tier("status", "--json", FOLDER));
    assertEquals(10, number(status, "hdfs_bytes"));
    assertEquals(2, number(status, "cloud_files"));
    assertEquals(105_000 + (2 << 20), number(status, "cloud_bytes"));
    assertEquals(20 + 4 * Proxy.LENGTH, number(status, "disk_bytes"));
    assertEquals(before, number(status, "disk_bytes") + number(status, "saved_disk_bytes"));
    assertHas(tier("status", FILE).out, "cloud: 1 file, 97.7 KiB");
  }

  @Test
  public void aSnapshotThatKeepsTheSpaceIsReported() throws IOException {
    byte[] bytes = write(FILE, 5000);
    plain.allowSnapshot(FOLDER);
    Path snapshot = plain.createSnapshot(FOLDER, "monday");
    write(new Path(FOLDER, "later"), 7000);
    Run dry = tier("migrate", "--dry-run", "--json", "--min-size", "0", FOLDER);
    assertEquals(5000, number(json(0, dry), "snapshot_bytes"));
    assertEquals(5000, number(migrate(FOLDER), "snapshot_bytes"));
    assertReads(bytes, FILE);
    assertReads(bytes, new Path(snapshot, "cold"));
    assertHas(tier("status", FOLDER).out, "Snapshots keep 9.8 KiB");
    assertHas(tier("migrate", snapshot).err, "is in a snapshot");
  }

  @Test
  public void anEncryptionZoneIsRefused() throws Exception {
    KeyProvider keys = Rig.cluster.mini().getNamesystem().getProvider();
    keys.createKey("key", new KeyProvider.Options(conf));
    keys.flush();
    plain.mkdirs(FOLDER);
    plain.createEncryptionZone(FOLDER, "key");
    byte[] bytes = write(FILE, 5000);
    for (String path : new String[] {"/data", "/.reserved/raw/data"}) {
      Run run = tier("migrate", "--min-size", "0", path);
      assertEquals(1, run.status);
      assertHas(run.out, "encryption zone");
    }
    assertReads(bytes, FILE);
  }

  @Test
  public void policiesAndAclsComeFromTheFileAndNotFromTheStagingFolder() throws IOException {
    Path own = new Path(FOLDER, "own");
    write(FILE, 5000);
    write(own, 5000);
    plain.setStoragePolicy(FOLDER, "WARM");
    plain.setStoragePolicy(own, "ONE_SSD");
    Path staging = Rig.cluster.stripedFolder(STAGING, Rig.XOR);
    plain.modifyAclEntries(staging, AclEntry.parseAclSpec("default:user:bob:rwx", true));
    migrate(FOLDER);
    recall(FOLDER);
    plain.setStoragePolicy(FOLDER, "HOT");
    assertEquals("HOT", plain.getStoragePolicy(FILE).getName());
    assertEquals("ONE_SSD", plain.getStoragePolicy(own).getName());
    assertFalse(plain.getFileStatus(FILE).hasAcl() || plain.getFileStatus(FILE).isErasureCoded());
  }

  @Test
  public void aUserMovesOnlyTheirOwnFiles() throws Exception {
    Path foreign = new Path(FOLDER, "foreign");
    byte[] bytes = write(FILE, 5000);
    write(foreign, 5000);
    plain.setPermission(foreign, new FsPermission((short) 0666));
    plain.setOwner(FILE, "ada", "staff");
    plain.setOwner(FOLDER, "ada", "staff");
    assertHas(as("ada", () -> tier("migrate", "--min-size", "0", FILE)).out, Staging.SETTING);
    conf.set(Staging.SETTING, FOLDER.toString());
    JsonObject report = json(1, as("ada", () -> tier("migrate", "--json", "--min-size=0", FOLDER)));
    assertEquals(1, number(report, "failed"));
    assertTrue(isProxy(FILE) && !isProxy(foreign));
    as("ada", () -> recall(FILE));
    assertArrayEquals(bytes, read(plain, FILE));
  }

  @Test
  public void anOwnerKeepsAGroupThatTheyAreNotInOrIsToldWhyNot() throws Exception {
    Path stranger = new Path(FOLDER, "stranger");
    byte[] bytes = write(FILE, 5000);
    write(stranger, 5000);
    plain.setOwner(FOLDER, "ada", "etl");
    plain.setOwner(FILE, "ada", "etl");
    plain.setOwner(stranger, "ada", "audit");
    plain.mkdirs(new Path(STAGING));
    plain.setOwner(new Path(STAGING), "ada", "staff");
    for (String dryRun : new String[] {"--dry-run", "--threads=2"}) {
      Run run = as("ada", () -> tier("migrate", "--min-size=0", dryRun, FOLDER));
      assertEquals(run.toString(), 1, run.status);
      assertHas(run.out, "failed /data/stranger: its group, audit, could not be kept");
      assertHas(run.out, "1 file (4.9 KiB); 0 skipped, 1 failed");
    }
    assertTrue(isProxy(FILE));
    as("ada", () -> recall(FILE));
    assertEquals("etl", plain.getFileStatus(FILE).getGroup());
    assertEquals(2, plain.listStatus(FOLDER).length);
    assertArrayEquals(bytes, read(plain, FILE));
    assertNothingStaged();
  }

  @Test
  public void aFileThatTheSuperuserMayNotReadStays() throws IOException {
    write(FILE, 5000);
    plain.setXAttr(FILE, "security.hdfs.unreadable.by.superuser", null);
    for (String dryRun : new String[] {"--dry-run", "--threads=1"}) {
      Run run = tier("migrate", "--min-size=0", dryRun, FILE);
      assertEquals(1, run.status);
      assertHas(run.out, "unreadable by the superuser");
    }
    assertFalse(isProxy(FILE));
    assertEquals(0, number(json(0, tier("sweep", "--json")), "within_grace"));
  }

  @Test
  public void aWrongCommandLineChangesNothing() throws IOException {
    write(FILE, 5000);
    String[][] cases = {
      {"/absent", "/absent does not exist"},
      {"--older-than=30", "is not a time"},
      {"--older-than=-1d", "is not a time"},
      {"file:///tmp", "Wrong FS"},
    };
    for (String[] wrong : cases) {
      Run run = tier("migrate", "--min-size=0", FILE, wrong[0]);
      assertEquals(2, run.status);
      assertHas(run.err, wrong[1]);
    }
    assertHas(tier("status", "file:///tmp").err, "is not on HDFS");
    assertHas(tier("migrate", "viewfs://table/data").err, "is not on HDFS");
    assertEquals(2, tier().status);
    assertFalse(isProxy(FILE));
  }
}
