package io.ferrostripe.tools.tier;

import io.ferrostripe.tools.hdfs.TypedPath;
import java.io.Closeable;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;

/** The HDFS that a command's paths are on, without the adapter even where it is configured. */
final class Cluster implements Closeable {
  final DistributedFileSystem fs = new DistributedFileSystem();
  final Namespace namespace;
  final Staging staging;

  /** Connects to the file system of {@code path}. */
  Cluster(Configuration conf, String path) throws IOException {
    URI given = new Path(path).toUri();
    URI standard = FileSystem.getDefaultUri(conf);
    String scheme = given.getScheme() != null ? given.getScheme() : standard.getScheme();
    URI server = given.getAuthority() != null ? given : standard;
    if (!"hdfs".equals(scheme) || !"hdfs".equals(server.getScheme())) {
      throw new IOException(
          path + " is not on HDFS; name the NameNode with -fs hdfs://HOST:PORT before the command");
    }
    fs.initialize(URI.create("hdfs://" + server.getAuthority()), conf);
    namespace = new Namespace(fs.getClient());
    String parent = conf.getTrimmed(Staging.SETTING, "");
    Path folder = parent.isEmpty() ? fs.getHomeDirectory() : fs.makeQualified(new Path(parent));
    staging = new Staging(namespace, folder.toUri().getPath());
  }

  /** The absolute paths that the arguments name, none inside another. */
  List<String> resolve(List<String> arguments) throws IOException {
    Set<String> found = new TreeSet<>();
    for (String argument : arguments) {
      Path[] matches = TypedPath.expand(fs, new Path(argument));
      if (matches.length == 0) {
        throw new FileNotFoundException(argument + " does not exist");
      }
      for (Path match : matches) {
        found.add(match.toUri().getPath());
      }
    }
    List<String> roots = new ArrayList<>();
    for (String path : found) {
      boolean inside = !path.equals("/") && found.contains("/");
      for (int slash = path.indexOf('/', 1); slash > 0; slash = path.indexOf('/', slash + 1)) {
        inside |= found.contains(path.substring(0, slash));
      }
      if (!inside) {
        roots.add(path);
      }
    }
    return roots;
  }

  @Override
  public void close() throws IOException {
    fs.close();
  }
}
