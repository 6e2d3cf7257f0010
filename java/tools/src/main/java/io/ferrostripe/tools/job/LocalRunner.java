package io.ferrostripe.tools.job;

import java.io.IOException;
import java.net.URI;
import java.security.PrivilegedAction;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.apache.hadoop.security.UserGroupInformation;

/** Runs items on threads of this JVM. The walk waits for a free one. */
final class LocalRunner<I, R> implements Runner<I> {
  private final Work.Worker<I, R> worker;
  private final int threads;
  private final Consumer<R> results;
  private final UserGroupInformation user = UserGroupInformation.getCurrentUser();
  private final ExecutorService pool;
  private final Semaphore idle;
  private final AtomicReference<Throwable> crash = new AtomicReference<>();

  LocalRunner(Work.Worker<I, R> worker, int threads, Consumer<R> results) throws IOException {
    this.worker = worker;
    this.threads = threads;
    this.results = results;
    pool = Executors.newFixedThreadPool(threads);
    idle = new Semaphore(threads);
  }

  @Override
  public void submit(I item, long bytes, URI fileSystem) throws IOException {
    if (threads == 1) {
      // Results then come in the walk's order.
      results.accept(worker.run(item));
      return;
    }
    requireNoCrash();
    idle.acquireUninterruptibly();
    pool.execute(
        () -> {
          try {
            results.accept(user.doAs((PrivilegedAction<R>) () -> worker.run(item)));
          } catch (RuntimeException | Error e) {
            crash.compareAndSet(null, e);
          } finally {
            idle.release();
          }
        });
  }

  @Override
  public void finish() throws IOException {
    awaitIdle();
    requireNoCrash();
  }

  private void awaitIdle() {
    idle.acquireUninterruptibly(threads);
    idle.release(threads);
  }

  private void requireNoCrash() throws IOException {
    if (crash.get() != null) {
      throw new IOException("a thread ended with " + crash.get(), crash.get());
    }
  }

  /** Lets the items that have begun end, so that each cleans up after itself. */
  @Override
  public void close() throws IOException {
    awaitIdle();
    pool.shutdown();
    worker.close();
  }
}
