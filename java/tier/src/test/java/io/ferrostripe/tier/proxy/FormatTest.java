package io.ferrostripe.tier.proxy;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.io.InputStream;
import java.util.Collections;
import java.util.Properties;
import java.util.Random;
import org.apache.commons.io.IOUtils;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.junit.Before;
import org.junit.Test;

/** The proxy's format, against a fixture that every later version must read. */
public class FormatTest {
  private final Properties inode = new Properties();
  private byte[] notice;
  private String xattr;
  private HdfsFileStatus proxy;

  @Before
  public void loadFixture() throws IOException {
    try (InputStream in = getClass().getResourceAsStream("/format-1/inode.properties")) {
      inode.load(in);
    }
    notice = IOUtils.resourceToByteArray("/format-1/notice");
    xattr = inode.getProperty(Pointer.XATTR);
    proxy = status(Long.parseLong(inode.getProperty("id")), notice.length, blockSize());
  }

  private long blockSize() {
    return Long.parseLong(inode.getProperty("blockSize"));
  }

  private static HdfsFileStatus status(long id, long length, long blockSize) {
    return new HdfsFileStatus.Builder().fileId(id).length(length).blocksize(blockSize).build();
  }

  private void assertRefused(String cause, HdfsFileStatus status, String value) {
    String message =
        assertThrows(IOException.class, () -> Proxy.pointer(status, value.getBytes(UTF_8)))
            .getMessage();
    assertTrue(message, message.contains(cause));
  }

  @Test
  public void format1IsRead() throws IOException {
    assertTrue(Proxy.is(proxy));
    Pointer pointer = Proxy.pointer(proxy, xattr.getBytes(UTF_8));
    assertEquals(5_000_000_000L, pointer.length);
    assertEquals(6L * (128 << 20), pointer.span());
    assertEquals("RS-6-3-1024k", pointer.policy);
    assertEquals(xattr, pointer.toString());
    assertEquals(blockSize(), Proxy.blockSize(pointer.length));
    assertNull(pointer.store);
    assertNull(pointer.checksums);
  }

  @Test
  public void format2IsReadAndWritten() throws IOException {
    Properties second = new Properties();
    try (InputStream in = getClass().getResourceAsStream("/format-2/inode.properties")) {
      second.load(in);
    }
    byte[] value = second.getProperty(Pointer.XATTR).getBytes(UTF_8);
    Pointer pointer = Proxy.pointer(proxy, value);
    assertEquals("COMPOSITE-CRC32C:0x8a9136aa", pointer.checksums.compositeCrc().toString());
    assertEquals(
        "MD5-of-262144MD5-of-512CRC32C:0f1e2d3c4b5a69788796a5b4c3d2e1f0",
        pointer.checksums.md5OfCrcs().toString());
    assertEquals("00ff00ff", pointer.readKey);

    Layout layout = new Layout(5_000_000_000L, 128 << 20, "RS-6-3-1024k", (short) 3);
    Checksums checksums = Checksums.of(pointer.checksums.md5OfCrcs(), 0x8a9136aa);
    Pointer written =
        Pointer.of(pointer.object, pointer.store, layout, checksums).withReadKey("00ff00ff");
    assertArrayEquals(value, written.bytes());
    byte[] shown = Proxy.notice(second.getProperty("namespace"), written);
    assertArrayEquals(IOUtils.resourceToByteArray("/format-2/notice"), shown);
    assertFalse((new String(shown, UTF_8) + written).contains("00ff00ff"));
  }

  @Test
  public void ordinaryFilesAreNotProxies() {
    assertFalse(Proxy.is(status(1, Proxy.LENGTH, 128 << 20)));
    assertFalse(Proxy.is(status(1, Proxy.LENGTH, 1L << 41)));
    assertFalse(Proxy.is(status(1, Proxy.LENGTH + 1, blockSize())));
  }

  @Test
  public void theLongestPointerFitsTheNoticeAndTheBlockSize() throws IOException {
    String object = "999999999999999999-0123456789abcdef0123456789abcdef";
    String store = String.join("", Collections.nCopies(32, "f"));
    Checksums checksums = Checksums.parse("CRC32C:999999999:ffffffff:999999999999:" + store);
    Layout longest = new Layout(Pointer.MAX_LENGTH, 1L << 40, "RS-LEGACY-10-4-1024k", (short) 512);
    Pointer pointer = Pointer.of(object, store, longest, checksums);
    String namespace = "hdfs/BP-2147483647-ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff-9999999999999";
    assertEquals(Proxy.LENGTH, Proxy.notice(namespace, pointer).length);
    assertTrue(Proxy.blockSize(Pointer.MAX_LENGTH) < 1L << 48);
    assertThrows(
        IOException.class,
        () ->
            Pointer.of(
                object,
                store,
                new Layout(Pointer.MAX_LENGTH + 1, 512, Pointer.REPLICATED, (short) 1),
                null));
  }

  @Test
  public void newerForeignAndAbsurdPointersAreRefused() {
    assertRefused("format 3, newer", proxy, xattr.replace("format=1", "format=3") + "\nmore");
    assertRefused("damaged", proxy, xattr.replace("format=1", "format=2"));
    assertRefused("damaged", proxy, xattr + " key=00ff");
    assertRefused("another file", status(proxy.getFileId() + 1, Proxy.LENGTH, blockSize()), xattr);
    assertRefused("another file", proxy, xattr.replace("length=5", "length=4"));
    assertRefused("damaged", proxy, "");
    assertRefused("damaged", proxy, xattr.replace("object=", "object=../"));
    assertRefused("damaged", proxy, xattr.replace("length=", "length=-"));
    assertRefused("damaged", proxy, xattr.replace("block=134217728", "block=0"));
    assertRefused("damaged", proxy, xattr.replace("RS-6-3", "RS-99999-3"));
  }

  @Test
  public void noChangeLeadsToAnotherInodesObject() {
    Random random = new Random(1);
    int accepted = 0;
    for (int i = 0; i < 20_000; i++) {
      byte[] changed = xattr.getBytes(UTF_8);
      changed[random.nextInt(changed.length)] = (byte) random.nextInt(256);
      Pointer pointer;
      try {
        pointer = Proxy.pointer(proxy, changed);
      } catch (IOException refused) {
        continue;
      }
      accepted++;
      assertTrue(pointer.object.startsWith(proxy.getFileId() + "-"));
      assertTrue(pointer.length == Proxy.trueLength(proxy) && pointer.span() > 0);
    }
    assertTrue(accepted > 0);
  }
}
