package io.ferrostripe.tools.job;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.io.File;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.LongWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.InputSplit;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.RecordReader;
import org.apache.hadoop.mapreduce.TaskAttemptContext;
import org.apache.hadoop.mapreduce.TaskAttemptID;
import org.apache.hadoop.mapreduce.task.TaskAttemptContextImpl;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** How work is shared out and paced. */
public class JobTest {
  @Rule public final TemporaryFolder folder = new TemporaryFolder();

  @Test
  public void everyItemIsInOneSplitAndNoSplitIsMuchHeavierThanItsShare() throws Exception {
    Random random = new Random(1);
    Job job = Job.getInstance();
    for (int round = 0; round < 20; round++) {
      List<String> lines = new ArrayList<>();
      long total = 0;
      long heaviest = 0;
      for (int item = random.nextInt(200); item >= 0; item--) {
        long weight = 1 + (1L << random.nextInt(30));
        lines.add(weight + " \"é" + item + "\"");
        total += weight;
        heaviest = Math.max(heaviest, weight);
      }
      File list = folder.newFile();
      Files.write(list.toPath(), lines, UTF_8);
      int tasks = 1 + random.nextInt(12);
      job.getConfiguration().setLong(BalancedInputFormat.TOTAL_WEIGHT, total);
      job.getConfiguration().setInt(BalancedInputFormat.TASKS, tasks);
      BalancedInputFormat.setInputPaths(job, new Path(list.toURI()));

      List<InputSplit> splits = new BalancedInputFormat().getSplits(job);
      List<String> read = new ArrayList<>();
      for (InputSplit split : splits) {
        List<String> items = itemsOf(job, split);
        long weight = items.stream().mapToLong(line -> Long.parseLong(line.split(" ")[0])).sum();
        assertTrue(weight > 0 && weight <= total / tasks + 2 * heaviest);
        read.addAll(items);
      }
      assertTrue(splits.size() <= tasks);
      assertEquals(lines, read);
    }
  }

  private static List<String> itemsOf(Job job, InputSplit split) throws Exception {
    TaskAttemptContext task =
        new TaskAttemptContextImpl(job.getConfiguration(), new TaskAttemptID());
    List<String> items = new ArrayList<>();
    try (RecordReader<LongWritable, Text> reader =
        new BalancedInputFormat().createRecordReader(split, task)) {
      reader.initialize(split, task);
      while (reader.nextKeyValue()) {
        items.add(reader.getCurrentValue().toString());
      }
    }
    return items;
  }

  @Test
  public void tasksGrowWithTheBytesUpToALimit() {
    assertEquals(1, BalancedInputFormat.tasksFor(1));
    assertEquals(20, BalancedInputFormat.tasksFor(100L << 30));
    assertEquals(64, BalancedInputFormat.tasksFor(1L << 40));
    assertEquals(10_000, BalancedInputFormat.tasksFor(1L << 50));
  }

  @Test
  public void theThrottleSpacesReadsAndBanksNothing() {
    Throttle throttle = new Throttle(1000);
    long idle = System.nanoTime() + 60_000_000_000L;
    assertEquals(idle, throttle.reserve(500, idle));
    assertEquals(idle + 500_000_000, throttle.reserve(500, idle));
    assertEquals(idle + 1_500_000_000, throttle.reserve(1000, idle + 1));
  }
}
