package io.ferrostripe.tools.hdfs;

import java.io.IOException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.Path;

/** A path from the command line: a name if there is such a file, and else a glob. */
public final class TypedPath {
  private TypedPath() {}

  /** The qualified paths that it stands for, which may be none. */
  public static Path[] expand(FileSystem fs, Path typed) throws IOException {
    Path path = fs.makeQualified(typed);
    if (fs.exists(path)) {
      return new Path[] {path};
    }
    FileStatus[] matches = fs.globStatus(path);
    return matches == null ? new Path[0] : FileUtil.stat2Paths(matches);
  }
}
