package io.ferrostripe.tools.replace;

import java.io.Closeable;
import java.io.IOException;

/** Makes the replacement of a file: all that differs between the commands. Threads may share it. */
public interface Rewriter extends Closeable {
  /** Writes {@link Draft#replacement}, proves that it is right, and returns its inode id. */
  long write(Draft draft) throws IOException;

  @Override
  default void close() throws IOException {}
}
