package io.ferrostripe.tools.tier;

import io.ferrostripe.tier.proxy.Pointer;
import io.ferrostripe.tier.proxy.Proxy;
import io.ferrostripe.tier.store.Store;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.EnumSet;
import java.util.Optional;
import java.util.UUID;
import java.util.function.LongConsumer;
import org.apache.hadoop.crypto.CryptoProtocolVersion;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.InvalidPathHandleException;
import org.apache.hadoop.fs.XAttrSetFlag;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicy;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.hdfs.protocol.HdfsLocatedFileStatus;
import org.apache.hadoop.hdfs.protocol.HdfsPathHandle;
import org.apache.hadoop.io.EnumSetWritable;

/** Moves files to the store. {@code docs/tier-hdfs.md} says why the steps are in this order. */
final class Migration {
  private final Namespace namespace;
  private final DFSClient client;
  private final Staging staging;

  Migration(Namespace namespace, Staging staging) {
    this.namespace = namespace;
    this.staging = staging;
    client = namespace.client;
  }

  /** The file that a listing showed, if it can be migrated now. */
  HdfsLocatedFileStatus inspect(String path, HdfsFileStatus seen) throws IOException {
    HdfsLocatedFileStatus file = client.getLocatedFileInfo(path, false);
    if (file == null
        || file.getFileId() != seen.getFileId()
        || file.getModificationTime() != seen.getModificationTime()) {
      throw Skipped.changed();
    }
    if (file.isEncrypted()) {
      throw new IOException(
          "it is in an encryption zone, and the store would hold it as plaintext");
    }
    if (file.getLocatedBlocks().isUnderConstruction()) {
      throw Skipped.open();
    }
    return file;
  }

  /** Returns the bytes by which the store grew. */
  long migrate(String path, HdfsFileStatus seen, Store store, LongConsumer progress)
      throws IOException {
    HdfsLocatedFileStatus file = inspect(path, seen);
    String cluster = Proxy.namespace(file.getLocatedBlocks());
    return staging.attempt(
        file.getFileId(),
        attempt -> {
          // The proxy comes before the object, so that a sweep never finds the object without it.
          Attributes attributes = new Attributes(client, path, file);
          Pointer pointer = createProxy(attempt, cluster, file);
          attributes.applyTo(attempt.replacement);

          Lease lease = new Lease(namespace, file);
          long uploaded;
          try (InputStream in = open(path, file)) {
            uploaded = store.put(cluster, pointer.object, in, file.getLen(), progress);
          } catch (IOException e) {
            // A read fails, too, when somebody changes the file.
            lease.requireIdle();
            throw e;
          }

          attempt.take(lease);
          attempt.swap(
              path,
              pointer.inode,
              () -> {
                attributes.requireUnchanged();
                lease.requireFresh();
              });
          return uploaded;
        });
  }

  /** A handle pins the inode, brings all its blocks at once, and leaves the time of access. */
  private InputStream open(String path, HdfsFileStatus file) throws IOException {
    HdfsPathHandle handle =
        new HdfsPathHandle(
            path, Optional.of(file.getFileId()), Optional.of(file.getModificationTime()));
    try {
      return client.open(handle, client.getConf().getIoBufferSize(), true);
    } catch (InvalidPathHandleException e) {
      throw Skipped.changed();
    }
  }

  /**
   * No DataNode would accept a block of a proxy's block size, so the notice is written as an
   * ordinary file and concatenated onto an empty one.
   */
  private Pointer createProxy(Staging.Attempt attempt, String cluster, HdfsFileStatus file)
      throws IOException {
    ErasureCodingPolicy code = file.getErasureCodingPolicy();
    short replicas =
        code == null ? file.getReplication() : client.getConf().getDefaultReplication();
    EnumSet<CreateFlag> flags =
        EnumSet.of(CreateFlag.CREATE, CreateFlag.SHOULD_REPLICATE, CreateFlag.SYNC_BLOCK);
    long inode =
        client
            .getNamenode()
            .create(
                attempt.replacement,
                Staging.PRIVATE_FILE,
                client.getClientName(),
                new EnumSetWritable<>(flags),
                false,
                replicas,
                Proxy.blockSize(file.getLen()),
                CryptoProtocolVersion.supported(),
                null,
                null)
            .getFileId();
    client.getNamenode().complete(attempt.replacement, client.getClientName(), null, inode);

    Pointer pointer =
        Pointer.of(
            inode + "-" + UUID.randomUUID().toString().replace("-", ""),
            file.getLen(),
            file.getBlockSize(),
            code == null ? Pointer.REPLICATED : code.getName());
    String notice = attempt.folder + "/notice";
    long blockSize = client.getConf().getDefaultBlockSize();
    try (OutputStream out =
        client.create(
            notice, Staging.PRIVATE_FILE, flags, false, replicas, blockSize, null, 4096, null)) {
      out.write(Proxy.notice(cluster, pointer));
    }
    client.concat(attempt.replacement, new String[] {notice});
    client.setXAttr(
        attempt.replacement, Pointer.XATTR, pointer.bytes(), EnumSet.of(XAttrSetFlag.CREATE));

    HdfsLocatedFileStatus proxy = client.getLocatedFileInfo(attempt.replacement, false);
    if (proxy == null) {
      throw Skipped.changed();
    }
    if (!Proxy.is(proxy) || !Proxy.namespace(proxy.getLocatedBlocks()).equals(cluster)) {
      throw new IOException("the NameNode did not make the proxy as asked; is this a router?");
    }
    return Proxy.pointer(proxy, pointer.bytes());
  }
}
