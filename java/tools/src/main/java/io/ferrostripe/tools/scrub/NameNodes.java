package io.ferrostripe.tools.scrub;

import io.ferrostripe.tools.hdfs.Cluster;
import io.ferrostripe.tools.hdfs.Namespace;
import java.io.Closeable;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.protocol.LocatedBlocks;
import org.apache.hadoop.io.IOUtils;

/**
 * A plain HDFS client for each cluster, whatever {@code fs.hdfs.impl} names. Threads may share it.
 */
final class NameNodes implements Closeable {
  private final Configuration conf;
  private final Map<String, Cluster> clients = new HashMap<>();

  NameNodes(Configuration conf) {
    this.conf = conf;
  }

  synchronized Namespace of(Path qualified) throws IOException {
    if (!"hdfs".equalsIgnoreCase(qualified.toUri().getScheme())) {
      throw new IOException("not on HDFS; give an hdfs:// path, or set fs.defaultFS");
    }
    Cluster client = clients.get(qualified.toUri().getAuthority());
    if (client == null) {
      client = new Cluster(conf, qualified.toUri().resolve("/").toString());
      clients.put(qualified.toUri().getAuthority(), client);
    }
    return client.namespace;
  }

  /** The block group that holds the byte at {@code offset}. */
  LocatedBlocks locate(Path file, long offset) throws IOException {
    return of(file).client.getLocatedBlocks(file.toUri().getPath(), offset, 1);
  }

  @Override
  public synchronized void close() {
    clients.values().forEach(IOUtils::closeStream);
  }
}
