package io.ferrostripe.tools.tier;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.tools.tier.Meddler.Hook;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Options.Rename;
import org.apache.hadoop.fs.Path;
import org.junit.Test;

/** Kills and other clients during a swap of a file that a snapshot holds. */
public class SnapshotCases extends StepCases {
  private static final boolean[] BOTH_WAYS = {false, true};

  private void startHeld(boolean fromTier) throws IOException {
    if (plain.exists(FOLDER)) {
      plain.deleteSnapshot(FOLDER, "held");
      for (FileStatus left : plain.listStatus(FOLDER)) {
        plain.delete(left.getPath(), false);
      }
    }
    start(fromTier);
    plain.allowSnapshot(FOLDER);
    plain.createSnapshot(FOLDER, "held");
  }

  /** Every step or, in the short suite, those from the first rename to the last. */
  private List<Integer> swapSteps(boolean fromTier) throws IOException {
    startHeld(fromTier);
    List<String> calls = move();
    List<Integer> steps = new ArrayList<>();
    int first = Rig.thorough ? 0 : calls.indexOf("rename2");
    for (int step = first; step <= calls.lastIndexOf("rename2"); step++) {
      steps.add(step);
    }
    assertTrue(calls.toString(), steps.size() >= 4);
    return steps;
  }

  private Path onlyFile() throws IOException {
    FileStatus[] all = plain.listStatus(FOLDER);
    assertEquals(Arrays.toString(all), 1, all.length);
    return all[0].getPath();
  }

  @Test
  public void noOverwriteIsLost() throws IOException {
    for (boolean fromTier : BOTH_WAYS) {
      for (int step : swapSteps(fromTier)) {
        startHeld(fromTier);
        byte[] newer = write(OTHER, LENGTH);
        assertTrue(race(step, now -> plain.rename(OTHER, FILE, Rename.OVERWRITE)));
        assertReads(newer, FILE);
        assertEquals(LONG_AGO, plain.getFileStatus(FILE).getModificationTime());
        // A file that was aside when its name was taken stays beside the new one.
        for (FileStatus file : plain.listStatus(FOLDER)) {
          assertReads(file.getPath().getName().equals("cold") ? newer : bytes, file.getPath());
          assertTrue(plain.isFileClosed(file.getPath()));
        }
        assertReads(bytes, new Path(FOLDER, ".snapshot/held/cold"));
        assertNothingStaged();
      }
    }
  }

  @Test
  public void aSnapshotOfTheRootCountsToo() throws IOException {
    start(false);
    plain.allowSnapshot(new Path("/"));
    plain.createSnapshot(new Path("/"), "all");
    assertEquals(3, Collections.frequency(move(), "rename2"));
    assertReads(bytes, FILE);
  }

  @Test
  public void noDeletionIsUndone() throws IOException {
    for (int step : swapSteps(false)) {
      startHeld(false);
      boolean[] deleted = {false};
      assertTrue(race(step, now -> deleted[0] = plain.delete(FILE, false)));
      assertEquals(deleted[0] ? 0 : 1, plain.listStatus(FOLDER).length);
      assertEquals(!deleted[0], plain.exists(FILE));
    }
  }

  @Test
  public void aFailureLeavesTheFileUnderItsName() throws IOException {
    for (int step : swapSteps(false)) {
      Hook once = failing(step, step);
      for (Hook[] fault : new Hook[][] {{once, Hook.NONE}, {Hook.NONE, once}}) {
        startHeld(false);
        moves(fault[0], fault[1]);
        assertEquals("cold", onlyFile().getName());
        assertReads(bytes, FILE);
        assertTrue(plain.isFileClosed(FILE));
      }
    }
  }

  @Test
  public void afterAKillTheFileIsInItsFolderAndTheNextRunRestoresItsName() throws IOException {
    for (boolean fromTier : BOTH_WAYS) {
      int renamed = 0;
      for (int step : swapSteps(fromTier)) {
        startHeld(fromTier);
        assertFalse(moves(failing(step, Integer.MAX_VALUE), Hook.NONE));
        assertReads(bytes, onlyFile());
        assertTrue(onlyFile().getName().startsWith("cold"));
        renamed += plain.exists(FILE) ? 0 : 1;

        if (fromTier) {
          recall(FILE);
        } else {
          migrate(FILE);
        }
        assertEquals("cold", onlyFile().getName());
        assertEquals(!fromTier, isProxy(FILE));
        assertReads(bytes, FILE);
        assertEquals(LONG_AGO, plain.getFileStatus(FILE).getModificationTime());
        assertNothingStaged();
      }
      assertTrue(renamed > 0);
    }
  }

  @Test
  public void aSecondRunAtAnyStepLosesNothing() throws IOException {
    for (int step : swapSteps(false)) {
      startHeld(false);
      assertTrue(race(step, now -> migrate(FILE)));
      sweep();
      assertEquals("cold", onlyFile().getName());
      assertTrue(isProxy(FILE));
      assertReads(bytes, FILE);
    }
  }

  @Test
  public void theBlocksGoWithTheSnapshotAndALongNameFits() throws IOException {
    Path file = new Path(FOLDER, String.join("", Collections.nCopies(127, "\u00e9")));
    bytes = write(file, LENGTH);
    long inode = plain.getClient().getFileInfo(file.toString()).getFileId();
    plain.allowSnapshot(FOLDER);
    plain.createSnapshot(FOLDER, "held");
    assertEquals(LENGTH, migrate(file).get("snapshot_bytes").getAsInt());
    plain.deleteSnapshot(FOLDER, "held");
    assertFalse(new Namespace(plain.getClient()).retains(inode));
    assertReads(bytes, file);
  }
}
