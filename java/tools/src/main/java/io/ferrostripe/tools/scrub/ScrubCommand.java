package io.ferrostripe.tools.scrub;

import io.ferrostripe.coder.CoderMetrics;
import io.ferrostripe.tools.cli.ToolCommand;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;

/** {@code scrub PATH...}. */
@Command(
    name = "scrub",
    description = "Check erasure-coded files against their parity, and name the corrupt blocks.",
    footer =
        "%nExit code: 0 if clean or all repaired, 1 if corrupt, 2 if something could not be checked.")
public final class ScrubCommand extends ToolCommand {
  private static final int MOST_THREADS = 256;

  @Mixin private Settings settings;

  @Parameters(arity = "1..*", paramLabel = "PATH", description = "Files, folders or globs on HDFS.")
  private List<String> paths;

  @Option(
      names = "--threads",
      paramLabel = "N",
      description = "Block groups to check at once. Default: ${DEFAULT-VALUE}.")
  private int threads = 4;

  @Option(
      names = "--json",
      description = "Print a JSON line for each finding, and the totals on standard error.")
  private boolean json;

  @Option(names = "--mapreduce", description = "Run as a Hadoop job, split by block group.")
  private boolean mapReduce;

  @Override
  public Integer call() throws Exception {
    if (threads < 1 || threads > MOST_THREADS) {
      throw new ParameterException(
          spec.commandLine(), "--threads must be from 1 to " + MOST_THREADS);
    }
    // Without the library, say so once rather than for every group.
    CoderMetrics.get();
    Report report = new Report(spec.commandLine().getOut(), spec.commandLine().getErr(), json);
    try (NameNodes nameNodes = new NameNodes(conf())) {
      if (mapReduce) {
        new ScrubJob(conf(), report).run(nameNodes, paths, settings);
      } else {
        scrubHere(nameNodes, report);
      }
    }
    return report.finish();
  }

  /** The walk waits for a free thread, so that memory does not grow with the namespace. */
  private void scrubHere(NameNodes nameNodes, Report report) {
    Scrubber scrubber = new Scrubber(nameNodes, settings, report::read);
    ExecutorService pool = Executors.newFixedThreadPool(threads);
    Semaphore slots = new Semaphore(2 * threads);
    Walker walker =
        new Walker(
            nameNodes,
            report,
            group -> {
              slots.acquireUninterruptibly();
              CompletableFuture.runAsync(() -> report.add(scrubber.scrub(group)), pool)
                  .whenComplete(
                      (done, failure) -> {
                        if (failure != null) {
                          report.unreachable(group.file, failure.getMessage());
                        }
                        slots.release();
                      });
            });
    try {
      paths.forEach(path -> walker.walk(path, conf()));
      slots.acquireUninterruptibly(2 * threads);
    } finally {
      pool.shutdownNow();
    }
  }
}
