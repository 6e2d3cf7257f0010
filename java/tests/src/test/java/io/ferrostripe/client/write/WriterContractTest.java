package io.ferrostripe.client.write;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.client.StreamMetrics;
import io.ferrostripe.testkit.EmbeddedCluster;
import io.ferrostripe.testkit.HdfsContract;
import io.ferrostripe.testkit.Report;
import io.ferrostripe.testkit.tag.Hadoop;
import java.io.IOException;
import java.util.Collections;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.contract.AbstractContractCreateTest;
import org.apache.hadoop.fs.contract.AbstractFSContract;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicy;
import org.apache.hadoop.io.erasurecode.ECSchema;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.ClassRule;
import org.junit.experimental.categories.Category;
import org.junit.rules.TemporaryFolder;

/** Hadoop's contract for creating files, in a file system whose every file is erasure-coded. */
@Category(Hadoop.class)
public class WriterContractTest extends AbstractContractCreateTest {
  @ClassRule public static final TemporaryFolder FOLDER = new TemporaryFolder();
  private static EmbeddedCluster cluster;
  private static FileSystem ours;

  @BeforeClass
  public static void start() throws IOException {
    cluster = new EmbeddedCluster(EmbeddedCluster.configuration(), FOLDER.getRoot(), 5);
    // The contract makes files with blocks of 1 KiB, which no cell may exceed.
    ErasureCodingPolicy policy = new ErasureCodingPolicy(new ECSchema("rs", 3, 2), 1024);
    cluster.fs().addErasureCodingPolicies(new ErasureCodingPolicy[] {policy});
    cluster.stripedFolder("/", policy.getName());
    ours = cluster.streamsClient();
  }

  @AfterClass
  public static void stop() throws IOException {
    ours.close();
    cluster.close();
    Report.line("Create contract: our writer made %d files", StreamMetrics.get().getWriteStreams());
    assertTrue(StreamMetrics.get().getWriteBytes() > 0);
    assertEquals(Collections.emptyMap(), StreamMetrics.get().getWriteFallbacks());
  }

  @Override
  protected AbstractFSContract createContract(Configuration conf) {
    // The contract's other options, those for hflush and hsync among them, are false by default.
    return new HdfsContract(conf, ours, "/test", "supports-strict-exceptions");
  }
}
