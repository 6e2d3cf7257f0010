package io.ferrostripe.tools.replace;

import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.function.LongConsumer;
import java.util.zip.CRC32;
import java.util.zip.Checksum;
import org.apache.hadoop.util.DataChecksum;

/**
 * The length and both of HDFS's CRCs of all that passes through a stream. Together they are 64 bits
 * against accidents, at the speed of the CPU's own instructions.
 */
public final class Digest extends FilterInputStream {
  private final Checksum crc32 = new CRC32();
  private final Checksum crc32c = DataChecksum.newDataChecksum(DataChecksum.Type.CRC32C, 512);
  private final LongConsumer pace;
  private long length;

  /** {@code pace} is told of each count of bytes. */
  public Digest(InputStream in, LongConsumer pace) {
    super(in);
    this.pace = pace;
  }

  @Override
  public int read() throws IOException {
    byte[] one = new byte[1];
    return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
  }

  @Override
  public int read(byte[] array, int offset, int wanted) throws IOException {
    int count = in.read(array, offset, wanted);
    if (count > 0) {
      crc32.update(array, offset, count);
      crc32c.update(array, offset, count);
      length += count;
      pace.accept(count);
    }
    return count;
  }

  long length() {
    return length;
  }

  /** The {@code COMPOSITE_CRC} of a file with these bytes, and checksums of this type. */
  public int crc(DataChecksum.Type type) {
    return (int) (type == DataChecksum.Type.CRC32 ? crc32 : crc32c).getValue();
  }

  boolean matches(Digest other) {
    return length == other.length
        && crc32.getValue() == other.crc32.getValue()
        && crc32c.getValue() == other.crc32c.getValue();
  }
}
