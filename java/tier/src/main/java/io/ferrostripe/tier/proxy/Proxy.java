package io.ferrostripe.tier.proxy;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlocks;

/**
 * The file that stays in HDFS in place of a tiered one: a notice of fixed length, a {@link Pointer}
 * in an xattr, and a block size that no ordinary file has.
 *
 * <p>The block size repeats the true length, because listings carry it, nobody can change it, and
 * it is shown to users who may not read the xattr. It is odd, so a client without the adapter
 * cannot append; and it is huge, so the NameNode will not concatenate a proxy onto another file.
 */
public final class Proxy {
  /** The length of every notice, in every format. */
  public static final int LENGTH = 997;

  private static final long LEAST_BLOCK_SIZE = (1L << 40) + 1;

  private Proxy() {}

  /** Whether a status, as the NameNode gave it, is that of a proxy. */
  public static boolean is(HdfsFileStatus status) {
    return status != null
        && status.getLen() == LENGTH
        && status.getBlockSize() > LEAST_BLOCK_SIZE
        && status.getBlockSize() % 2 == 1;
  }

  /** Whether these could be the blocks of a proxy. */
  public static boolean resembles(LocatedBlocks blocks) {
    LocatedBlock last = blocks == null ? null : blocks.getLastLocatedBlock();
    return last != null && last.getStartOffset() == 0 && last.getBlockSize() == LENGTH;
  }

  /** The block size of the proxy of a file of this length. */
  public static long blockSize(long length) {
    return LEAST_BLOCK_SIZE + 2 * length;
  }

  /** The length of the file that a proxy stands for. */
  public static long trueLength(HdfsFileStatus proxy) {
    return (proxy.getBlockSize() - LEAST_BLOCK_SIZE) / 2;
  }

  /**
   * Reads a proxy's xattr, and requires that it was made for this very inode. The NameNode chooses
   * inode ids, so a pointer that is copied to another file gives no access to the data.
   */
  public static Pointer pointer(HdfsFileStatus proxy, byte[] xattr) throws IOException {
    Pointer pointer = Pointer.parse(xattr);
    if (pointer.inode != proxy.getFileId() || pointer.length != trueLength(proxy)) {
      throw new IOException(
          "its xattr " + Pointer.XATTR + " belongs to another file; a proxy cannot be copied");
    }
    return pointer;
  }

  /** The store's namespace for the cluster that these blocks are in. */
  public static String namespace(LocatedBlocks blocks) {
    return "hdfs/" + blocks.getLastLocatedBlock().getBlock().getBlockPoolId();
  }

  /** A proxy's content. A client without the adapter reads it, unless the proxy is guarded. */
  public static byte[] notice(String namespace, Pointer pointer) throws IOException {
    String text =
        String.join(
            "\n",
            "This is not the file's content. Ferrostripe has moved its "
                + pointer.length
                + " bytes to the cloud tier,",
            "and this client lacks the adapter that reads them.",
            "",
            "To read the file, put ferrostripe-tier.jar on the class path and set",
            "    fs.hdfs.impl=io.ferrostripe.tier.TieredFileSystem",
            "To bring it back to HDFS, run",
            "    hadoop jar ferrostripe-tools.jar tier recall PATH",
            "",
            "A copy of this notice is not a copy of the file. Deleting this file deletes the data.",
            "",
            "namespace: " + namespace,
            Pointer.XATTR + ": " + pointer,
            "");
    byte[] written = text.getBytes(StandardCharsets.UTF_8);
    if (written.length >= LENGTH) {
      throw new IOException("the cluster's block pool id is too long for a proxy's notice");
    }
    byte[] notice = Arrays.copyOf(written, LENGTH);
    Arrays.fill(notice, written.length, LENGTH, (byte) ' ');
    notice[LENGTH - 1] = '\n';
    return notice;
  }
}
