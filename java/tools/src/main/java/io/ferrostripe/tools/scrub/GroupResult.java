package io.ferrostripe.tools.scrub;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** The result for one block group. A map task sends it to the client as JSON. */
final class GroupResult {
  final List<Finding> findings = new ArrayList<>();

  /** The file's bytes in the group. */
  long bytes;

  /** The file was deleted, renamed or replaced before the group could be checked. */
  boolean gone;

  /** A block failed part of the way through. */
  transient boolean brokeOff;

  /** How many blocks that the NameNode lists could not be read. */
  long unread() {
    return findings.stream()
        .filter(finding -> finding.dataNode != null && !finding.isDamage())
        .count();
  }

  boolean has(Finding.Kind kind) {
    return findings.stream().anyMatch(finding -> finding.kind == kind);
  }

  boolean isDamaged() {
    return findings.stream().anyMatch(Finding::isDamage);
  }

  /** Checking a second copy of one block meets the other blocks' findings again. */
  void add(Finding found) {
    for (Finding known : findings) {
      if (known.kind == found.kind
          && Objects.equals(known.block, found.block)
          && Objects.equals(known.dataNode, found.dataNode)) {
        return;
      }
    }
    findings.add(found);
  }
}
