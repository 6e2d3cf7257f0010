package io.ferrostripe.tools.tier;

import com.google.gson.JsonObject;
import io.ferrostripe.tier.store.Store;
import io.ferrostripe.tools.cli.Age;
import io.ferrostripe.tools.cli.Terminal;
import java.io.IOException;
import java.util.function.LongConsumer;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code tier sweep}. */
@Command(
    name = "sweep",
    description =
        "Release this cluster's objects that no proxy refers to, and free their space."
            + " It must be able to read the whole namespace.")
final class SweepCommand extends Subcommand {
  @Option(
      names = "--grace",
      paramLabel = "TIME",
      defaultValue = "24h",
      converter = Age.class,
      description = "Keep what was stored within this time (default: ${DEFAULT-VALUE}).")
  private long grace;

  @Override
  int run() throws IOException {
    Sweep sweep;
    long freed = 0;
    try (Cluster cluster = new Cluster(conf, "/");
        Store store = Store.open(conf, false)) {
      sweep = new Sweep(cluster.namespace, cluster.staging, store);
      sweep.plan(grace, dryRun, counter("files and folders scanned"));
      if (!dryRun) {
        freed = sweep.execute(grace, counter("objects released"));
      }
    }
    long bytes = sweep.unused.values().stream().mapToLong(Long::longValue).sum();
    say(
        String.format(
            "%s %s (%s); %s in use, %s within the grace period.",
            dryRun ? "Would release" : "Released",
            Terminal.count(sweep.unused.size(), "object"),
            Terminal.bytes(bytes),
            sweep.referenced,
            sweep.young));
    if (!dryRun) {
      say("The store shrank by " + Terminal.bytes(freed) + ".");
    }
    if (json) {
      JsonObject totals = new JsonObject();
      totals.addProperty("dry_run", dryRun);
      totals.addProperty("released", sweep.unused.size());
      totals.addProperty("bytes", bytes);
      totals.addProperty("in_use", sweep.referenced);
      totals.addProperty("within_grace", sweep.young);
      totals.addProperty("freed_bytes", freed);
      progress.println(out, Terminal.JSON.toJson(totals));
    }
    return 0;
  }

  private LongConsumer counter(String what) {
    long[] total = {0};
    return count -> {
      total[0] += count;
      progress.update(() -> total[0] + " " + what);
    };
  }
}
