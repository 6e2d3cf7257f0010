package io.ferrostripe.scenarios;

import io.ferrostripe.cluster.EmbeddedCluster;
import java.io.File;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.hdfs.server.namenode.AuditLogger;
import org.junit.rules.ExternalResource;

/** The one cluster and S3 server that a suite's tests share. */
public final class Rig extends ExternalResource {
  static final String XOR = "XOR-2-1-1024k";

  static final String RS = "RS-3-2-1024k";

  /** The calls that the NameNode has served. */
  static final List<String> CALLS = new CopyOnWriteArrayList<>();

  static EmbeddedCluster cluster;
  static S3Server s3;
  static File folder;

  /** Whether to try a fault or a race at every call, or only at those that matter most. */
  static boolean thorough;

  private final boolean everyStep;

  Rig(boolean everyStep) {
    this.everyStep = everyStep;
  }

  @Override
  protected void before() throws IOException {
    thorough = everyStep;
    folder = Files.createTempDirectory(Paths.get("target"), "tier").toFile().getAbsoluteFile();
    Configuration conf = quick(EmbeddedCluster.configuration());
    conf.setBoolean("dfs.namenode.acls.enabled", true);
    conf.set("dfs.namenode.audit.loggers", Counter.class.getName());
    conf.set("hadoop.security.key.provider.path", "jceks://file" + folder + "/keys.jceks");
    conf.setInt("dfs.ls.limit", 3);
    conf.setInt("dfs.namenode.fs-limits.min-block-size", 512);
    cluster = new EmbeddedCluster(conf, new File(folder, "hdfs"), 5);
    s3 = new S3Server(new File(folder, "s3"));
  }

  private static Configuration quick(Configuration conf) {
    conf.setInt("dfs.client.block.write.locateFollowingBlock.initial.delay.ms", 2);
    conf.setInt("dfs.client.block.write.locateFollowingBlock.retries", 14);
    conf.setInt("dfs.replication", 2);
    return conf;
  }

  /** A client's configuration: the shipped one, with a store of this name. */
  static Configuration configuration(String store) {
    Configuration conf = quick(EmbeddedCluster.configuration());
    conf.addResource("hadoop-conf/tier-site.xml");
    conf.set("fs.defaultFS", cluster.mini().getURI().toString());
    conf.setBoolean("fs.hdfs.impl.disable.cache", true);
    conf.set("ferrostripe.tier.state", new File(folder, "state").getPath());
    conf.setInt("ferrostripe.tier.retries", 0);
    return s3.serve(conf, store);
  }

  static void damage(File pack) throws IOException {
    try (RandomAccessFile bytes = new RandomAccessFile(pack, "rw")) {
      bytes.seek(100);
      bytes.writeLong(0);
    }
  }

  @Override
  protected void after() {
    cluster.close();
    try {
      s3.close();
    } catch (IOException e) {
      throw new AssertionError(e);
    }
    FileUtil.fullyDelete(folder);
  }

  /** Fills {@link #CALLS}. */
  public static final class Counter implements AuditLogger {
    static volatile boolean on;

    @Override
    public void initialize(Configuration conf) {}

    @Override
    public void logAuditEvent(
        boolean succeeded,
        String user,
        InetAddress address,
        String command,
        String source,
        String target,
        FileStatus status) {
      if (on) {
        CALLS.add(command);
      }
    }
  }
}
