package io.ferrostripe.tools.tier;

import io.ferrostripe.tools.cli.Terminal;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hadoop.fs.Options.Rename;
import org.apache.hadoop.fs.XAttrSetFlag;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.security.UserGroupInformation;
import org.slf4j.LoggerFactory;

/**
 * The private folder in which a file's replacement is built. Each attempt has a folder there, named
 * after the file's inode. A replacement is only ever named by its path in that folder, so deleting
 * the folder stops the attempt, whoever runs it, and can never touch a finished one.
 */
final class Staging {
  static final String NAME = ".ferrostripe-staging";
  static final String SETTING = "ferrostripe.tier.staging";
  static final FsPermission PRIVATE_FILE = new FsPermission((short) 0600);

  private static final FsPermission PRIVATE_FOLDER = new FsPermission((short) 0700);
  private static final String LEASE = "user.ferrostripe.lease";
  private static final String ASIDE = "user.ferrostripe.aside";
  private static final Pattern ATTEMPT = Pattern.compile("(\\d{1,18})-[0-9a-f-]{36}");

  private final Namespace namespace;
  private final DFSClient client;
  private final String root;
  private Map<Long, List<String>> leftovers;
  private boolean ready;

  Staging(Namespace namespace, String parent) {
    this.namespace = namespace;
    client = namespace.client;
    root = parent.replaceAll("/+$", "") + "/" + NAME;
  }

  /** Runs {@code work} in a folder of its own, and cleans up however it ends. */
  <T> T attempt(long inode, Work<T> work) throws IOException {
    prepare();
    Attempt attempt = new Attempt(root + "/" + inode + "-" + UUID.randomUUID(), inode);
    try {
      client.primitiveMkdir(attempt.folder, PRIVATE_FOLDER, false);
      return work.run(attempt);
    } catch (FileNotFoundException e) {
      // Either the file has gone, or another run has taken it over.
      throw (IOException) Skipped.changed().initCause(e);
    } finally {
      try {
        discard(attempt.folder, attempt.lease, attempt.aside, false);
      } catch (IOException e) {
        LoggerFactory.getLogger(Staging.class)
            .warn("A later run will clear {}: {}", attempt.folder, Terminal.cause(e));
      }
    }
  }

  private void prepare() throws IOException {
    if (ready) {
      return;
    }
    String remedy = "; set " + SETTING + " to a folder of your own outside any encryption zone";
    try {
      client.primitiveMkdir(root, PRIVATE_FOLDER, true);
    } catch (IOException e) {
      throw new IOException("cannot create " + root + ": " + Terminal.cause(e) + remedy, e);
    }
    HdfsFileStatus status = client.getFileInfo(root);
    String user = UserGroupInformation.getCurrentUser().getShortUserName();
    if (status == null
        || status.isEncrypted()
        || !status.getOwner().equals(user)
        || (status.getPermission().toShort() & 077) != 0) {
      throw new IOException(root + " must be unencrypted, and open to " + user + " alone" + remedy);
    }
    ready = true;
  }

  /** Undoes what earlier runs left of their work on this file, and says whether there was any. */
  boolean recover(long inode) throws IOException {
    if (leftovers == null) {
      Map<Long, List<String>> found = new HashMap<>();
      each(
          (folder, id, status) -> {
            if (namespace.locate(id) == null) {
              abandon(folder);
            } else {
              found.computeIfAbsent(id, key -> new ArrayList<>()).add(folder);
            }
          });
      leftovers = found;
    }
    List<String> folders = leftovers.remove(inode);
    for (int i = 0; folders != null && i < folders.size(); i++) {
      abandon(folders.get(i));
    }
    return folders != null;
  }

  /** Undoes every attempt that may have left a file under its second name. */
  void recoverNames() throws IOException {
    each(
        (folder, id, status) -> {
          if (records(folder).containsKey(ASIDE)) {
            abandon(folder);
          }
        });
  }

  /** Undoes every attempt that began before {@code time}. */
  void recoverOlderThan(long time) throws IOException {
    each(
        (folder, id, status) -> {
          if (status.getModificationTime() < time) {
            abandon(folder);
          }
        });
  }

  private void each(Leftover leftover) throws IOException {
    namespace.list(
        root,
        (folder, status) -> {
          Matcher name = ATTEMPT.matcher(status.getLocalName());
          if (name.matches()) {
            // What others could have written here must not steer a superuser.
            prepare();
            leftover.found(folder, Long.parseLong(name.group(1)), status);
          }
        });
  }

  private Map<String, byte[]> records(String folder) throws IOException {
    try {
      return client.getXAttrs(folder);
    } catch (FileNotFoundException e) {
      return Collections.emptyMap();
    }
  }

  private void abandon(String folder) throws IOException {
    Map<String, byte[]> records = records(folder);
    byte[] lease = records.get(LEASE);
    byte[] aside = records.get(ASIDE);
    discard(
        folder,
        lease == null ? null : Lease.recorded(namespace, folder, lease),
        aside == null ? null : Aside.recorded(namespace, folder, aside),
        true);
  }

  private void discard(String folder, Lease lease, Aside aside, boolean abandoned)
      throws IOException {
    if (lease != null || aside != null) {
      // First, so that no swap, however delayed, can happen without the lease or the second name.
      client.delete(replacementIn(folder), false);
    }
    if (aside != null && !aside.putBack()) {
      LoggerFactory.getLogger(Staging.class).warn("Undoing {}: {}", folder, aside.whereabouts());
    }
    if (lease != null) {
      lease.release(abandoned);
    }
    client.delete(folder, true);
  }

  private static String replacementIn(String folder) {
    return folder + "/replacement";
  }

  /** The making of one replacement. */
  final class Attempt {
    final String folder;
    final String replacement;
    private final long inode;
    private Lease lease;
    private Aside aside;

    private Attempt(String folder, long inode) {
      this.folder = folder;
      this.inode = inode;
      replacement = replacementIn(folder);
    }

    /** Writes the lease down before taking it, so that a kill cannot leave the file locked. */
    void take(Lease wanted) throws IOException {
      client.setXAttr(folder, LEASE, wanted.record(), EnumSet.of(XAttrSetFlag.CREATE));
      lease = wanted;
      wanted.take();
    }

    /**
     * Puts the replacement in the place of the file at {@code path}, unless that has been deleted
     * or overwritten. Where no snapshot can hold the file this is one rename, onto its inode id.
     */
    void swap(String path, long replacementInode, Check lastLook) throws IOException {
      if (namespace.snapshotRoot(path) == null) {
        lastLook.require();
        replace(Namespace.byId(inode), replacementInode);
        return;
      }
      Aside names = Aside.of(namespace, path);
      client.setXAttr(folder, ASIDE, names.record(), EnumSet.of(XAttrSetFlag.CREATE));
      lastLook.require();
      aside = names;
      replace(names.take(inode), replacementInode);
      boolean back = names.putBack();
      aside = null;
      if (!back) {
        throw new IOException(names.whereabouts());
      }
    }

    private void replace(String target, long replacementInode) throws IOException {
      try {
        client.rename(replacement, target, Rename.OVERWRITE);
      } catch (IOException e) {
        // Perhaps only the reply was lost.
        if (client.delete(replacement, false) || namespace.locate(replacementInode) == null) {
          throw e;
        }
      }
      lease = null;
    }
  }

  /** Throws unless the swap may go ahead. */
  interface Check {
    void require() throws IOException;
  }

  /** What is done in an attempt. */
  interface Work<T> {
    T run(Attempt attempt) throws IOException;
  }

  private interface Leftover {
    void found(String folder, long inode, HdfsFileStatus status) throws IOException;
  }
}
