package io.ferrostripe.tier.proxy;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Collection;
import java.util.Map;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;

/** A proxy whose pointer has been read and checked. */
public final class TieredFile {
  /** A guarded proxy is striped, and HDFS keeps no replication for it. This xattr does. */
  public static final String REPLICATION_XATTR = Pointer.XATTR + ".replication";

  public final HdfsFileStatus proxy;
  public final Pointer pointer;
  public final Layout layout;

  /** {@code xattrs} are all that the proxy has. */
  public TieredFile(HdfsFileStatus proxy, Map<String, byte[]> xattrs) throws IOException {
    this.proxy = proxy;
    pointer = Proxy.pointer(proxy, xattrs.get(Pointer.XATTR));
    short replication = proxy.getReplication();
    if (GuardCodec.guards(proxy)) {
      byte[] changed = xattrs.get(REPLICATION_XATTR);
      String text = changed == null ? "" : new String(changed, StandardCharsets.US_ASCII);
      replication = text.matches("[1-9][0-9]{0,3}") ? Short.parseShort(text) : pointer.replication;
    }
    layout = new Layout(pointer.length, pointer.blockSize, pointer.policy, replication);
  }

  /** Takes out the xattrs that belong to the proxy, and not to the file that it stands for. */
  public static void removeOwnXattrs(Collection<String> names) {
    names.remove(Pointer.XATTR);
    names.remove(REPLICATION_XATTR);
  }
}
