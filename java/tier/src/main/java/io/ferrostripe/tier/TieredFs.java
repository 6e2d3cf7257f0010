package io.ferrostripe.tier;

import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.AbstractFileSystem;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FilterFs;
import org.apache.hadoop.fs.Hdfs;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RemoteIterator;

/**
 * The twin of {@link TieredFileSystem} for {@code FileContext}. Name it in {@code
 * fs.AbstractFileSystem.hdfs.impl}.
 */
public final class TieredFs extends FilterFs {
  private final TieredClient client;

  /** Hadoop calls this. */
  public TieredFs(URI uri, Configuration conf) throws IOException, URISyntaxException {
    super(plain(uri, conf));
    client = TieredClient.install(Hdfs.class, (Hdfs) getMyFs(), uri, conf, getStatistics());
  }

  /** {@code Hdfs} has no constructor that we may call. */
  private static AbstractFileSystem plain(URI uri, Configuration conf) throws IOException {
    Configuration plain = new Configuration(conf);
    plain.set("fs.AbstractFileSystem." + uri.getScheme() + ".impl", Hdfs.class.getName());
    return AbstractFileSystem.createFileSystem(uri, plain);
  }

  @Override
  public FSDataInputStream open(Path file) throws IOException {
    return open(file, client.getConf().getIoBufferSize());
  }

  /** {@code FilterFs} would hold the whole listing in memory. */
  @Override
  public RemoteIterator<FileStatus> listStatusIterator(Path folder) throws IOException {
    return getMyFs().listStatusIterator(folder);
  }
}
