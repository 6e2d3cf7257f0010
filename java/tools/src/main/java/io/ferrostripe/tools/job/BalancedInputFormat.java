package io.ferrostripe.tools.job;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.InputSplit;
import org.apache.hadoop.mapreduce.JobContext;
import org.apache.hadoop.mapreduce.lib.input.FileSplit;
import org.apache.hadoop.mapreduce.lib.input.TextInputFormat;
import org.apache.hadoop.util.LineReader;

/** Cuts a list, whose lines are {@code WEIGHT ITEM}, into runs of nearly equal weight. */
final class BalancedInputFormat extends TextInputFormat {
  static final String TASKS = "ferrostripe.job.tasks";
  static final String TOTAL_WEIGHT = "ferrostripe.job.weight";
  static final int MOST_TASKS = 10_000;

  /** An item's calls to the NameNode take as long as reading about this many bytes. */
  static final long ITEM_WEIGHT = 4L << 20;

  /** A task should outlast its start-up, and yet be cheap to run again. */
  private static final long LIGHT_TASK = 256L << 20;

  private static final long HEAVY_TASK = 16L << 30;
  private static final int USUAL_TASKS = 20;

  static int tasksFor(long totalWeight) {
    long few = Math.min(USUAL_TASKS, totalWeight / LIGHT_TASK);
    return (int) Math.max(1, Math.min(MOST_TASKS, Math.max(few, totalWeight / HEAVY_TASK)));
  }

  @Override
  public List<InputSplit> getSplits(JobContext job) throws IOException {
    Configuration conf = job.getConfiguration();
    Path list = getInputPaths(job)[0];
    long unassigned = conf.getLong(TOTAL_WEIGHT, 0);
    int asked = conf.getInt(TASKS, 0);
    int tasksLeft = asked > 0 ? asked : tasksFor(unassigned);
    List<InputSplit> splits = new ArrayList<>();
    try (LineReader lines = new LineReader(list.getFileSystem(conf).open(list), conf)) {
      Text line = new Text();
      long start = 0;
      long end = 0;
      long taken = 0;
      for (int length = lines.readLine(line); length > 0; length = lines.readLine(line)) {
        long weight = Long.parseLong(line.toString().split(" ", 2)[0]);
        // An item goes to the next task if more than half of it would lie past this one's share.
        if (taken > 0 && tasksLeft > 1 && taken + weight / 2 > unassigned / tasksLeft) {
          splits.add(split(list, start, end));
          unassigned -= taken;
          tasksLeft--;
          start = end;
          taken = 0;
        }
        taken += weight;
        end += length;
      }
      splits.add(split(list, start, end));
    }
    return splits;
  }

  /** Hadoop's reader skips its first line, and reads one that starts at its end. */
  private static FileSplit split(Path list, long start, long end) {
    long from = Math.max(0, start - 1);
    return new FileSplit(list, from, end - 1 - from, new String[0]);
  }
}
