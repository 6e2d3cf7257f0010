package io.ferrostripe.bench.streams;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.ferrostripe.testkit.Disks;
import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.net.URI;
import java.util.Arrays;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;

/** A cluster in a JVM of its own, so that the client's CPU time is the client's alone. */
final class ClusterProcess implements AutoCloseable {
  static final String HOST = "127.0.0.1";

  /** At this address, each server's port leads to it through a relay that adds 0.5 ms. */
  static final String DISTANT_HOST = "127.0.0.2";

  /** Likewise with 20 ms. */
  static final String FAR_HOST = "127.0.0.3";

  final URI uri;

  private final Process process;
  private final BufferedReader replies;
  private final PrintStream commands;

  ClusterProcess(File logs, File data) throws IOException {
    process =
        ChildJvm.of(
                System.getProperty("java.class.path"),
                "-Xms2g",
                "-Xmx2g",
                "-XX:+AlwaysPreTouch",
                "-Dhadoop.log=" + new File(logs, "cluster.log"),
                "-Dhadoop.log.level=ERROR",
                ClusterCommands.class.getName(),
                data.toString())
            .start();
    replies = new BufferedReader(new InputStreamReader(process.getInputStream(), UTF_8));
    commands = new PrintStream(process.getOutputStream(), true, "UTF-8");
    uri = URI.create(reply());
  }

  /** As a crash would: the NameNode goes on listing it. */
  void stop(DatanodeInfo node) throws IOException {
    command("stop", node);
  }

  /** It accepts connections and answers nothing, as when a disk hangs. */
  void freeze(DatanodeInfo node) throws IOException {
    command("freeze", node);
  }

  void thaw(DatanodeInfo node) throws IOException {
    command("thaw", node);
  }

  /** The first call puts the {@link Disks} in place. Each call ends their stalls. */
  void useDisks(Disks.Model model) throws IOException {
    command("disks " + model);
  }

  /** Stops a modelled disk for a while. */
  void stall(DatanodeInfo node, long millis) throws IOException {
    command("stall " + node.getIpcPort() + " " + millis);
  }

  /** The NameNode answers nothing for so long, or until {@link #useDisks}. */
  void pauseNameNode(long millis) throws IOException {
    command("pause " + millis);
  }

  /** The DataNodes' read requests, their network errors, and their peak of threads. */
  long[] loadSinceLastCall() throws IOException {
    return Arrays.stream(command("load").split(" ")).mapToLong(Long::parseLong).toArray();
  }

  private void command(String verb, DatanodeInfo node) throws IOException {
    command(verb + " " + node.getIpcPort());
  }

  private synchronized String command(String line) throws IOException {
    commands.println(line);
    return reply();
  }

  private String reply() throws IOException {
    for (String line = replies.readLine(); line != null; line = replies.readLine()) {
      if (line.startsWith("reply ")) {
        return line.substring("reply ".length());
      }
    }
    throw new IOException("the cluster's JVM has ended; see cluster.log");
  }

  @Override
  public void close() {
    commands.close();
    try {
      process.waitFor();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
