package io.ferrostripe.bench.streams;

import io.ferrostripe.bench.Results;
import io.ferrostripe.client.StreamMetrics;
import io.ferrostripe.client.StreamsMXBean;
import io.ferrostripe.testkit.Disks;
import io.ferrostripe.testkit.EmbeddedCluster;
import io.ferrostripe.testkit.Network;
import java.io.File;
import java.io.IOException;
import java.lang.reflect.Method;
import java.net.URI;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.PeerCache;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.net.NetUtils;

/** Measures and prints the rows of {@code bench-busy}. A row is one call of {@link #measure}. */
final class BusyRows {
  private static final int ROUNDS = Integer.getInteger("bench.rounds", 3);

  /** A row has no further round once it has taken so long. */
  private static final double ENOUGH_MILLIS = Integer.getInteger("bench.enough", 6) * 1000.0;

  /** Between them, files of this name have a unit on every DataNode. */
  private static final String EVERYWHERE = "everywhere";

  final ClusterProcess cluster;
  final Network network;

  /** Clients for preparing files. */
  final List<Contender> contenders;

  private final File output;
  private final Results results = new Results();
  private final List<Path> everywhere = new ArrayList<>();

  BusyRows(ClusterProcess cluster, Network network, File output) throws IOException {
    this.cluster = cluster;
    this.network = network;
    this.output = output;
    contenders = Contender.all(cluster.uri, new Configuration());
    contenders.get(1).fs.mkdirs(Contender.STRIPED_FOLDER);
    contenders.get(1).fs.setErasureCodingPolicy(Contender.STRIPED_FOLDER, EmbeddedCluster.RS_6_3);
    cluster.useDisks(Disks.Model.MEMORY);
    System.out.printf(
        "%-14s %8s %8s %9s %6s %11s %10s %7s%n",
        "", "ms", "MiB/s", "requests", "wire", "DN threads", "DN errors", "CPU ms");
  }

  /** What one contender does in a row. Whatever fault it causes is lifted afterwards. */
  interface Work {
    void run(BusyRun run) throws Exception;
  }

  /** Whether {@code CASES} selects the row under any of the conditions. */
  static boolean wanted(String name, Condition... conditions) {
    return Arrays.stream(conditions).anyMatch(on -> Results.wanted(name + "; " + on.label));
  }

  /** Measures work that needs no file, with the clients' usual settings. */
  void measure(String name, Work work, Condition... conditions) throws Exception {
    measure(name, null, new Configuration(), work, conditions);
  }

  /** The DataNodes that a condition takes down hold data of {@code file}, if that is not null. */
  void measure(String name, String file, Configuration conf, Work work, Condition... conditions)
      throws Exception {
    for (Condition condition : conditions) {
      if (wanted(name, condition)) {
        List<DatanodeInfo> down =
            condition.nodesDown == 0 ? new ArrayList<>() : holders(file, condition.nodesDown);
        measureUnder(name + "; " + condition.label, conf, work, condition, down);
        results.save(output);
      }
    }
  }

  private void measureUnder(
      String name, Configuration conf, Work work, Condition condition, List<DatanodeInfo> down)
      throws Exception {
    List<List<BusyRun>> runs =
        Arrays.asList(new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
    double spent = 0;
    for (int round = 0; round < ROUNDS && spent < ENOUGH_MILLIS; round++) {
      long start = System.nanoTime();
      for (int turn = 0; turn < runs.size(); turn++) {
        int who = (round + turn) % runs.size();
        runs.get(who).add(run(contenders.get(who).name, conf, work, condition, down, round));
      }
      spent += (System.nanoTime() - start) / 1e6;
    }
    System.out.println(name);
    double[] speeds = new double[runs.size()];
    for (int who = 0; who < speeds.length; who++) {
      runs.get(who).forEach(run -> record(name, run));
      runs.get(who).sort(Comparator.comparingDouble(BusyRun::mebibytesPerSecond));
      BusyRun median = runs.get(who).get(runs.get(who).size() / 2);
      speeds[who] = median.mebibytesPerSecond();
      boolean comparable = who == 2 && !runs.get(1).get(0).note.startsWith("FAILS");
      print(median, comparable ? String.format(Locale.ROOT, "%.2f x", speeds[2] / speeds[1]) : "");
    }
  }

  /**
   * Runs work for each contender for a second without measuring it, so that the JIT compiles it.
   */
  void warmUp(Work work) throws Exception {
    warmUp(work, new ArrayList<>());
  }

  /** Likewise while some DataNodes are down. */
  void warmUp(Work work, List<DatanodeInfo> down) throws Exception {
    for (Contender who : contenders) {
      for (double millis = 0; millis < 1000; ) {
        millis += run(who.name, new Configuration(), work, Condition.MEMORY, down, -1).millis;
      }
    }
  }

  private BusyRun run(
      String contender,
      Configuration settings,
      Work work,
      Condition condition,
      List<DatanodeInfo> down,
      int round)
      throws Exception {
    Configuration conf = new Configuration(settings);
    // Hadoop's clients would otherwise share sockets from one run to the next.
    conf.set("dfs.client.context", UUID.randomUUID().toString());
    URI uri = URI.create("hdfs://" + condition.host + ":" + cluster.uri.getPort());
    BusyRun run =
        new BusyRun(cluster, Contender.named(contender, uri, conf), Rounds.generator(round));
    NetUtils.addStaticResolution(ClusterProcess.HOST, condition.host);
    cluster.useDisks(condition.disks);
    if (condition.megabitsPerSecond > 0) {
      network.limit(condition.megabitsPerSecond);
    }
    for (DatanodeInfo node : down) {
      network.refuse(node.getXferPort());
    }
    long ourWork = ourWork();
    try {
      run.who.fs.getFileStatus(Contender.STRIPED_FOLDER);
      run.start();
      work.run(run);
      run.stop();
    } finally {
      network.restore();
      cluster.useDisks(Disks.Model.MEMORY);
      NetUtils.addStaticResolution(ClusterProcess.HOST, ClusterProcess.HOST);
      closeCachedSockets(run.who);
      run.who.fs.close();
    }
    if (contender.equals(Contender.OURS) && ourWork() == ourWork) {
      throw new IOException("our streams did none of the work");
    }
    clearSuspects();
    return run;
  }

  /** Hadoop's client leaves them open, and their threads would count against the next run. */
  private static void closeCachedSockets(Contender who) throws ReflectiveOperationException {
    Method clear = PeerCache.class.getDeclaredMethod("clear");
    clear.setAccessible(true);
    clear.invoke(who.fs.getClient().getClientContext().getPeerCache());
  }

  private static long ourWork() {
    StreamsMXBean metrics = StreamMetrics.get();
    return metrics.getReadBytesAsked() + metrics.getWriteBytes() + metrics.getWritePromotions();
  }

  /** Our reader remembers lost DataNodes for the whole JVM, and each run must find them anew. */
  private void clearSuspects() throws Exception {
    Contender ours = contenders.get(2);
    for (int i = 0; StreamMetrics.get().getSuspectDataNodes() > 0; i++) {
      if (i == everywhere.size() && i < 10) {
        everywhere.add(ours.file(EVERYWHERE + i));
        BusyFiles.write(contenders.get(1), everywhere.get(i), 6 << 20);
      }
      try (FSDataInputStream in = ours.fs.open(everywhere.get(i % 10))) {
        in.readFully(0, new byte[1]);
      }
      Thread.sleep(20);
    }
  }

  /** DataNodes with data units of a striped file, whose loss leaves its replicated twin whole. */
  List<DatanodeInfo> holders(String file, int count) throws IOException {
    List<DatanodeInfo> units = Arrays.asList(blocks(1, file).get(0).getLocations());
    // A file of one cell has one data unit, which comes first.
    List<DatanodeInfo> order =
        units.size() < 6
            ? units
            : Stream.of(1, 3, 5, 0, 2, 4).map(units::get).collect(Collectors.toList());
    for (int first = 0; first + count <= order.size(); first++) {
      List<DatanodeInfo> some = order.subList(first, first + count);
      if (blocks(0, file).stream()
          .noneMatch(block -> some.containsAll(Arrays.asList(block.getLocations())))) {
        return some;
      }
    }
    throw new IOException("any " + count + " DataNodes would lose the replicated " + file);
  }

  private List<LocatedBlock> blocks(int contender, String file) throws IOException {
    Contender who = contenders.get(contender);
    return who.fs.getClient().getLocatedBlocks(who.file(file).toString(), 0).getLocatedBlocks();
  }

  private void record(String name, BusyRun run) {
    results.add(name, run.who.name, "ms", run.millis);
    results.add(name, run.who.name, "MiB/s", run.mebibytesPerSecond());
    results.add(name, run.who.name, "requests", run.requests);
    results.add(name, run.who.name, "wire", run.wire);
    results.add(name, run.who.name, "DataNode threads", run.threads);
    results.add(name, run.who.name, "DataNode errors", run.errors);
    results.add(name, run.who.name, "CPU ms", run.cpuMillis);
  }

  private static void print(BusyRun run, String ratio) {
    System.out.printf(
        Locale.ROOT,
        "  %-12s %8.0f %8.1f %9d %6.2f %11d %10d %7.0f %8s  %s%n",
        run.who.name,
        run.millis,
        run.mebibytesPerSecond(),
        run.requests,
        run.wire,
        run.threads,
        run.errors,
        run.cpuMillis,
        ratio,
        run.note);
  }
}
