package io.ferrostripe.tools.job;

import java.io.Closeable;
import java.io.IOException;
import java.net.URI;

/**
 * Runs a {@link Work} on items as a walk finds them. Its memory does not grow with their number.
 */
public interface Runner<I> extends Closeable {
  /** {@code bytes} is how much the item has to read, from {@code fileSystem}. */
  void submit(I item, long bytes, URI fileSystem) throws IOException;

  /** Returns when every item's result has been delivered. */
  void finish() throws IOException;
}
