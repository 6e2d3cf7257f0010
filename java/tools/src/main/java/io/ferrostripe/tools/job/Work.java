package io.ferrostripe.tools.job;

import java.io.Closeable;
import java.io.IOException;
import java.util.function.LongConsumer;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.security.Credentials;

/**
 * What a command does to each item, here or in a map task. The work, its items and its results
 * travel as JSON, so their fields are plain values and hold no secret.
 */
public interface Work<I, R> {
  Class<I> itemType();

  Class<R> resultType();

  /** {@code pace} is to be told of each count of bytes read, and may wait. */
  Worker<I, R> start(Configuration conf, LongConsumer pace) throws IOException;

  /** Adjusts what a job's tasks will be given. */
  default void prepareJob(Configuration job, Credentials credentials) throws IOException {}

  /** Threads may share it. An item may be run twice, even at the same time. */
  interface Worker<I, R> extends Closeable {
    /** An item's failure is a result, not an exception. */
    R run(I item);
  }
}
