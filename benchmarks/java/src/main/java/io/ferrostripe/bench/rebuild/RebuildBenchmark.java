package io.ferrostripe.bench.rebuild;

import static io.ferrostripe.bench.rebuild.Rebuilder.DEFAULT;
import static io.ferrostripe.bench.rebuild.Rebuilder.PLUGIN;
import static io.ferrostripe.bench.rebuild.Rebuilder.TUNED;
import static io.ferrostripe.bench.rebuild.Rebuilder.UNVERIFIED;

import com.sun.management.OperatingSystemMXBean;
import io.ferrostripe.rebuild.RebuildMXBean;
import io.ferrostripe.rebuild.RebuildMetrics;
import io.ferrostripe.testkit.Disks;
import io.ferrostripe.testkit.Network;
import java.io.File;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.apache.hadoop.io.erasurecode.ErasureCodeNative;

/**
 * {@code make bench-rebuild}: default Hadoop, Hadoop under our keys, and the plugin, after the same
 * losses. {@code bench.cases} is a pattern for "CASE REBUILDER".
 */
public final class RebuildBenchmark {
  private static final Pattern CASES = Pattern.compile(System.getProperty("bench.cases", ""));
  private static final int ROUNDS = Integer.getInteger("bench.rounds", 3);

  /** A longer rebuild is stopped, and its rate so far is given. */
  private static final int LIMIT_SECONDS = Integer.getInteger("bench.limit", 180);

  /** Three of the NameNode's rounds show what its keys do to readers. */
  private static final int READING_SECONDS = 9;

  /** A rebuild that takes longer than this mostly waits, so one round says all. */
  private static final int LONG_SECONDS = 15;

  private static final Rebuilder[] USUAL = {DEFAULT, TUNED, PLUGIN};

  private final Network network = new Network();
  private final RebuildMXBean counters = RebuildMetrics.get();
  private final File data;
  private FileSet files;
  private Fleet fleet;
  private Links links;

  private RebuildBenchmark(File data) throws IOException {
    this.data = data;
  }

  /** Takes the folder in which the clusters' files are kept. */
  public static void main(String[] args) throws Exception {
    if (!Network.isIsolated()) {
      List<String> command = new ArrayList<>();
      command.add(Paths.get(System.getProperty("java.home"), "bin", "java").toString());
      command.addAll(ManagementFactory.getRuntimeMXBean().getInputArguments());
      command.addAll(Arrays.asList("-cp", System.getProperty("java.class.path")));
      command.addAll(Arrays.asList(RebuildBenchmark.class.getName(), args[0]));
      System.exit(Network.isolate(new ProcessBuilder(command)).inheritIO().start().waitFor());
    }
    ErasureCodeNative.checkNativeCodeLoaded();
    RebuildBenchmark benchmark = new RebuildBenchmark(new File(args[0]));
    int status = 1;
    try {
      benchmark.measureAll();
      status = 0;
    } catch (Exception e) {
      e.printStackTrace();
    } finally {
      benchmark.use(null);
      System.exit(status);
    }
  }

  private void measureAll() throws Exception {
    System.out.printf(
        "%-20s %-12s %13s %8s %9s %9s  %s%n",
        "case", "rebuilder", "blocks", "seconds", "blocks/s", "CPU s/GB", "");
    use(FileSet.SMALL);
    measureLosses("small");
    measure("small-frozen", 1, Condition.FROZEN_SOURCE, TUNED, PLUGIN);
    measure(
        "small-keys",
        1,
        Condition.DISKS_AND_READERS,
        Rebuilder.withKeys(2, 2),
        Rebuilder.withKeys(10, 20),
        Rebuilder.withKeys(30, 50),
        Rebuilder.withKeys(100, 100));

    use(FileSet.LARGE);
    measureLosses("large");
    // With more groups, the time would depend on whether two of them draw the same target.
    use(FileSet.ONE_LARGE);
    measure("large-links", 1, Condition.LIMITED_LINKS, TUNED, PLUGIN, UNVERIFIED);

    use(FileSet.MEDIUM);
    measure("medium-slow", 1, Condition.SLOW_SOURCE, TUNED, PLUGIN);
  }

  private void measureLosses(String groups) throws Exception {
    for (int losses = 1; losses <= 3; losses++) {
      measure(groups + "-" + losses, losses, Condition.PLAIN, USUAL);
    }
    measure(groups + "-decommission", 1, Condition.DECOMMISSION, USUAL);
  }

  /** Its cluster starts when a case first needs it. */
  private void use(FileSet next) {
    if (fleet != null) {
      fleet.close();
    }
    fleet = null;
    files = next;
  }

  private void measure(String name, int losses, Condition condition, Rebuilder... all)
      throws Exception {
    List<Rebuilder> chosen = new ArrayList<>(Arrays.asList(all));
    chosen.removeIf(who -> !CASES.matcher(name + " " + who.name).find());
    if (fleet == null && !chosen.isEmpty()) {
      fleet = new Fleet(data, files);
      links = new Links(network, fleet.nodes);
      // The first rebuilds in a JVM would measure its compiler, where the CPU is the limit.
      if (condition == Condition.PLAIN && (chosen.contains(TUNED) || chosen.contains(PLUGIN))) {
        rebuild(TUNED, 2, condition);
        rebuild(PLUGIN, 2, condition);
      }
    }
    List<List<Result>> results = new ArrayList<>();
    chosen.forEach(who -> results.add(new ArrayList<>()));
    int rounds = condition == Condition.PLAIN && losses == 1 ? ROUNDS : 1;
    for (int round = 0; round < rounds; round++) {
      for (int i = 0; i < chosen.size(); i++) {
        if (round == 0 || results.get(i).get(0).seconds < LONG_SECONDS) {
          results.get(i).add(rebuild(chosen.get(i), losses, condition));
        }
      }
    }
    for (int i = 0; i < chosen.size(); i++) {
      print(name, chosen.get(i), results.get(i));
    }
  }

  private Result rebuild(Rebuilder who, int losses, Condition condition) throws Exception {
    fleet.use(who);
    Disks disks = null;
    if (condition == Condition.FROZEN_SOURCE) {
      disks = new Disks(fleet.cluster, Disks.Model.MEMORY);
      disks.stallReads(fleet.nodes.get(losses).getDatanodeId());
    } else if (condition == Condition.DISKS_AND_READERS) {
      disks = new Disks(fleet.cluster, Disks.Model.SPINNING);
    } else if (condition == Condition.LIMITED_LINKS) {
      links.limit(1000);
    } else if (condition == Condition.SLOW_SOURCE) {
      links.limit(200);
      links.slowDown(fleet.nodes.get(losses), 20);
    }
    long rebuilt = counters.getBlocksRebuilt();
    long unverified = counters.getBlocksUnverified();
    long slow = counters.getSlowSources();
    Result result = time(losses, condition);
    network.restore();
    if (disks != null) {
      disks.close();
    }
    result.bytes = fleet.restore(result.blocks);
    rebuilt = counters.getBlocksRebuilt() - rebuilt;
    // The NameNode has a leaving node's blocks copied, which is no task for the plugin.
    if (who.plugin && condition != Condition.DECOMMISSION ? rebuilt < result.blocks : rebuilt > 0) {
      throw new IOException("the plugin rebuilt " + rebuilt + " of " + result.blocks + " blocks");
    }
    if (rebuilt > 0) {
      result.remark +=
          String.format(
              "; %d unverified; %d sources replaced",
              counters.getBlocksUnverified() - unverified, counters.getSlowSources() - slow);
    }
    return result;
  }

  private Result time(int losses, Condition condition) throws Exception {
    OperatingSystemMXBean system = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
    Path placeholder = occupyPageCache(fleet.bytesOn(losses));
    fleet.lose(losses, condition == Condition.DECOMMISSION);
    Files.delete(placeholder);
    Readers readers =
        condition == Condition.DISKS_AND_READERS
            ? new Readers(fleet.cluster.fs(), files.files)
            : null;
    int limit = readers == null ? LIMIT_SECONDS : READING_SECONDS;
    Result result = new Result();
    result.lost = fleet.lostBlocks();
    long cpu = system.getProcessCpuTime();
    long start = System.nanoTime();
    fleet.start();
    while (result.blocks < result.lost && result.seconds < limit) {
      Thread.sleep(10);
      result.blocks = fleet.rebuiltBlocks();
      result.seconds = (System.nanoTime() - start) / 1e9;
    }
    result.cpuSeconds = (system.getProcessCpuTime() - cpu) / 1e9;
    result.remark = readers == null ? "" : "; " + readers.stop();
    return result;
  }

  /**
   * A virtual machine may give its free memory back to the host, and the next write to it then
   * takes several times the CPU. Deleting this file leaves every rebuilder pages that are backed.
   */
  private Path occupyPageCache(long bytes) throws IOException {
    Path file = new File(data, "placeholder").toPath();
    byte[] zeros = new byte[1 << 20];
    try (OutputStream out = Files.newOutputStream(file)) {
      for (long left = bytes + bytes / 4; left > 0; left -= zeros.length) {
        out.write(zeros);
      }
    }
    return file;
  }

  /** The median of the rounds, by time and by CPU. */
  private static void print(String name, Rebuilder who, List<Result> rounds) {
    rounds.sort(Comparator.comparing(result -> result.cpuSeconds / result.bytes));
    Result byCpu = rounds.get(rounds.size() / 2);
    rounds.sort(Comparator.comparing(result -> result.seconds));
    Result median = rounds.get(rounds.size() / 2);
    System.out.printf(
        Locale.ROOT,
        "%-20s %-12s %5d of %4d %8.2f %9.1f %9.1f  %d MB; %.2f to %.2f s in %d%s%n",
        name,
        who.name,
        median.blocks,
        median.lost,
        median.seconds,
        median.blocks / median.seconds,
        byCpu.cpuSeconds / (byCpu.bytes / 1e9),
        median.bytes / 1_000_000,
        rounds.get(0).seconds,
        rounds.get(rounds.size() - 1).seconds,
        rounds.size(),
        median.remark);
  }

  /** What else holds during a rebuild. */
  private enum Condition {
    PLAIN,
    DECOMMISSION,
    /** One DataNode accepts requests to read, and never answers. */
    FROZEN_SOURCE,
    LIMITED_LINKS,
    SLOW_SOURCE,
    DISKS_AND_READERS
  }

  /** One rebuild. */
  private static final class Result {
    int lost;
    int blocks;
    long bytes;
    double seconds;
    double cpuSeconds;
    String remark;
  }
}
