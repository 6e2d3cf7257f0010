package io.ferrostripe.coder;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertTrue;
import static org.junit.Assume.assumeTrue;

import io.ferrostripe.RsRustCoderFactory;
import io.ferrostripe.coder.Stripe.Kind;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Random;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.junit.Test;
import org.junit.runner.JUnitCore;

/** The boundary keeps JNI's rules and leaks nothing. */
public class JniTest {
  private static final Path STATUS = Paths.get("/proc/self/status");

  @Test
  public void cleanUnderTheJvmsChecks() throws Exception {
    for (String pinning : new String[] {"always", "never"}) {
      String output =
          ChildJvm.run(
              "-Xcheck:jni",
              "-Dferrostripe.pinning=" + pinning,
              JUnitCore.class.getName(),
              BadCallsTest.class.getName(),
              ContractTest.class.getName(),
              LargeCalls.class.getName());
      assertTrue(output, output.contains("OK ("));
      assertFalse(output, output.contains("in native method") || output.contains("JNI"));
    }
  }

  /** More arrays than a native method has local references, and more than one pinned section. */
  public static class LargeCalls {
    @Test
    public void run() throws IOException {
      Stripe stripe = new Stripe("rs", 60, 20, 40_001);
      for (Kind kind : Kind.values()) {
        stripe.assertEncodes(new RsRustCoderFactory().createEncoder(stripe.options), kind);
      }
      assertEquals(
          "never".equals(System.getProperty(Pinning.SETTING)),
          CoderMetrics.get().getCopiedCalls() > 0);
    }
  }

  /** HADOOP-17209. A leak of even 16 bytes a call would be 32 MB here. */
  @Test
  public void millionsOfCodersLeaveNativeMemoryFlat() throws Exception {
    if (!Files.exists(STATUS)) {
      System.err.println("SKIPPED: the test for native leaks needs Linux");
    }
    assumeTrue(Files.exists(STATUS));
    String output =
        ChildJvm.run(
            "-Xms32m",
            "-Xmx32m",
            "-XX:+AlwaysPreTouch",
            "-XX:TieredStopAtLevel=1",
            "-Dferrostripe.cache.bytes=16k",
            JniTest.class.getName());
    assertTrue(
        output, Long.parseLong(output.substring(output.lastIndexOf('=') + 1).trim()) < 8 << 10);
  }

  public static void main(String[] args) throws IOException {
    churn(200_000);
    long before = residentKib();
    churn(2_000_000);
    System.out.println("growth in KiB=" + (residentKib() - before));
  }

  private static void churn(int coders) throws IOException {
    Random random = new Random(1);
    byte[][] cells = new byte[9][64];
    byte[][] outputs = new byte[2][64];
    for (int i = 0; i < coders; i++) {
      int[] erased = {random.nextInt(9), random.nextInt(9)};
      new RsRustCoderFactory()
          .createDecoder(new ErasureCoderOptions(6, 3))
          .decode(cells, erased, outputs);
    }
  }

  private static long residentKib() throws IOException {
    return Files.readAllLines(STATUS).stream()
        .filter(line -> line.startsWith("VmRSS"))
        .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")))
        .sum();
  }
}
