package io.ferrostripe.tools.cli;

import java.io.IOException;
import picocli.CommandLine.Option;

/** A command that takes {@code --dry-run}, and whose {@code --json} is one object. */
public abstract class ReportingCommand extends ToolCommand {
  @Option(names = "--dry-run", description = "Change nothing; say what would be done.")
  protected boolean dryRun;

  protected Report report;

  @Option(names = "--json", description = "Print one JSON object.")
  private boolean json;

  /** Returns the exit code. */
  protected abstract int run() throws IOException;

  @Override
  public final Integer call() throws IOException {
    try (Report opened = openReport(json ? Report.Format.JSON : Report.Format.TEXT)) {
      report = opened;
      return run();
    }
  }
}
