package io.ferrostripe.tools.scrub;

import io.ferrostripe.tools.cli.Size;
import picocli.CommandLine.Option;

/** The options that map tasks need too. */
final class Settings {
  @Option(
      names = "--bandwidth",
      paramLabel = "SIZE",
      converter = Size.class,
      description =
          "Read at most this much a second, such as 50m; with --mapreduce, in each task. Default: no limit.")
  long bandwidth;

  @Option(
      names = "--repair",
      description =
          "Report located blocks to the NameNode as corrupt, wait for HDFS to rebuild them, and check again.")
  boolean repair;

  @Option(
      names = "--repair-wait",
      paramLabel = "SECONDS",
      description = "How long to wait for a rebuild. Default: ${DEFAULT-VALUE}.")
  long waitSeconds = 600;
}
