package io.ferrostripe.client;

import io.ferrostripe.client.read.StripedReads;
import java.io.Closeable;
import java.io.IOException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.DFSInputStream;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;

/**
 * Our streams, for one {@link DFSClient} to call. The tier's jar calls this class by name, since it
 * must also work without ours, so these signatures stay and hold only Hadoop's types.
 */
public final class Streams implements Closeable {
  private final StripedReads reads;

  /** Throws if a setting has a value that means nothing. It loads no native library. */
  public Streams(DFSClient client, Configuration conf, FileSystem.Statistics statistics)
      throws IOException {
    StreamMetrics.get();
    reads = new StripedReads(client, conf, statistics);
  }

  /** The stream to give out in place of Hadoop's, or null to wrap that one as usual. */
  public HdfsDataInputStream replaceInput(DFSInputStream stock) throws IOException {
    return reads.replace(stock);
  }

  @Override
  public void close() {
    reads.close();
  }
}
