package io.ferrostripe.versions;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.engines.EngineCluster;
import io.ferrostripe.engines.RoundTrip;
import io.ferrostripe.testkit.Jvm;
import io.ferrostripe.testkit.Sample;
import io.ferrostripe.testkit.Sha256;
import io.ferrostripe.testkit.tag.Hadoop;
import java.io.File;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import org.apache.commons.lang3.ArrayUtils;
import org.apache.commons.lang3.StringUtils;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.junit.Before;
import org.junit.ClassRule;
import org.junit.Test;
import org.junit.experimental.categories.Category;
import org.junit.runner.RunWith;
import org.junit.runners.Parameterized;
import org.junit.runners.Parameterized.Parameter;
import org.junit.runners.Parameterized.Parameters;

/** Our jars mixed with those of each earlier release, as they are in the middle of an upgrade. */
@RunWith(Parameterized.class)
@Category(Hadoop.class)
public class MixedJarsTest {
  private static final String PROMOTE = "ferrostripe.write.promote";
  private static final String VERIFY = "ferrostripe.read.verify";

  /** The first release. It had neither the streams nor convert. */
  private static final String FIRST = "98b130f";

  private static final String HADOOP_JAR = "org.apache.hadoop.util.RunJar";
  private static final String OLD_VERSION = "0.1.0";
  private static final int LENGTH = (4 << 20) + 5;

  @ClassRule public static final EngineCluster CLUSTER = new EngineCluster();

  @Parameter public String commit;

  private DistributedFileSystem fs;
  private String configuration;
  private File scratch;

  @Parameters(name = "{0}")
  public static List<String> releases() {
    return Arrays.asList("061d154", FIRST);
  }

  @Before
  public void startWithNoStore() throws Exception {
    fs = CLUSTER.hdfs().fs();
    for (String name : fs.listXAttrs(new Path("/"))) {
      fs.removeXAttr(new Path("/"), name);
    }
    scratch = CLUSTER.newFolder();
    fs.enableErasureCodingPolicy(EngineCluster.POLICY);
    configuration = CLUSTER.configuration("core-site.xml", "tier-site.xml");
  }

  private String old(String part) throws Exception {
    return Jvm.made("target/releases/" + commit)
        + "/ferrostripe-"
        + part
        + "-"
        + OLD_VERSION
        + ".jar";
  }

  private String classPath(String... installed) throws Exception {
    return Jvm.join(
        configuration, Jvm.SUITE_CLASSES, Jvm.classPath("client-3.3.6"), Jvm.join(installed));
  }

  private String roundTrip(String... installed) throws Exception {
    return Jvm.current()
        .run(
            classPath(installed),
            Jvm.BRIEF,
            Jvm.LOG_TO_OUTPUT,
            RoundTrip.class.getName(),
            CLUSTER.stripedFolder().toString());
  }

  @Test
  public void anOldTierKeepsTheStreamsThatItHad() throws Exception {
    String output = roundTrip(Jvm.jar("coder"), old("tier"));
    long ours = commit.equals(FIRST) ? 0 : 2 * RoundTrip.LENGTH;
    assertEquals(output, ours, Jvm.figure(output, "written"));
    assertEquals(output, ours, Jvm.figure(output, "asked"));
  }

  @Test
  public void overAnOldCoderTheTierWarnsOnceAndCheckSaysWhy() throws Exception {
    String output = roundTrip(old("coder"), Jvm.jar("tier"));
    assertEquals(output, 1, StringUtils.countMatches(output, "install the same of both"));
    assertTrue(output, Jvm.figure(output, "encodes") > 0);
    output = tools(classPath(old("coder"), Jvm.jar("tier")), Jvm.jar("tools"), "check", "--json");
    assertTrue(output, output.contains("\"reading\": false"));
  }

  /** Release 98b130f's tier does not call the coder's jar, so nothing of ours runs to refuse. */
  @Test
  public void jarsThatCannotPromoteRefuseTheSetting() throws Exception {
    assertRefuses(PROMOTE, "true", old("coder"), Jvm.jar("tier"));
    if (!commit.equals(FIRST)) {
      assertRefuses(PROMOTE, "true", Jvm.jar("coder"), old("tier"));
    }
  }

  @Test
  public void aTierWithoutItsCoderRefusesToVerify() throws Exception {
    assertRefuses(VERIFY, "true", old("coder"), Jvm.jar("tier"));
    assertRefuses(VERIFY, "true", Jvm.jar("tier"));
    assertRefuses(VERIFY, "yes", Jvm.jar("tier"));
  }

  private void assertRefuses(String key, String value, String... installed) throws Exception {
    String folder = CLUSTER.stripedFolder().toString();
    String output =
        Jvm.current()
            .expect(
                1,
                classPath(installed),
                Jvm.BRIEF,
                RoundTrip.class.getName(),
                folder,
                key + "=" + value);
    assertTrue(output, output.contains("cannot honour " + key));
  }

  @Test
  public void theToolsWorkBelowOldJarsAndCheckThose() throws Exception {
    String found = everyCommand(classPath(old("coder"), old("tier")), Jvm.jar("tools"));
    assertTrue(found, found.contains("\"version\": \"" + OLD_VERSION + "\""));
    assertTrue(found, found.contains("this jar and the installed ones are of the versions"));
  }

  @Test
  public void oldToolsWorkBelowOurJars() throws Exception {
    String classPath = classPath(Jvm.jar("coder"), Jvm.jar("tier"));
    if (!commit.equals(FIRST)) {
      everyCommand(classPath, old("tools"));
      return;
    }
    Path file = new Path(CLUSTER.stripedFolder(), "file");
    String name = file.toUri().getPath();
    String digest = Sha256.write(new Sample(1, LENGTH), fs, file);
    CLUSTER.hdfs().awaitReported(file);
    tools(classPath, old("tools"), "check");
    tools(classPath, old("tools"), "scrub", name);
    String output =
        tools(1, classPath, old("tools"), tier("migrate", "--min-size=0", "--older-than=0s", name));
    assertTrue(output, output.contains("is older than the installed tier's jar"));
    assertEquals(digest, Sha256.read(fs, file));
  }

  @Test
  public void allThatOldToolsCallIsStillThere() throws Exception {
    List<String> missing = new ArrayList<>();
    for (String installed :
        Arrays.asList(
            Jvm.jar("coder"), Jvm.jar("tier"), Jvm.join(Jvm.jar("coder"), Jvm.jar("tier")))) {
      try (Linkage linkage = new Linkage(classPath(installed, old("tools")))) {
        missing.addAll(linkage.missing(old("tools"), "io/ferrostripe/tools/(?!shaded/).*"));
      }
    }
    assertEquals("", String.join("\n", missing));
  }

  @Test
  public void anOldLibraryIsRefusedByItsVersion() throws Exception {
    File folder = CLUSTER.newFolder();
    Jvm.execute(new ProcessBuilder("unzip", "-qj", old("coder"), "*.so").directory(folder), 0);
    Jvm jvm = Jvm.current();
    jvm.environment.put("FERROSTRIPE_LIBRARY_PATH", folder.toString());
    String classPath = classPath(Jvm.jar("coder"), Jvm.jar("tier"));
    String output = jvm.expect(1, classPath, Jvm.BRIEF, HADOOP_JAR, Jvm.jar("tools"), "check");
    assertTrue(output, output.contains("is of version " + OLD_VERSION + ", but the jar is of"));
  }

  /** Returns what check found. */
  private String everyCommand(String classPath, String tools) throws Exception {
    String name = "/" + CLUSTER.newFolder().getName() + "/file";
    Path file = new Path(name);
    String digest = Sha256.write(new Sample(1, LENGTH), fs, file);
    tools(classPath, tools, "convert", "--policy", EngineCluster.POLICY, "--older-than=0s", name);
    assertTrue(fs.getFileStatus(file).isErasureCoded());
    CLUSTER.hdfs().awaitReported(file);
    tools(classPath, tools, "scrub", name);

    tools(classPath, tools, tier("migrate", "--min-size=0", "--older-than=0s", name));
    assertTrue(fs.getFileStatus(file).getLen() < LENGTH);
    tools(classPath, tools, tier("recall", name));
    assertEquals(digest, Sha256.read(fs, file));
    return tools(classPath, tools, "check", "--json");
  }

  private String[] tier(String... arguments) {
    String[] start = {
      "-Dferrostripe.tier.store=file://" + scratch + "/store",
      "-Dferrostripe.tier.state=" + scratch + "/state",
      "tier"
    };
    return ArrayUtils.addAll(start, arguments);
  }

  private static String tools(String classPath, String jar, String... arguments) throws Exception {
    return tools(0, classPath, jar, arguments);
  }

  private static String tools(int status, String classPath, String jar, String... arguments)
      throws Exception {
    List<String> command = new ArrayList<>();
    Collections.addAll(command, Jvm.BRIEF, HADOOP_JAR, jar);
    Collections.addAll(command, arguments);
    return Jvm.current().expect(status, classPath, command.toArray(new String[0]));
  }
}
