package io.ferrostripe.tier.proxy;

import java.nio.ByteBuffer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hadoop.fs.CompositeCrcFileChecksum;
import org.apache.hadoop.fs.FileChecksum;
import org.apache.hadoop.fs.MD5MD5CRC32CastagnoliFileChecksum;
import org.apache.hadoop.fs.MD5MD5CRC32FileChecksum;
import org.apache.hadoop.fs.MD5MD5CRC32GzipFileChecksum;
import org.apache.hadoop.fs.Options.ChecksumOpt;
import org.apache.hadoop.io.MD5Hash;
import org.apache.hadoop.util.DataChecksum;

/** The two checksums that HDFS gave a whole file: {@code MD5MD5CRC} and {@code COMPOSITE_CRC}. */
public final class Checksums {
  private static final Pattern FORM =
      Pattern.compile("(CRC32C?):([1-9][0-9]{0,8}):([0-9a-f]{8}):([0-9]{1,18}):([0-9a-f]{32})");

  private final DataChecksum.Type type;
  private final int bytesPerCrc;
  private final int composite;
  private final long crcsPerBlock;
  private final MD5Hash md5;

  private Checksums(
      DataChecksum.Type type, int bytesPerCrc, int composite, long crcsPerBlock, MD5Hash md5) {
    this.type = type;
    this.bytesPerCrc = bytesPerCrc;
    this.composite = composite;
    this.crcsPerBlock = crcsPerBlock;
    this.md5 = md5;
  }

  /** {@code composite} is the CRC of all the file's bytes, of the same type as HDFS's. */
  public static Checksums of(MD5MD5CRC32FileChecksum hdfs, int composite) {
    // The fields have no getters. This is their serial form.
    ByteBuffer fields = ByteBuffer.wrap(hdfs.getBytes());
    int bytesPerCrc = fields.getInt();
    long crcsPerBlock = fields.getLong();
    byte[] digest = new byte[MD5Hash.MD5_LEN];
    fields.get(digest);
    return new Checksums(
        hdfs.getCrcType(), bytesPerCrc, composite, crcsPerBlock, new MD5Hash(digest));
  }

  /** Reads what {@link #toString} wrote; null if it is anything else. */
  static Checksums parse(String text) {
    Matcher fields = FORM.matcher(text);
    if (!fields.matches()) {
      return null;
    }
    return new Checksums(
        DataChecksum.Type.valueOf(fields.group(1)),
        Integer.parseInt(fields.group(2)),
        Integer.parseUnsignedInt(fields.group(3), 16),
        Long.parseLong(fields.group(4)),
        new MD5Hash(fields.group(5)));
  }

  public MD5MD5CRC32FileChecksum md5OfCrcs() {
    return type == DataChecksum.Type.CRC32C
        ? new MD5MD5CRC32CastagnoliFileChecksum(bytesPerCrc, crcsPerBlock, md5)
        : new MD5MD5CRC32GzipFileChecksum(bytesPerCrc, crcsPerBlock, md5);
  }

  public FileChecksum compositeCrc() {
    return new CompositeCrcFileChecksum(composite, type, bytesPerCrc);
  }

  /** What to create a file with, so that HDFS gives it these checksums again. */
  public ChecksumOpt options() {
    return new ChecksumOpt(type, bytesPerCrc);
  }

  @Override
  public String toString() {
    return String.format("%s:%s:%08x:%s:%s", type, bytesPerCrc, composite, crcsPerBlock, md5);
  }
}
