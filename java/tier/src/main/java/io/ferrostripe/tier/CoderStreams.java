package io.ferrostripe.tier;

import java.io.Closeable;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.DFSInputStream;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;

/** The striped streams of the coder's jar, called by name because that jar may be absent. */
final class CoderStreams implements Closeable {
  private static final String STREAMS = "io.ferrostripe.client.Streams";

  /** Null without the coder's jar. */
  private final Closeable streams;

  CoderStreams(DFSClient client, Configuration conf, FileSystem.Statistics statistics)
      throws IOException {
    Class<?> type = find(conf);
    try {
      streams =
          type == null
              ? null
              : (Closeable)
                  type.getConstructor(
                          DFSClient.class, Configuration.class, FileSystem.Statistics.class)
                      .newInstance(client, conf, statistics);
    } catch (ReflectiveOperationException e) {
      throw unwrap(e);
    }
  }

  /** The coder's jar may lie beside this one, or below it, as Spark's {@code --jars} put it. */
  private static Class<?> find(Configuration conf) {
    try {
      return Class.forName(STREAMS, true, CoderStreams.class.getClassLoader());
    } catch (ClassNotFoundException e) {
      return conf.getClassByNameOrNull(STREAMS);
    }
  }

  /** The stream to give out in place of Hadoop's, or null to wrap that one as usual. */
  HdfsDataInputStream replaceInput(DFSInputStream stock) throws IOException {
    return (HdfsDataInputStream) call("replaceInput", new Class<?>[] {DFSInputStream.class}, stock);
  }

  private Object call(String method, Class<?>[] types, Object... arguments) throws IOException {
    try {
      return streams == null
          ? null
          : streams.getClass().getMethod(method, types).invoke(streams, arguments);
    } catch (ReflectiveOperationException e) {
      throw unwrap(e);
    }
  }

  private static IOException unwrap(ReflectiveOperationException failure) {
    Throwable cause = failure instanceof InvocationTargetException ? failure.getCause() : null;
    if (cause instanceof RuntimeException) {
      throw (RuntimeException) cause;
    } else if (cause instanceof Error) {
      throw (Error) cause;
    } else if (cause instanceof IOException) {
      return (IOException) cause;
    }
    return new IOException("the coder's jar and the tier's are of different versions", failure);
  }

  @Override
  public void close() throws IOException {
    if (streams != null) {
      streams.close();
    }
  }
}
