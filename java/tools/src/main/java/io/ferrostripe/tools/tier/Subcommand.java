package io.ferrostripe.tools.tier;

import io.ferrostripe.tools.cli.Progress;
import io.ferrostripe.tools.cli.Terminal;
import io.ferrostripe.tools.cli.ToolCommand;
import java.io.IOException;
import java.io.PrintWriter;
import org.apache.hadoop.conf.Configuration;
import picocli.CommandLine.Option;

/** The options and the output that the four commands share. */
abstract class Subcommand extends ToolCommand {
  @Option(names = "--dry-run", description = "Change nothing; say what would be done.")
  boolean dryRun;

  @Option(names = "--json", description = "Print one JSON object.")
  boolean json;

  Configuration conf;
  PrintWriter out;
  Progress progress;

  /** Returns the exit code. */
  abstract int run() throws IOException;

  @Override
  public final Integer call() throws IOException {
    conf = conf();
    out = spec.commandLine().getOut();
    progress = new Progress(spec.commandLine().getErr());
    try {
      return run();
    } finally {
      progress.close();
      out.flush();
    }
  }

  /** Prints a line for people, unless JSON was asked for. */
  final void say(String line) {
    if (!json) {
      progress.println(out, Terminal.printable(line));
    }
  }
}
