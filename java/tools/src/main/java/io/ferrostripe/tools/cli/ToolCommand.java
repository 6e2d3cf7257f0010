package io.ferrostripe.tools.cli;

import java.util.concurrent.Callable;
import org.apache.hadoop.conf.Configurable;
import org.apache.hadoop.conf.Configuration;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** A command of the tools jar. Its {@code call} returns the exit code. */
public abstract class ToolCommand implements Callable<Integer> {
  @Spec protected CommandSpec spec;

  /** Hadoop's configuration, with the generic options of the command line. */
  protected final Configuration conf() {
    return ((Configurable) spec.root().userObject()).getConf();
  }

  protected final Report openReport(Report.Format format) {
    return new Report(spec.commandLine().getOut(), spec.commandLine().getErr(), format);
  }
}
