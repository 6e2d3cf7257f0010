package io.ferrostripe.tools.tier;

import io.ferrostripe.tier.proxy.Pointer;
import io.ferrostripe.tier.proxy.Proxy;
import io.ferrostripe.tier.store.Store;
import java.io.IOException;
import java.io.InputStream;
import java.util.EnumSet;
import java.util.function.LongConsumer;
import java.util.zip.CRC32;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.DFSOutputStream;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.hdfs.protocol.HdfsLocatedFileStatus;

/**
 * Brings files back to HDFS. It needs no lease, as a proxy cannot be appended to, and it leaves the
 * object to a sweep, as a snapshot may still have the proxy.
 */
final class Recall {
  private final Namespace namespace;
  private final DFSClient client;
  private final Staging staging;
  private final byte[] buffer = new byte[1 << 20];

  Recall(Namespace namespace, Staging staging) {
    this.namespace = namespace;
    this.staging = staging;
    client = namespace.client;
  }

  Pointer inspect(String path, HdfsFileStatus proxy) throws IOException {
    byte[] xattr = client.getXAttrs(path).get(Pointer.XATTR);
    HdfsFileStatus now = client.getFileInfo(path);
    if (now == null || now.getFileId() != proxy.getFileId()) {
      throw Skipped.changed();
    }
    return Proxy.pointer(proxy, xattr);
  }

  void recall(String path, HdfsFileStatus seen, Store store, LongConsumer progress)
      throws IOException {
    staging.attempt(
        seen.getFileId(),
        attempt -> {
          Pointer pointer = inspect(path, seen);
          HdfsLocatedFileStatus proxy = namespace.locate(seen.getFileId());
          if (!Proxy.is(proxy)) {
            throw Skipped.changed();
          }
          Attributes attributes = new Attributes(client, path, proxy);
          String cluster = Proxy.namespace(proxy.getLocatedBlocks());
          CRC32 written = new CRC32();
          long inode;
          try (Store.Reader in = store.reader(cluster, pointer.object, pointer.length);
              DFSOutputStream out = create(attempt.replacement, pointer, proxy, attributes)) {
            inode = out.getFileId();
            for (long done = 0; done < pointer.length; ) {
              int count = in.read(done, buffer, 0, buffer.length);
              out.write(buffer, 0, count);
              written.update(buffer, 0, count);
              progress.accept(count);
              done += count;
            }
          }
          verify(attempt.replacement, pointer.length, written);
          attributes.applyTo(attempt.replacement);
          attempt.swap(path, inode, attributes::requireUnchanged);
          return null;
        });
  }

  private DFSOutputStream create(
      String path, Pointer pointer, HdfsFileStatus proxy, Attributes attributes)
      throws IOException {
    boolean replicated = pointer.policy.equals(Pointer.REPLICATED);
    EnumSet<CreateFlag> flags = EnumSet.of(CreateFlag.CREATE, CreateFlag.SYNC_BLOCK);
    if (replicated) {
      flags.add(CreateFlag.SHOULD_REPLICATE);
    }
    // The file's first writer may have had another checksum size.
    long unit = client.getConf().getDefaultChecksumOpt().getBytesPerChecksum();
    return client.create(
        path,
        Staging.PRIVATE_FILE,
        flags,
        false,
        proxy.getReplication(),
        (pointer.blockSize + unit - 1) / unit * unit,
        null,
        client.getConf().getIoBufferSize(),
        null,
        null,
        replicated ? null : pointer.policy,
        attributes.storagePolicy());
  }

  private void verify(String path, long length, CRC32 written) throws IOException {
    CRC32 read = new CRC32();
    long total = 0;
    try (InputStream in = client.open(path)) {
      for (int count = in.read(buffer); count >= 0; count = in.read(buffer)) {
        read.update(buffer, 0, count);
        total += count;
      }
    }
    if (total != length || read.getValue() != written.getValue()) {
      throw new IOException("HDFS does not return what was written to it");
    }
  }
}
