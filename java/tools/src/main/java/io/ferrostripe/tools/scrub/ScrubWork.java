package io.ferrostripe.tools.scrub;

import io.ferrostripe.tools.job.Work;
import java.util.function.LongConsumer;
import org.apache.hadoop.conf.Configuration;
import picocli.CommandLine.Option;

/** The scrub of block groups, with the options that map tasks need too. */
final class ScrubWork implements Work<Group, GroupResult> {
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

  @Override
  public Class<Group> itemType() {
    return Group.class;
  }

  @Override
  public Class<GroupResult> resultType() {
    return GroupResult.class;
  }

  @Override
  public Worker<Group, GroupResult> start(Configuration conf, LongConsumer pace) {
    return new Scrubber(new NameNodes(conf), repair ? waitSeconds : Scrubber.NO_REPAIR, pace);
  }
}
