package io.ferrostripe.tools.scrub;

import io.ferrostripe.tools.cli.Terminal;
import io.ferrostripe.tools.scrub.Finding.Kind;
import io.ferrostripe.tools.scrub.Finding.Repair;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongConsumer;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;

/** Checks one block group at a time, and has it repaired if asked to. Threads may share it. */
final class Scrubber {
  private static final long POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

  private final NameNodes nameNodes;
  private final Settings settings;
  private final LongConsumer pace;

  /** {@code progress} is told of the bytes read, and is called while a repair waits too. */
  Scrubber(NameNodes nameNodes, Settings settings, LongConsumer progress) {
    this.nameNodes = nameNodes;
    this.settings = settings;
    pace = progress.andThen(new Throttle(settings.bandwidth));
  }

  Outcome scrub(Group group) {
    Outcome outcome = new Outcome();
    try {
      // The parity covers every byte, so HDFS's checksums are worth their time only in a group
      // that looks wrong. The second look also finds blocks that have just been moved.
      outcome = check(new Placement(nameNodes, group), false);
      if (outcome.isDamaged() || outcome.has(Kind.UNCHECKED)) {
        Placement placement = new Placement(nameNodes, group);
        Outcome second = check(placement, true);
        if (second.isDamaged() || !second.has(Kind.UNCHECKED) || !outcome.isDamaged()) {
          outcome = second;
          repairIfAsked(placement, outcome);
        }
      }
    } catch (FileNotFoundException e) {
      outcome.gone = true;
      outcome.findings.removeIf(finding -> !finding.isDamage());
    } catch (IOException | RuntimeException e) {
      outcome.add(new Finding(Kind.UNCHECKED, group, Terminal.cause(e)));
    }
    return outcome;
  }

  private Outcome check(Placement placement, boolean checksums) throws IOException {
    DistributedFileSystem fs = nameNodes.of(placement.group.path());
    Outcome outcome = new Outcome();
    outcome.bytes = placement.bytes;
    for (int pass = 0; pass < placement.passes(); pass++) {
      new Pass(placement, pass).run(fs, checksums, pace).forEach(outcome::add);
    }
    return outcome;
  }

  private void repairIfAsked(Placement placement, Outcome outcome) {
    if (!settings.repair || !outcome.isDamaged()) {
      return;
    }
    String problem = refusal(placement, outcome);
    Repair result = Repair.REFUSED;
    if (problem == null) {
      try {
        rebuild(placement, outcome);
        result = Repair.REPAIRED;
      } catch (IOException e) {
        result = Repair.FAILED;
        problem = Terminal.cause(e);
      }
    }
    for (Finding finding : outcome.findings) {
      if (finding.isDamage()) {
        finding.repair = result;
        finding.repairDetail = problem;
      }
    }
  }

  /** Why the bad blocks must not be given up, or null if they may. */
  private static String refusal(Placement placement, Outcome outcome) {
    if (outcome.has(Kind.INCONSISTENT)) {
      return "the location of the damage is not proven";
    }
    // The NameNode marks a group as corrupt on a DataNode, whichever of its blocks lie there.
    Set<String> lostNodes = new HashSet<>();
    outcome.findings.forEach(finding -> lostNodes.add(finding.dataNode));
    int sound = 0;
    for (int unit = 0; unit < placement.units(); unit++) {
      if (placement.length(unit) == 0
          || placement.copies(unit).stream()
              .anyMatch(copy -> !lostNodes.contains(Placement.holder(copy)))) {
        sound++;
      }
    }
    return sound > placement.dataUnits() && !outcome.has(Kind.UNCHECKED)
        ? null
        : "the rebuild would have no redundancy to spare";
  }

  private void rebuild(Placement placement, Outcome outcome) throws IOException {
    List<LocatedBlock> bad = new ArrayList<>();
    for (Finding finding : outcome.findings) {
      if (finding.kind == Kind.CORRUPT) {
        placement.copies(finding.unit).stream()
            .filter(copy -> Placement.holder(copy).equals(finding.dataNode))
            .forEach(bad::add);
      }
    }
    Group group = placement.group;
    nameNodes.of(group.path()).getClient().reportBadBlocks(bad.toArray(new LocatedBlock[0]));

    long start = System.nanoTime();
    Placement now = new Placement(nameNodes, group);
    for (; !replaced(now, bad); now = new Placement(nameNodes, group)) {
      if (TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - start) >= settings.waitSeconds) {
        throw new IOException(
            "reported as corrupt, but not rebuilt in "
                + settings.waitSeconds
                + " s; HDFS needs a DataNode that holds no block of the group");
      }
      pace.accept(0);
      LockSupport.parkNanos(POLL_NANOS);
    }
    Outcome after = check(now, true);
    if (after.isDamaged() || after.has(Kind.UNCHECKED)) {
      throw new IOException("the group does not check out after the rebuild; scrub it again");
    }
  }

  private static boolean replaced(Placement now, List<LocatedBlock> bad) {
    return bad.stream()
        .allMatch(
            old -> {
              List<LocatedBlock> copies =
                  now.copies((int) (old.getBlock().getBlockId() - now.group.id));
              return !copies.isEmpty()
                  && copies.stream()
                      .noneMatch(copy -> Placement.holder(copy).equals(Placement.holder(old)));
            });
  }
}
