package io.ferrostripe.tools.tier;

import java.io.FileNotFoundException;
import java.io.IOException;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.DirectoryListing;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.hdfs.protocol.HdfsLocatedFileStatus;
import org.apache.hadoop.ipc.RemoteException;

/** One NameNode's files as they are, proxies included: by path, by inode id, and in a walk. */
final class Namespace {
  final DFSClient client;

  Namespace(DFSClient client) {
    this.client = client;
  }

  /** The NameNode turns this into the inode's present path under the lock of the call itself. */
  static String byId(long inode) {
    return "/.reserved/.inodes/" + inode;
  }

  static String parent(String path) {
    return path.substring(0, Math.max(1, path.lastIndexOf('/')));
  }

  /** The file with this inode id, wherever it is now; null if it is gone, or only in snapshots. */
  HdfsLocatedFileStatus locate(long inode) throws IOException {
    try {
      HdfsLocatedFileStatus status = client.getLocatedFileInfo(byId(inode), false);
      return status != null && status.getFileId() == inode ? status : null;
    } catch (IOException e) {
      if (leadsNowhere(e)) {
        return null;
      }
      throw e;
    }
  }

  /** Whether the NameNode still has this inode, under any name or in any snapshot. */
  boolean retains(long inode) throws IOException {
    try {
      client.getFileInfo(byId(inode));
      return true;
    } catch (FileNotFoundException e) {
      return false;
    } catch (IOException e) {
      if (hasNoPath(e)) {
        return true;
      }
      throw e;
    }
  }

  /** Whether a call failed because its path, which begins with an inode id, names nothing now. */
  static boolean leadsNowhere(IOException failure) {
    return failure instanceof FileNotFoundException || hasNoPath(failure);
  }

  /** What the NameNode says of an inode that a snapshot holds, and that was renamed and deleted. */
  private static boolean hasNoPath(IOException failure) {
    return failure instanceof RemoteException
        && ((RemoteException) failure)
            .getClassName()
            .equals(IllegalArgumentException.class.getName());
  }

  /** The folder above this path that allows snapshots, "" for the root; null if there is none. */
  String snapshotRoot(String path) throws IOException {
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

  /** Whether a snapshot has this file under its present name. */
  boolean isInSnapshot(String path, long inode) throws IOException {
    String folder = snapshotRoot(path);
    boolean[] found = {false};
    if (folder != null) {
      String rest = path.substring(folder.length());
      list(
          folder + "/.snapshot",
          (snapshot, root) -> {
            HdfsFileStatus old = found[0] ? null : client.getFileInfo(snapshot + rest);
            found[0] |= old != null && old.getFileId() == inode;
          });
    }
    return found[0];
  }

  /** Shows what a folder has, or a file itself. One that has gone has nothing. */
  void list(String folder, Entries entries) throws IOException {
    list(
        folder,
        entries,
        (path, failure) -> {
          throw failure;
        });
  }

  private void list(String folder, Entries entries, Unreadable unreadable) throws IOException {
    for (byte[] after = HdfsFileStatus.EMPTY_NAME; after != null; ) {
      DirectoryListing page;
      try {
        page = client.listPaths(folder, after);
      } catch (FileNotFoundException e) {
        return;
      } catch (IOException e) {
        unreadable.folder(folder, e);
        return;
      }
      if (page == null) {
        return;
      }
      for (HdfsFileStatus entry : page.getPartialListing()) {
        entries.entry(entry.getFullName(folder), entry);
      }
      after = page.hasMore() ? page.getLastName() : null;
    }
  }

  /** Shows every file and folder below a folder, or a file itself, but no staging folder. */
  void walk(String root, Entries entries, Unreadable unreadable) throws IOException {
    list(
        root,
        (path, status) -> {
          if (!status.isDirectory() || !status.getLocalName().equals(Staging.NAME)) {
            entries.entry(path, status);
            if (status.isDirectory()) {
              walk(path, entries, unreadable);
            }
          }
        },
        unreadable);
  }

  /** Is shown the entries of a listing or a walk. */
  interface Entries {
    void entry(String path, HdfsFileStatus status) throws IOException;
  }

  /** Is told of a folder that cannot be listed. */
  interface Unreadable {
    void folder(String path, IOException failure) throws IOException;
  }
}
