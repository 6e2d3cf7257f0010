package io.ferrostripe.client.promote;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.client.StreamMetrics;
import io.ferrostripe.testkit.EmbeddedCluster;
import io.ferrostripe.testkit.HdfsContract;
import io.ferrostripe.testkit.Report;
import java.io.IOException;
import org.apache.commons.lang3.reflect.FieldUtils;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileContext;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.TestHDFSFileContextMainOperations;
import org.apache.hadoop.fs.contract.AbstractContractAppendTest;
import org.apache.hadoop.fs.contract.AbstractContractCreateTest;
import org.apache.hadoop.fs.contract.AbstractFSContract;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.ClassRule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;
import org.junit.runner.JUnitCore;
import org.junit.runner.Result;
import org.junit.runner.notification.Failure;

/** Hadoop's own tests, with the promises that HDFS makes for replicated files, on striped ones. */
public class PromotionContractTest {
  @ClassRule public static final TemporaryFolder FOLDER = new TemporaryFolder();
  private static EmbeddedCluster cluster;
  private static Configuration promoting;
  private static FileSystem ours;

  private final long before = StreamMetrics.get().getWritePromotions();

  @BeforeClass
  public static void start() throws IOException {
    Configuration conf = EmbeddedCluster.configuration();
    conf.setLong("dfs.namenode.fs-limits.min-block-size", 0);
    cluster = new EmbeddedCluster(conf, FOLDER.getRoot(), 5);
    new Stock(cluster.fs()).stripedFolder("/");
    promoting = cluster.streamsConfiguration();
    promoting.set(PromotionSettings.ENABLED, "true");
    ours = FileSystem.newInstance(promoting);
  }

  @AfterClass
  public static void stop() throws IOException {
    ours.close();
    cluster.close();
  }

  private long promotions() {
    return StreamMetrics.get().getWritePromotions() - before;
  }

  private void pass(Class<?> suite) {
    Result result = JUnitCore.runClasses(suite);
    for (Failure failure : result.getFailures()) {
      throw new AssertionError(result.getFailures().toString(), failure.getException());
    }
    Report.line(
        "%s contract: %d tests, %d skipped, %d promotions",
        suite.getSimpleName(),
        result.getRunCount(),
        result.getAssumptionFailureCount(),
        promotions());
    assertEquals(0, result.getAssumptionFailureCount());
    assertTrue(promotions() > 0);
  }

  @Test
  public void append() {
    pass(Append.class);
  }

  /** This suite has the test of {@code Syncable}. */
  @Test
  public void create() {
    pass(Create.class);
  }

  /** Hadoop has no contract suite for truncate. This is its test of that in {@code FileContext}. */
  @Test
  public void truncate() throws Exception {
    Class<?> suite = TestHDFSFileContextMainOperations.class;
    FieldUtils.writeStaticField(suite, "cluster", cluster.mini(), true);
    FieldUtils.writeStaticField(suite, "fc", FileContext.getFileContext(promoting), true);
    new TestHDFSFileContextMainOperations().testTruncate();
    assertEquals(1, promotions());
  }

  private static AbstractFSContract hdfsContract(Configuration conf) {
    return new HdfsContract(
        conf,
        ours,
        "/test",
        "supports-append supports-hflush supports-hsync supports-strict-exceptions");
  }

  /** Runs only from the test above, which has the cluster. */
  public static class Append extends AbstractContractAppendTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return hdfsContract(conf);
    }
  }

  /** Runs only from the test above, which has the cluster. */
  public static class Create extends AbstractContractCreateTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return hdfsContract(conf);
    }
  }
}
