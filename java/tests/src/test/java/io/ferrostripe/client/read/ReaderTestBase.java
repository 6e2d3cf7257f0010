package io.ferrostripe.client.read;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.fail;

import io.ferrostripe.client.StreamMetrics;
import io.ferrostripe.client.StreamsMXBean;
import io.ferrostripe.testkit.EmbeddedCluster;
import io.ferrostripe.testkit.SharedCluster;
import io.ferrostripe.testkit.Tampering;
import java.io.File;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.junit.After;
import org.junit.ClassRule;
import org.junit.Rule;
import org.junit.rules.Timeout;

/** What the reader's cases share: one cluster, and files that Hadoop's own stream has written. */
public abstract class ReaderTestBase {
  static final int CELL = 1 << 20;
  static final int BLOCK = 2 * CELL;
  static final int STRIPE = 6 * CELL;
  static final StreamsMXBean METRICS = StreamMetrics.get();

  /** Every file is a prefix of these bytes. */
  static final byte[] ORIGINAL = new byte[36 * CELL];

  @ClassRule public static final SharedCluster CLUSTER = new Cluster();

  private static final AtomicInteger FILES = new AtomicInteger();

  static EmbeddedCluster cluster;

  @Rule public final Timeout timeout = Timeout.seconds(Integer.getInteger("test.timeout", 300));

  static {
    new Random(1).nextBytes(ORIGINAL);
  }

  @After
  public void forgetSuspects() {
    SuspectNodes.clear();
  }

  /** For cases that count bytes: however busy the host is, nothing is hedged. */
  static Configuration patient() {
    Configuration conf = cluster.streamsConfiguration();
    conf.set("ferrostripe.read.hedge.min-delay", "50s");
    return conf;
  }

  static Path write(int length) throws IOException {
    return write(EmbeddedCluster.RS_6_3, length, BLOCK);
  }

  static Path write(String policy, int length, int blockSize) throws IOException {
    Path file = new Path(cluster.stripedFolder("/" + policy, policy), "f" + FILES.addAndGet(1));
    try (FSDataOutputStream out = cluster.fs().create(file, true, 4096, (short) 1, blockSize)) {
      out.write(ORIGINAL, 0, length);
    }
    cluster.awaitReported(file);
    return file;
  }

  static File onDisk(LocatedBlock block) throws IOException {
    return Tampering.firstCopy(cluster.mini(), block);
  }

  static void flipOnDisk(LocatedBlock block, long offset) throws IOException {
    try (RandomAccessFile bytes = new RandomAccessFile(onDisk(block), "rw")) {
      bytes.seek(offset);
      int old = bytes.read();
      bytes.seek(offset);
      bytes.write(old ^ 1);
    }
  }

  static void assertOriginal(long position, ByteBuffer bytes) {
    for (int i = 0; i < bytes.remaining(); i++) {
      if (bytes.get(bytes.position() + i) != ORIGINAL[(int) position + i]) {
        fail("wrong byte at " + (position + i) + ", in a read from " + position);
      }
    }
  }

  static void assertPread(FSDataInputStream in, long position, int length) throws IOException {
    byte[] bytes = new byte[length];
    in.readFully(position, bytes);
    assertOriginal(position, ByteBuffer.wrap(bytes));
  }

  /** Reads on from the stream's position, in pieces of one size. */
  static void assertRead(FSDataInputStream in, int length, int piece) throws IOException {
    byte[] bytes = new byte[piece];
    for (int left = length; left > 0; left -= piece) {
      long position = in.getPos();
      int count = Math.min(piece, left);
      assertEquals(count, in.read(bytes, 0, count));
      assertOriginal(position, ByteBuffer.wrap(bytes, 0, count));
    }
  }

  /** Enough DataNodes for RS(10,4), with block tokens. Nothing is rebuilt behind a case's back. */
  private static final class Cluster extends SharedCluster {
    private File folder;

    @Override
    protected void start() throws IOException {
      Configuration conf = EmbeddedCluster.configuration();
      conf.setBoolean("dfs.block.access.token.enable", true);
      conf.set("dfs.namenode.redundancy.interval.seconds", "3600s");
      conf.setInt("dfs.namenode.fs-limits.min-block-size", 0);
      folder = EmbeddedCluster.newFolder("hdfs");
      conf.set(
          "hadoop.security.key.provider.path",
          "jceks://file" + new File(folder, "keys.jks").getAbsolutePath());
      cluster = new EmbeddedCluster(conf, folder, 14);
    }

    @Override
    protected void stop() {
      cluster.close();
      FileUtil.fullyDelete(folder);
    }
  }
}
