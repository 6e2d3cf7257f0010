package io.ferrostripe.tools.tier;

import io.ferrostripe.tools.hdfs.Namespace;
import io.ferrostripe.tools.replace.Staging;
import java.io.BufferedReader;
import java.io.BufferedWriter;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.nio.charset.StandardCharsets;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.Map;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.Options.Rename;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;

/**
 * When a sweep first found each object with no reference. The list lies on HDFS, so that rolling
 * the namespace back rolls it back too. Losing it only starts the grace period again.
 */
final class UnreferencedSince {
  private static final String HEADER = "format=1";

  private final DFSClient client;
  private final Staging staging;
  private final String folder;
  private final String path;

  UnreferencedSince(Namespace namespace, Staging staging, String storeId) {
    this.staging = staging;
    client = namespace.client;
    folder = Namespace.parent(staging.root()).replaceAll("/$", "") + "/.ferrostripe-sweep";
    path = folder + "/" + storeId;
  }

  /** Milliseconds since 1970, by the object's name. */
  Map<String, Long> read() throws IOException {
    Map<String, Long> times = new HashMap<>();
    HdfsFileStatus status = client.getFileInfo(folder);
    if (status == null) {
      return times;
    } else if (!staging.isPrivate(status)) {
      throw new IOException(folder + " must be open to its user alone");
    }
    try (BufferedReader lines =
        new BufferedReader(new InputStreamReader(client.open(path), StandardCharsets.UTF_8))) {
      if (!HEADER.equals(lines.readLine())) {
        throw new IOException(
            path + " is damaged, or was left by a newer Ferrostripe; it is safe to delete");
      }
      for (String line = lines.readLine(); line != null; line = lines.readLine()) {
        if (line.matches("\\S+ \\d{13}")) {
          times.put(line.split(" ")[0], Long.parseLong(line.split(" ")[1]));
        }
      }
    } catch (FileNotFoundException e) {
      return times;
    }
    return times;
  }

  void write(Map<String, Long> times) throws IOException {
    if (times.isEmpty()) {
      client.delete(path, /* recursive= */ false);
      return;
    }
    staging.attempt(
        0,
        attempt -> {
          try (Writer out =
              new BufferedWriter(
                  new OutputStreamWriter(
                      client.create(
                          attempt.replacement,
                          Staging.PRIVATE_FILE,
                          EnumSet.of(CreateFlag.CREATE, CreateFlag.SHOULD_REPLICATE),
                          client.getConf().getDefaultReplication(),
                          client.getConf().getDefaultBlockSize(),
                          null,
                          4096,
                          null),
                      StandardCharsets.UTF_8))) {
            out.write(HEADER + "\n");
            for (Map.Entry<String, Long> object : times.entrySet()) {
              out.write(object.getKey() + " " + object.getValue() + "\n");
            }
          }
          client.primitiveMkdir(folder, Staging.PRIVATE_FOLDER, /* createParent= */ false);
          client.rename(attempt.replacement, path, Rename.OVERWRITE);
          return null;
        });
  }
}
