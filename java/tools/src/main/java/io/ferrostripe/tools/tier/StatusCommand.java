package io.ferrostripe.tools.tier;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import io.ferrostripe.tier.proxy.Pointer;
import io.ferrostripe.tier.proxy.Proxy;
import io.ferrostripe.tools.cli.Terminal;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.util.List;
import org.apache.hadoop.fs.ContentSummary;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.security.AccessControlException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code tier status}. It asks only the NameNode. */
@Command(
    name = "status",
    description = "Show the bytes on each tier, and the disk space that is saved.",
    footer = "%nExit code: 0, or 1 if something could not be read, or 2 on other trouble.")
final class StatusCommand extends Subcommand {
  @Parameters(
      paramLabel = "PATH",
      arity = "1..*",
      description = "Files, folders or globs, all on one HDFS.")
  private List<String> paths;

  private final JsonArray problems = new JsonArray();
  private Cluster cluster;
  private long hdfsFiles;
  private long hdfsBytes;
  private long cloudFiles;
  private long cloudBytes;
  private double saved;
  private long disk;
  private long snapshots;

  @Override
  int run() throws IOException {
    try (Cluster opened = new Cluster(conf, paths.get(0))) {
      cluster = opened;
      for (String root : cluster.resolve(paths)) {
        cluster.namespace.walk(root, this::add, this::problem);
        try {
          ContentSummary summary = cluster.fs.getContentSummary(new Path(root));
          disk += summary.getSpaceConsumed();
          snapshots += summary.getSnapshotSpaceConsumed();
        } catch (AccessControlException e) {
          problem(root, e);
        }
      }
    }
    say("HDFS:  " + Terminal.count(hdfsFiles, "file") + ", " + Terminal.bytes(hdfsBytes));
    say("cloud: " + Terminal.count(cloudFiles, "file") + ", " + Terminal.bytes(cloudBytes));
    say(
        String.format(
            "disks: %s used, %s saved, counting replicas and parity",
            Terminal.bytes(disk), Terminal.bytes((long) saved)));
    if (snapshots > 0) {
      say("Snapshots keep " + Terminal.bytes(snapshots) + " of replaced or deleted files there.");
    }
    if (json) {
      JsonObject status = new JsonObject();
      status.addProperty("hdfs_files", hdfsFiles);
      status.addProperty("hdfs_bytes", hdfsBytes);
      status.addProperty("cloud_files", cloudFiles);
      status.addProperty("cloud_bytes", cloudBytes);
      status.addProperty("disk_bytes", disk);
      status.addProperty("saved_disk_bytes", (long) saved);
      status.addProperty("snapshot_disk_bytes", snapshots);
      status.add("problems", problems);
      progress.println(out, Terminal.JSON.toJson(status));
    }
    return problems.size() == 0 ? 0 : 1;
  }

  private void add(String path, HdfsFileStatus file) {
    progress.update(() -> Terminal.count(hdfsFiles + cloudFiles, "file"));
    if (Proxy.is(file)) {
      try {
        Pointer pointer =
            Proxy.pointer(file, cluster.namespace.client.getXAttrs(path).get(Pointer.XATTR));
        saved +=
            Math.max(
                0, pointer.diskBytes(file.getReplication()) - Proxy.LENGTH * file.getReplication());
      } catch (FileNotFoundException e) {
        return;
      } catch (IOException e) {
        problem(path, e);
      }
      cloudFiles++;
      cloudBytes += Proxy.trueLength(file);
    } else if (file.isFile()) {
      hdfsFiles++;
      hdfsBytes += file.getLen();
    }
  }

  private void problem(String path, IOException failure) {
    say("cannot read " + path + ": " + Terminal.cause(failure));
    JsonObject problem = new JsonObject();
    problem.addProperty("path", path);
    problem.addProperty("remark", Terminal.cause(failure));
    problems.add(problem);
  }
}
