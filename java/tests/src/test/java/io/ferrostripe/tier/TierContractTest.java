package io.ferrostripe.tier;

import static org.junit.Assert.assertTrue;

import io.ferrostripe.testkit.HdfsContract;
import io.ferrostripe.tier.proxy.Proxy;
import io.ferrostripe.tier.store.Store;
import io.ferrostripe.tools.hdfs.Namespace;
import io.ferrostripe.tools.replace.Candidate;
import io.ferrostripe.tools.replace.Replacer;
import io.ferrostripe.tools.replace.Staging;
import io.ferrostripe.tools.tier.Guard;
import io.ferrostripe.tools.tier.Migration;
import java.io.IOException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FilterFileSystem;
import org.apache.hadoop.fs.FutureDataInputStreamBuilder;
import org.apache.hadoop.fs.Options.HandleOpt;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.contract.AbstractContractAppendTest;
import org.apache.hadoop.fs.contract.AbstractContractConcatTest;
import org.apache.hadoop.fs.contract.AbstractContractContentSummaryTest;
import org.apache.hadoop.fs.contract.AbstractContractCreateTest;
import org.apache.hadoop.fs.contract.AbstractContractDeleteTest;
import org.apache.hadoop.fs.contract.AbstractContractGetFileStatusTest;
import org.apache.hadoop.fs.contract.AbstractContractLeaseRecoveryTest;
import org.apache.hadoop.fs.contract.AbstractContractMkdirTest;
import org.apache.hadoop.fs.contract.AbstractContractOpenTest;
import org.apache.hadoop.fs.contract.AbstractContractPathHandleTest;
import org.apache.hadoop.fs.contract.AbstractContractRenameTest;
import org.apache.hadoop.fs.contract.AbstractContractRootDirectoryTest;
import org.apache.hadoop.fs.contract.AbstractContractSeekTest;
import org.apache.hadoop.fs.contract.AbstractContractSetTimesTest;
import org.apache.hadoop.fs.contract.AbstractContractUnbufferTest;
import org.apache.hadoop.fs.contract.AbstractFSContract;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.junit.ClassRule;
import org.junit.rules.TestRule;
import org.junit.runner.RunWith;
import org.junit.runners.Suite;

/** Hadoop's contract suites, with HDFS's own options. The first three read tiered files. */
@RunWith(Suite.class)
@Suite.SuiteClasses({
  TierContractTest.Open.class,
  TierContractTest.Seek.class,
  TierContractTest.Unbuffer.class,
  TierContractTest.Append.class,
  TierContractTest.Concat.class,
  TierContractTest.ContentSummary.class,
  TierContractTest.Create.class,
  TierContractTest.Delete.class,
  TierContractTest.GetFileStatus.class,
  TierContractTest.LeaseRecovery.class,
  TierContractTest.Mkdir.class,
  TierContractTest.PathHandle.class,
  TierContractTest.Rename.class,
  TierContractTest.RootDirectory.class,
  TierContractTest.SetTimes.class,
})
public class TierContractTest {
  @ClassRule public static final TestRule RIG = Rig.SHARED;

  private static final String OPTIONS =
      "test.root-tests-enabled is-case-sensitive supports-append supports-atomic-directory-delete supports-atomic-rename supports-block-locality supports-concat supports-seek rejects-seek-past-eof supports-strict-exceptions supports-unix-permissions rename-returns-false-if-dest-exists rename-returns-false-if-source-missing supports-settimes supports-getfilestatus supports-file-reference supports-content-check supports-unbuffer supports-hflush supports-hsync supports-positioned-readable";

  private static AbstractFSContract contract(boolean migrating) {
    Configuration conf = Rig.configuration("contract");
    conf.setInt("fs.contract.test.random-seek-count", 200);
    try {
      FileSystem tiered = FileSystem.get(conf);
      return new HdfsContract(conf, migrating ? new Migrating(tiered) : tiered, "/test", OPTIONS) {
        @Override
        public void teardown() throws IOException {
          getTestFileSystem().close();
        }
      };
    } catch (IOException e) {
      throw new AssertionError(e);
    }
  }

  /** Migrates a file before it is opened, unless it is too short for that. */
  private static final class Migrating extends FilterFileSystem {
    Migrating(FileSystem tiered) {
      super(tiered);
    }

    @Override
    public FSDataInputStream open(Path file, int bufferSize) throws IOException {
      migrate(file);
      return super.open(file, bufferSize);
    }

    @Override
    public FutureDataInputStreamBuilder openFile(Path file) throws IOException {
      migrate(file);
      return super.openFile(file);
    }

    private void migrate(Path file) throws IOException {
      DFSClient client = Rig.cluster.fs().getClient();
      String path = file.toUri().getPath();
      HdfsFileStatus status = client.getFileInfo(path);
      if (status != null && status.getLen() > Proxy.LENGTH) {
        try (Namespace namespace = new Namespace(client, fs.getUri(), getConf());
            Migration migration = new Migration(Store.openOrCreate(getConf()), Guard.OFF)) {
          new Replacer(namespace, new Staging(namespace, TierTestBase.STAGING))
              .replace(new Candidate(path, status), migration, count -> {});
        }
        assertTrue(Proxy.is(client.getFileInfo(path)));
      }
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class Open extends AbstractContractOpenTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(true);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class Seek extends AbstractContractSeekTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(true);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class Unbuffer extends AbstractContractUnbufferTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(true);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class Append extends AbstractContractAppendTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class Concat extends AbstractContractConcatTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class ContentSummary extends AbstractContractContentSummaryTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class Create extends AbstractContractCreateTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class Delete extends AbstractContractDeleteTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class GetFileStatus extends AbstractContractGetFileStatusTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class LeaseRecovery extends AbstractContractLeaseRecoveryTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class Mkdir extends AbstractContractMkdirTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class PathHandle extends AbstractContractPathHandleTest {
    public PathHandle(String name, HandleOpt[] options, boolean serialized) {
      super(name, options, serialized);
    }

    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class Rename extends AbstractContractRenameTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class RootDirectory extends AbstractContractRootDirectoryTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }

  /** Runs Hadoop's suite of this name. */
  public static class SetTimes extends AbstractContractSetTimesTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return contract(false);
    }
  }
}
