package io.ferrostripe.tools.tier;

import com.google.gson.JsonObject;
import io.ferrostripe.tier.proxy.Proxy;
import io.ferrostripe.tier.store.Store;
import io.ferrostripe.tools.cli.Age;
import io.ferrostripe.tools.cli.Size;
import io.ferrostripe.tools.cli.Terminal;
import java.io.IOException;
import java.util.function.LongConsumer;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code tier migrate}. */
@Command(
    name = "migrate",
    description = "Move large, cold files to the store, and leave proxies at their paths.",
    footer = MoveCommand.EXIT_CODES)
final class MigrateCommand extends MoveCommand {
  @Option(
      names = "--min-size",
      paramLabel = "SIZE",
      defaultValue = "64m",
      converter = Size.class,
      description = "Leave smaller files (default: ${DEFAULT-VALUE}).")
  private long minSize;

  @Option(
      names = "--older-than",
      paramLabel = "TIME",
      defaultValue = "30d",
      converter = Age.class,
      description = "Leave files modified within this time (default: ${DEFAULT-VALUE}).")
  private long age;

  private final long started = System.currentTimeMillis();
  private long tiered;
  private long small;
  private long recent;
  private long uploaded;
  private long held;

  MigrateCommand() {
    super("migrate", "migrated");
  }

  @Override
  Store openStore() throws IOException {
    return Store.open(conf, true);
  }

  @Override
  boolean select(HdfsFileStatus file) {
    if (Proxy.is(file)) {
      tiered++;
    } else if (file.getLen() < minSize || file.getLen() <= Proxy.LENGTH) {
      small++;
    } else if (age > 0 && file.getModificationTime() > started - age) {
      recent++;
    } else {
      return true;
    }
    return false;
  }

  @Override
  long length(HdfsFileStatus file) {
    return file.getLen();
  }

  @Override
  String move(String path, HdfsFileStatus file, LongConsumer progress) throws IOException {
    Migration migration = new Migration(cluster.namespace, cluster.staging);
    boolean inSnapshot;
    if (dryRun) {
      migration.inspect(path, file);
      inSnapshot = cluster.namespace.isInSnapshot(path, file.getFileId());
    } else {
      uploaded += migration.migrate(path, file, store, progress);
      inSnapshot = cluster.namespace.retains(file.getFileId());
    }
    held += inSnapshot ? file.getLen() : 0;
    return inSnapshot
        ? "a snapshot keeps its blocks, so no space is freed until that is deleted"
        : null;
  }

  @Override
  void summarize(JsonObject totals) {
    totals.addProperty("uploaded_bytes", uploaded);
    totals.addProperty("snapshot_bytes", held);
    totals.addProperty("too_small", small);
    totals.addProperty("too_recent", recent);
    totals.addProperty("already_tiered", tiered);
    if (uploaded > 0) {
      say("The store grew by " + Terminal.bytes(uploaded) + ".");
    }
    if (held > 0) {
      say("Snapshots keep " + Terminal.bytes(held) + " of these files on HDFS.");
    }
    if (small + recent + tiered > 0) {
      say(
          String.format(
              "Left alone: %s below --min-size, %s newer than --older-than, %s already tiered.",
              small, recent, tiered));
    }
  }
}
