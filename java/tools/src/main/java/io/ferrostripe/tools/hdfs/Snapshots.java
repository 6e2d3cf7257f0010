package io.ferrostripe.tools.hdfs;

import java.io.IOException;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.DirectoryListing;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.hdfs.protocol.SnapshottableDirectoryStatus;
import org.apache.hadoop.ipc.RemoteException;
import org.apache.hadoop.security.AccessControlException;

/** Finds out whether a snapshot holds a file. HDFS has no call for that. */
public final class Snapshots {
  private enum Answer {
    HELD,
    FREE,
    UNKNOWN
  }

  private final Namespace namespace;
  private final DFSClient client;

  // What a dry run has learnt. It asks about one folder's files after another's.
  private Boolean noneInCluster;
  private String lastFolder;
  private String lastRoot;

  public Snapshots(Namespace namespace) {
    this.namespace = namespace;
    client = namespace.client;
  }

  /** False only if no snapshot has this file, and none can be taken of it where it is. */
  public boolean mayHold(String path) throws IOException {
    return snapshotRoot(path) != null || ask(path) != Answer.FREE;
  }

  /** Whether a snapshot has this file, for a dry run, which has one thread. */
  public boolean hold(String path, long inode) throws IOException {
    if (noneInCluster == null) {
      noneInCluster = namespace.isSuperuser() && !anyInCluster();
    }
    if (noneInCluster) {
      return false;
    }
    if (!Namespace.parent(path).equals(lastFolder)) {
      lastRoot = snapshotRoot(path);
      lastFolder = Namespace.parent(path);
    }
    Answer answer = ask(path);
    return answer == Answer.UNKNOWN
        ? holdUnderItsName(lastRoot, path, inode)
        : answer == Answer.HELD;
  }

  private boolean anyInCluster() throws IOException {
    SnapshottableDirectoryStatus[] folders = client.getSnapshottableDirListing();
    for (int i = 0; folders != null && i < folders.length; i++) {
      if (folders[i].getSnapshotNumber() > 0) {
        return true;
      }
    }
    return false;
  }

  /**
   * Asks the NameNode to concatenate a file onto itself, twice. That always fails, but the NameNode
   * objects to a source in a snapshot before it objects to the rest. Only this sees a snapshot that
   * holds the file under an older path, outside which it or its folder has since been moved.
   */
  private Answer ask(String path) throws IOException {
    try {
      client.concat(path, new String[] {path, path});
    } catch (AccessControlException e) {
      return Answer.UNKNOWN;
    } catch (RemoteException e) {
      if (e.getClassName().endsWith(".SnapshotException")) {
        return Answer.HELD;
      } else if (String.valueOf(e.getMessage()).contains("is the same with the target file")) {
        return Answer.FREE;
      }
    }
    return Answer.UNKNOWN;
  }

  /** The folder above this path that allows snapshots, "" for the root; null if there is none. */
  private String snapshotRoot(String path) throws IOException {
    // Such folders cannot be nested.
    for (int slash = path.indexOf('/', 1); slash > 0; slash = path.indexOf('/', slash + 1)) {
      HdfsFileStatus status = client.getFileInfo(path.substring(0, slash));
      if (status != null && status.isSnapshotEnabled()) {
        return path.substring(0, slash);
      }
    }
    // The root always claims to allow them, so it counts only if it has one.
    DirectoryListing ofRoot = client.listPaths("/.snapshot", HdfsFileStatus.EMPTY_NAME);
    return ofRoot != null && ofRoot.getPartialListing().length > 0 ? "" : null;
  }

  private boolean holdUnderItsName(String root, String path, long inode) throws IOException {
    boolean[] found = {false};
    if (root != null) {
      String rest = path.substring(root.length());
      namespace.list(
          root + "/.snapshot",
          (snapshot, status) -> {
            HdfsFileStatus old = found[0] ? null : client.getFileInfo(snapshot + rest);
            found[0] |= old != null && old.getFileId() == inode;
          });
    }
    return found[0];
  }
}
