package io.ferrostripe.suites;

import static org.junit.Assert.assertTrue;

import io.ferrostripe.client.StreamMetrics;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.TestReadStripedFileWithDNFailure;
import org.apache.hadoop.hdfs.TestReadStripedFileWithDecoding;
import org.apache.hadoop.hdfs.TestReadStripedFileWithDecodingCorruptData;
import org.apache.hadoop.hdfs.TestReadStripedFileWithDecodingDeletedData;
import org.apache.hadoop.hdfs.TestReadStripedFileWithMissingBlocks;
import org.apache.hadoop.hdfs.TestStripedFileAppend;
import org.apache.hadoop.hdfs.TestWriteReadStripedFile;
import org.junit.ClassRule;
import org.junit.rules.ExternalResource;
import org.junit.rules.TestRule;

/** Hadoop's suites that read striped files through {@code FileSystem}, with ours as that. */
public final class StripedReads {
  private StripedReads() {}

  /** Names our file system, and fails a suite in which our reader did no work. */
  private static final class OurReader extends ExternalResource {
    @Override
    protected void before() {
      Configuration.addDefaultResource("hadoop-conf/client-site.xml");
    }

    @Override
    protected void after() {
      long bytes = StreamMetrics.get().getReadBytesAsked();
      Report.line(
          "Our reader gave %,d bytes, and decoded %,d",
          bytes, StreamMetrics.get().getReadBytesDecoded());
      assertTrue("our reader did no work in this suite", bytes > 0);
    }
  }

  /** Files of every awkward length, read in every way. */
  public static class WriteReadSuite extends TestWriteReadStripedFile {
    @ClassRule public static final TestRule USED = new OurReader();
  }

  /** Corrupt blocks are reported to the NameNode, and then deleted. */
  public static class ReportingSuite extends TestReadStripedFileWithDecoding {
    @ClassRule public static final TestRule USED = new OurReader();
  }

  /** Every number of corrupt data and parity blocks. */
  public static class CorruptSuite extends TestReadStripedFileWithDecodingCorruptData {
    @ClassRule public static final TestRule USED = new OurReader();

    public CorruptSuite(int length, int dataLosses, int parityLosses) {
      super(length, dataLosses, parityLosses);
    }
  }

  /** Every number of block files that are gone from the disk. */
  public static class DeletedSuite extends TestReadStripedFileWithDecodingDeletedData {
    @ClassRule public static final TestRule USED = new OurReader();

    public DeletedSuite(int length, int dataLosses, int parityLosses) {
      super(length, dataLosses, parityLosses);
    }
  }

  /** DataNodes that have stopped, unknown to the NameNode. */
  public static class StoppedNodesSuite extends TestReadStripedFileWithDNFailure {
    @ClassRule public static final TestRule USED = new OurReader();

    public StoppedNodesSuite(int length, int losses) {
      super(length, losses);
    }
  }

  /** Units that the NameNode does not list. */
  public static class MissingBlocksSuite extends TestReadStripedFileWithMissingBlocks {
    @ClassRule public static final TestRule USED = new OurReader();
  }

  /** Short groups in the middle of a file. */
  public static class AppendSuite extends TestStripedFileAppend {
    @ClassRule public static final TestRule USED = new OurReader();
  }
}
