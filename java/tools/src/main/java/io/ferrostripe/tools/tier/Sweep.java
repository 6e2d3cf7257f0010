package io.ferrostripe.tools.tier;

import io.ferrostripe.tier.proxy.Pointer;
import io.ferrostripe.tier.proxy.Proxy;
import io.ferrostripe.tier.store.Store;
import io.ferrostripe.tools.cli.Terminal;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.OutputStream;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.LongConsumer;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.hdfs.protocol.HdfsLocatedFileStatus;

/**
 * Finds the objects of one cluster that nothing refers to: a plan, then its execution.
 *
 * <p>A walk can miss a proxy that is renamed or made meanwhile. So an object that the walk did not
 * mark is released only if the NameNode also says that the inode in its name exists nowhere. That
 * inode was made before the object, and an id that has gone never comes back.
 */
final class Sweep {
  /** The objects to release, and their lengths. */
  final Map<String, Long> unused = new LinkedHashMap<>();

  long referenced;
  long young;

  private final Namespace namespace;
  private final DFSClient client;
  private final Staging staging;
  private final Store store;
  private final Set<Long> marked = new HashSet<>();
  private String cluster;

  Sweep(Namespace namespace, Staging staging, Store store) {
    this.namespace = namespace;
    this.staging = staging;
    this.store = store;
    client = namespace.client;
  }

  /** Deletes no object. {@code progress} is told of each file and folder. */
  void plan(long graceMillis, boolean dryRun, LongConsumer progress) throws IOException {
    long cutoff = graceMillis == 0 ? Long.MAX_VALUE : System.currentTimeMillis() - graceMillis;
    mark("/", false, progress);
    markSnapshots("", client.getFileInfo("/"), progress);
    if (cluster == null) {
      identifyEmptyCluster();
    }
    if (!dryRun) {
      staging.recoverOlderThan(cutoff);
    }
    Map<String, Long> unmarked = new LinkedHashMap<>();
    store.list(
        cluster,
        (name, length, stored) -> {
          long inode = Pointer.inodeOf(name);
          if (inode < 0 || marked.contains(inode)) {
            referenced++;
          } else if (stored > cutoff) {
            young++;
          } else {
            unmarked.put(name, length);
          }
        });
    // An observer NameNode might not yet know the proxy of an object that was just listed.
    client.msync();
    for (Map.Entry<String, Long> object : unmarked.entrySet()) {
      if (namespace.retains(Pointer.inodeOf(object.getKey()))) {
        referenced++;
      } else {
        unused.put(object.getKey(), object.getValue());
      }
    }
  }

  /** Releases what was planned, and returns the bytes by which the store shrank. */
  long execute(long graceMillis, LongConsumer progress) throws IOException {
    for (String object : unused.keySet()) {
      store.remove(cluster, object);
      progress.accept(1);
    }
    return store.collect(graceMillis);
  }

  private void mark(String root, boolean inSnapshot, LongConsumer progress) throws IOException {
    namespace.walk(
        root,
        (path, status) -> {
          progress.accept(1);
          if (!inSnapshot) {
            markSnapshots(path, status, progress);
            if (cluster == null && status.getLen() > 0) {
              identify(client.getLocatedFileInfo(path, false));
            }
          }
          if (Proxy.is(status)) {
            marked.add(status.getFileId());
          } else if (status.getLen() == Proxy.LENGTH) {
            markCopy(path);
          }
        },
        (path, failure) -> {
          throw unreadable(path, failure);
        });
  }

  private void markSnapshots(String path, HdfsFileStatus status, LongConsumer progress)
      throws IOException {
    if (status.isSnapshotEnabled()) {
      mark(path + "/.snapshot", true, progress);
    }
  }

  /** A copy of a proxy cannot be read through, but its owner may believe that the data is safe. */
  private void markCopy(String path) throws IOException {
    byte[] xattr;
    try {
      xattr = client.getXAttrs(path).get(Pointer.XATTR);
    } catch (FileNotFoundException e) {
      return;
    } catch (IOException e) {
      throw unreadable(path, e);
    }
    marked.add(inodeIn(xattr));
  }

  private static long inodeIn(byte[] xattr) {
    try {
      return Pointer.parse(xattr).inode;
    } catch (IOException e) {
      return -1;
    }
  }

  /** Learns the cluster's name from a file, which also proves that inode ids can be looked up. */
  private void identify(HdfsLocatedFileStatus file) throws IOException {
    HdfsLocatedFileStatus same = file == null ? null : namespace.locate(file.getFileId());
    if (hasBlock(file) && hasBlock(same)) {
      if (!file.getLocatedBlocks()
          .get(0)
          .getBlock()
          .equals(same.getLocatedBlocks().get(0).getBlock())) {
        return;
      }
      cluster = Proxy.namespace(file.getLocatedBlocks());
    }
  }

  private static boolean hasBlock(HdfsLocatedFileStatus file) {
    return file != null
        && file.getLocatedBlocks() != null
        && file.getLocatedBlocks().locatedBlockCount() > 0;
  }

  /** A NameNode tells its block pool to a client only along with a block. */
  private void identifyEmptyCluster() throws IOException {
    staging.attempt(
        0,
        attempt -> {
          try (OutputStream out = client.create(attempt.replacement, false)) {
            out.write(0);
          }
          identify(client.getLocatedFileInfo(attempt.replacement, false));
          return null;
        });
    if (cluster == null) {
      throw new IOException("the NameNode does not find files by inode id; is this a router?");
    }
  }

  private static IOException unreadable(String path, IOException cause) {
    return new IOException(
        "nothing was deleted, because " + path + " cannot be read: " + Terminal.cause(cause),
        cause);
  }
}
