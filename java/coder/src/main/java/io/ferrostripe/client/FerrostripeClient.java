package io.ferrostripe.client;

import java.io.IOException;
import java.lang.reflect.Field;
import java.net.URI;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.DFSInputStream;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;

/** An HDFS client with our streams. Every way to open a file ends in one of these few methods. */
public final class FerrostripeClient extends DFSClient {
  private final Streams streams;

  private FerrostripeClient(URI uri, Configuration conf, FileSystem.Statistics statistics)
      throws IOException {
    super(uri, conf, statistics);
    try {
      streams = new Streams(this, conf, statistics);
    } catch (IOException e) {
      super.close();
      throw e;
    }
  }

  /**
   * Replaces the client of one of Hadoop's two file systems. Its field is package-private, and a
   * class of ours in Hadoop's package could not reach it from a child class loader.
   */
  public static <T> void install(
      Class<T> type, T fs, URI uri, Configuration conf, FileSystem.Statistics statistics)
      throws IOException {
    try {
      Field field = type.getDeclaredField("dfs");
      field.setAccessible(true);
      ((DFSClient) field.get(fs)).close();
      field.set(fs, new FerrostripeClient(uri, conf, statistics));
    } catch (ReflectiveOperationException e) {
      throw new IOException(
          "Ferrostripe's file system does not support this version of Hadoop: " + e, e);
    }
  }

  @Override
  public HdfsDataInputStream createWrappedInputStream(DFSInputStream stock) throws IOException {
    HdfsDataInputStream ours = streams.replaceInput(stock);
    return ours != null ? ours : super.createWrappedInputStream(stock);
  }

  @Override
  public void close() throws IOException {
    try {
      super.close();
    } finally {
      streams.close();
    }
  }
}
