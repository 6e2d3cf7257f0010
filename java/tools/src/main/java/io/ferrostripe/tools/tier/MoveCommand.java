package io.ferrostripe.tools.tier;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.stream.JsonWriter;
import io.ferrostripe.tier.store.Store;
import io.ferrostripe.tier.store.StoreUnavailableException;
import io.ferrostripe.tools.cli.Terminal;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.LongConsumer;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import picocli.CommandLine.Parameters;

/** A command that walks its paths, moves files between the tiers, and reports on each. */
abstract class MoveCommand extends Subcommand {
  static final String EXIT_CODES =
      "%nExit code: 0 if every file was moved or skipped, 1 if some failed, 2 if the command"
          + " could not go on.";

  @Parameters(
      paramLabel = "PATH",
      arity = "1..*",
      description = "Files, folders or globs, all on one HDFS.")
  private List<String> paths;

  Cluster cluster;
  Store store;

  private final String verb;
  private final String done;
  private JsonWriter document;
  private long moved;
  private long movedBytes;
  private long skipped;
  private long failed;

  /** Such as "migrate" and "migrated". */
  MoveCommand(String verb, String done) {
    this.verb = verb;
    this.done = done;
  }

  abstract Store openStore() throws IOException;

  /** Whether to move this file. */
  abstract boolean select(HdfsFileStatus file);

  /** The true length of a file that was selected. */
  abstract long length(HdfsFileStatus file);

  /** Moves a file or, in a dry run, checks it. Returns a remark, or null. */
  abstract String move(String path, HdfsFileStatus file, LongConsumer progress) throws IOException;

  /** Says what else there is to say, and adds it to the totals. */
  abstract void summarize(JsonObject totals);

  @Override
  final int run() throws IOException {
    try (Cluster opened = new Cluster(conf, paths.get(0))) {
      cluster = opened;
      if (!dryRun) {
        cluster.staging.recoverNames();
      }
      List<String> roots = cluster.resolve(paths);
      for (String root : roots) {
        if ((root + "/").contains("/.snapshot/")) {
          throw new IOException(root + " is in a snapshot, which cannot be changed");
        }
      }
      try (Store connected = dryRun ? null : openStore()) {
        store = connected;
        walk(roots);
      }
    }
    return failed == 0 ? 0 : 1;
  }

  private void walk(List<String> roots) throws IOException {
    if (json) {
      document = new JsonWriter(out).beginObject().name("files").beginArray();
    }
    JsonObject totals = new JsonObject();
    try {
      for (String root : roots) {
        cluster.namespace.walk(root, this::visit, this::fail);
      }
    } catch (IOException e) {
      totals.addProperty("error", Terminal.cause(e));
      throw e;
    } finally {
      finish(totals);
    }
  }

  private void visit(String path, HdfsFileStatus seen) throws IOException {
    if (!seen.isFile()) {
      return;
    }
    show(path, 0);
    try {
      boolean recovered = !dryRun && cluster.staging.recover(seen.getFileId());
      HdfsFileStatus file = recovered ? cluster.namespace.client.getFileInfo(path) : seen;
      if (file != null && select(file)) {
        long[] copied = {0};
        String remark = move(path, file, count -> show(path, copied[0] += count));
        moved++;
        movedBytes += length(file);
        report(path, dryRun ? "would " + verb : done, length(file), remark);
      }
    } catch (Skipped e) {
      skipped++;
      report(path, "skipped", -1, e.getMessage());
    } catch (StoreUnavailableException e) {
      // Every other file would wait for the same failure.
      fail(path, e);
      throw e;
    } catch (IOException | IllegalArgumentException | UnsupportedOperationException e) {
      fail(path, e);
    }
  }

  private void show(String path, long copied) {
    progress.update(
        () -> {
          String name = path.length() > 40 ? "..." + path.substring(path.length() - 37) : path;
          return Terminal.count(moved, "file")
              + ", "
              + Terminal.bytes(movedBytes + copied)
              + "  "
              + name;
        });
  }

  private void fail(String path, Exception failure) throws IOException {
    failed++;
    report(path, "failed", -1, Terminal.cause(failure));
  }

  private void report(String path, String outcome, long bytes, String remark) throws IOException {
    String size = bytes < 0 ? "" : " (" + Terminal.bytes(bytes) + ")";
    say(outcome + " " + path + size + (remark == null ? "" : ": " + remark));
    if (json) {
      document.beginObject().name("path").value(path).name("outcome").value(outcome);
      if (bytes >= 0) {
        document.name("bytes").value(bytes);
      }
      if (remark != null) {
        document.name("remark").value(remark);
      }
      document.endObject();
    }
  }

  private void finish(JsonObject totals) throws IOException {
    String did =
        dryRun
            ? "Would " + verb
            : done.substring(0, 1).toUpperCase(Locale.ROOT) + done.substring(1);
    say(
        String.format(
            "%s %s (%s); %s skipped, %s failed.",
            did, Terminal.count(moved, "file"), Terminal.bytes(movedBytes), skipped, failed));
    totals.addProperty("dry_run", dryRun);
    totals.addProperty(done, moved);
    totals.addProperty("bytes", movedBytes);
    totals.addProperty("skipped", skipped);
    totals.addProperty("failed", failed);
    summarize(totals);
    if (json) {
      document.endArray();
      for (Map.Entry<String, JsonElement> total : totals.entrySet()) {
        Terminal.JSON.toJson(total.getValue(), document.name(total.getKey()));
      }
      document.endObject();
      out.println();
    }
  }
}
