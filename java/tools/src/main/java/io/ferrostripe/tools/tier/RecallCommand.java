package io.ferrostripe.tools.tier;

import com.google.gson.JsonObject;
import io.ferrostripe.tier.proxy.Proxy;
import io.ferrostripe.tier.store.Store;
import io.ferrostripe.tools.cli.Terminal;
import java.io.IOException;
import java.util.function.LongConsumer;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import picocli.CommandLine.Command;

/** {@code tier recall}. */
@Command(
    name = "recall",
    description = "Bring tiered files back to HDFS, with their metadata and erasure-coding policy.",
    footer = MoveCommand.EXIT_CODES)
final class RecallCommand extends MoveCommand {
  private long untiered;

  RecallCommand() {
    super("recall", "recalled");
  }

  @Override
  Store openStore() throws IOException {
    return Store.open(conf, false);
  }

  @Override
  boolean select(HdfsFileStatus file) {
    untiered += Proxy.is(file) ? 0 : 1;
    return Proxy.is(file);
  }

  @Override
  long length(HdfsFileStatus file) {
    return Proxy.trueLength(file);
  }

  @Override
  String move(String path, HdfsFileStatus file, LongConsumer progress) throws IOException {
    Recall recall = new Recall(cluster.namespace, cluster.staging);
    if (dryRun) {
      recall.inspect(path, file);
    } else {
      recall.recall(path, file, store, progress);
    }
    return null;
  }

  @Override
  void summarize(JsonObject totals) {
    totals.addProperty("not_tiered", untiered);
    if (untiered > 0) {
      say("Left alone: " + Terminal.count(untiered, "file") + " already on HDFS.");
    }
  }
}
