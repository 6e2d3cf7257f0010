package io.ferrostripe.tools.scrub;

import io.ferrostripe.tools.cli.Terminal;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStreamWriter;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.io.LongWritable;
import org.apache.hadoop.io.NullWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.Mapper;
import org.apache.hadoop.mapreduce.lib.input.NLineInputFormat;
import org.apache.hadoop.mapreduce.lib.output.FileOutputFormat;
import org.apache.hadoop.mapreduce.security.TokenCache;

/**
 * The scrub as a map-only job. Its input has a line for each block group, and so has its output.
 */
final class ScrubJob {
  private static final String SETTINGS = "ferrostripe.scrub.job.settings";

  /** A task should outlast its start-up, and a job should not have more tasks than YARN likes. */
  private static final int LEAST_GROUPS_PER_TASK = 8;

  private static final int MOST_TASKS = 10_000;

  private final Configuration conf;
  private final Report report;

  /** A file on each cluster, for which tasks need a delegation token. */
  private final Map<String, Path> clusters = new HashMap<>();

  private long groups;

  ScrubJob(Configuration conf, Report report) {
    this.conf = conf;
    this.report = report;
  }

  void run(NameNodes nameNodes, List<String> paths, Settings settings)
      throws IOException, InterruptedException, ClassNotFoundException {
    FileSystem fs = FileSystem.get(conf);
    Path work = new Path(fs.getHomeDirectory(), ".ferrostripe-scrub-" + UUID.randomUUID());
    FileSystem.mkdirs(fs, work, new FsPermission("700"));
    try {
      Path input = new Path(work, "groups");
      Path output = new Path(work, "outcomes");
      list(nameNodes, paths, fs, input);
      if (groups > 0) {
        await(define(input, output, settings));
        collect(fs, output);
      }
    } finally {
      fs.delete(work, true);
    }
  }

  private void list(NameNodes nameNodes, List<String> paths, FileSystem fs, Path input)
      throws IOException {
    PrintWriter lines =
        new PrintWriter(new OutputStreamWriter(fs.create(input), StandardCharsets.UTF_8));
    Walker walker =
        new Walker(
            nameNodes,
            report,
            group -> {
              lines.println(Terminal.JSON.toJson(group));
              clusters.putIfAbsent(group.path().toUri().getAuthority(), group.path());
              report.status(++groups + " block groups listed");
            });
    paths.forEach(path -> walker.walk(path, conf));
    lines.close();
    if (lines.checkError()) {
      throw new IOException("cannot write the job's input, " + input);
    }
  }

  private Job define(Path input, Path output, Settings settings) throws IOException {
    Job job = Job.getInstance(conf, "ferrostripe scrub");
    job.getConfiguration().set(SETTINGS, Terminal.JSON.toJson(settings));
    job.setJarByClass(ScrubJob.class);
    job.setMapperClass(Task.class);
    job.setNumReduceTasks(0);
    job.setSpeculativeExecution(false);
    job.setOutputKeyClass(Text.class);
    job.setOutputValueClass(NullWritable.class);
    job.setInputFormatClass(NLineInputFormat.class);
    NLineInputFormat.addInputPath(job, input);
    NLineInputFormat.setNumLinesPerSplit(
        job, (int) Math.max(LEAST_GROUPS_PER_TASK, groups / MOST_TASKS));
    FileOutputFormat.setOutputPath(job, output);
    FileOutputFormat.setCompressOutput(job, false);
    TokenCache.obtainTokensForNamenodes(
        job.getCredentials(), clusters.values().toArray(new Path[0]), conf);
    return job;
  }

  private void await(Job job) throws IOException, InterruptedException, ClassNotFoundException {
    job.submit();
    while (!job.isComplete()) {
      report.status(
          job.getJobID()
              + ": "
              + Math.round(100 * job.mapProgress())
              + "% of "
              + groups
              + " block groups");
      Thread.sleep(Job.getProgressPollInterval(conf));
    }
    if (!job.isSuccessful()) {
      throw new IOException(job.getJobID() + " failed: " + job.getStatus().getFailureInfo());
    }
  }

  private void collect(FileSystem fs, Path output) throws IOException {
    long outcomes = 0;
    for (FileStatus part : fs.listStatus(output, path -> path.getName().startsWith("part-"))) {
      try (BufferedReader lines =
          new BufferedReader(
              new InputStreamReader(fs.open(part.getPath()), StandardCharsets.UTF_8))) {
        for (String line = lines.readLine(); line != null; line = lines.readLine()) {
          report.add(Terminal.JSON.fromJson(line, Outcome.class));
          outcomes++;
        }
      }
    }
    if (outcomes != groups) {
      throw new IOException("the job answered for " + outcomes + " of " + groups + " block groups");
    }
  }

  /** Scrubs the groups of one split. */
  static final class Task extends Mapper<LongWritable, Text, Text, NullWritable> {
    @Override
    public void run(Context context) throws IOException, InterruptedException {
      Settings settings =
          Terminal.JSON.fromJson(context.getConfiguration().get(SETTINGS), Settings.class);
      try (NameNodes nameNodes = new NameNodes(context.getConfiguration())) {
        Scrubber scrubber = new Scrubber(nameNodes, settings, read -> context.progress());
        while (context.nextKeyValue()) {
          Group group = Terminal.JSON.fromJson(context.getCurrentValue().toString(), Group.class);
          context.write(new Text(Terminal.JSON.toJson(scrubber.scrub(group))), NullWritable.get());
        }
      }
    }
  }
}
