package io.ferrostripe.tools.tier;

import com.google.gson.JsonObject;
import io.ferrostripe.tier.store.GcReport;
import io.ferrostripe.tier.store.Store;
import io.ferrostripe.tools.cli.Age;
import io.ferrostripe.tools.cli.ReportingCommand;
import io.ferrostripe.tools.cli.Terminal;
import io.ferrostripe.tools.hdfs.Cluster;
import io.ferrostripe.tools.replace.Staging;
import java.io.IOException;
import java.util.Collections;
import java.util.function.LongConsumer;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code tier sweep}. */
@Command(
    name = "sweep",
    description =
        "Release this cluster's objects that no proxy refers to, and free their space."
            + " Only the superuser can run it.",
    footer =
        "%nExit code: 0, or 1 if the store has damaged packs, or 2 if the command could not go on.")
final class SweepCommand extends ReportingCommand {
  @Option(
      names = "--grace",
      paramLabel = "TIME",
      defaultValue = "24h",
      converter = Age.class,
      description =
          "Keep an object this long after a sweep first finds it unused (default: ${DEFAULT-VALUE}).")
  private long grace;

  @Override
  protected int run() throws IOException {
    Sweep sweep;
    GcReport collected = null;
    try (Cluster cluster = new Cluster(conf(), "/")) {
      cluster.namespace.requireNameNode();
      Staging staging = new Staging(cluster.namespace, Staging.parent(cluster));
      try (Store store =
          new ClusterStore(cluster.namespace, staging, report)
              .open(Collections.singletonList("/"))) {
        sweep = new Sweep(cluster.namespace, staging, store);
        sweep.plan(grace, counter("files and folders scanned"));
        if (!dryRun) {
          collected = sweep.execute(grace, counter("objects released"));
        }
      }
    }
    long bytes = sweep.unused.values().stream().mapToLong(Long::longValue).sum();
    report.say(
        String.format(
            "%s %s (%s); %s in use, %s within the grace period.",
            dryRun ? "Would release" : "Released",
            Terminal.count(sweep.unused.size(), "object"),
            Terminal.bytes(bytes),
            sweep.referenced,
            sweep.waiting.size()));
    JsonObject totals = new JsonObject();
    totals.addProperty("dry_run", dryRun);
    totals.addProperty("released", sweep.unused.size());
    totals.addProperty("bytes", bytes);
    totals.addProperty("in_use", sweep.referenced);
    totals.addProperty("within_grace", sweep.waiting.size());
    totals.addProperty("freed_bytes", dryRun ? 0 : collected.freedBytes);
    if (!dryRun) {
      describe(collected, totals);
    }
    report.print(totals);
    return dryRun || collected.damage.isEmpty() ? 0 : 1;
  }

  private void describe(GcReport collected, JsonObject totals) {
    totals.addProperty("retained_bytes", collected.retainedBytes);
    totals.add("damage", Terminal.JSON.toJsonTree(collected.damage));
    report.say("The store shrank by " + Terminal.bytes(collected.freedBytes) + ".");
    if (collected.retainedBytes > 0) {
      report.say(
          "The bucket keeps versions, so "
              + Terminal.bytes(collected.retainedBytes)
              + " are still billed; set a NoncurrentVersionExpiration lifecycle rule.");
    }
    collected.damage.forEach(damage -> report.say("DAMAGED: " + damage));
    if (!collected.damage.isEmpty()) {
      report.say("`ferrostripe tier verify` names the objects that are affected.");
    }
  }

  private LongConsumer counter(String what) {
    long[] total = {0};
    return count -> {
      total[0] += count;
      report.progress(() -> total[0] + " " + what);
    };
  }
}
