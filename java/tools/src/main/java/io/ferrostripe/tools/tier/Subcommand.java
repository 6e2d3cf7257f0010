package io.ferrostripe.tools.tier;

import io.ferrostripe.tools.Progress;
import io.ferrostripe.tools.Terminal;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.concurrent.Callable;
import org.apache.hadoop.conf.Configuration;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParentCommand;
import picocli.CommandLine.Spec;

/** The options and the output that the four commands share. */
abstract class Subcommand implements Callable<Integer> {
  @Option(names = "--dry-run", description = "Change nothing; say what would be done.")
  boolean dryRun;

  @Option(names = "--json", description = "Print one JSON object.")
  boolean json;

  Configuration conf;
  PrintWriter out;
  Progress progress;

  @ParentCommand private TierCommand parent;
  @Spec private CommandSpec spec;

  /** Returns the exit code. */
  abstract int run() throws IOException;

  @Override
  public final Integer call() throws IOException {
    conf = parent.main.getConf();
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
