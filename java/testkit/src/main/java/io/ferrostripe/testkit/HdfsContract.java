package io.ferrostripe.testkit;

import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.contract.AbstractFSContract;

/** Points Hadoop's contract suites at a folder of an HDFS. */
public class HdfsContract extends AbstractFSContract {
  private final FileSystem fs;
  private final Path folder;

  /** The options, separated by spaces, are those that hold. All others are false. */
  public HdfsContract(Configuration conf, FileSystem fs, String folder, String options) {
    super(conf);
    this.fs = fs;
    this.folder = new Path(folder);
    for (String option : options.split(" ")) {
      conf.setBoolean("fs.contract." + option, true);
    }
  }

  @Override
  public FileSystem getTestFileSystem() {
    return fs;
  }

  @Override
  public String getScheme() {
    return "hdfs";
  }

  @Override
  public Path getTestPath() {
    return folder;
  }
}
