package io.ferrostripe.tools.job;

import io.ferrostripe.tools.cli.Terminal;
import java.io.IOException;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.io.LongWritable;
import org.apache.hadoop.io.NullWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.Mapper;

/** A map task: runs the items of one split, and writes a line of JSON for each. */
final class WorkTask extends Mapper<LongWritable, Text, Text, NullWritable> {
  static final String WORK_CLASS = "ferrostripe.job.work.class";
  static final String WORK = "ferrostripe.job.work";
  static final String BANDWIDTH = "ferrostripe.job.bandwidth";

  @Override
  public void run(Context context) throws IOException, InterruptedException {
    Configuration conf = context.getConfiguration();
    Work<?, ?> work =
        Terminal.JSON.fromJson(conf.getRaw(WORK), conf.getClass(WORK_CLASS, null, Work.class));
    // Verifying a large upload is one long call, and YARN ends a task that is silent. The clients
    // of HDFS and of the store have timeouts of their own.
    ScheduledExecutorService heartbeat = Executors.newSingleThreadScheduledExecutor();
    heartbeat.scheduleAtFixedRate(context::progress, 5, 5, TimeUnit.SECONDS);
    try {
      runItems(work, context);
    } finally {
      heartbeat.shutdownNow();
    }
  }

  private <I, R> void runItems(Work<I, R> work, Context context)
      throws IOException, InterruptedException {
    Configuration conf = context.getConfiguration();
    try (Work.Worker<I, R> worker = work.start(conf, new Throttle(conf.getLong(BANDWIDTH, 0)))) {
      while (context.nextKeyValue()) {
        String item = context.getCurrentValue().toString().split(" ", 2)[1];
        R result = worker.run(Terminal.JSON.fromJson(item, work.itemType()));
        context.write(new Text(Terminal.JSON.toJson(result)), NullWritable.get());
      }
    }
  }
}
