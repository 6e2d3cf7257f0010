package io.ferrostripe.bench.streams;

import io.ferrostripe.testkit.Network;
import java.io.File;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.hadoop.io.erasurecode.ErasureCodeNative;

/** {@code make bench-busy}: the streams on disks that seek, on slow links, and among faults. */
public final class BusyBenchmark {
  private BusyBenchmark() {}

  /** Takes the folder for the results, and the one in which the cluster makes its own. */
  public static void main(String[] args) throws Exception {
    if (!Network.isIsolated()) {
      System.exit(runIsolated(args));
    }
    ErasureCodeNative.checkNativeCodeLoaded();
    Network network = new Network();
    File output = new File(args[0]);
    try (ClusterProcess cluster = new ClusterProcess(output, new File(args[1]))) {
      BusyRows rows = new BusyRows(cluster, network, new File(output, "busy.json"));
      BusyFiles files = new BusyFiles(rows);
      new BusyPatterns(rows, files).measureAll();
      new BusyFaults(rows, files).measureAll();
      new BusyWrites(rows).measureAll();
      new BusyCrowds(files).measureAll();
    }
    System.exit(0);
  }

  private static int runIsolated(String[] args) throws Exception {
    // 200 of Hadoop's streams need 1.8 GiB of direct memory, of which a JVM allows a heap's worth.
    List<String> command =
        new ArrayList<>(
            Arrays.asList(
                "-Xms4g",
                "-Xmx4g",
                "-XX:+AlwaysPreTouch",
                "-Dhadoop.log=" + new File(args[0], "client.log"),
                "-Dhadoop.log.level=ERROR"));
    command.addAll(ManagementFactory.getRuntimeMXBean().getInputArguments());
    command.addAll(Arrays.asList(BusyBenchmark.class.getName(), args[0], args[1]));
    ProcessBuilder jvm =
        ChildJvm.of(System.getProperty("java.class.path"), command.toArray(new String[0]));
    return Network.isolate(jvm).inheritIO().start().waitFor();
  }
}
