package io.ferrostripe.tools.tier;

import picocli.CommandLine.Command;

/** {@code tier}: the parent of the cloud tier's commands. */
@Command(
    name = "tier",
    description = "Move cold files to the cloud tier and back.",
    footer = "%nThe store is the Hadoop setting ferrostripe.tier.store.",
    subcommands = {
      MigrateCommand.class,
      RecallCommand.class,
      StatusCommand.class,
      SweepCommand.class,
      GuardCommand.class,
      StoreCommand.class,
      RewriteCommand.class
    })
public final class TierCommand {}
