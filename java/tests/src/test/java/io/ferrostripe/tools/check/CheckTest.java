package io.ferrostripe.tools.check;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertTrue;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.ferrostripe.tools.Main;
import io.ferrostripe.tools.Run;
import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Collections;
import java.util.List;
import java.util.StringJoiner;
import org.apache.commons.io.IOUtils;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.DummyRawDecoder;
import org.apache.hadoop.io.erasurecode.rawcoder.RSLegacyRawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RSRawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureDecoder;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** The command on good and bad configurations. `make test-hadoop` adds the shaded client. */
public class CheckTest {
  private static final String KEY = "io.erasurecode.codec.rs.rawcoders";
  private static final String SHADED_KEY = "org.apache.hadoop.shaded." + KEY;

  @Rule public final TemporaryFolder folder = new TemporaryFolder();

  private static Configuration shipped() {
    Configuration conf = new Configuration();
    conf.addResource("hadoop-conf/core-site.xml");
    return conf;
  }

  private static Report examine(String list, String shadedList) {
    Configuration conf = new Configuration();
    conf.set(KEY, list);
    conf.set(SHADED_KEY, shadedList);
    Report report = new Report();
    new Selection(conf, Codec.RS, false, report).examine();
    return report;
  }

  private static void assertHas(Object text, String part) {
    assertTrue(text.toString(), text.toString().contains(part));
  }

  @Test
  public void theShippedConfigurationPasses() {
    Run run = new Run(shipped(), "check", "--json");
    assertEquals(run.toString(), 0, run.status);
    JsonObject json = JsonParser.parseString(run.out).getAsJsonObject();
    assertTrue(json.get("ok").getAsBoolean() && json.get("selfTestPassed").getAsBoolean());
    assertHas(json.get("supportedKernels"), json.get("kernel").getAsString());
    assertHas(json.get("codecs"), "\"codec\":\"xor\",\"coder\":\"xor_rust\",\"ours\":true");
    assertHas(json.get("codecs"), "\"coder\":\"rs-legacy_java\"");
    assertTrue(json.getAsJsonObject("encodeGigabytesPerSecond").get("rs_rust").getAsDouble() > 0);
    assertEquals("[][]{}", "" + json.get("problems") + json.get("warnings") + json.get("paste"));
  }

  @Test
  public void itSaysWhoseStreamsAClientGets() {
    Configuration conf = shipped();
    assertHas(new Run(conf, "check").out, "Hadoop's: fs.hdfs.impl does not name ours");

    conf.addResource("hadoop-conf/client-site.xml");
    Run run = new Run(conf, "check", "--json");
    assertHas(
        JsonParser.parseString(run.out).getAsJsonObject().get("streams"),
        "\"reading\":true,\"writing\":true,\"reason\":null");

    conf.set("ferrostripe.read.enabled", "no");
    run = new Run(conf, "check");
    assertEquals(run.toString(), 1, run.status);
    assertHas(run.out, "PROBLEM: ferrostripe.read.enabled is 'no', but must be true or false");
  }

  @Test
  public void itContactsNoCluster() throws IOException {
    try (ServerSocketChannel nameNode = ServerSocketChannel.open()) {
      nameNode.bind(new InetSocketAddress("127.0.0.1", 0)).configureBlocking(false);
      for (String pasted : new String[] {"client-site.xml", "tier-site.xml"}) {
        Configuration conf = shipped();
        conf.addResource("hadoop-conf/" + pasted);
        conf.set("fs.defaultFS", "hdfs://127.0.0.1:" + nameNode.socket().getLocalPort());
        // Nobody would answer a call, so it must not wait for ever.
        conf.setInt("ipc.client.rpc-timeout.ms", 1000);
        assertHas(new Run(conf, "check").out, "Streams");
        assertNull(pasted, nameNode.accept());
      }
    }
  }

  @Test
  public void itSaysHowServersWouldRebuild() throws IOException {
    Configuration conf = shipped();
    conf.set("dfs.namenode.name.dir", "/name");
    Run run = new Run(conf, "check");
    assertEquals(run.toString(), 0, run.status);
    assertHas(run.out, "Hadoop would rebuild, unverified: dfs.datanode.plugins does not name ours");
    assertHas(run.out, "Warning: a NameNode with this configuration would rebuild slowly");
    assertHas(run.out, "dfs.namenode.replication.max-streams is 2");

    conf.addResource("hadoop-conf/server-site.xml");
    List<String> everywhere = Collections.singletonList("");
    Servers servers = new Servers(conf, everywhere);
    assertEquals("the plugin would start, with verification on", servers.describePlugin());
    assertEquals("[][][]", "" + servers.problems + servers.warnings + servers.slowKeys);
    assertHas(new Servers(conf, Collections.emptyList()).problems, "a DataNode would not start");

    conf.set("ferrostripe.rebuild.verify", "off");
    conf.set("dfs.namenode.replication.max-streams", "many");
    assertHas(new Servers(conf, everywhere).problems, "is 'off', but must be true or false");
    assertHas(new Servers(conf, everywhere).problems, "is 'many', but must be a number");
    conf.set("dfs.datanode.plugins", "other.Plugin, io.ferrostripe.rebuildplugin");
    assertHas(new Servers(conf, everywhere).problems, "has io.ferrostripe.rebuildplugin for");
  }

  @Test
  public void pastingWhatItPrintsMendsTheConfiguration() {
    Configuration conf = new Configuration();
    Run before = new Run(conf, "check");
    assertEquals(before.toString(), 1, before.status);
    assertHas(before.out, "PROBLEM: " + KEY + " does not name rs_rust");

    String lines =
        before.out.substring(before.out.indexOf("<property>"), before.out.lastIndexOf('>') + 1);
    conf.addResource(
        new ByteArrayInputStream(("<configuration>" + lines + "</configuration>").getBytes(UTF_8)));
    Run after = new Run(conf, "check");
    assertEquals(after.toString(), 0, after.status);
    assertFalse(after.out, after.out.contains("Warning"));
  }

  @Test
  public void eachMistakeInTheListIsNamed() {
    String[][] cases = {
      {" rs_rust,rs_java", "rs_java", "has a space in \" rs_rust\""},
      {"rs_rust\n,rs_java", "rs_java", "has a space"},
      {"RS_RUST,rs_java", "rs_java", "lower case"},
      {"rs_java,rs_rust", "rs_java", "puts rs_java before rs_rust"},
      {"rs_java", "rs_java", "this plain client ignores " + SHADED_KEY},
      {"rs_rusty", null, "does not name rs_rust"},
      {"", null, "is not set"}
    };
    for (String[] each : cases) {
      Report report = examine(each[0], "rs_rust");
      assertEquals(each[0], each[1], report.codecs.get(0).coder);
      assertHas(report.problems, each[2]);
      assertEquals(Collections.singleton(KEY), report.paste.keySet());
    }
  }

  @Test
  public void aMistakeThatLeavesUsSelectedIsAWarning() {
    Report report = examine("rs_rust, rs_java", "");
    assertTrue(report.codecs.get(0).ours && report.problems.isEmpty());
    assertHas(report.warnings, "has a space in \" rs_java\"");
    assertHas(report.warnings, "shaded client, " + SHADED_KEY + " is not set");
  }

  @Test
  public void theSelfTestTellsWrongCoders() throws IOException {
    assertNull(SelfTest.firstFault(Codec.RS, Codec.RS.java()));
    assertHas(SelfTest.firstFault(Codec.RS, new RSLegacyRawErasureCoderFactory()), "wrong parity");
    RSRawErasureCoderFactory idle =
        new RSRawErasureCoderFactory() {
          @Override
          public RawErasureDecoder createDecoder(ErasureCoderOptions options) {
            return new DummyRawDecoder(options);
          }
        };
    assertHas(SelfTest.firstFault(Codec.RS, idle), "rebuilt wrong units [0]");
  }

  /** As in the tools jar, the coder's classes are there and its service file is not. */
  @Test
  public void aMissingJarAndALibraryThatCannotStart() throws Exception {
    StringJoiner classPath = new StringJoiner(File.pathSeparator);
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator)) {
      Path path = Paths.get(entry);
      if (path.getFileName().toString().startsWith("ferrostripe-coder")) {
        FileUtil.unZip(path.toFile(), folder.getRoot());
        FileUtil.fullyDelete(new File(folder.getRoot(), "META-INF"));
        path = folder.getRoot().toPath();
      }
      classPath.add(path.toString());
    }
    String java = Paths.get(System.getProperty("java.home"), "bin", "java").toString();
    ProcessBuilder builder = new ProcessBuilder(java, Main.class.getName(), "check");
    builder.environment().put("CLASSPATH", classPath.toString());
    builder.environment().put("FERROSTRIPE_KERNEL", "\033[2J");
    Process child = builder.redirectErrorStream(true).start();
    String output = IOUtils.toString(child.getInputStream(), UTF_8);
    assertEquals(output, 1, child.waitFor());
    assertHas(output, "PROBLEM: the coder jar is not on Hadoop's class path");
    assertHas(output, "PROBLEM: Ferrostripe cannot start: correct the setting ferrostripe.kernel");
    assertFalse(output, output.contains("\033"));
  }
}
