package io.ferrostripe.coder;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.coder.Stripe.Kind;
import java.io.IOException;
import org.apache.commons.lang3.StringUtils;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.io.erasurecode.CodecUtil;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureEncoder;
import org.junit.Test;

/** A start gives one INFO line; a failed one gives one WARN, and Hadoop's coder takes over. */
public class SettingsTest {
  /** Makes and uses two encoders as Hadoop does. */
  public static void main(String[] args) throws IOException {
    Configuration conf = new Configuration();
    conf.set("io.erasurecode.codec.rs.rawcoders", "rs_rust,rs_java");
    Stripe stripe = new Stripe("rs", 6, 3, 100);
    for (int i = 0; i < 2; i++) {
      RawErasureEncoder encoder = CodecUtil.createRawEncoder(conf, "rs", stripe.options);
      stripe.assertEncodes(encoder, Kind.HEAP);
      System.out.println("made " + encoder.getClass().getSimpleName());
    }
  }

  static void assertStart(String output, String level, String line, String encoder) {
    assertEquals(output, 1, StringUtils.countMatches(output, " io.ferrostripe.Coder: "));
    assertTrue(output, output.contains(level + " io.ferrostripe.Coder: ") && output.contains(line));
    assertEquals(output, 2, StringUtils.countMatches(output, "made " + encoder));
  }

  @Test
  public void settingsAreTakenAsPeopleTypeThem() throws Exception {
    String output =
        ChildJvm.run(
            "-Dferrostripe.kernel=Portable ",
            "-Dferrostripe.cache.policy=LRU",
            "-Dferrostripe.cache.bytes=1.5 MiB",
            "-Dferrostripe.log=debug",
            SettingsTest.class.getName());
    assertStart(output, "INFO", "kernel portable, lru plan cache of 1572864 bytes", "RustEncoder");
    assertTrue(output, output.contains("new plan for"));
  }

  @Test
  public void aBadSettingIsNamed() throws Exception {
    String[][] cases = {
      {"kernel=sse9", "ferrostripe.kernel: unknown kernel \"sse9\"; this machine can run"},
      {"cache.policy=arc", "ferrostripe.cache.policy: unknown policy \"arc\"; choose one of"},
      {"cache.bytes=-1", "ferrostripe.cache.bytes: \"-1\" is not a size"},
      {"pinning=off", "ferrostripe.pinning: \"off\" is not auto, always or never"},
      {"library.path=no-such-file", "correct or unset ferrostripe.library.path"}
    };
    for (String[] each : cases) {
      assertStart(
          ChildJvm.run("-Dferrostripe." + each[0], SettingsTest.class.getName()),
          "WARN",
          each[1],
          "RSRawEncoder");
    }
  }
}
