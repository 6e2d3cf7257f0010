package io.ferrostripe.tier;

import java.io.Closeable;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.net.InetSocketAddress;
import java.util.Arrays;
import java.util.EnumSet;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options.ChecksumOpt;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.DFSInputStream;
import org.apache.hadoop.hdfs.DFSOutputStream;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;
import org.apache.hadoop.util.Progressable;

/** The striped streams of the coder's jar, called by name because that jar may be absent. */
final class CoderStreams implements Closeable {
  private static final String STREAMS = "io.ferrostripe.client.Streams";

  /** The parameters with which both ways of creating a file begin. */
  private static final Class<?>[] CREATE_TYPES = {
    String.class,
    FsPermission.class,
    EnumSet.class,
    boolean.class,
    short.class,
    long.class,
    Progressable.class,
    ChecksumOpt.class
  };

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

  /** Creates a file and returns its stream, or returns null for Hadoop's method to do both. */
  DFSOutputStream create(
      String path,
      FsPermission permission,
      EnumSet<CreateFlag> flags,
      boolean createParent,
      short replication,
      long blockSize,
      Progressable progress,
      ChecksumOpt checksum,
      InetSocketAddress[] favoredNodes,
      String codingPolicy,
      String storagePolicy)
      throws IOException {
    Class<?>[] types = Arrays.copyOf(CREATE_TYPES, CREATE_TYPES.length + 3);
    types[CREATE_TYPES.length] = InetSocketAddress[].class;
    Arrays.fill(types, CREATE_TYPES.length + 1, types.length, String.class);
    return (DFSOutputStream)
        call(
            "create",
            types,
            path,
            permission,
            flags,
            createParent,
            replication,
            blockSize,
            progress,
            checksum,
            favoredNodes,
            codingPolicy,
            storagePolicy);
  }

  /** Like {@link #create}, for {@code FileContext}. */
  DFSOutputStream primitiveCreate(
      String path,
      FsPermission permission,
      EnumSet<CreateFlag> flags,
      boolean createParent,
      short replication,
      long blockSize,
      Progressable progress,
      ChecksumOpt checksum)
      throws IOException {
    return (DFSOutputStream)
        call(
            "primitiveCreate",
            CREATE_TYPES,
            path,
            permission,
            flags,
            createParent,
            replication,
            blockSize,
            progress,
            checksum);
  }

  void countAppend() throws IOException {
    call("countAppend", new Class<?>[0]);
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
