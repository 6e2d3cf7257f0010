package io.ferrostripe.engines;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.testkit.EmbeddedCluster;
import io.ferrostripe.testkit.Jvm;
import io.ferrostripe.testkit.Report;
import io.ferrostripe.testkit.tag.Engines;
import io.ferrostripe.testkit.tag.Hadoop;
import java.io.File;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.jar.JarEntry;
import java.util.jar.JarOutputStream;
import org.apache.commons.io.IOUtils;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.junit.Rule;
import org.junit.Test;
import org.junit.experimental.categories.Category;
import org.junit.rules.TemporaryFolder;

/** Spark, with an executor in a JVM of its own, gets the coder by {@code spark-submit --jars}. */
@Category({Hadoop.class, Engines.class})
public class SparkTest {
  private static final String STOCK = "org.apache.hadoop.hdfs.DistributedFileSystem";
  private static final String OURS = "io.ferrostripe.FerrostripeFileSystem";

  @Rule public final TemporaryFolder folder = new TemporaryFolder();

  private File home;
  private File job;

  @Test
  public void parquetSurvivesThreeLostDataNodes() throws Exception {
    installSpark();
    packJob();
    try (EmbeddedCluster cluster =
        new EmbeddedCluster(EmbeddedCluster.configuration(), folder.newFolder(), 9)) {
      Path table = new Path(cluster.stripedFolder("/spark", EmbeddedCluster.RS_6_3), "table");
      String uri = cluster.fs().makeQualified(table).toString();
      long encodes = Jvm.figure(submit("write", uri + "-stock", STOCK), "encodes");
      assertTrue(encodes > 0);
      long written = Jvm.figure(submit("write", uri, OURS), "written");
      assertEquals(cluster.fs().getContentSummary(table).getLength(), written);
      Report.line("Spark's executor: our writer wrote %d bytes", written);

      Path part = cluster.fs().globStatus(new Path(table, "*.parquet"))[0].getPath();
      LocatedBlock[] blocks = cluster.blocks(part, 0);
      for (int unit = 0; unit < 3; unit++) {
        cluster.stop(blocks[unit].getLocations()[0]);
      }
      String output = submit("read", uri, STOCK);
      assertEquals(SparkJob.ROWS, Jvm.figure(output, "intact"));
      long decodes = Jvm.figure(output, "decodes");
      assertTrue(decodes > 0);
      Report.line(
          "Spark's executor: Ferrostripe encoded %d times and decoded %d times", encodes, decodes);

      output = submit("read", uri, OURS);
      assertEquals(SparkJob.ROWS, Jvm.figure(output, "intact"));
      assertTrue(output, Jvm.figure(output, "asked") > 0 && Jvm.figure(output, "decodes") > 0);
      Report.line("Spark's executor: our reader gave %d bytes", Jvm.figure(output, "asked"));
    }
  }

  /** Lays Maven's jars out as Spark's launcher expects them. */
  private void installSpark() throws Exception {
    home = folder.newFolder("spark");
    File jars = folder.newFolder("spark", "jars");
    Files.createFile(new File(home, "RELEASE").toPath());
    String classPath = Jvm.classPath("spark-" + System.getProperty("spark.version"));
    for (String jar : classPath.split(File.pathSeparator)) {
      Files.createSymbolicLink(new File(jars, new File(jar).getName()).toPath(), Paths.get(jar));
    }
  }

  private void packJob() throws Exception {
    job = folder.newFile("job.jar");
    String name = "io/ferrostripe/engines/SparkJob.class";
    try (JarOutputStream out = new JarOutputStream(Files.newOutputStream(job.toPath()));
        InputStream in = SparkTest.class.getResourceAsStream("/" + name)) {
      out.putNextEntry(new JarEntry(name));
      IOUtils.copy(in, out);
    }
  }

  private String submit(String step, String uri, String fileSystem) throws Exception {
    Jvm jvm = Jvm.current();
    jvm.environment.put("JAVA_HOME", jvm.home.toString());
    jvm.environment.put("SPARK_HOME", home.toString());
    jvm.environment.put("SPARK_SCALA_VERSION", "2.12");
    jvm.environment.put("SPARK_LOCAL_IP", "127.0.0.1");
    jvm.environment.put("SPARK_LOCAL_HOSTNAME", "localhost");
    return jvm.run(
        home + "/jars/*",
        Jvm.BRIEF,
        // Spark's own script would pass these.
        "-XX:+IgnoreUnrecognizedVMOptions",
        "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
        "--add-opens=java.base/java.nio=ALL-UNNAMED",
        "--add-opens=java.base/java.lang.invoke=ALL-UNNAMED",
        "org.apache.spark.deploy.SparkSubmit",
        "--master=local-cluster[1,2,1024]",
        "--jars=" + Jvm.jar("coder"),
        "--conf=spark.hadoop.org.apache.hadoop.shaded.io.erasurecode.codec.rs.rawcoders=rs_rust,rs_java",
        "--conf=spark.hadoop.fs.hdfs.impl=" + fileSystem,
        "--conf=spark.hadoop.dfs.client.retry.window.base=10",
        "--conf=spark.executor.extraJavaOptions=" + Jvm.BRIEF,
        "--conf=spark.sql.warehouse.dir=" + home.toURI(),
        "--conf=spark.sql.shuffle.partitions=2",
        "--conf=spark.ui.enabled=false",
        "--class=" + SparkJob.class.getName(),
        job.toString(),
        step,
        uri);
  }
}
