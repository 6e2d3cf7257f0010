package io.ferrostripe.client.read;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.testkit.HdfsContract;
import java.io.IOException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.contract.AbstractContractOpenTest;
import org.apache.hadoop.fs.contract.AbstractContractSeekTest;
import org.apache.hadoop.fs.contract.AbstractContractUnbufferTest;
import org.apache.hadoop.fs.contract.AbstractContractVectoredReadTest;
import org.apache.hadoop.fs.contract.AbstractFSContract;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicy;
import org.apache.hadoop.io.erasurecode.ECSchema;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.ClassRule;
import org.junit.rules.ExternalResource;
import org.junit.rules.TestRule;
import org.junit.runner.RunWith;
import org.junit.runners.Suite;

/** Hadoop's contract suites for reading. Cells of 1 KiB make their small files span stripes. */
@RunWith(Suite.class)
@Suite.SuiteClasses({
  ReaderContractTest.Open.class,
  ReaderContractTest.Seek.class,
  ReaderContractTest.Unbuffer.class,
  ReaderContractTest.Vectored.class,
})
public class ReaderContractTest {
  /** Those of HDFS's options that these suites ask for. */
  private static final String OPTIONS =
      "is-case-sensitive supports-seek rejects-seek-past-eof supports-strict-exceptions"
          + " supports-unbuffer"
          + " supports-positioned-readable";

  @ClassRule public static final TestRule CLUSTER = ReaderTestBase.CLUSTER;

  private static FileSystem fs;

  @BeforeClass
  public static void makeFolder() throws IOException {
    ErasureCodingPolicy small = new ErasureCodingPolicy(new ECSchema("rs", 3, 2), 1024);
    ReaderTestBase.cluster.fs().addErasureCodingPolicies(new ErasureCodingPolicy[] {small});
    ReaderTestBase.cluster.stripedFolder("/contract", small.getName());
    fs = ReaderTestBase.cluster.streamsClient();
  }

  @AfterClass
  public static void closeClient() throws IOException {
    fs.close();
  }

  /** Fails a suite unless our reader opened all of its files. */
  private static final class OursUsed extends ExternalResource {
    private long asked;
    private Object fallbacks;

    @Override
    protected void before() {
      asked = ReaderTestBase.METRICS.getReadBytesAsked();
      fallbacks = ReaderTestBase.METRICS.getReadFallbacks();
    }

    @Override
    protected void after() {
      assertTrue(ReaderTestBase.METRICS.getReadBytesAsked() > asked);
      assertEquals(fallbacks, ReaderTestBase.METRICS.getReadFallbacks());
    }
  }

  private static AbstractFSContract contract(Configuration conf) {
    return new HdfsContract(conf, fs, "/contract/test", OPTIONS);
  }

  /** Hadoop's suite, unchanged. */
  public static class Open extends AbstractContractOpenTest {
    @ClassRule public static final TestRule USED = new OursUsed();

    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(conf);
    }
  }

  /** Hadoop's suite, unchanged. */
  public static class Seek extends AbstractContractSeekTest {
    @ClassRule public static final TestRule USED = new OursUsed();

    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(conf);
    }
  }

  /** Hadoop's suite, unchanged. */
  public static class Unbuffer extends AbstractContractUnbufferTest {
    @ClassRule public static final TestRule USED = new OursUsed();

    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(conf);
    }
  }

  /** Hadoop's suite, unchanged. */
  public static class Vectored extends AbstractContractVectoredReadTest {
    @ClassRule public static final TestRule USED = new OursUsed();

    public Vectored(String bufferType) {
      super(bufferType);
    }

    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(conf);
    }
  }
}
