package io.ferrostripe.tools.scrub;

import io.ferrostripe.tools.cli.Report;
import io.ferrostripe.tools.cli.Terminal;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Prints findings as they come, then the totals, and decides the exit code. Threads may share it.
 */
final class Tally {
  /** What became of a file. */
  enum FileKind {
    CHECKED,
    OPEN,
    REPLICATED,
    OTHER_CODEC,
    GONE
  }

  private final Report report;
  private final long started = System.nanoTime();
  private final long[] files = new long[FileKind.values().length];
  private final AtomicLong read = new AtomicLong();
  private volatile long groups;
  private long bytes;
  private long gone;
  private long degraded;
  private long damaged;
  private long repaired;
  private long unchecked;
  private long unread;

  Tally(Report report) {
    this.report = report;
  }

  synchronized void count(FileKind kind) {
    files[kind.ordinal()]++;
  }

  synchronized void unreachable(String path, String cause) {
    unchecked++;
    print(new Finding(Finding.Kind.UNCHECKED, path, cause));
  }

  synchronized void add(GroupResult result) {
    result.findings.forEach(this::print);
    damaged += result.isDamaged() ? 1 : 0;
    repaired +=
        result.findings.stream().anyMatch(finding -> finding.repair == Finding.Repair.REPAIRED)
            ? 1
            : 0;
    unread += result.unread();
    if (result.gone) {
      gone++;
    } else if (result.has(Finding.Kind.UNCHECKED)) {
      unchecked++;
    } else {
      groups++;
      bytes += result.bytes;
      degraded += result.has(Finding.Kind.MISSING) ? 1 : 0;
    }
  }

  void read(long count) {
    long total = read.addAndGet(count);
    report.progress(() -> groups + " block groups checked, " + Terminal.bytes(total) + " read");
  }

  /**
   * Prints the totals; with {@code --json} to standard error, which keeps the output to findings.
   */
  synchronized int finish() {
    report.announce(
        String.format(
            Locale.ROOT,
            "Checked: %s, %s (%d with missing blocks), %s in %.1f s.",
            Terminal.count(files(FileKind.CHECKED), "file"),
            Terminal.count(groups, "block group"),
            degraded,
            Terminal.bytes(bytes),
            (System.nanoTime() - started) / 1e9));
    report.announce(
        String.format(
            Locale.ROOT,
            "Skipped: %d open, %d replicated, %d rs-legacy or other codec, %d deleted or moved meanwhile.",
            files(FileKind.OPEN),
            files(FileKind.REPLICATED),
            files(FileKind.OTHER_CODEC),
            files(FileKind.GONE) + gone));
    int status = damaged > repaired ? 1 : unchecked > 0 ? 2 : 0;
    report.announce(
        String.format(
            Locale.ROOT,
            "%s: %s, %d repaired, %d not checked%s.",
            new String[] {unread > 0 ? "DEGRADED" : "CLEAN", "CORRUPT", "INCOMPLETE"}[status],
            Terminal.count(damaged, "damaged group"),
            repaired,
            unchecked,
            unread > 0
                ? "; " + Terminal.count(unread, "block") + " that the NameNode lists went unread"
                : ""));
    return status;
  }

  private long files(FileKind kind) {
    return files[kind.ordinal()];
  }

  private void print(Finding finding) {
    report.say(line(finding));
    report.print(finding);
  }

  private static String line(Finding finding) {
    StringBuilder line = new StringBuilder(finding.kind + " " + finding.file);
    append(line, " group ", finding.blockGroup);
    append(line, " block ", finding.block);
    append(line, " on ", finding.dataNode);
    append(line, " bytes ", finding.start == null ? null : finding.start + "-" + (finding.end - 1));
    append(line, ": ", finding.detail);
    append(
        line,
        ". Repair ",
        finding.repair == Finding.Repair.REPAIRED
            ? "done, and checked again"
            : finding.repair == null ? null : finding.repair.name().toLowerCase(Locale.ROOT));
    append(line, ": ", finding.repairDetail);
    return line.toString();
  }

  private static void append(StringBuilder line, String label, String value) {
    if (value != null) {
      line.append(label).append(value);
    }
  }
}
