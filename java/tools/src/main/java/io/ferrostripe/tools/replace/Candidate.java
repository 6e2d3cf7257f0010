package io.ferrostripe.tools.replace;

import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;

/**
 * A file that a walk chose, and enough to tell whether it is still that file when its turn comes.
 */
public final class Candidate {
  final String path;
  final long inode;
  final long modified;

  public Candidate(String path, HdfsFileStatus seen) {
    this.path = path;
    inode = seen.getFileId();
    modified = seen.getModificationTime();
  }
}
