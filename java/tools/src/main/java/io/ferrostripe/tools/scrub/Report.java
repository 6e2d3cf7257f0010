package io.ferrostripe.tools.scrub;

import io.ferrostripe.tools.cli.Progress;
import io.ferrostripe.tools.cli.Terminal;
import java.io.PrintWriter;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Prints findings as they come, then the totals, and decides the exit code. Threads may share it.
 */
final class Report {
  /** What became of a file. */
  enum FileKind {
    CHECKED,
    OPEN,
    REPLICATED,
    OTHER_CODEC,
    GONE
  }

  private final PrintWriter out;
  private final PrintWriter err;
  private final boolean json;
  private final Progress progress;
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

  Report(PrintWriter out, PrintWriter err, boolean json) {
    this.out = out;
    this.err = err;
    this.json = json;
    progress = new Progress(err);
  }

  synchronized void count(FileKind kind) {
    files[kind.ordinal()]++;
  }

  synchronized void unreachable(String path, String cause) {
    unchecked++;
    print(new Finding(Finding.Kind.UNCHECKED, path, cause));
  }

  synchronized void add(Outcome outcome) {
    outcome.findings.forEach(this::print);
    damaged += outcome.isDamaged() ? 1 : 0;
    repaired +=
        outcome.findings.stream().anyMatch(finding -> finding.repair == Finding.Repair.REPAIRED)
            ? 1
            : 0;
    if (outcome.gone) {
      gone++;
    } else if (outcome.has(Finding.Kind.UNCHECKED)) {
      unchecked++;
    } else {
      groups++;
      bytes += outcome.bytes;
      degraded += outcome.has(Finding.Kind.MISSING) ? 1 : 0;
    }
  }

  void read(long count) {
    long total = read.addAndGet(count);
    progress.update(() -> groups + " block groups checked, " + Terminal.bytes(total) + " read");
  }

  void status(String line) {
    progress.update(() -> line);
  }

  /**
   * Prints the totals; with {@code --json} to standard error, which keeps the output to findings.
   */
  synchronized int finish() {
    progress.close();
    PrintWriter to = json ? err : out;
    to.printf(
        Locale.ROOT,
        "Checked: %s, %s (%d with missing blocks), %s in %.1f s.%n",
        Terminal.count(files(FileKind.CHECKED), "file"),
        Terminal.count(groups, "block group"),
        degraded,
        Terminal.bytes(bytes),
        (System.nanoTime() - started) / 1e9);
    to.printf(
        Locale.ROOT,
        "Skipped: %d open, %d replicated, %d rs-legacy or other codec, %d deleted or moved meanwhile.%n",
        files(FileKind.OPEN),
        files(FileKind.REPLICATED),
        files(FileKind.OTHER_CODEC),
        files(FileKind.GONE) + gone);
    int status = damaged > repaired ? 1 : unchecked > 0 ? 2 : 0;
    to.printf(
        Locale.ROOT,
        "%s: %s, %d repaired, %d not checked.%n",
        new String[] {"CLEAN", "CORRUPT", "INCOMPLETE"}[status],
        Terminal.count(damaged, "damaged group"),
        repaired,
        unchecked);
    return status;
  }

  private long files(FileKind kind) {
    return files[kind.ordinal()];
  }

  private void print(Finding finding) {
    progress.println(out, json ? Terminal.JSON.toJson(finding) : Terminal.printable(line(finding)));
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
