package io.ferrostripe.tools.tier;

import com.google.gson.JsonObject;
import io.ferrostripe.tier.proxy.ObjectFinder;
import io.ferrostripe.tools.cli.ReportingCommand;
import io.ferrostripe.tools.hdfs.Cluster;
import io.ferrostripe.tools.replace.Staging;
import java.io.IOException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code tier store}. */
@Command(
    name = "store",
    description = "Show which store is this cluster's, or change it.",
    footer = "%nExit code: 0, or 2 if the configured store is not the cluster's.")
final class StoreCommand extends ReportingCommand {
  @Option(
      names = "--adopt",
      description = "Make the configured store this cluster's, and create it if there is none.")
  private boolean adopt;

  @Override
  protected int run() throws IOException {
    try (Cluster cluster = new Cluster(conf(), "/")) {
      cluster.namespace.requireNameNode();
      Staging staging = new Staging(cluster.namespace, Staging.parent(cluster));
      ClusterStore store = new ClusterStore(cluster.namespace, staging, report);
      boolean known = store.load();
      if (!adopt) {
        store.checkIfConfigured();
        report.say(
            known
                ? "This cluster's store has the id "
                    + store.id
                    + ", and was recorded at "
                    + store.url
                    + "."
                : "This cluster has recorded no store yet.");
      } else if (dryRun) {
        report.say("Would make " + store.configuredUrl() + " this cluster's store.");
      } else {
        String earlierId = store.id;
        String earlierUrl = store.url;
        store.adopt().close();
        if (known && !earlierId.equals(store.id)) {
          report.announce(
              String.format(
                  "Files tiered so far are still in %s. Set %s to that on every client, and run `tier rewrite /`.",
                  earlierUrl, ObjectFinder.PREVIOUS_STORE));
        }
      }
      JsonObject result = new JsonObject();
      result.addProperty("dry_run", dryRun);
      result.addProperty("id", store.id);
      result.addProperty("url", store.url);
      result.addProperty("store_created", store.created);
      report.print(result);
    }
    return 0;
  }
}
