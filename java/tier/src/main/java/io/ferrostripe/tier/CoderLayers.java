package io.ferrostripe.tier;

import io.ferrostripe.hook.Layer;
import io.ferrostripe.hook.LayeredClient;
import io.ferrostripe.loader.Log;
import io.ferrostripe.loader.NativeLibrary;
import java.io.IOException;
import java.io.InputStream;
import java.lang.reflect.InvocationTargetException;
import java.net.URL;
import java.util.Scanner;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.DFSInputStream;
import org.apache.hadoop.hdfs.DFSStripedInputStream;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;

/** The layers of the coder's jar, found by name because that jar may be absent. */
final class CoderLayers {
  private static final String NAME = "io.ferrostripe.client.StreamLayers";
  private static final String VERSION = "io/ferrostripe/coder/loader/version.txt";
  private static final String PROMOTE = "ferrostripe.write.promote";
  private static final String VERIFY = "ferrostripe.read.verify";
  private static final AtomicBoolean WARNED = new AtomicBoolean();

  private CoderLayers() {}

  static Layer over(
      Layer below, DFSClient client, Configuration conf, FileSystem.Statistics statistics)
      throws IOException {
    String mismatch = mismatch(conf);
    Class<?> layers = mismatch == null ? find(conf) : null;
    if (layers == null) {
      return without(below, conf, mismatch);
    }
    try {
      return (Layer)
          layers
              .getMethod(
                  "over",
                  Layer.class,
                  DFSClient.class,
                  Configuration.class,
                  FileSystem.Statistics.class)
              .invoke(null, below, client, conf, statistics);
    } catch (InvocationTargetException e) {
      throw LayeredClient.unwrap(e);
    } catch (ReflectiveOperationException e) {
      throw new IOException("the coder's jar and the tier's are of different versions", e);
    }
  }

  /** Hadoop's streams stay, and they neither promote nor verify. */
  private static Layer without(Layer below, Configuration conf, String mismatch)
      throws IOException {
    String obstacle = mismatch == null ? "the coder's jar is not on the class path" : mismatch;
    if (isOn(conf, PROMOTE)) {
      throw cannotHonour(PROMOTE, obstacle);
    }
    if (mismatch != null && !WARNED.getAndSet(true)) {
      Log.named("io.ferrostripe.FileSystem")
          .warn("Ferrostripe's file system leaves Hadoop's streams in place: {}", mismatch);
    }
    if (!isOn(conf, VERIFY)) {
      return below;
    }
    return new Layer(below) {
      @Override
      public HdfsDataInputStream open(DFSInputStream stock) throws IOException {
        if (stock instanceof DFSStripedInputStream) {
          throw cannotHonour(VERIFY, obstacle);
        }
        return super.open(stock);
      }
    };
  }

  /** A mistyped value must not pass for false. */
  private static boolean isOn(Configuration conf, String key) {
    String value = conf.getTrimmed(key, "");
    return !value.isEmpty() && !"false".equalsIgnoreCase(value);
  }

  private static IOException cannotHonour(String key, String obstacle) {
    return new IOException("Ferrostripe cannot honour " + key + ": " + obstacle);
  }

  /** Null unless there is a coder's jar of another version. */
  private static String mismatch(Configuration conf) throws IOException {
    URL beside = CoderLayers.class.getClassLoader().getResource(VERSION);
    URL file = beside != null ? beside : conf.getResource(VERSION);
    if (file == null) {
      return null;
    }
    String version;
    try (InputStream in = file.openStream();
        Scanner text = new Scanner(in, "UTF-8")) {
      version = text.next();
    }
    return version.equals(NativeLibrary.version())
        ? null
        : String.format(
            "the coder's jar is of version %s and the tier's of %s; install the same of both",
            version, NativeLibrary.version());
  }

  /** The coder's jar may lie beside this one, or below it, as Spark's {@code --jars} put it. */
  private static Class<?> find(Configuration conf) {
    try {
      return Class.forName(NAME, true, CoderLayers.class.getClassLoader());
    } catch (ClassNotFoundException e) {
      return conf.getClassByNameOrNull(NAME);
    }
  }
}
